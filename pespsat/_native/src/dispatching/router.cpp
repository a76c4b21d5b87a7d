#include "router.hpp"

namespace dispatching {

namespace {

// A train's width and choices grow by this much for each usual duration that it has to spare, up to the limit.
constexpr float care_per_spare = 0.25, max_care = 8;
// Labels of one operation with the same followers. With 1, results on single lines were 7 % worse.
constexpr uint32_t max_alike = 4;
// What each unit of time counts in an estimate, so that a train that is on time still keeps its reserve.
constexpr float haste = 0.1;
// The most noise that an operation adds to a label, which picks among equal tracks, and what counts as equal.
constexpr float tie_noise = 0.01, tolerance = 0.1;

}  // namespace

bool Router::route(uint32_t train, Cost allowance, const Effort& effort, Detour& detour) {
    const Op bridge = network_.bridge(train), head = schedule_.previous(bridge);
    train_ = train;
    tail_ = schedule_.next(bridge);
    allowance_ = allowance + 0.5f;
    effort_ = effort;
    outlook.start(train, schedule_.time(tail_), effort.sight);
    widen_for_spare_time(head);
    priorities_ = outlook.prices();
    for (uint32_t lane = 0; lane < num_lanes && effort.is_noisy; ++lane) {
        const float factor = 1 + random_.uniform();
        priorities_.set(lane, priorities_.get(lane) * (random_.below(2) ? factor : 1 / factor));
    }

    Label first{Lanes(0), Lanes(-far), schedule_.time(head), outlook.stamp(head), 0, 0, 0, 0, head, none, 0};
    first.behind.set(own_lane, first.last_behind);
    labels_.assign(1, first);
    followers_.clear();
    for (Hold hold = network_.ops[head].first_hold; hold < network_.ops[head].end_hold; ++hold)
        followers_.push_back(schedule_.after(hold));
    labels_at_[head].push_back(0);
    best_ = none;
    for (Op op = head; op < tail_; ++op) {
        for (const uint32_t label : labels_at_[op])
            for (const Op successor : network_.successors[op]) {
                if (successor == tail_) finish(label);
                else if (successor < tail_ && schedule_.remaining(successor) < unreachable) extend(label, successor);
            }
        labels_at_[op].clear();
    }
    if (best_ != none) trace_back(detour);
    return best_ != none;
}

// A train that has time to spare can wait in many more places.
void Router::widen_for_spare_time(Op head) {
    Op first = head + 1;  // That holds something. A wait before it is no time to spare.
    while (first < tail_ && (network_.ops[first].first_hold == network_.ops[first].end_hold ||
                             schedule_.remaining(first) == unreachable))
        ++first;
    const Ticks start = std::max(schedule_.time(head), network_.ops[first].earliest);
    const Ticks spare = std::max<Ticks>(0, schedule_.time(tail_) - schedule_.remaining(first) - start);
    const float care = std::min(max_care, 1 + care_per_spare * spare / network_.usual_duration);
    effort_.width *= care;
    effort_.choices *= care;
}

void Router::trace_back(Detour& detour) const {
    detour.starts.clear();
    detour.followers.clear();
    for (const Label* label = &labels_[best_]; label->parent != none; label = &labels_[label->parent]) {
        detour.starts.emplace_back(label->op, label->time);
        for (uint32_t place = network_.ops[label->op].end_hold - network_.ops[label->op].first_hold; place-- > 0;)
            detour.followers.push_back(followers_[label->first_follower + place]);
    }
    std::reverse(detour.starts.begin(), detour.starts.end());
    std::reverse(detour.followers.begin(), detour.followers.end());
}

// Tries the natural places, by the time at which the train could come, and then earlier and later ones.
void Router::extend(uint32_t parent, Op op) {
    const auto &before = network_.ops[labels_[parent].op], &operation = network_.ops[op];
    const Ticks arrival = std::max(labels_[parent].time + before.duration, operation.earliest);
    natural_places_.clear();
    next_followers_.clear();
    for (Hold hold = operation.first_hold; hold < operation.end_hold; ++hold) {
        const uint32_t resource = network_.holds[hold].resource;
        Hold held = before.first_hold;
        while (held < before.end_hold && network_.holds[held].resource != resource) ++held;
        const bool is_held = held < before.end_hold;
        natural_places_.push_back(is_held ? none : schedule_.place_at(resource, arrival));
        next_followers_.push_back(is_held ? followers_[labels_[parent].first_follower + held - before.first_hold]
                                          : none);
    }
    places_ = natural_places_;
    const Fit natural_fit = try_places(parent, op, arrival);
    // A long operation spans many places, and a bulky one may fit only after all other trains.
    const uint64_t span = network_.is_bulky(op) ? none : 1 + operation.duration / (8 * network_.usual_duration);
    const uint64_t choices = effort_.choices * span;
    for (const int direction : {-1, 1}) {
        const Fit last_fit = direction < 0 ? Fit::too_early : Fit::too_late;
        if (direction > 0) places_ = natural_places_;
        Fit fit = natural_fit;
        for (uint64_t count = 0; fit != last_fit && count < choices && move_places(op, direction);)
            count += (fit = try_places(parent, op, arrival)) == Fit::good;
    }
}

// Goes past the nearest train in that direction, on all resources where it is next.
bool Router::move_places(Op op, int direction) {
    const Hold first_hold = network_.ops[op].first_hold;
    const auto neighbour = [&](uint32_t index) {
        if (places_[index] == none) return none;
        const auto& queue = schedule_.queue(network_.holds[first_hold + index].resource);
        const uint32_t place = places_[index] - (direction < 0);
        return place < queue.size() ? network_.holds[queue[place]].op : none;
    };
    Op nearest = none;
    for (uint32_t index = 0; index < places_.size(); ++index)
        if (const Op other = neighbour(index); other != none)
            if (nearest == none || direction * schedule_.time(other) < direction * schedule_.time(nearest))
                nearest = other;
    if (nearest == none) return false;
    for (uint32_t index = 0; index < places_.size(); ++index)
        if (neighbour(index) == nearest) places_[index] += direction;
    return true;
}

Router::Fit Router::try_places(uint32_t parent, Op op, Ticks arrival) {
    const auto& operation = network_.ops[op];
    const Label& before = labels_[parent];
    Label label = before;
    label.time = arrival;
    for (uint32_t index = 0; index < places_.size(); ++index) {
        const uint32_t place = places_[index];
        if (place == none) continue;
        const auto& queue = schedule_.queue(network_.holds[operation.first_hold + index].resource);
        next_followers_[index] = place < queue.size() ? queue[place] : none;
        if (place == 0) continue;
        const auto& ahead = network_.holds[queue[place - 1]];
        if (ahead.train == train_) {
            if (ahead.op >= tail_) return Fit::too_late;
            continue;
        }
        schedule_.for_releases(queue[place - 1], [&](Op event, Ticks gap) {
            label.time = std::max(label.time, schedule_.time(event) + gap);
        });
        const uint32_t lane = outlook.lane_of(ahead.train);
        const float stamp = outlook.stamp(schedule_.next(ahead.op));
        label.behind.set(lane, std::max(label.behind.get(lane), stamp));
        label.last_behind = std::max(label.last_behind, stamp);
    }
    if (label.time > operation.latest || !lets_go(before, label)) return Fit::too_late;
    label.own_cost += network_.cost_of(op, label.time);
    Lanes in_all = label.lateness;
    if (!stays_ahead(tail_, label.time + schedule_.remaining(op), label, in_all) || !is_affordable(label, in_all))
        return Fit::too_late;

    for (uint32_t index = 0; index < places_.size(); ++index) {
        if (next_followers_[index] == none) continue;
        const auto& follower = network_.holds[next_followers_[index]];
        if (follower.train == train_ && follower.op >= tail_) continue;
        const Ticks free = label.time + operation.duration + network_.holds[operation.first_hold + index].release;
        if (!stays_ahead(follower.op, free, label, label.lateness)) {
            Lanes ignored(0);
            return stays_ahead(follower.op, 0, before, ignored) ? Fit::clashes : Fit::too_early;
        }
    }
    in_all.raise_with(label.lateness);
    if (!is_affordable(label, in_all)) return Fit::too_early;

    label.op = op;
    label.parent = parent;
    label.noise += tie_noise * random_.uniform();
    label.so_far = weighed(label, label.lateness);
    label.estimate = weighed(label, in_all) + haste * outlook.least_stamp(label.time);
    keep(label);
    return Fit::good;
}

void Router::finish(uint32_t parent) {
    const Label& before = labels_[parent];
    Label label = before;
    label.time = std::max(before.time + network_.ops[before.op].duration, network_.ops[tail_].earliest);
    const Ticks arrival = label.time;
    if (!stays_ahead(tail_, arrival, label, label.lateness)) return;
    label.time = std::max(arrival, schedule_.time(tail_));
    label.behind.set(own_lane, outlook.stamp(tail_));
    label.last_behind = std::max(label.last_behind, outlook.stamp(tail_));
    if (!lets_go(before, label) || !is_affordable(label, label.lateness)) return;
    const float estimate = weighed(label, label.lateness) + haste * outlook.least_stamp(arrival);
    if (best_ == none || estimate < best_estimate_) best_ = parent, best_estimate_ = estimate;
}

// Whether the trains behind it can wait until the operation of `before` has ended, at the label's time.
bool Router::lets_go(const Label& before, Label& label) {
    const auto& operation = network_.ops[before.op];
    for (Hold hold = operation.first_hold; hold < operation.end_hold; ++hold) {
        const Hold follower = followers_[before.first_follower + hold - operation.first_hold];
        if (follower == none || network_.holds[follower].train == train_) continue;
        if (!stays_ahead(network_.holds[follower].op, label.time + network_.holds[hold].release, label, label.lateness))
            return false;
    }
    return true;
}

// Whether the event can wait for the train without a deadlock. Adds what that does to the lateness.
bool Router::stays_ahead(Op event, Ticks least_time, const Label& label, Lanes& lateness) {
    const Ticks time = schedule_.time(event);
    const int64_t delay = units_of(least_time) - units_of(time);
    const bool may_deadlock = outlook.least_stamp(time) <= label.last_behind;
    if (delay <= 0 && !may_deadlock) return true;
    const auto& view = outlook.view(event);
    lateness.raise_to(delay, view.slacks);
    return !may_deadlock || view.reach.exceeds_everywhere(label.behind);
}

bool Router::is_affordable(const Label& label, const Lanes& lateness) const {
    return lateness.get(deadline_lane) <= 0 && label.own_cost + lateness.dot(outlook.prices()) <= allowance_;
}

// By the drawn priorities.
float Router::weighed(const Label& label, const Lanes& lateness) const {
    const float own_priority = priorities_.get(own_lane) / outlook.prices().get(own_lane);
    return own_priority * label.own_cost + lateness.dot(priorities_) + label.noise;
}

// A label beats one with the same followers if it is cheaper by what it is later. Only few with the same followers
// stay, so that the beam keeps room for those that wait for another train.
void Router::keep(const Label& label) {
    auto& kept = labels_at_[label.op];
    const auto beats = [&](const Label& one, const Label& other) {
        const float later = std::max<int64_t>(0, units_of(one.time) - units_of(other.time));
        return one.so_far + later * priorities_.get(own_lane) <= other.so_far + (one.time < other.time ? tolerance : 0);
    };
    uint32_t num_alike = 0, *worst = nullptr, *worst_alike = nullptr;
    for (size_t place = 0; place < kept.size();) {
        const Label& other = labels_[kept[place]];
        if (std::equal(next_followers_.begin(), next_followers_.end(), followers_.begin() + other.first_follower)) {
            if (beats(other, label)) return;
            if (beats(label, other)) {
                kept[place] = kept.back();
                kept.pop_back();
                continue;
            }
            if (++num_alike == 1 || other.estimate > labels_[*worst_alike].estimate) worst_alike = &kept[place];
        }
        if (!worst || other.estimate > labels_[*worst].estimate) worst = &kept[place];
        ++place;
    }
    uint32_t* rival = num_alike >= max_alike ? worst_alike : kept.size() >= effort_.width ? worst : nullptr;
    if (rival && labels_[*rival].estimate <= label.estimate) return;
    if (rival) *rival = labels_.size();
    else kept.push_back(labels_.size());
    labels_.push_back(label);
    labels_.back().first_follower = followers_.size();
    followers_.insert(followers_.end(), next_followers_.begin(), next_followers_.end());
}

}  // namespace dispatching
