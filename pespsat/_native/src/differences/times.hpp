// Whole times that keep a stack of bounds `time[head] - time[tail] <= most` (after Cotton and Maler 2006).
//
// A new bound that the times break lowers its head or raises its tail, and other times yield as far as they must, in
// the order of Dijkstra's algorithm. Both ways are tried in step, and the first to end is taken, so few times move. If
// a way comes round to the bound's other end, the bounds along it form a cycle that no times can keep.
#pragma once

#include <utility>

#include "containers.hpp"

using Node = uint32_t;

struct Bound {
    Node head, tail;
    int64_t most;
};

class Times {
public:
    void grow(uint32_t num_nodes);
    uint32_t num_nodes() const { return values.size(); }
    uint32_t num_bounds() const { return stack_.size(); }
    int64_t excess(const Bound& bound) const { return values[bound.head] - values[bound.tail] - bound.most; }

    // False if no times keep it too. Nothing has changed then, and `cycle` holds the labels of the bounds at fault.
    bool push(const Bound& bound, uint32_t label);
    // The times go back to where they were before those bounds, or at the last `settle`.
    void pop_to(uint32_t size);
    void settle() { moves_.clear(); }

    std::vector<int64_t> values;  // May be set while the stack is empty.
    std::vector<uint32_t> cycle;
    IndexSet moved{0};  // For the caller to empty.

private:
    struct Arc {
        Node to;
        uint32_t label;
        int64_t most;
    };
    struct Push {
        int64_t amount = 0;
        Node from;
        uint32_t label;
    };
    struct Move {
        Node node;
        uint32_t cause;  // Its place on the stack.
        int64_t amount;
    };
    enum class Step { going_on, done, came_round };

    // One of the two ways to mend a bound. `sign` is -1 for lowering, and 1 for raising.
    struct Wave {
        std::vector<std::vector<Arc>> arcs;
        std::vector<Push> pushes;
        std::vector<Node> reached;
        std::vector<std::pair<int64_t, Node>> heap;
        Node goal;

        void start(Node node, Node other_end, int64_t amount, uint32_t label);
        void reach(Node node, Push push);
    };

    template <int sign>
    Step advance(Wave& wave);
    bool finish(Wave& wave, int sign, Step step);
    void check_bounds() const;

    Wave lowering_, raising_;
    std::vector<Bound> stack_;
    std::vector<Move> moves_;
};
