#include "router.hpp"

#include <algorithm>
#include <limits>
#include <utility>

namespace {

constexpr float unreached = std::numeric_limits<float>::infinity();

// Sums the passengers of one origin up its tree of routes, visiting each node on a route once.
class Loader {
public:
    Loader(const Graph& graph, const Labels& labels)
        : graph_(graph), labels_(labels), passengers_(graph.num_nodes()), seen_(graph.num_nodes()) {}

    void add(int destination, double passengers, int lane) {
        passengers_[destination] += passengers;
        const size_t known = steps_.size();
        for (int node = destination; !seen_[node];) {
            seen_[node] = true;
            const int arc = labels_.last_arcs[node].lane[lane];
            steps_.push_back({node, arc});
            if (arc >= 0) node = graph_.tails[arc];
        }
        std::reverse(steps_.begin() + known, steps_.end());
    }

    void unload(std::vector<double>& loads) {
        for (; !steps_.empty(); steps_.pop_back()) {
            const auto [node, arc] = steps_.back();
            const double passengers = std::exchange(passengers_[node], 0);
            seen_[node] = false;
            if (arc < 0) continue;
            loads[arc] += passengers;
            passengers_[graph_.tails[arc]] += passengers;
        }
    }

private:
    struct Step {
        int32_t node, arc;
    };

    const Graph& graph_;
    const Labels& labels_;
    std::vector<double> passengers_;
    std::vector<int32_t> seen_;
    std::vector<Step> steps_;  // Each node comes after its predecessor.
};

}  // namespace

Router::Router(int num_nodes, std::vector<int32_t> tails, std::vector<int32_t> heads, std::vector<Trip> trips,
               const std::string& instruction_set)
    : graph_{tails, {num_nodes, heads, tails}, {num_nodes, tails, heads}},
      trips_(std::move(trips)),
      trips_by_origin_(num_nodes),
      settle_(settle_with(instruction_set)) {
    for (size_t trip = 0; trip < trips_.size(); ++trip) trips_by_origin_[trips_[trip].origin].push_back(trip);
    auto& lists = trips_by_origin_;
    lists.erase(std::remove(lists.begin(), lists.end(), std::vector<int32_t>()), lists.end());
}

Routes Router::route(const float* lengths) const {
    std::vector<float> incoming_lengths;
    incoming_lengths.reserve(num_arcs());
    for (const int arc : graph_.incoming.arcs) incoming_lengths.push_back(lengths[arc]);
    Routes routes{std::vector<float>(trips_.size()), std::vector<double>(num_arcs())};
    Lanes<float> far;
    Lanes<int32_t> none;
    std::fill_n(far.lane, lanes, unreached);
    std::fill_n(none.lane, lanes, -1);
    Labels labels;
    Loader loader(graph_, labels);
    for (size_t first = 0; first < trips_by_origin_.size(); first += lanes) {
        const int count = std::min<size_t>(lanes, trips_by_origin_.size() - first);
        labels.distances.assign(graph_.num_nodes(), far);
        labels.last_arcs.assign(graph_.num_nodes(), none);
        labels.stale.assign(graph_.num_nodes(), true);
        for (int lane = 0; lane < count; ++lane)
            labels.distances[trips_[trips_by_origin_[first + lane][0]].origin].lane[lane] = 0;
        settle_(graph_, incoming_lengths.data(), labels);
        for (int lane = 0; lane < count; ++lane) {
            for (const int trip : trips_by_origin_[first + lane]) {
                routes.lengths[trip] = labels.distances[trips_[trip].destination].lane[lane];
                loader.add(trips_[trip].destination, trips_[trip].passengers, lane);
            }
            loader.unload(routes.loads);
            SELF_CHECK_AT_TIMES(num_arcs() / 16,
                                check_labels(labels, lengths, trips_[trips_by_origin_[first + lane][0]].origin, lane));
        }
    }
    SELF_CHECK(check_loads(routes));
    return routes;
}
