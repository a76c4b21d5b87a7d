#include "walk.hpp"

#include <numeric>
#include <tuple>

namespace dispatching {

namespace {

constexpr Cost no_limit = INT64_MAX / 2;
constexpr uint32_t moves_per_deal = 16;

// On long single lines, other widths, cut lengths and shares did about as well. Durations are in usual durations.
constexpr uint32_t usual_width = 8, widest_first_route = 512, labels_per_choice = 4;
// Width and choices are multiplied by a number from a Pareto distribution with this exponent and limit.
constexpr double care_exponent = -0.6, max_care = 32;
constexpr double share_of_noisy_moves = 0.2;
constexpr int64_t sight = 30;
// The length of a cut, in operations on either side, is drawn evenly between the logarithms of these.
constexpr double shortest_cut = 4, longest_cut = 200;
constexpr double share_of_single_cuts = 0.15, chance_of_further_cut = 0.55;
constexpr double share_by_lateness = 0.7;
// A further train is one that comes this near in time, and half of the time within so many operations of an anchor.
constexpr int64_t max_distance = 20, near_anchor = 4;

// Trains that must be somewhere by a certain time come first, and the others as they set out. Bulky ones come last,
// since each single train would rather wait for one than put it off, though together they lose far more.
std::vector<uint32_t> order_of_urgency(const Network& network) {
    std::vector<std::tuple<Ticks, Ticks, Ticks>> urgencies(network.num_trains(), {unreachable, 0, unreachable});
    for (const auto& hold : network.holds) {
        const auto& operation = network.ops[hold.op];
        auto& [latest, bulk, earliest] = urgencies[hold.train];
        latest = std::min(latest, operation.latest);
        if (network.is_bulky(hold.op)) bulk = std::max(bulk, operation.duration);
        earliest = std::min(earliest, operation.earliest);
    }
    std::vector<uint32_t> trains(network.num_trains());
    std::iota(trains.begin(), trains.end(), 0);
    std::stable_sort(trains.begin(), trains.end(), [&](auto a, auto b) { return urgencies[a] < urgencies[b]; });
    return trains;
}

}  // namespace

Walk::Walk(const Network& network, uint64_t seed)
    : network_(network), random_(seed), schedule_(network), router_(network, schedule_, random_),
      insertion_order_(order_of_urgency(network)) {}

bool Walk::load(const std::vector<Ticks>& times, const Stop& stop) {
    if (!schedule_.load(times)) return false;
    for (auto train = insertion_order_.begin(); train != insertion_order_.end(); ++train) {
        bool is_placed = !schedule_.is_cut(*train);
        for (uint32_t width = usual_width; width <= widest_first_route && !is_placed; width *= 4) {
            if (stop.requested()) return false;
            router_.outlook.deal_lanes(random_);
            const Effort effort{width, width / labels_per_choice, false, unreachable};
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
    const Cost limit = cost() + Cost(std::min(0x1p61, -temperature * std::log(random_.uniform())));
    choose_cuts();
    for (const Cut& cut : cuts_) schedule_.cut(cut.head, cut.tail);
    schedule_.settle();
    const uint32_t width = usual_width * uint32_t(std::min(max_care, std::pow(random_.uniform(), care_exponent)));
    const Ticks horizon = std::min<double>(network_.horizon, double(sight) * network_.usual_duration);
    const Effort effort{width, width / labels_per_choice, random_.uniform() < share_of_noisy_moves, horizon};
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
    const double steps = shortest_cut * std::pow(longest_cut / shortest_cut, random_.uniform());
    steps_back_ = steps * random_.uniform();
    steps_on_ = steps * random_.uniform();
    uint32_t num_trains = 1 + (random_.uniform() > share_of_single_cuts);
    while (num_trains > 1 && random_.uniform() < chance_of_further_cut) ++num_trains;
    if (!network_.penalties.empty() && random_.uniform() < share_by_lateness) choose_by_lateness();
    if (cuts_.size() > num_trains) cuts_.erase(cuts_.begin() + random_.below(2));
    while (cuts_.empty())
        if (const Op op = random_.below(network_.ops.size()); schedule_.time(op) != unused) add_cut(op);
    for (uint32_t tries = 4 * num_trains; tries > 0 && cuts_.size() < num_trains; --tries)
        if (const Op op = neighbour_of(random_.below(cuts_.size())); op != none) add_cut(op);
}

// One that costs more than it must, or none if a few draws find no such.
Op Walk::draw_late_operation() {
    for (int draws = 0; draws < 32; ++draws) {
        const auto& penalty = network_.penalties[random_.below(network_.penalties.size())];
        const Ticks time = schedule_.time(penalty.op), earliest = network_.ops[penalty.op].earliest;
        if (time != unused && penalty.cost_at(time) > penalty.cost_at(earliest)) return penalty.op;
    }
    return none;
}

// Goes back from a penalty along the events that cause it, and takes two trains of which one waits for the other.
void Walk::choose_by_lateness() {
    Op op = draw_late_operation();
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
    if (random_.below(2))
        op = std::clamp<int64_t>(int64_t(cut.anchor) + random_.below(2 * near_anchor + 1) - near_anchor, cut.head,
                                 cut.tail);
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
        const auto is_cut = [&](const Cut& chosen) {
            return network_.ops[chosen.head].train == network_.holds[queue[other]].train;
        };
        while (other < queue.size() && std::any_of(cuts_.begin(), cuts_.end(), is_cut)) other += direction;
        if (other >= queue.size()) continue;
        const Op candidate = network_.holds[queue[other]].op;
        const double distance = random_.uniform() * std::abs(schedule_.time(candidate) - schedule_.time(op));
        if (distance < least_distance) nearest = candidate, least_distance = distance;
    }
    return least_distance / max_distance < network_.usual_duration ? nearest : none;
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
