// The self-checks of the timetable search; see self_check.hpp.
#include <numeric>

#include "colouring.hpp"
#include "picking.hpp"
#include "reduction.hpp"
#include "walker.hpp"

namespace {

using Costs = std::vector<double>;

constexpr double float_precision = 1e-4;  // Of a sum of some hundred floats, relative to its terms.

double least_of(const Costs& costs) { return *std::min_element(costs.begin(), costs.end()); }

// By how much noise of temperature 1 can favour one time over another.
double noise_range() {
    static const auto extremes = std::minmax_element(noise_table(), noise_table() + noise_starts + block_size);
    return *extremes.second - *extremes.first;
}

// The link's cost at each difference, by its points and ramps.
Costs table_of(const Link& link, const Landscape& landscape) {
    Costs costs(link.modulus, link.ceiling);
    for (const auto& [difference, cost] : link.points.of(landscape.points)) costs[difference] = cost;
    for (const auto& [start, length, cost, slope] : link.ramps.of(landscape.ramps))
        for (int step = 0; step < length; ++step) costs[start + step] = cost + double(step) * slope;
    return costs;
}

void check_link(const Link& link, const Landscape& landscape, const Costs& expected, double tolerance) {
    const Costs costs = table_of(link, landscape);
    for (int step = 0; step < link.modulus; ++step) {
        const int difference = (link.window_start + step) % link.modulus;
        const int place = link.window.begin + step;
        assert(is_close(costs[difference], expected[difference], tolerance));
        const double in_window = place < link.window.end ? landscape.windows[place] : link.ceiling;
        assert(is_close(in_window, costs[difference], tolerance));
    }
}

Times random_times(const std::vector<int32_t>& periods, bool anchored, Random& random) {
    Times times;
    for (const int period : periods) times.push_back(random.below(period));
    if (anchored) times[0] = 0;
    return times;
}

}  // namespace

// Both slices and both links of an edge say what its table does, apart from the penalty and the softening.
void Landscape::check_edge(const Edge& edge, const double* table, const Terrain& terrain, int at_tail,
                           int at_head) const {
    const int modulus = edge.modulus;
    const TableSummary summary = summarise(table, modulus);
    const double range = slices[at_head].scale, cap = range + terrain.penalty * scale;
    const bool may_be_softened = !summary.forbidden_share && range * modulus > terrain.steepest * scale;
    assert(slices[at_head].neighbour == edge.tail && slices[at_tail].neighbour == edge.head);
    Costs forward(modulus), backward(modulus);
    for (int difference = 0; difference < modulus; ++difference) {
        forward[difference] = backward[wrap(-difference, modulus)] = table[difference] - summary.least;
        const double expected = std::min(forward[difference], cap), seen = cost(slices[at_head], difference, 0);
        assert(seen == cost(slices[at_tail], 0, difference));
        assert(is_close(seen, expected, float_precision * expected) || (may_be_softened && seen < expected));
    }
    for (const int shape : {slices[at_head].shape, slices[at_tail].shape})
        for (int step = 0; step < block_size; ++step) assert(shapes[shape + modulus + step] == shapes[shape + step]);
    if (link_of_slice[at_tail] < 0) return;
    check_link(links[link_of_slice[at_tail]], *this, forward, float_precision * range);
    check_link(links[link_of_slice[at_head]], *this, backward, float_precision * range);
}

// A node and its image have the same costs.
void Landscape::check_images() const {
    if (!anchored) return;
    Random random(slices.size());
    Times times = random_times(periods, true, random);
    for (int node = 0; node < num_nodes_; ++node) update_image(node, times);
    const auto cost_at = [&](int node) {
        double total = 0;
        for (const Slice& slice : slices_of(node).of(slices)) total += cost(slice, times[node], times[slice.neighbour]);
        return total;
    };
    for (int node = 0; node < num_nodes_; ++node)
        assert(is_close(cost_at(node), cost_at(image_of(node)), float_precision * cost_at(node)));
}

