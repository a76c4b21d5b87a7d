#include "landscape.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <string_view>

#include "tables.hpp"

namespace {

constexpr int shortest_ramp = 16;
constexpr int widest_vector = 16;

// The least entry is the first, so one pass each way suffices.
void limit_slopes(std::vector<float>& shape, float slope) {
    for (size_t d = 1; d < shape.size(); ++d) shape[d] = std::min(shape[d], shape[d - 1] + slope);
    float next = shape[0];
    for (size_t d = shape.size(); --d;) next = shape[d] = std::min(shape[d], next + slope);
}

}  // namespace

TableSummary summarise(const double* table, int modulus) {
    int best = 0, allowed = 0;
    double least = forbidden, greatest = 0, sum = 0;
    for (int d = 0; d < modulus; ++d) {
        if (table[d] == forbidden) continue;
        if (table[d] < least) least = table[best = d];
        greatest = std::max(greatest, table[d]);
        sum += table[d];
        ++allowed;
    }
    if (!allowed) return {0, 0, 0, 0, 1};
    return {best, least, greatest, sum / allowed - least, 1 - double(allowed) / modulus};
}

Landscape::Landscape(const Network& network, const Terrain& terrain)
    : periods(network.periods), anchored(network.anchored), scale(terrain.scale), num_nodes_(network.num_nodes()) {
    for (const int own : periods)
        if (period % own) period = std::lcm(period, own);
    if (anchored) periods.insert(periods.end(), network.periods.begin(), network.periods.end());
    slices.resize((anchored ? 4 : 2) * network.edges.size());
    link_of_slice.assign(slices.size(), -1);
    first_slice_.resize(periods.size() + 1);
    for (const Edge& edge : network.edges)
        for (const int end : {edge.tail, edge.head}) {
            ++first_slice_[end + 1];
            if (anchored) ++first_slice_[image_of(end) + 1];
        }
    std::partial_sum(first_slice_.begin(), first_slice_.end(), first_slice_.begin());

    std::vector<int32_t> next_slice = first_slice_;
    const auto reflect = [&](int slice, int node) {
        const int copy = next_slice[image_of(node)]++;
        slices[copy] = slices[slice];
        link_of_slice[copy] = link_of_slice[slice];
        return &slices[copy];
    };
    for (Edge edge : network.edges) {
        if (edge.mirrored) edge.tail = image_of(edge.tail);
        const int at_tail = next_slice[edge.tail]++, at_head = next_slice[edge.head]++;
        add_edge(edge, network.table(edge), terrain, at_tail, at_head);
        SELF_CHECK_AT_TIMES(4 * edge.modulus, check_edge(edge, network.table(edge), terrain, at_tail, at_head));
        if (!anchored) continue;
        // Between the images, the same table leads from the head to the tail.
        reflect(at_head, edge.tail)->neighbour = image_of(edge.head);
        reflect(at_tail, edge.head)->neighbour = image_of(edge.tail);
    }
    SELF_CHECK(check_images());
}

void Landscape::add_edge(const Edge& edge, const double* table, const Terrain& terrain, int at_tail, int at_head) {
    const int modulus = edge.modulus;
    const auto [best, least, greatest, mean_excess, forbidden_share] = summarise(table, modulus);
    const double range = std::max(greatest - least, 1e-3 * scale), inverse = 1 / range;
    const double cap = 1 + terrain.penalty * scale * inverse;
    shape_.resize(modulus);
    for (int d = best; d < modulus; ++d) shape_[d - best] = std::min((table[d] - least) * inverse, cap);
    for (int d = 0; d < best; ++d) shape_[d - best + modulus] = std::min((table[d] - least) * inverse, cap);
    // Whole widths let softened sawteeth still share their shapes.
    if (const double width = std::round(range * modulus / (terrain.steepest * scale)); width > 1 && !forbidden_share)
        limit_slopes(shape_, 1 / width);
    const int forward = add_shape(shape_), backward = forward + modulus + block_size;
    slices[at_head] = {edge.tail, forward, wrap(-best, modulus), modulus, float(range)};
    slices[at_tail] = {edge.head, backward, best, modulus, float(range)};

    if (mean_excess / (terrain.stiff_cost * scale) + 4 * forbidden_share >= 1 && forbidden_share < 1) {
        const bool has_plateau = !forbidden_share && mean_excess > 0.6 * range;
        const double ceiling = has_plateau ? greatest : forbidden;
        link_of_slice[at_tail] = add_link(fold(table, modulus, modulus, false), least, ceiling);
        link_of_slice[at_head] = add_link(fold(table, modulus, modulus, true), least, ceiling);
    }
}

// Stores the shape and then its mirror image, each continued for one more block.
int Landscape::add_shape(const std::vector<float>& shape) {
    const int modulus = shape.size(), length = modulus + block_size, start = shapes.size();
    const std::string_view bytes(reinterpret_cast<const char*>(shape.data()), modulus * sizeof(float));
    const auto [known, is_new] = shape_by_hash_.try_emplace(std::hash<std::string_view>()(bytes), start);
    if (!is_new) return known->second;
    shapes.resize(start + 2 * length);
    float *forward = &shapes[start], *backward = forward + length;
    std::copy(shape.begin(), shape.end(), forward);
    backward[0] = shape[0];
    std::reverse_copy(shape.begin() + 1, shape.end(), backward + 1);
    for (float* copy : {forward, backward})
        for (int done = modulus; done < length; done += modulus)
            std::copy_n(copy, std::min(modulus, length - done), copy + done);
    return start;
}

int Landscape::add_link(const std::vector<double>& table, double least, double ceiling) {
    const int modulus = table.size();
    const auto stretches = ramps_below(table.data(), modulus, ceiling);
    Link link{modulus, float(ceiling - least), {int(points.size()), 0}, {int(ramps.size()), 0}, 0, {}};
    int widest_gap = -1, previous_end = stretches.back().start + stretches.back().length - modulus;
    for (const auto& [start, length, cost, slope] : stretches) {
        if (length >= shortest_ramp)
            ramps.push_back({start, length, float(cost - least), float(slope)});
        else
            for (int d = start; d < start + length; ++d) points.push_back({d, float(table[d] - least)});
        if (start - previous_end > widest_gap) widest_gap = start - previous_end, link.window_start = start;
        previous_end = start + length;
    }
    link.points.end = points.size();
    link.ramps.end = ramps.size();
    link.window = {int(windows.size()), int(windows.size()) + modulus - widest_gap};
    for (int step = 0; step < modulus - widest_gap; ++step)
        windows.push_back(table[wrap(link.window_start + step - modulus, modulus)] - least);
    windows.insert(windows.end(), widest_vector, unreachable);
    links.push_back(link);
    return links.size() - 1;
}
