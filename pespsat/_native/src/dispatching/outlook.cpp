#include "outlook.hpp"

#include <numeric>

Outlook::Outlook(const Network& network, const Schedule& schedule)
    : network_(network), schedule_(schedule), lanes_(network.num_trains()), trains_by_start_(network.num_trains()),
      train_prices_(network.num_trains()), places_(network.ops.size()) {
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

void Outlook::start(uint32_t train, Ticks origin, Ticks horizon) {
    first_place_ += views_.size();
    views_.clear();
    train_ = train;
    origin_ = units_of(origin);
    horizon_ = horizon;
    prices_.set(own_lane, std::max(1.f, train_prices_[train]));
}

// A depth-first search, with a stack of our own since chains may be long.
uint32_t Outlook::work_out(Op first) {
    stack_.assign(1, first);
    while (!stack_.empty()) {
        const Op op = stack_.back(), next = schedule_.next(op);
        if (places_[op] >= first_place_) {
            stack_.pop_back();
            continue;
        }
        const size_t depth = stack_.size();
        const auto ask = [&](Op event) {
            if (places_[event] < first_place_) stack_.push_back(event);
        };
        if (next != none) ask(next);
        schedule_.for_blocked(op, [&](Op event, Ticks) {
            if (schedule_.time(event) <= horizon_) ask(event);
        });
        if (stack_.size() > depth) continue;

        View view = own_view(op);
        const Ticks time = schedule_.time(op);
        const auto take_in = [&](Op event, Ticks gap) {
            const View& later = views_[places_[event] - first_place_];
            view.slacks.lower_to(later.slacks, units_of(schedule_.time(event)) - units_of(time + gap));
            view.reach.lower_to(later.reach);
        };
        if (next != none) take_in(next, schedule_.duration(op));
        schedule_.for_blocked(op, [&](Op event, Ticks gap) {
            if (schedule_.time(event) <= horizon_) take_in(event, gap);
        });
        places_[op] = first_place_ + views_.size();
        views_.push_back(view);
        stack_.pop_back();
    }
    return places_[first] - first_place_;
}

Outlook::View Outlook::own_view(Op op) const {
    const auto& operation = network_.ops[op];
    const int64_t time = units_of(schedule_.time(op));
    const uint32_t lane = lane_of(operation.train);
    View view{Lanes(far), Lanes(least_stamp(horizon_))};
    view.reach.set(lane, std::min(stamp(op), least_stamp(horizon_)));
    view.slacks.set(deadline_lane, units_of(operation.latest) - time);
    // A train's penalties go to successive lanes, so that they add up.
    const uint32_t first_of_train = network_.ops[network_.source(operation.train)].first_penalty;
    for (uint32_t place = operation.first_penalty; place < operation.end_penalty; ++place) {
        const auto& penalty = network_.penalties[place];
        if (penalty.coeff == 0 && time >= penalty.threshold) continue;
        const float slack = std::max<int64_t>(0, penalty.threshold - (penalty.increment > 0) - time);
        const uint32_t own = (lane + place - first_of_train) % deadline_lane;
        view.slacks.set(own, std::min(view.slacks.get(own), slack));
    }
    return view;
}
