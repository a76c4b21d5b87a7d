#include "reduction.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

#include "disjoint_sets.hpp"
#include "tables.hpp"

namespace {

int fast_lcm(int first, int second) { return first == second ? first : std::lcm(first, second); }

// The one difference that the edge allows, where that ties the times of its ends; otherwise -1.
int fixed_difference(const Network& network, const Edge& edge) {
    if (edge.mirrored) return -1;
    if (edge.modulus != network.periods[edge.tail] || edge.modulus != network.periods[edge.head]) return -1;
    const double *begin = network.table(edge), *end = begin + edge.modulus;
    return std::count(begin, end, forbidden) == edge.modulus - 1 ? std::min_element(begin, end) - begin : -1;
}

}  // namespace

Reduction Reduction::exact(const Network& original, const Stop& stop) {
    std::vector<std::vector<std::pair<int, int>>> ties(original.num_nodes());
    for (const Edge& edge : original.edges)
        if (const int difference = fixed_difference(original, edge); difference >= 0) {
            ties[edge.tail].emplace_back(edge.head, difference);
            ties[edge.head].emplace_back(edge.tail, -difference);
        }
    std::vector<int> groups(original.num_nodes(), -1), pending;
    Times offsets(original.num_nodes());
    for (int root = 0; root < original.num_nodes(); ++root) {
        if (groups[root] >= 0) continue;
        groups[root] = root;
        for (pending = {root}; !pending.empty();) {
            const int node = pending.back();
            pending.pop_back();
            for (const auto& [next, difference] : ties[node]) {
                if (groups[next] >= 0) continue;
                groups[next] = root;
                offsets[next] = wrap(offsets[node] + difference, original.periods[next]);
                pending.push_back(next);
            }
        }
    }
    return {original, std::move(groups), std::move(offsets), stop};
}

Reduction Reduction::by_agreement(const Network& original, const std::vector<Times>& timetables, const Stop& stop) {
    DisjointSets groups(original.num_nodes());
    std::vector<Times> moves(timetables.begin() + 1, timetables.end());
    for (Times& moved : moves)
        for (int node = 0; node < original.num_nodes(); ++node)
            moved[node] = wrap(moved[node] - timetables[0][node], original.periods[node]);
    for (const Edge& edge : original.edges) {
        int changes = edge.mirrored;
        for (const Times& moved : moves) changes |= wrap(moved[edge.head] - moved[edge.tail], edge.modulus);
        if (!changes) groups.join(edge.tail, edge.head);
    }
    std::vector<int> roots = groups.roots();
    if (original.anchored) std::replace(roots.begin(), roots.end(), int(roots[0]), 0);
    return {original, std::move(roots), timetables[0], stop};
}

Reduction Reduction::to_region(const Network& original, const std::vector<int32_t>& region, const Times& times,
                               const bool* ignored, const Stop& stop) {
    std::vector<char> is_free(original.num_nodes());
    for (const int node : region) is_free.at(node) = true;
    DisjointSets groups(original.num_nodes());
    Network part{original.periods, {}, {}, original.constant};
    for (Edge edge : original.edges) {
        const double* table = original.table(edge);
        if (*ignored++) continue;
        if (is_free[edge.tail] || is_free[edge.head]) {
            edge.offset = part.tables.size();
            part.edges.push_back(edge);
            part.tables.insert(part.tables.end(), table, table + edge.modulus);
        } else {
            groups.join(edge.tail, edge.head);
            part.constant += table[edge.difference(times)];
        }
    }
    return {part, groups.roots(), times, stop};
}

// `groups` names each node's group by one of its members.
Reduction::Reduction(const Network& original, std::vector<int> groups, Times offsets)
    : group_of_node_(groups.size()), offsets_(std::move(offsets)), original_periods_(original.periods) {
    for (int node = 0; node < original.num_nodes(); ++node)
        if (groups[node] == node) {
            group_of_node_[node] = node_of_group_.size();
            node_of_group_.push_back(node);
        }
    for (int node = 0; node < original.num_nodes(); ++node) group_of_node_[node] = group_of_node_[groups[node]];
    contract(original);
}

Reduction::Reduction(const Network& original, std::vector<int> groups, Times offsets, const Stop& stop)
    : Reduction(original, std::move(groups), std::move(offsets)) {
    eliminate_all(stop);
    SELF_CHECK_AT_TIMES(original.tables.size() / 256, check_costs(original, stop));
}

Network Reduction::merged(const Network& original) {
    std::vector<int> nodes(original.num_nodes());
    std::iota(nodes.begin(), nodes.end(), 0);
    Reduction reduction(original, std::move(nodes), Times(original.num_nodes()));
    reduction.network.periods = original.periods;
    return std::move(reduction.network);
}

