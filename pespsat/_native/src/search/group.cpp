#include "group.hpp"

#include <cmath>
#include <numeric>
#include <queue>

Group::Group(const Landscape& landscape) : landscape_(landscape), places_(landscape.periods.size()) {
    if (landscape.anchored) places_[0] = places_[landscape.image_of(0)] = anchor;
}

void Group::restart(int seed) {
    for (const int node : members_) {
        places_[node] = outside;
        if (landscape_.anchored) places_[landscape_.image_of(node)] = outside;
    }
    members_.clear();
    period_ = landscape_.periods[seed];
    add(seed);
}

void Group::add(int node) {
    places_[node] = inside;
    if (landscape_.anchored) places_[landscape_.image_of(node)] = opposite;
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
            if ((rise > threshold) & (places_[slice.neighbour] == outside)) add(slice.neighbour);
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
            if (places_[slice.neighbour] != outside) continue;
            const float fit = slice.scale / 2 - landscape_.cost(slice, times[node], times[slice.neighbour]);
            const bool stiff = landscape_.link_of_slice[index] >= 0;
            frontier.emplace(stiff ? unreachable : fit * (1 + random.uniform()), slice.neighbour);
        }
        while (!frontier.empty() && places_[frontier.top().second] != outside) frontier.pop();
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
            next += places_[slice.neighbour] < inside;
        }
    return {boundary_.data(), next};
}

float Group::rise_within(const Times& times, int amount) const {
    float rise = 0;
    for (const int node : members_)
        for (const Slice& slice : landscape_.slices_of(node).of(landscape_.slices))
            if (const int other = times[slice.neighbour]; places_[slice.neighbour] == opposite)
                rise += landscape_.cost(slice, times[node] + 2 * amount, other) - landscape_.cost(slice, times[node], other);
    return rise / 2;
}

void Group::shift(Times& times, Moves& moves, float temperature, Random& random) {
    const int amount = moves.draw(boundary(times), period_, times, temperature);
    if (landscape_.anchored && rise_within(times, amount) > -temperature * std::log(random.uniform())) return;
    for (const int node : members_) {
        const int period = landscape_.periods[node];
        times[node] = wrap(times[node] + amount - period, period);
        if (landscape_.anchored) landscape_.update_image(node, times);
    }
    SELF_CHECK_AT_TIMES(period_ + places_.size() / members_.size(), check_shift(times, temperature));
}
