#include "tension.hpp"

#include <algorithm>
#include <numeric>

Tension::Tension(int num_nodes, std::vector<Arc> arcs)
    : times(num_nodes), arcs_(std::move(arcs)), flows_(arcs_.size()), excesses_(num_nodes), is_awake_(arcs_.size()),
      labels_(num_nodes) {}

int64_t Tension::slope_at(int index) const {
    const Arc& arc = arcs_[index];
    const int64_t difference = times[arc.head] - times[arc.tail];
    return arc.slopes[(arc.bends[0] <= difference) + (arc.bends[1] < difference)];
}

int64_t Tension::distance_to_bend(int index) const {
    const Arc& arc = arcs_[index];
    const int64_t difference = times[arc.head] - times[arc.tail];
    return std::min(std::abs(arc.bends[0] - difference), std::abs(arc.bends[1] - difference));
}

// Gives each resting arc the flow that its difference asks for. It wakes if that has changed, or a bend is within reach.
void Tension::wake(int64_t reach) {
    const bool is_first = first_way_.empty();
    first_way_.assign(times.size() + 1, 0);
    for (int32_t index = 0; index < int32_t(arcs_.size()); ++index) {
        const Arc& arc = arcs_[index];
        if (!is_awake_[index]) {
            const int64_t change = slope_at(index) - flows_[index];
            flows_[index] += change;
            excesses_[arc.head] += change;
            excesses_[arc.tail] -= change;
            is_awake_[index] = (change && !is_first) || distance_to_bend(index) <= reach;
        }
        first_way_[arc.tail + 1] += is_awake_[index];
        first_way_[arc.head + 1] += is_awake_[index];
    }
    std::partial_sum(first_way_.begin(), first_way_.end(), first_way_.begin());
    std::vector<int32_t> next = first_way_;
    ways_.resize(next.back());
    for (int32_t index = 0; index < int32_t(arcs_.size()); ++index) {
        if (!is_awake_[index]) continue;
        ways_[next[arcs_[index].tail]++] = {arcs_[index].head, 2 * index};
        ways_[next[arcs_[index].head]++] = {arcs_[index].tail, 2 * index + 1};
    }
}

// How far the difference must move before the flow may change, and by how much it then may.
Tension::Residual Tension::residual(int step) const {
    const Arc& arc = arcs_[step / 2];
    const int64_t flow = flows_[step / 2], difference = times[arc.head] - times[arc.tail];
    if (step % 2 == 0) {
        const int bend = flow >= arc.slopes[1];
        return {arc.bends[bend] - difference, arc.slopes[bend + 1] - flow};
    }
    const int bend = flow > arc.slopes[1];
    return {difference - arc.bends[bend], flow - arc.slopes[bend]};
}

bool Tension::minimise(const Stop& stop) {
    std::vector<int64_t> distances;
    for (size_t index = 0; index < arcs_.size(); ++index) distances.push_back(distance_to_bend(index));
    if (arcs_.empty()) return true;
    const auto last_awake = distances.begin() + std::min(first_arcs_per_node * times.size(), arcs_.size() - 1);
    std::nth_element(distances.begin(), last_awake, distances.end());
    for (int64_t reach = *last_awake;;) {
        wake(reach);
        if (std::all_of(excesses_.begin(), excesses_.end(), [](int64_t excess) { return excess == 0; })) break;
        if (!balance(stop)) reach = 2 * reach + 1;
        if (stop.requested()) return false;
    }
    SELF_CHECK(check_flows(true));
    return true;
}

// False if some excess finds no way along the arcs that are awake.
bool Tension::balance(const Stop& stop) {
    bool is_balanced = true;
    for (int source = 0; source < int(times.size()); ++source)
        while (excesses_[source] > 0) {
            const int sink = nearest_deficit(source);
            if (stop.requested()) return false;
            if (sink < 0) {
                is_balanced = false;
                break;
            }
            for (const int node : settled_) times[node] -= labels_[sink].distance - labels_[node].distance;
            augment(source, sink);
            SELF_CHECK_AT_TIMES(arcs_.size() / settled_.size(), check_flows(false));
        }
    return is_balanced;
}

// Dijkstra's search. Most steps have length 0, and those bypass the heap.
int Tension::nearest_deficit(int source) {
    for (const int node : reached_) labels_[node].distance = -1;
    reached_ = settled_ = {source};
    further_.clear();
    labels_[source].distance = 0;
    for (size_t position = 0;; ++position) {
        while (position == settled_.size()) {
            if (further_.empty()) return -1;
            std::pop_heap(further_.begin(), further_.end());
            const auto [negated, node] = further_.back();
            further_.pop_back();
            if (-negated == labels_[node].distance) settled_.push_back(node);
        }
        const int node = settled_[position];
        if (excesses_[node] < 0) return node;
        for (int index = first_way_[node]; index < first_way_[node + 1]; ++index) {
            const auto [to, step] = ways_[index];
            Label& label = labels_[to];
            if (label.distance >= 0 && label.distance <= labels_[node].distance) continue;
            const auto [length, capacity] = residual(step);
            const int64_t distance = labels_[node].distance + length;
            if (capacity == 0 || (label.distance >= 0 && label.distance <= distance)) continue;
            if (label.distance < 0) reached_.push_back(to);
            label = {distance, node, step};
            if (length > 0) {
                further_.emplace_back(-distance, to);
                std::push_heap(further_.begin(), further_.end());
            } else if (excesses_[to] < 0) {
                return to;
            } else {
                settled_.push_back(to);
            }
        }
    }
}

void Tension::augment(int source, int sink) {
    int64_t amount = std::min(excesses_[source], -excesses_[sink]);
    for (int node = sink; node != source; node = labels_[node].from)
        amount = std::min(amount, residual(labels_[node].step).capacity);
    for (int node = sink; node != source; node = labels_[node].from)
        flows_[labels_[node].step / 2] += labels_[node].step % 2 ? -amount : amount;
    assert(amount > 0);
    excesses_[source] -= amount;
    excesses_[sink] += amount;
}
