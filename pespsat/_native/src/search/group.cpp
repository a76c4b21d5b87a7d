#include "group.hpp"

#include <numeric>
#include <queue>

void Group::restart(int seed) {
    for (const int node : members_) inside_[node] = false;
    members_.clear();
    period_ = landscape_.periods[seed];
    add(seed);
}

void Group::add(int node) {
    inside_[node] = true;
    members_.push_back(node);
    if (landscape_.periods[node] != period_) period_ = std::lcm(period_, landscape_.periods[node]);
}

bool Group::grow_by_trial(int seed, const Times& times, int trial, float threshold, size_t max_size) {
    restart(seed);
    for (size_t position = 0; position < members_.size(); ++position) {
        if (members_.size() > max_size) return false;
        const int node = members_[position], time = times[node], moved = wrap(time - trial, landscape_.periods[node]);
        for (const Slice& slice : landscape_.slices_of(node).of(landscape_.slices)) {
            const int other = times[slice.neighbour];
            const float rise = landscape_.cost(slice, moved, other) - landscape_.cost(slice, time, other);
            if ((rise > threshold) & !inside_[slice.neighbour]) add(slice.neighbour);
        }
    }
    return true;
}

void Group::grow_by_fit(int seed, const Times& times, size_t size, Random& random) {
    restart(seed);
    std::priority_queue<std::pair<float, int>> frontier;
    for (int node = seed;; add(node)) {
        const auto [first, last] = landscape_.slices_of(node);
        for (int index = first; index < last; ++index) {
            const Slice& slice = landscape_.slices[index];
            if (inside_[slice.neighbour]) continue;
            const float fit = slice.scale / 2 - landscape_.cost(slice, times[node], times[slice.neighbour]);
            const bool stiff = landscape_.link_of_slice[index] >= 0;
            frontier.emplace(stiff ? unreachable : fit * (1 + random.uniform()), slice.neighbour);
        }
        while (!frontier.empty() && inside_[frontier.top().second]) frontier.pop();
        if (frontier.empty()) return;
        // Go past the size rather than cut a line in two.
        if (members_.size() >= size + (frontier.top().first == unreachable ? max_tree_size : 0)) return;
        node = frontier.top().second;
    }
}

Span<Slice> Group::boundary(const Times& times) {
    boundary_.resize(landscape_.slices.size());
    Slice* next = boundary_.data();
    for (const int node : members_)
        for (const Slice& slice : landscape_.slices_of(node).of(landscape_.slices)) {
            *next = slice;
            next->rotation = wrap(slice.rotation + times[node] - slice.modulus, slice.modulus);
            next += !inside_[slice.neighbour];
        }
    return {boundary_.data(), next};
}

void Group::shift(Times& times, Moves& moves, float temperature) {
    const int amount = moves.draw(boundary(times), period_, times, temperature);
    for (const int node : members_) {
        const int period = landscape_.periods[node];
        times[node] = wrap(times[node] + amount - period, period);
    }
}
