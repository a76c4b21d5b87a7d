// A dispatching problem in flat arrays, as dispatching/network.py makes them.
#pragma once

#include <algorithm>

#include "containers.hpp"

namespace dispatching {

using Op = uint32_t;    // An operation, and the event with which it starts.
using Hold = uint32_t;  // One resource of one operation.
using Cost = int64_t;

// Times are counted in ticks, and each event comes at least one tick after those that it waits for. No chain of events
// is long enough to add up to a unit. So the order of events within one instant is part of their times.
using Ticks = int64_t;
constexpr int tick_bits = 23;
constexpr Ticks unused = -1, unreachable = INT64_MAX / 2;
inline int64_t units_of(Ticks time) { return time >> tick_bits; }
inline Ticks gap_of(int64_t units) { return (units << tick_bits) + 1; }

struct Network {
    struct Operation {
        Ticks earliest, latest, duration;
        uint32_t train;
        Hold first_hold, end_hold;
        uint32_t first_penalty, end_penalty;
    };
    struct Holding {
        Ticks release;
        Op op;
        uint32_t train, resource;
    };
    struct Penalty {
        int64_t threshold, coeff, increment;
        Op op;

        Cost cost_at(Ticks time) const {
            const int64_t lateness = units_of(time) - threshold;
            return lateness < 0 ? 0 : increment + coeff * lateness;
        }
    };

    uint32_t num_trains() const { return first_ops.size() - 1; }
    // Each train has three operations that hold nothing. Its path leads from the source to the sink, and the bridge
    // stands in for a part that has been cut out.
    Op source(uint32_t train) const { return first_ops[train]; }
    Op sink(uint32_t train) const { return first_ops[train + 1] - 2; }
    Op bridge(uint32_t train) const { return first_ops[train + 1] - 1; }

    // It lasts so much longer than most that it is as good as a closure.
    bool is_bulky(Op op) const { return ops[op].duration / 50 > usual_duration; }

    Cost cost_of(Op op, Ticks time) const {
        Cost cost = 0;
        for (uint32_t place = ops[op].first_penalty; place < ops[op].end_penalty; ++place)
            cost += penalties[place].cost_at(time);
        return cost;
    }

    std::vector<Op> first_ops;
    std::vector<Operation> ops;
    Lists successors;
    std::vector<Holding> holds;
    std::vector<Penalty> penalties;  // In the order of their operations.
    uint32_t num_resources = 0;
    Ticks usual_duration = 0;  // For which an operation keeps a resource from others.
    Ticks horizon = 0;         // The latest start of the operations for which the problem states none.
};

}  // namespace dispatching