// The trees cover the nodes, and each edge at a tree is either one of its links or listed as outside.
void Forest::check_trees() const {
    std::vector<int> tree_of(landscape_.num_nodes(), -1);
    for (int tree = 0; tree < int(trees.size()); ++tree) {
        const Span<TreeNode> members = trees[tree].nodes.of(nodes);
        for (const TreeNode& member : members) {
            assert(tree_of[landscape_.original_of(member.node)] != tree && member.parent < &member - members.begin());
            tree_of[landscape_.original_of(member.node)] = tree;
        }
        int ends_inside = 0;
        for (const TreeNode& member : members) {
            int ends_outside = 0;
            for (const Slice& slice : landscape_.slices_of(member.node).of(landscape_.slices))
                ++(tree_of[landscape_.original_of(slice.neighbour)] == tree ? ends_inside : ends_outside);
            assert(ends_outside == member.outside.end - member.outside.begin);
        }
        assert(ends_inside == 2 * (members.end() - members.begin() - 1));
    }
    for (int node = 0; node < landscape_.num_nodes(); ++node) {
        assert((tree_of[node] < 0) == landscape_.is_anchor(node));
        assert(neighbours_inside_[node] == 0);
    }
}

// The tree's times cost what a plain dynamic program finds, but for the noise.
void Walker::check_tree_move(Range tree, const Times& times, Heat heat) const {
    const TreeNode* const members = &forest_.nodes[tree.begin];
    const int size = tree.end - tree.begin;
    std::vector<Costs> costs(size);
    double actual = 0, magnitude = 0;
    for (int position = 0; position < size; ++position) {
        const TreeNode& member = members[position];
        costs[position].resize(member.period);
        for (const Slice& slice : member.outside.of(forest_.outside))
            for (int time = 0; time < member.period; ++time)
                costs[position][time] += landscape_.cost(slice, time, times[slice.neighbour]);
        actual += costs[position][times[member.node]];
    }
    for (int position = size - 1; position > 0; --position) {
        const TreeNode &child = members[position], &parent = members[child.parent];
        const Costs link = table_of(landscape_.links[child.link], landscape_);
        const int modulus = link.size();
        actual += link[wrap(times[child.node] - times[parent.node], modulus)];
        Costs least(modulus, forbidden);
        double dearest = 0;
        for (int difference = 0; difference < modulus; ++difference) {
            if (link[difference] == forbidden) continue;
            dearest = std::max(dearest, link[difference]);
            for (int time = 0; time < child.period; ++time) {
                double& reply = least[wrap(time - difference, modulus)];
                reply = std::min(reply, link[difference] + costs[position][time]);
            }
        }
        magnitude += dearest;
        for (int time = 0; time < parent.period; ++time) costs[child.parent][time] += least[time % modulus];
    }
    const double at_root = costs[0][times[members[0].node]];
    const double jitter = noise_range() * heat.jitter * (size - 1), noise = noise_range() * heat.temperature;
    const double tolerance = float_precision * (at_root + magnitude + noise + jitter);
    assert(actual <= at_root + jitter + tolerance);
    assert(at_root <= least_of(costs[0]) + noise + jitter + tolerance);
}

void Walker::check_times(const Times& times) const {
    for (int node = 0; node < int(times.size()); ++node) {
        assert(0 <= times[node] && times[node] < landscape_.periods[node]);
        if (landscape_.anchored)
            assert((times[node] + times[landscape_.image_of(node)]) % landscape_.periods[node] == 0);
    }
}

