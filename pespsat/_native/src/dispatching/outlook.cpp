#include "outlook.hpp"

#include <numeric>

namespace dispatching {

constexpr uint32_t max_depth = 500;  // Of the calls on the stack.

Outlook::Outlook(const Network& network, const Schedule& schedule)
    : network_(network), schedule_(schedule), lanes_(network.num_trains()), trains_by_start_(network.num_trains()),
      train_prices_(network.num_trains()), places_(network.ops.size()), known_from_(network.num_trains()) {
    for (uint32_t lane = 0; lane < num_lanes; ++lane) {
        masks_[lane] = Lanes(far);
        masks_[lane].set(lane, 0);
    }
    std::iota(trains_by_start_.begin(), trains_by_start_.end(), 0);
    std::stable_sort(trains_by_start_.begin(), trains_by_start_.end(), [&](uint32_t first, uint32_t second) {
        return network.ops[network.sink(first)].earliest < network.ops[network.sink(second)].earliest;
    });
    std::vector<uint32_t> counts(network.num_trains());
    for (const auto& penalty : network.penalties)
        if (const uint32_t train = network.ops[penalty.op].train; penalty.coeff > 0)
            train_prices_[train] += (penalty.coeff - train_prices_[train]) / ++counts[train];
}

// Trains that end at about the same time get different lanes.
void Outlook::deal_lanes(Random& random) {
    constexpr uint32_t num_shared = num_lanes - 2;
    uint32_t deck[num_shared], counts[num_lanes] = {};
    std::iota(deck, deck + num_shared, 1);
    prices_ = Lanes(1);
    uint32_t dealt = random.below(num_shared);
    for (const uint32_t train : trains_by_start_) {
        std::swap(deck[dealt], deck[(dealt + random.below(num_shared / 3)) % num_shared]);
        const uint32_t lane = lanes_[train] = deck[dealt];
        dealt = (dealt + 1) % num_shared;
        if (train_prices_[train] > 0)
            prices_.set(lane, prices_.get(lane) + (train_prices_[train] - prices_.get(lane)) / ++counts[lane]);
    }
}

void Outlook::start(uint32_t train, Ticks origin, Ticks sight) {
    first_place_ += views_.size();
    views_.clear();
    train_ = train;
    origin_ = units_of(origin);
    horizon_ = origin + sight;
    prices_.set(own_lane, std::max(1.f, train_prices_[train]));
}

// Goes back along the train, from where it last stopped. What waits for an event lies later, so this never comes back
// to a train that it is still working on, other than to the part that is done.
void Outlook::work_out(Op first, uint32_t depth) {
    const uint32_t train = network_.ops[first].train, lane = lane_of(train);
    const bool is_begun = is_known(network_.sink(train));
    Op op = is_begun ? schedule_.previous(known_from_[train]) : network_.sink(train);
    View view = is_begun ? known_view(known_from_[train]) : View{Lanes(far), Lanes(least_stamp(horizon_))};
    for (;; op = schedule_.previous(op)) {
        const Ticks time = schedule_.time(op);
        const auto& operation = network_.ops[op];
        if (const Op next = schedule_.next(op); next != none)
            view.slacks.add(units_of(schedule_.time(next)) - units_of(time + schedule_.duration(op)));
        if (operation.first_penalty < operation.end_penalty || operation.latest < network_.horizon)
            take_in_limits(op, view.slacks);
        if (time <= horizon_) {
            view.reach.lower_to(masks_[lane], stamp(op));
            schedule_.for_blocked(op, [&](Op event, Ticks gap) {
                const Ticks later_time = schedule_.time(event);
                if (later_time > horizon_) return;
                if (!is_known(event)) {
                    if (depth == max_depth) return view.reach.lower_to(Lanes(least_stamp(later_time)));
                    work_out(event, depth + 1);
                }
                const View& later = known_view(event);
                view.slacks.lower_to(later.slacks, units_of(later_time) - units_of(time + gap));
                view.reach.lower_to(later.reach);
            });
        }
        places_[op] = first_place_ + views_.size();
        views_.push_back(view);
        if (op == first) break;
    }
    known_from_[train] = first;
}

void Outlook::take_in_limits(Op op, Lanes& slacks) const {
    const auto& operation = network_.ops[op];
    const int64_t time = units_of(schedule_.time(op));
    slacks.lower_to(masks_[deadline_lane], units_of(operation.latest) - time);
    // A train's penalties go to successive lanes, so that they add up.
    const uint32_t first_of_train = network_.ops[network_.source(operation.train)].first_penalty;
    for (uint32_t place = operation.first_penalty; place < operation.end_penalty; ++place) {
        const auto& penalty = network_.penalties[place];
        if (penalty.coeff == 0 && time >= penalty.threshold) continue;
        const uint32_t lane = (lane_of(operation.train) + place - first_of_train) % deadline_lane;
        slacks.lower_to(masks_[lane], std::max<int64_t>(0, penalty.threshold - (penalty.increment > 0) - time));
    }
}

}  // namespace dispatching