void Reduction::contract(const Network& original) {
    const int num_groups = node_of_group_.size();
    network.constant = original.constant;
    network.anchored = original.anchored;
    // Linked lists of the edges by their lesser group, which bring parallel edges together.
    std::vector<int> first(num_groups, -1), next(original.edges.size());
    size_t entries = 0;
    for (int index = original.edges.size(); index--;) {
        const Edge& edge = original.edges[index];
        const int tail = group_of_node_[edge.tail], head = group_of_node_[edge.head];
        if (tail == head && (!edge.mirrored || tail == 0)) {
            network.constant += original.table(edge)[edge.difference(offsets_)];
        } else {
            next[index] = std::exchange(first[tail == head ? 0 : std::min(tail, head)], index);
            entries += edge.modulus;
        }
    }
    network.tables.reserve(2 * entries);
    std::vector<int> edge_to(num_groups * (1 + network.anchored), -1);
    std::vector<double> doubled;
    for (int tail = 0; tail < num_groups; ++tail)
        for (int index = first[tail]; index >= 0; index = next[index]) {
            const Edge& edge = original.edges[index];
            const bool reversed = group_of_node_[edge.tail] != tail, mirrored = edge.mirrored && tail != 0;
            const int head = group_of_node_[reversed ? edge.tail : edge.head], shift = edge.difference(offsets_);
            int& parallel = edge_to[head + mirrored * num_groups];
            if (parallel < 0 || network.edges[parallel].tail != tail) {
                parallel = network.edges.size();
                network.edges.push_back({tail, head, edge.modulus, mirrored, network.new_table(edge.modulus)});
            }
            const double* table = original.table(edge);
            if (group_of_node_[edge.tail] != group_of_node_[edge.head]) {
                add_parallel(network.edges[parallel], table, edge.modulus, shift, reversed && !edge.mirrored);
                continue;
            }
            // A mirrored loop sees twice its group's time, which an edge from the anchor can say.
            doubled.resize(edge.modulus);
            for (int d = 0; d < edge.modulus; ++d) doubled[d] = table[(shift + 2 * d) % edge.modulus];
            add_parallel(network.edges[parallel], doubled.data(), edge.modulus, 0, false);
        }
}

// `table` must lie outside this network, whose tables may move.
void Reduction::add_parallel(Edge& sum, const double* table, int modulus, int shift, bool reversed) {
    if (const int common = fast_lcm(sum.modulus, modulus); common != sum.modulus) {
        const Edge wider{sum.tail, sum.head, common, sum.mirrored, network.new_table(common)};
        add_rotated(network.table(wider), common, network.table(sum), sum.modulus, 0, false);
        sum = wider;
    }
    add_rotated(network.table(sum), sum.modulus, table, modulus, shift, reversed);
}

void Reduction::eliminate_all(const Stop& stop) {
    Incidence incident(node_of_group_.size());
    for (size_t index = 0; index < network.edges.size(); ++index) {
        incident[network.edges[index].tail].push_back(index);
        incident[network.edges[index].head].push_back(index);
    }
    std::vector<int> pending(incident.size());
    std::iota(pending.begin(), pending.end(), 0);
    std::vector<char> gone(incident.size());
    for (size_t position = 0; position < pending.size(); ++position) {
        const int group = pending[position];
        if (gone[group] || incident[group].size() > 2 || (network.anchored && group == 0)) continue;
        const auto neighbour = [&](int side) { return network.edges[incident[group][side]].other(group); };
        if (incident[group].size() == 2 && neighbour(0) == neighbour(1)) continue;  // One of the two is mirrored.
        if (eliminations_.size() % 16 == 15 && stop.requested()) break;
        gone[group] = true;
        for (const int index : incident[group]) pending.push_back(network.edges[index].other(group));
        eliminate(group, incident);
    }
    for (size_t group = 0; group < gone.size(); ++group)
        if (!gone[group]) kept_groups_.push_back(group);
    renumber(incident);
}

