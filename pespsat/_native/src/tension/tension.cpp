#include "tension.hpp"

#include <algorithm>
#include <numeric>

Tension::Tension(int num_nodes, std::vector<Arc> arcs)
    : times(num_nodes), arcs_(std::move(arcs)), excesses_(num_nodes), first_way_(num_nodes + 1),
      ways_(2 * arcs_.size()), labels_(num_nodes) {
    for (const Arc& arc : arcs_) {
        flows_.push_back(arc.slopes[(arc.bends[0] <= 0) + (arc.bends[1] < 0)]);
        excesses_[arc.head] += flows_.back();
        excesses_[arc.tail] -= flows_.back();
        ++first_way_[arc.tail + 1];
        ++first_way_[arc.head + 1];
    }
    std::partial_sum(first_way_.begin(), first_way_.end(), first_way_.begin());
    std::vector<int32_t> next = first_way_;
    for (int32_t index = 0; index < int32_t(arcs_.size()); ++index) {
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
    for (int source = 0; source < int(times.size()); ++source)
        while (excesses_[source] > 0) {
            const int sink = nearest_deficit(source);
            if (sink < 0 || stop.requested()) return false;
            for (const int node : settled_) times[node] -= labels_[sink].distance - labels_[node].distance;
            augment(source, sink);
            SELF_CHECK_AT_TIMES(arcs_.size() / settled_.size(), check_flows());
        }
    SELF_CHECK(check_flows());
    assert(std::count(excesses_.begin(), excesses_.end(), 0) == int64_t(excesses_.size()));
    return true;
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
