#include "times.hpp"

#include <algorithm>

void Times::grow(uint32_t num_nodes) {
    values.resize(num_nodes);
    moved.grow(num_nodes);
    for (Wave* wave : {&lowering_, &raising_}) {
        wave->arcs.resize(num_nodes);
        wave->pushes.resize(num_nodes);
    }
}

bool Times::push(const Bound& bound, uint32_t label) {
    assert(bound.head != bound.tail);
    if (const int64_t amount = excess(bound); amount > 0) {
        lowering_.start(bound.head, bound.tail, amount, label);
        raising_.start(bound.tail, bound.head, amount, label);
        for (Step step;;) {
            if ((step = advance<1>(raising_)) != Step::going_on) {
                if (!finish(raising_, 1, step)) return false;
                break;
            }
            if ((step = advance<-1>(lowering_)) != Step::going_on) {
                if (!finish(lowering_, -1, step)) return false;
                break;
            }
        }
    }
    lowering_.arcs[bound.tail].push_back({bound.head, label, bound.most});
    raising_.arcs[bound.head].push_back({bound.tail, label, bound.most});
    stack_.push_back(bound);
    SELF_CHECK_AT_TIMES(stack_.size() + values.size(), check_bounds());
    return true;
}

void Times::pop_to(uint32_t size) {
    for (; !moves_.empty() && moves_.back().cause >= size; moves_.pop_back()) {
        values[moves_.back().node] -= moves_.back().amount;
        moved.set(moves_.back().node, true);
    }
    for (; stack_.size() > size; stack_.pop_back()) {
        lowering_.arcs[stack_.back().tail].pop_back();
        raising_.arcs[stack_.back().head].pop_back();
    }
}

void Times::Wave::start(Node node, Node other_end, int64_t amount, uint32_t label) {
    for (const Node earlier : reached) pushes[earlier].amount = 0;
    reached.clear();
    heap.clear();
    goal = other_end;
    reach(node, {amount, none, label});
}

void Times::Wave::reach(Node node, Push push) {
    if (pushes[node].amount == 0) reached.push_back(node);
    pushes[node] = push;
    heap.emplace_back(push.amount, node);
    std::push_heap(heap.begin(), heap.end());
}

// Settles the node that must move furthest.
template <int sign>
Times::Step Times::advance(Wave& wave) {
    std::pop_heap(wave.heap.begin(), wave.heap.end());
    const auto [amount, node] = wave.heap.back();
    wave.heap.pop_back();
    if (amount == wave.pushes[node].amount)
        for (const Arc& arc : wave.arcs[node]) {
            const int64_t needed = amount + sign * (values[node] - values[arc.to]) - arc.most;
            if (needed <= wave.pushes[arc.to].amount) continue;
            wave.reach(arc.to, {needed, node, arc.label});
            if (arc.to == wave.goal) return Step::came_round;
        }
    return wave.heap.empty() ? Step::done : Step::going_on;
}

bool Times::finish(Wave& wave, int sign, Step step) {
    if (step == Step::came_round) {
        cycle.clear();
        for (Node node = wave.goal; node != none; node = wave.pushes[node].from) cycle.push_back(wave.pushes[node].label);
        return false;
    }
    for (const Node node : wave.reached) {
        values[node] += sign * wave.pushes[node].amount;
        moves_.push_back({node, num_bounds(), sign * wave.pushes[node].amount});
        moved.set(node, true);
    }
    return true;
}