// As `Walker::check_tree_move`, on the rounded costs, whose sums stop at 65535.
void RoughMoves::check_move(Range tree, const Times& times, float temperature) const {
    const ShortNode* const members = &nodes_[tree.begin];
    const int period = landscape_.period, size = tree.end - tree.begin;
    const auto plus = [](double first, double second) { return std::min(first + second, 65535.0); };
    std::vector<Costs> costs(size, Costs(period));
    for (int position = 0; position < size; ++position)
        for (const ShortSlice& slice : members[position].outside.of(slices_))
            for (int time = 0; time < period; ++time) {
                const int place = wrap(time + slice.rotation - times[slice.neighbour], period);
                const uint32_t share = shapes_[slice.shape + place];
                costs[position][time] = plus(costs[position][time], share * slice.factor >> 16);
            }
    for (int position = size - 1; position > 0; --position) {
        const ShortNode& child = members[position];
        const int width = child.window.end - child.window.begin, parent_time = times[members[child.parent].node];
        const auto reply = [&](int time, int step) {
            const int child_time = (time + child.window_start + step) % period;
            return plus(windows_[child.window.begin + step], costs[position][child_time]);
        };
        const int chosen_step = wrap(times[child.node] - parent_time - child.window_start, period);
        const double floor = least_of(costs[position]);
        for (int time = 0; time < period; ++time) {
            double least = forbidden;
            for (int step = 0; step < width; ++step) least = std::min(least, reply(time, step));
            if (time == parent_time) assert(chosen_step < width && reply(time, chosen_step) == least);
            costs[child.parent][time] = plus(costs[child.parent][time], least - floor);
        }
    }
    const double noise = noise_range() * 1.1 * temperature * resolution_;
    assert(costs[0][times[members[0].node]] <= least_of(costs[0]) + noise + 1);
}

// The marks are those of the members, and no further shift would be cheaper, but for the noise.
void Group::check_shift(const Times& times, float temperature) const {
    assert(size_t(std::count(places_.begin(), places_.end(), inside)) == members_.size());
    Costs costs(period_);
    for (const int node : members_) {
        assert(places_[node] == inside && period_ % landscape_.periods[node] == 0);
        assert(!landscape_.anchored || places_[landscape_.image_of(node)] == opposite);
        for (const Slice& slice : landscape_.slices_of(node).of(landscape_.slices)) {
            if (places_[slice.neighbour] == inside || places_[slice.neighbour] == opposite) continue;
            for (int shift = 0; shift < period_; ++shift)
                costs[shift] += landscape_.cost(slice, times[node] + shift, times[slice.neighbour]);
        }
    }
    const double noise = noise_range() * temperature;
    assert(costs[0] <= least_of(costs) + noise + float_precision * (costs[0] + noise));
}

// Random times of the reduced network cost what they cost when restored, and when projected again.
void Reduction::check_costs(const Network& original, const Stop& stop) const {
    Random random(original.tables.size());
    for (int trial = 0; trial < 3; ++trial) {
        const Times reduced =
            trial ? random_times(network.periods, network.anchored, random) : Times(network.num_nodes());
        const Times restored = restore(reduced);
        const double cost = network.cost(reduced), tolerance = std::isfinite(cost) ? 1e-13 * std::abs(cost) : 0;
        assert(is_close(original.cost(restored), cost, tolerance));
        assert(is_close(network.cost(project(restored)), cost, tolerance));
    }
    // Where something is forbidden, most times cost infinity, which hides faults. A copy with a price shows them.
    if (std::find(original.tables.begin(), original.tables.end(), forbidden) == original.tables.end()) return;
    Network priced = original;
    std::replace(priced.tables.begin(), priced.tables.end(), forbidden, 1e6);
    priced.constant = 0;
    std::vector<int> groups;
    for (const int group : group_of_node_) groups.push_back(node_of_group_[group]);
    Reduction copy(priced, groups, offsets_);
    copy.eliminate_all(stop);
    copy.check_costs(priced, stop);
}

void Colouring::check_loads() const {
    Costs loads(loads_.size());
    for (int node = 0; node < size_; ++node) {
        assert(0 <= colours_[node] && colours_[node] < count_);
        for (int other = 0; other < size_; ++other)
            loads[other * count_ + colours_[node]] += weights_[node * size_ + other];
    }
    assert(loads == loads_);
}

void Picking::Search::check_loads() const {
    Costs loads(loads_.size());
    for (const int alternative : picked_) {
        assert(alternative >= 0);
        for (int place = of_.first_takings_[alternative]; place < of_.first_takings_[alternative + 1]; ++place)
            for (const auto& [other, rivalry] : of_.rivals_[of_.takings_[place]]) loads[other] += weights_[rivalry];
    }
    assert(loads == loads_);
}
