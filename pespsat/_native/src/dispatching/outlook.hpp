// What lies behind an event of a schedule: whom it would make late if it were put off, and what waits for it.
//
// Both are known by train. To keep the vectors short, trains share lanes. That can hide a part of a cost, or rule out
// an order that is possible, but never lets a deadlock pass. Events are worked out when they are first asked for.
#pragma once

#include "lanes.hpp"
#include "schedule.hpp"

namespace dispatching {

// The train that is being routed has a lane to itself. The last lane of the slacks is for latest starts.
constexpr uint32_t own_lane = 0, deadline_lane = num_lanes - 1;
constexpr float far = 1e30f;

class Outlook {
public:
    struct View {
        Lanes slacks;  // By how much the event may be put off before a penalty in that lane grows.
        Lanes reach;   // The least stamp among the events in that lane that wait for it, itself included.
    };

    Outlook(const Network& network, const Schedule& schedule);

    // Deals the lanes anew, so that other trains share them.
    void deal_lanes(Random& random);
    // Forgets all views. Stamps count from the origin, and are finest near it. Further than `sight` past it, no train
    // is taken to delay another.
    void start(uint32_t train, Ticks origin, Ticks sight);

    const View& view(Op op) {
        if (!is_known(op)) work_out(op, 0);
        return known_view(op);
    }

    uint32_t lane_of(uint32_t train) const { return train == train_ ? own_lane : lanes_[train]; }
    // For a unit of lateness in each lane.
    const Lanes& prices() const { return prices_; }
    // No event that waits for one at this time has a lower stamp.
    float least_stamp(Ticks time) const { return units_of(time) - origin_; }
    // About its time, but rising along a train even within an instant.
    float stamp(Op op) const {
        return least_stamp(schedule_.time(op)) + (op - network_.source(network_.ops[op].train)) * 0x1p-6f;
    }

private:
    bool is_known(Op op) const { return places_[op] >= first_place_; }
    const View& known_view(Op op) const { return views_[places_[op] - first_place_]; }
    void work_out(Op op, uint32_t depth);
    void take_in_limits(Op op, Lanes& slacks) const;

    const Network& network_;
    const Schedule& schedule_;
    std::vector<uint32_t> lanes_, trains_by_start_;
    std::vector<float> train_prices_;
    Lanes prices_{1};

    uint32_t train_ = none;
    int64_t origin_ = 0;
    Ticks horizon_ = 0;
    std::vector<View> views_;
    std::vector<uint64_t> places_;  // In `views_`, counted on from one start to the next.
    uint64_t first_place_ = 1;
    std::vector<Op> known_from_;  // By train.
    Lanes masks_[num_lanes];      // 0 in one lane, and far in the others.
};

}  // namespace dispatching
