#include "relaxation.hpp"

#include <utility>

namespace dispatching {

Relaxation::Relaxation(const Network& network, const Cdcl& sat)
    : network_(network), sat_(sat), predecessors_(network.ops.size()), waits_(network.ops.size()),
      nodes_(network.ops.size()), cursors_(network.num_trains()) {
    for (Op op = 0; op < network.ops.size(); ++op)
        for (const Op successor : network.successors[op]) predecessors_[successor].push_back(op);
}

Literal Relaxation::order(Op first, Op second) {
    const auto key = [](Op one, Op other) { return uint64_t(one) << 32 | other; };
    if (const auto known = orders_.find(key(first, second)); known != orders_.end()) return known->second;
    const Literal literal = literal_of(num_variables(), true);
    orders_[key(first, second)] = literal;
    orders_[key(second, first)] = negated(literal);
    waits_[second].push_back({first, release_gap(first, second), literal});
    waits_[first].push_back({second, release_gap(second, first), negated(literal)});
    return literal;
}

Ticks Relaxation::release_gap(Op first, Op second) const {
    Ticks gap = 0;
    for (Hold one = network_.ops[first].first_hold; one < network_.ops[first].end_hold; ++one)
        for (Hold other = network_.ops[second].first_hold; other < network_.ops[second].end_hold; ++other)
            if (network_.holds[one].resource == network_.holds[other].resource)
                gap = std::max(gap, network_.holds[one].release);
    return gap;
}

// Each train goes on until it must wait for an event that has no time yet.
bool Relaxation::sweep() {
    swept_.clear();
    reasons_.clear();
    for (uint32_t train = 0; train < cursors_.size(); ++train) cursors_[train] = {network_.source(train), 0, nullptr};
    for (;;) {
        const size_t num_swept = swept_.size();
        uint32_t stuck = none;
        for (uint32_t train = 0; train < cursors_.size(); ++train) {
            if (!advance(train)) return false;
            if (cursors_[train].stuck_at) stuck = train;
        }
        if (stuck == none) return true;
        if (swept_.size() == num_swept) {
            explain_deadlock(stuck);
            return false;
        }
    }
}

bool Relaxation::advance(uint32_t train) {
    Cursor& cursor = cursors_[train];
    for (cursor.stuck_at = nullptr; cursor.op <= network_.sink(train); ++cursor.op) {
        const Op op = cursor.op;
        const auto& operation = network_.ops[op];
        Node& node = nodes_[op];
        node.last_used = cursor.last_used;
        node.by_path = op == network_.source(train) ? 0 : unreachable;
        for (const Op before : predecessors_[op])
            if (before >= node.last_used)
                node.by_path = std::min(node.by_path, time(before) + network_.ops[before].duration);
        node.time = node.by_path = std::max(node.by_path, operation.earliest);
        if (is_used(op))
            for (const Wait& wait : waits_[op]) {
                if (!counts(wait)) continue;
                const Op successor = sure_successor(wait.blocker);
                if (!is_swept(successor == none ? wait.blocker : successor)) {
                    cursor.stuck_at = &wait;
                    return true;
                }
                node.time = std::max(node.time, end_of(wait.blocker) + wait.gap);
            }
        if (node.time > operation.latest || sat_.is_false(used(op))) node.time = unreachable;
        swept_.push_back(op);
        if (!is_used(op)) continue;
        cursor.last_used = op;
        if (node.time == unreachable) {
            ++cursor.op;
            require(op, unreachable);
            return false;
        }
    }
    return true;
}

Op Relaxation::previous(Op op, const std::vector<Ticks>& guide) const {
    Op chosen = none;
    for (const Op before : predecessors_[op]) {
        if (before < nodes_[op].last_used || time(before) + network_.ops[before].duration > time(op)) continue;
        if (chosen == none || guide[before] != unused) chosen = before;
    }
    return chosen;
}

// Its first successor that is not ruled out, if that one is used. Otherwise none.
Op Relaxation::sure_successor(Op op) const {
    for (const Op successor : network_.successors[op])
        if (!sat_.is_false(used(successor))) return is_used(successor) ? successor : none;
    return none;
}

// A bound for a used operation. Successors that have no time yet are taken to start at once.
Ticks Relaxation::end_of(Op op) const {
    if (const Op successor = sure_successor(op); successor != none) return time(successor);
    Ticks end = unreachable;
    for (const Op successor : network_.successors[op]) {
        const bool is_next_in_sweep = is_swept(successor) && !is_used(successor) && nodes_[successor].last_used == op;
        end = std::min(end, is_next_in_sweep ? time(successor) : 0);
    }
    return std::max(end, time(op) + network_.ops[op].duration);
}

void Relaxation::explain_deadlock(uint32_t train) {
    const auto blocking_train = [&](uint32_t waiting) {
        return network_.ops[cursors_[waiting].stuck_at->blocker].train;
    };
    for (size_t steps = 0; steps < cursors_.size(); ++steps) train = blocking_train(train);  // Into the circle.
    const uint32_t first = train;
    do {
        const Wait& wait = *cursors_[train].stuck_at;
        reasons_.insert(reasons_.end(), {wait.literal, used(wait.blocker), used(cursors_[train].op)});
        if (is_swept(wait.blocker)) explain_successor(wait.blocker, sure_successor(wait.blocker));
    } while ((train = blocking_train(train)) != first);
}

void Relaxation::explain_successor(Op op, Op successor) {
    reasons_.push_back(used(successor));
    for (const Op other : network_.successors[op])
        if (other < successor) reasons_.push_back(negated(used(other)));
}

void Relaxation::require(Op op, Ticks time) {
    reasons_.push_back(used(op));
    nodes_[op].required = std::max(nodes_[op].required, time);
}

const std::vector<Literal>& Relaxation::reasons() {
    for (auto op = swept_.rbegin(); op != swept_.rend(); ++op)
        if (const Ticks time = std::exchange(nodes_[*op].required, 0); time > 0) explain(*op, time);
    std::sort(reasons_.begin(), reasons_.end());
    reasons_.erase(std::unique(reasons_.begin(), reasons_.end()), reasons_.end());
    return reasons_;
}

// Why the operation cannot start before this time. That is passed on to the events that it waits for.
void Relaxation::explain(Op op, Ticks least) {
    const Node& node = nodes_[op];
    const auto pass_on = [&](Op event, Ticks time) { nodes_[event].required = std::max(nodes_[event].required, time); };
    least = std::min(least, network_.ops[op].latest + 1);
    if (least <= network_.ops[op].earliest) return;
    if (node.by_path >= least) {
        for (const Op before : predecessors_[op]) {
            const Ticks start = least - network_.ops[before].duration;
            if (time(before) >= start) pass_on(before, start);
            else reasons_.push_back(used(node.last_used));
        }
        return;
    }
    if (sat_.is_false(used(op))) return reasons_.push_back(negated(used(op)));
    for (const Wait& wait : waits_[op]) {
        const Op blocker = wait.blocker;
        if (!counts(wait) || end_of(blocker) + wait.gap < least) continue;
        reasons_.insert(reasons_.end(), {wait.literal, used(blocker), used(op)});
        if (const Ticks start = least - wait.gap - network_.ops[blocker].duration; time(blocker) >= start) {
            pass_on(blocker, start);
        } else if (const Op successor = sure_successor(blocker); successor != none) {
            explain_successor(blocker, successor);
            pass_on(successor, least - wait.gap);
        } else {
            for (const Op successor : network_.successors[blocker]) pass_on(successor, least - wait.gap);
        }
        return;
    }
    assert(false);
}

}  // namespace dispatching