void Reduction::eliminate(int group, Incidence& incident) {
    assert(incident[group].size() <= 2);
    Elimination record{group, 1, 0, {}};
    for (const int index : std::exchange(incident[group], {})) {
        const Edge& edge = record.edges[record.degree++] = network.edges[index];
        record.period = fast_lcm(record.period, edge.modulus);
        auto& others = incident[edge.other(group)];
        others.erase(std::find(others.begin(), others.end(), index));
    }
    eliminations_.push_back(record);
    const auto& [in, out] = record.edges;
    if (record.degree == 1) network.constant += fold(network.table(in), in.modulus, 1, false)[0];
    if (record.degree < 2) return;

    const int tail = in.other(group), head = out.other(group), modulus = std::gcd(in.modulus, out.modulus);
    const auto bridge = convolve(fold(network.table(in), in.modulus, modulus, in.tail != tail && !in.mirrored),
                                 fold(network.table(out), out.modulus, modulus, out.head != head || out.mirrored));
    if (std::equal(bridge.begin() + 1, bridge.end(), bridge.begin())) {
        network.constant += bridge[0];
        return;
    }
    // The bridge is by the head's time less the tail's, each negated if its edge is mirrored. The anchor takes any sign.
    const bool negated = network.anchored && head == 0 ? in.mirrored : out.mirrored;
    const bool mirrored = in.mirrored != out.mirrored && tail != 0 && head != 0;
    const auto reaches_head = [&](int index) {
        return network.edges[index].other(tail) == head && network.edges[index].mirrored == mirrored;
    };
    const auto parallel = std::find_if(incident[tail].begin(), incident[tail].end(), reaches_head);
    const int index = parallel == incident[tail].end() ? network.edges.size() : *parallel;
    if (parallel == incident[tail].end()) {
        network.edges.push_back({tail, head, modulus, mirrored, network.new_table(modulus)});
        incident[tail].push_back(index);
        incident[head].push_back(index);
    }
    const bool turned = network.edges[index].tail != tail && !mirrored;
    add_parallel(network.edges[index], bridge.data(), modulus, 0, turned != negated);
}

// Keeps the remaining edges, and gives each node the shortest period that they can tell apart.
void Reduction::renumber(const Incidence& incident) {
    std::vector<int> numbers(incident.size());
    for (size_t node = 0; node < kept_groups_.size(); ++node) numbers[kept_groups_[node]] = node;
    std::vector<Edge> remaining;
    for (const int group : kept_groups_) {
        int period = 1;
        for (const int index : incident[group]) {
            const Edge& edge = network.edges[index];
            period = fast_lcm(period, edge.modulus);
            if (edge.tail == group)
                remaining.push_back({numbers[group], numbers[edge.head], edge.modulus, edge.mirrored, edge.offset});
        }
        network.periods.push_back(period);
    }
    network.edges = std::move(remaining);
}

Times Reduction::restore(const Times& reduced) const {
    Times group_times(node_of_group_.size());
    for (size_t node = 0; node < reduced.size(); ++node) group_times[kept_groups_[node]] = reduced[node];
    std::vector<double> costs;
    for (auto record = eliminations_.rbegin(); record != eliminations_.rend(); ++record) {
        costs.assign(record->period, 0);
        for (int side = 0; side < record->degree; ++side) {
            const Edge& edge = record->edges[side];
            add_rotated(costs.data(), record->period, network.table(edge), edge.modulus, edge.difference(group_times),
                        edge.tail == record->group && !edge.mirrored);
        }
        group_times[record->group] = std::min_element(costs.begin(), costs.end()) - costs.begin();
    }
    Times times(offsets_.size());
    for (size_t node = 0; node < times.size(); ++node) {
        const int period = original_periods_[node];
        times[node] = wrap(group_times[group_of_node_[node]] + offsets_[node] - period, period);
    }
    return times;
}

std::vector<int32_t> Reduction::representatives() const {
    std::vector<int32_t> nodes;
    for (const int group : kept_groups_) nodes.push_back(node_of_group_[group]);
    return nodes;
}

// A member tells how far its group has moved only modulo its own period, so members with other periods tell the rest.
Times Reduction::project(const Times& original) const {
    Times moves(node_of_group_.size());
    std::vector<int> known_modulo(moves.size(), 1);
    const auto learn_from = [&](int member) {
        const int group = group_of_node_[member], period = original_periods_[member];
        if (known_modulo[group] % period == 0) return;
        const int common = fast_lcm(known_modulo[group], period);
        const int own_move = wrap(original[member] - offsets_[member], period);
        for (int move = known_modulo[group] == 1 ? own_move : moves[group]; move < common; move += known_modulo[group])
            if (move % period == own_move) {
                moves[group] = move;
                known_modulo[group] = common;
                return;
            }
    };
    for (const int member : node_of_group_) learn_from(member);
    for (size_t member = 0; member < original.size(); ++member) learn_from(member);
    Times reduced(kept_groups_.size());
    for (size_t node = 0; node < reduced.size(); ++node)
        reduced[node] = moves[kept_groups_[node]] % network.periods[node];
    return reduced;
}
