#include "leeway.hpp"

#include <algorithm>
#include <limits>
#include <queue>

namespace {

constexpr int64_t far = std::numeric_limits<int64_t>::max() / 2;

using Label = std::pair<int64_t, int32_t>;
using Queue = std::priority_queue<Label, std::vector<Label>, std::greater<>>;

}  // namespace

LeewayFinder::LeewayFinder(int num_nodes, std::vector<FlexibleArc> arcs, int64_t step)
    : arcs_(std::move(arcs)),
      step_(step),
      leaving_(num_nodes),
      entering_(num_nodes),
      detours_(num_nodes, far),
      steps_(arcs_.size()),
      reached_by_(num_nodes) {
    for (size_t arc = 0; arc < arcs_.size(); ++arc) {
        leaving_[arcs_[arc].tail].push_back(arc);
        entering_[arcs_[arc].head].push_back(arc);
    }
}

// Starts from the whole stretches. Each route that is shorter then scales down those of the arcs that it avoids.
int64_t LeewayFinder::find(int origin, int destination, const Stop& stop, std::vector<Leeway>& leeways) {
    if (destination != destination_) aim_at(destination);
    leeways.clear();
    std::vector<int32_t> route, rival;
    if (to_go_[origin] == far) return -1;
    find_route(origin, 1, route);
    int64_t total = 0;
    for (const int arc : route) total += steps_[arc] = arcs_[arc].stretch;
    bool stopped = false;
    while (!(stopped = stop.requested()) && find_route(origin, total * step_, rival)) {
        int64_t detour = -to_go_[origin], avoided = total;
        for (const int arc : rival) detour += arcs_[arc].length, avoided -= steps_[arc];
        const double share = double(detour / step_) / avoided;
        total = 0;
        for (const int arc : route) {
            if (steps_[arc] && std::find(rival.begin(), rival.end(), arc) == rival.end())
                steps_[arc] = std::min<int64_t>(steps_[arc] * share + 1e-9, steps_[arc] - 1);
            total += steps_[arc];
        }
    }
    if (!stopped) SELF_CHECK_AT_TIMES(arcs_.size() / 4, check_leeways(origin, route));
    for (const int arc : route) {
        if (steps_[arc] && !stopped) leeways.push_back({arc, steps_[arc]});
        steps_[arc] = 0;
    }
    return to_go_[origin];
}

void LeewayFinder::aim_at(int destination) {
    destination_ = destination;
    to_go_.assign(leaving_.size(), far);
    Queue queue;
    for (queue.emplace(to_go_[destination] = 0, destination); !queue.empty();) {
        const auto [length, node] = queue.top();
        queue.pop();
        if (length > to_go_[node]) continue;
        for (const int index : entering_[node])
            if (const FlexibleArc& arc = arcs_[index]; length + arc.length < to_go_[arc.tail])
                queue.emplace(to_go_[arc.tail] = length + arc.length, arc.tail);
    }
}

bool LeewayFinder::find_route(int origin, int64_t most, std::vector<int32_t>& route) {
    std::vector<int32_t> reached{origin};
    Queue queue;
    for (queue.emplace(detours_[origin] = 0, origin); !queue.empty() && queue.top().first < detours_[destination_];) {
        const auto [detour, node] = queue.top();
        queue.pop();
        if (detour > detours_[node]) continue;
        for (const int index : leaving_[node]) {
            const FlexibleArc& arc = arcs_[index];
            const int64_t onward = detour + arc.length + steps_[index] * step_ + to_go_[arc.head] - to_go_[node];
            if (onward >= std::min(most, detours_[arc.head])) continue;
            reached.push_back(arc.head);
            reached_by_[arc.head] = index;
            queue.emplace(detours_[arc.head] = onward, arc.head);
        }
    }
    const bool found = detours_[destination_] < most;
    route.clear();
    for (int node = destination_; found && node != origin; node = arcs_[route.back()].tail) route.push_back(reached_by_[node]);
    for (const int node : reached) detours_[node] = far;
    return found;
}
