// Finds a cheap way for a train across its cut: a path, and a place in the order of each resource on it.
//
// This is a beam search over labels, in the order of the operations. The train may wait for others, and may go ahead
// and make them wait. What that costs them is read from the outlook, which also rules out every deadlock.
#pragma once

#include "outlook.hpp"

namespace dispatching {

struct Effort {
    uint32_t width;    // Labels that are kept for one operation.
    uint32_t choices;  // Places that are tried in the order of a resource, both before and after the natural one.
    bool is_noisy;     // Whether the trains' priorities are drawn, from a half to twice their own.
    Ticks sight;       // How far past the cut the outlook goes.
};

class Router {
public:
    Router(const Network& network, const Schedule& schedule, Random& random)
        : outlook(network, schedule), network_(network), schedule_(schedule), random_(random),
          labels_at_(network.ops.size()) {}

    // False if it finds none that seems to add at most `allowance` to the cost.
    bool route(uint32_t train, Cost allowance, const Effort& effort, Detour& detour);

    Outlook outlook;

private:
    // The train has come to an operation.
    struct Label {
        Lanes lateness;  // That it causes, but for the rest of its own path.
        Lanes behind;    // The greatest stamp among the events in each lane that it has waited for.
        Ticks time;
        float last_behind;  // The greatest of those.
        float own_cost, noise;
        float so_far, estimate;  // Costs by the drawn priorities, without and with the rest of its path.
        Op op;
        uint32_t parent, first_follower;
    };
    // Of some places in the orders. After `too_early` or `too_late`, those further in that direction do not fit either.
    enum class Fit { good, clashes, too_early, too_late };

    void widen_for_spare_time(Op head);
    void trace_back(Detour& detour) const;
    void extend(uint32_t parent, Op op);
    void finish(uint32_t parent);
    Fit try_places(uint32_t parent, Op op, Ticks arrival);
    bool move_places(Op op, int direction);
    bool lets_go(const Label& before, Label& label);
    bool stays_ahead(Op event, Ticks least_time, const Label& label, Lanes& lateness);
    bool is_affordable(const Label& label, const Lanes& lateness) const;
    float weighed(const Label& label, const Lanes& lateness) const;
    void keep(const Label& label);

    const Network& network_;
    const Schedule& schedule_;
    Random& random_;

    uint32_t train_ = none;
    Op tail_ = none;
    float allowance_ = 0;
    Effort effort_{};
    Lanes priorities_;

    std::vector<Label> labels_;
    std::vector<Hold> followers_;  // For each hold of each label, the one that it goes before.
    std::vector<std::vector<uint32_t>> labels_at_;
    // For each hold of the operation at hand. The place is `none` where the train holds the resource already.
    std::vector<uint32_t> places_, natural_places_;
    std::vector<Hold> next_followers_;
    uint32_t best_ = none;
    float best_estimate_ = 0;
};

}  // namespace dispatching
