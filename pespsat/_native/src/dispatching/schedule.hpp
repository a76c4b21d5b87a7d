// A path for each train and an order on each resource, with the earliest times that they allow.
//
// A part of a path can be cut out, and another spliced in. Only the times that change are visited, and all changes
// since the last `commit` can be undone.
#pragma once

#include "network.hpp"

namespace dispatching {

// What takes the place of a cut: operations with their times, and for each of their holds the one that it goes before.
struct Detour {
    std::vector<std::pair<Op, Ticks>> starts;
    std::vector<Hold> followers;
};

class Schedule {
public:
    explicit Schedule(const Network& network);

    // Takes paths and orders from times, which are `unused` off the paths. False if those allow no schedule. A train
    // that has only its source and sink is cut out between them.
    bool load(const std::vector<Ticks>& times);
    bool is_cut(uint32_t train) const { return time(network_.bridge(train)) != unused; }
    std::vector<Ticks> times() const;

    // Replaces what lies between two operations of a path by the train's bridge. `settle` must follow.
    void cut(Op head, Op tail);
    void settle();
    // False if the cost passes the limit, or an operation starts too late; `undo` must then follow.
    bool splice(uint32_t train, const Detour& detour, Cost limit);
    void commit();
    void undo();

    Cost cost() const { return cost_; }
    Ticks time(Op op) const { return nodes_[op].time; }
    Op next(Op op) const { return nodes_[op].next; }
    Op previous(Op op) const { return nodes_[op].previous; }
    // Within a cut, the least time from this operation to the tail.
    Ticks remaining(Op op) const { return remaining_[op]; }
    Ticks duration(Op op) const { return nodes_[op].duration; }
    const std::vector<Hold>& queue(uint32_t resource) const { return queues_[resource]; }
    Hold after(Hold hold) const { return links_[hold].after; }
    // How many of a resource's holds have begun by this time.
    uint32_t place_at(uint32_t resource, Ticks time) const;

    // Calls `visit(event, gap)` for this hold, and for those of its train right before it, with the event that ends
    // each.
    template <class Visit>
    void for_releases(Hold hold, Visit&& visit) const {
        const uint32_t train = network_.holds[hold].train;
        do visit(next(network_.holds[hold].op), network_.holds[hold].release);
        while ((hold = links_[hold].before) != none && network_.holds[hold].train == train);
    }

    // Likewise for the events of other trains that this one waits for.
    template <class Visit>
    void for_blockers(Op op, Visit&& visit) const {
        const auto& operation = network_.ops[op];
        for (Hold hold = operation.first_hold; hold < operation.end_hold; ++hold)
            if (const Hold ahead = links_[hold].before; ahead != none && network_.holds[ahead].train != operation.train)
                for_releases(ahead, visit);
    }

    // Likewise for the events of other trains that wait for this one.
    template <class Visit>
    void for_blocked(Op op, Visit&& visit) const {
        if (previous(op) == none) return;
        const auto& ended = network_.ops[previous(op)];
        for (Hold hold = ended.first_hold; hold < ended.end_hold; ++hold)
            if (const Hold behind = first_other_after(hold); behind != none)
                visit(network_.holds[behind].op, network_.holds[hold].release);
    }

private:
    struct Node {
        Ticks time = unused, duration = 0;
        Op previous = none, next = none;
    };
    struct Link {
        Hold before = none, after = none;
    };
    struct QueueChange {
        Hold hold;
        uint32_t place;
        bool was_added;
    };

    Hold first_other_after(Hold hold) const {
        const uint32_t train = network_.holds[hold].train;
        do hold = links_[hold].after;
        while (hold != none && network_.holds[hold].train == train);
        return hold;
    }

    Ticks earliest(Op op) const;
    Node& change(Op op);
    void set_time(Op op, Ticks time);
    void drop(Op op);
    void link(Op op, Op next);
    void add_hold(Hold hold, uint32_t place);
    void remove_hold(Hold hold, uint32_t place);
    uint32_t place_of(Hold hold) const;
    void enqueue(Op op);
    Op dequeue();
    void check() const;

    const Network& network_;
    std::vector<Node> nodes_;
    std::vector<Ticks> remaining_;
    std::vector<std::vector<Hold>> queues_;
    std::vector<Link> links_;
    Cost cost_ = 0;

    // Events whose change must be passed on, by their time before it. That is an order in which each comes once.
    std::vector<std::pair<Ticks, Op>> heap_;
    std::vector<uint8_t> is_queued_;

    std::vector<std::pair<Op, Node>> old_nodes_;
    std::vector<uint8_t> is_saved_;
    std::vector<QueueChange> queue_changes_;
    Cost old_cost_ = 0;
};

}  // namespace dispatching
