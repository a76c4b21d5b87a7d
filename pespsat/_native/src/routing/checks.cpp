// The self-checks of the routing; see self_check.hpp.
#include <algorithm>

#include "leeway.hpp"
#include "router.hpp"

// No arc makes a route shorter, and each node is as far as its last arc says.
void Router::check_labels(const Labels& labels, const float* lengths, int origin, int lane) const {
    const auto distance = [&](int node) { return labels.distances[node].lane[lane]; };
    const auto distance_by = [&](int arc) { return distance(graph_.tails[arc]) + lengths[arc]; };
    assert(distance(origin) == 0);
    for (int node = 0; node < graph_.num_nodes(); ++node) {
        const int last_arc = labels.last_arcs[node].lane[lane];
        bool is_explained = last_arc < 0 && (node == origin || std::isinf(distance(node)));
        for (int index = graph_.incoming.starts[node]; index < graph_.incoming.starts[node + 1]; ++index) {
            const int arc = graph_.incoming.arcs[index];
            assert(distance(node) <= distance_by(arc));
            if (arc == last_arc) is_explained = distance(node) == distance_by(arc);
        }
        assert(is_explained);
    }
}

// Passengers appear and vanish only at the ends of their trips.
void Router::check_loads(const Routes& routes) const {
    std::vector<double> balances(graph_.num_nodes());
    double total = 0;
    for (size_t index = 0; index < trips_.size(); ++index) {
        if (std::isinf(routes.lengths[index])) continue;
        const auto& [origin, destination, passengers] = trips_[index];
        balances[origin] += passengers;
        balances[destination] -= passengers;
        total += std::abs(passengers);
    }
    for (size_t index = 0; index < num_arcs(); ++index) {
        const int arc = graph_.outgoing.arcs[index];
        balances[graph_.tails[arc]] -= routes.loads[arc];
        balances[graph_.outgoing.ends[index]] += routes.loads[arc];
    }
    for (const double balance : balances) assert(is_close(balance, 0, 1e-9 * total));
}

// With all its leeways added the route is still a shortest, by the algorithm of Bellman and Ford.
void LeewayFinder::check_leeways(int origin, const std::vector<int32_t>& route) const {
    int64_t length = 0, added = 0;
    for (const int arc : route) {
        assert(0 <= steps_[arc] && steps_[arc] <= arcs_[arc].stretch);
        length += arcs_[arc].length;
        added += steps_[arc] * step_;
    }
    assert(length == to_go_[origin]);
    std::vector<int64_t> distances(leaving_.size(), length + added);
    distances[origin] = 0;
    std::vector<int> changed{origin};
    for (size_t position = 0; position < changed.size(); ++position)
        for (const int index : leaving_[changed[position]]) {
            const FlexibleArc& arc = arcs_[index];
            const int64_t distance = distances[arc.tail] + arc.length + steps_[index] * step_;
            if (distance >= distances[arc.head]) continue;
            distances[arc.head] = distance;
            changed.push_back(arc.head);
        }
    assert(distances[destination_] == length + added);
}
