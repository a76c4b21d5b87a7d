// The earliest times under a partial choice of paths and orders, and the choices from which a time follows.
//
// Variable `op` says that the operation is used. Each further variable says which of two operations comes first, and
// counts once both are used. Where a train's path is still open, it takes the quickest. A path that uses an operation
// cannot skip its number, so choosing one rules out the alternatives without a clause.
#pragma once

#include <unordered_map>

#include "network.hpp"
#include "sat/cdcl.hpp"

namespace dispatching {

class Relaxation {
public:
    Relaxation(const Network& network, const Cdcl& sat);

    static Literal used(Op op) { return literal_of(op, true); }
    // The literal for `first` ending before `second` starts. It may need a new variable.
    Literal order(Op first, Op second);
    uint32_t num_variables() const { return network_.ops.size() + orders_.size() / 2; }

    // Works out all times. False if the choices leave a train no way, or a deadlock; `reasons` then says why.
    bool sweep();
    Ticks time(Op op) const { return nodes_[op].time; }
    // An operation from which the train gets to this one in time; one that the guide uses, if there is a choice.
    Op previous(Op op, const std::vector<Ticks>& guide) const;

    // Asks why a used operation starts at this time or later.
    void require(Op op, Ticks time);
    // True literals from which all that has been required follows.
    const std::vector<Literal>& reasons();

private:
    struct Node {
        Ticks time;     // `unreachable` if it cannot be used.
        Ticks by_path;  // Without the waits for other trains at this operation.
        Ticks required = 0;
        Op last_used;  // Before it.
    };
    struct Wait {
        Op blocker;
        Ticks gap;
        Literal literal;
    };
    // Where the sweep stands in a train.
    struct Cursor {
        Op op, last_used;
        const Wait* stuck_at;
    };

    bool is_used(Op op) const { return sat_.is_true(used(op)); }
    bool counts(const Wait& wait) const { return sat_.is_true(wait.literal) && is_used(wait.blocker); }
    bool is_swept(Op op) const { return op < cursors_[network_.ops[op].train].op; }
    bool advance(uint32_t train);
    Op sure_successor(Op op) const;
    Ticks end_of(Op op) const;
    Ticks release_gap(Op first, Op second) const;
    void explain_deadlock(uint32_t train);
    void explain_successor(Op op, Op successor);
    void explain(Op op, Ticks time);

    const Network& network_;
    const Cdcl& sat_;
    std::vector<std::vector<Op>> predecessors_;
    std::unordered_map<uint64_t, Literal> orders_;
    std::vector<std::vector<Wait>> waits_;

    std::vector<Node> nodes_;
    std::vector<Cursor> cursors_;
    std::vector<Op> swept_;  // Each after those that its time depends on.
    std::vector<Literal> reasons_;
};

}  // namespace dispatching
