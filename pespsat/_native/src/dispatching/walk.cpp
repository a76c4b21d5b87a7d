#include "walk.hpp"

#include <numeric>

namespace dispatching {

namespace {

constexpr Cost no_limit = INT64_MAX / 2;
constexpr uint32_t moves_per_deal = 16;

}  // namespace

// Trains that must be somewhere by a certain time come first, and the others as they set out.
Walk::Walk(const Network& network, uint64_t seed)
    : network_(network), random_(seed), schedule_(network), router_(network, schedule_, random_),
      insertion_order_(network.num_trains()) {
    std::vector<std::pair<Ticks, Ticks>> urgencies(network.num_trains(), {unreachable, unreachable});
    for (const auto& hold : network.holds) {
        auto& [latest, earliest] = urgencies[hold.train];
        latest = std::min(latest, network.ops[hold.op].latest);
        earliest = std::min(earliest, network.ops[hold.op].earliest);
    }
    for (const auto& hold : network.holds)
        if (network.ops[hold.op].duration > 50 * network_.usual_duration)
            urgencies[hold.train].second =
                std::max(urgencies[hold.train].second, network.horizon + network.ops[hold.op].duration);
    std::iota(insertion_order_.begin(), insertion_order_.end(), 0);
    std::stable_sort(insertion_order_.begin(), insertion_order_.end(),
                     [&](uint32_t first, uint32_t second) { return urgencies[first] < urgencies[second]; });
}

bool Walk::load(const std::vector<Ticks>& times, const Stop& stop) {
    if (!schedule_.load(times)) return false;
    for (auto train = insertion_order_.begin(); train != insertion_order_.end(); ++train) {
        bool is_placed = !schedule_.is_cut(*train);
        for (uint32_t width = 16; width <= 512 && !is_placed; width *= 4) {
            if (stop.requested()) return false;
            router_.outlook.deal_lanes(random_);
            const Effort effort{width, uint32_t(width * .5), 0, unreachable};
            is_placed = router_.route(*train, no_limit, effort, detour_) && schedule_.splice(*train, detour_, no_limit);
            is_placed ? schedule_.commit() : schedule_.undo();
        }
        if (!is_placed) {
            std::rotate(insertion_order_.begin() + random_.below(train - insertion_order_.begin()), train, train + 1);
            return false;
        }
    }
    keep_best();
    return true;
}

void Walk::anneal(uint32_t num_moves, double temperature, const Stop& stop) {
    for (uint32_t count = 0; count < num_moves && !stop.requested(); ++count) {
        if (num_moves_++ % moves_per_deal == 0) router_.outlook.deal_lanes(random_);
        move(temperature);
    }
}

void Walk::move(double temperature) {
    const Cost limit = cost() + Cost(-temperature * std::log(random_.uniform()));
    choose_cuts();
    for (const Cut& cut : cuts_) schedule_.cut(cut.head, cut.tail);
    schedule_.settle();
    const uint32_t care = std::min(32.0, std::pow(random_.uniform(), -0.6));
    const Effort effort{uint32_t(6) * care, uint32_t(2) * care, random_.uniform() < 0.2 ? 1.f : 0.f,
                        Ticks(30 * network_.usual_duration)};
    for (; !cuts_.empty(); cuts_.pop_back()) {
        std::swap(cuts_[random_.below(cuts_.size())], cuts_.back());
        const uint32_t train = network_.ops[cuts_.back().head].train;
        if (!router_.route(train, limit - cost(), effort, detour_) || !schedule_.splice(train, detour_, limit))
            return schedule_.undo();
    }
    schedule_.commit();
    if (cost() < best_cost_) keep_best();
}

void Walk::choose_cuts() {
    cuts_.clear();
    const double steps = 4 * std::pow(200 / 4, random_.uniform());
    steps_back_ = steps * 1 * random_.uniform();
    steps_on_ = steps * random_.uniform();
    uint32_t num_trains = 1 + (random_.uniform() > 0.15);
    while (num_trains > 1 && random_.uniform() < 0.55) ++num_trains;
    if (!network_.penalties.empty() && random_.uniform() < 0.7) choose_by_lateness();
    if (cuts_.size() > num_trains) cuts_.erase(cuts_.begin() + random_.below(2));
    while (cuts_.empty())
        if (const Op op = random_.below(network_.ops.size()); schedule_.time(op) != unused) add_cut(op);
    for (uint32_t tries = 4 * num_trains; tries > 0 && cuts_.size() < num_trains; --tries)
        if (const Op op = neighbour_of(random_.below(cuts_.size())); op != none) add_cut(op);
}

// Goes back from a penalty along the events that cause it, and takes two trains of which one waits for the other.
void Walk::choose_by_lateness() {
    Op op = none;
    for (uint32_t tries = 0; tries < 32 && op == none; ++tries) {
        const Op drawn = network_.penalties[random_.below(network_.penalties.size())].op;
        if (schedule_.time(drawn) != unused &&
            network_.cost_of(drawn, schedule_.time(drawn)) > network_.cost_of(drawn, network_.ops[drawn].earliest))
            op = drawn;
    }
    Op waiting = none, blocking = none;
    for (uint32_t count = 0; op != none && units_of(schedule_.time(op)) > units_of(network_.ops[op].earliest);) {
        Op cause = schedule_.previous(op);
        if (units_of(schedule_.time(cause) + schedule_.duration(cause)) < units_of(schedule_.time(op))) {
            schedule_.for_blockers(op, [&](Op event, Ticks gap) {
                if (schedule_.time(event) + gap == schedule_.time(op)) cause = event;
            });
            if (random_.below(++count) == 0) waiting = op, blocking = schedule_.previous(cause);
        }
        op = cause;
    }
    if (waiting == none) return;
    add_cut(waiting);
    add_cut(blocking);
}

// An operation of a train that is next to this one on a resource which it takes, or could take, within the cut.
Op Walk::neighbour_of(size_t index) {
    const Cut& cut = cuts_[index];
    Op op = cut.head + random_.below(cut.tail - cut.head + 1);
    if (random_.uniform() < 0.5)
        op = std::clamp<int64_t>(int64_t(cut.anchor) + random_.below(9) - 4, cut.head, cut.tail);
    const auto& operation = network_.ops[op];
    if (operation.first_hold == operation.end_hold) return none;
    const Hold hold = operation.first_hold + random_.below(operation.end_hold - operation.first_hold);
    while (schedule_.time(op) == unused) --op;
    const uint32_t resource = network_.holds[hold].resource;
    const auto& queue = schedule_.queue(resource);
    const uint32_t place = schedule_.place_at(resource, schedule_.time(op));
    Op nearest = none;
    double least_distance = INFINITY;
    for (const int direction : {-1, 1}) {
        uint32_t other = place - (direction < 0);
        const auto is_cut = [&](const Cut& cut) {
            return network_.ops[cut.head].train == network_.holds[queue[other]].train;
        };
        while (other < queue.size() && std::any_of(cuts_.begin(), cuts_.end(), is_cut)) other += direction;
        if (other >= queue.size()) continue;
        const Op candidate = network_.holds[queue[other]].op;
        const double distance = random_.uniform() * std::abs(schedule_.time(candidate) - schedule_.time(op));
        if (distance < least_distance) nearest = candidate, least_distance = distance;
    }
    return least_distance < 20 * network_.usual_duration ? nearest : none;
}

void Walk::add_cut(Op anchor) {
    Cut cut{anchor, anchor, anchor};
    for (int steps = 1 + steps_back_ * (0.5 + random_.uniform()); steps-- >= 0 && schedule_.previous(cut.head) != none;)
        cut.head = schedule_.previous(cut.head);
    for (int steps = 1 + steps_on_ * (0.5 + random_.uniform()); steps-- >= 0 && schedule_.next(cut.tail) != none;)
        cut.tail = schedule_.next(cut.tail);
    cuts_.push_back(cut);
}

void Walk::keep_best() {
    best_cost_ = cost();
    best_times_ = schedule_.times();
}

}  // namespace dispatching
