#include "schedule.hpp"

#include <utility>

namespace dispatching {

Schedule::Schedule(const Network& network)
    : network_(network), nodes_(network.ops.size()), remaining_(network.ops.size()), queues_(network.num_resources),
      links_(network.holds.size()), is_queued_(network.ops.size()), is_saved_(network.ops.size()) {}

bool Schedule::load(const std::vector<Ticks>& times) {
    commit();
    for (auto& queue : queues_) queue.clear();
    std::vector<std::pair<Ticks, Op>> events;
    for (Op op = 0; op < nodes_.size(); ++op) {
        nodes_[op] = {unused, network_.ops[op].duration};
        if (times[op] != unused) events.emplace_back(times[op], op);
    }
    std::sort(events.begin(), events.end());
    cost_ = 0;
    std::vector<Op> last_ops(network_.num_trains(), none);
    bool is_feasible = true;
    for (const auto& [time, op] : events) {
        const auto& operation = network_.ops[op];
        nodes_[op].previous = std::exchange(last_ops[operation.train], op);
        if (previous(op) != none) nodes_[previous(op)].next = op;
        for (Hold hold = operation.first_hold; hold < operation.end_hold; ++hold)
            add_hold(hold, queues_[network_.holds[hold].resource].size());
        for_blockers(op, [&](Op event, Ticks) { is_feasible &= event != none; });
        if (!is_feasible || (nodes_[op].time = earliest(op)) > operation.latest) return false;
        cost_ += network_.cost_of(op, nodes_[op].time);
    }
    for (uint32_t train = 0; train < network_.num_trains(); ++train)
        if (next(network_.source(train)) == network_.sink(train)) cut(network_.source(train), network_.sink(train));
    settle();
    commit();
    return true;
}

std::vector<Ticks> Schedule::times() const {
    std::vector<Ticks> times(nodes_.size());
    for (Op op = 0; op < nodes_.size(); ++op) times[op] = time(op);
    return times;
}

void Schedule::cut(Op head, Op tail) {
    const Op bridge = network_.bridge(network_.ops[head].train);
    for (Op op = next(head), following; op != tail; op = following) {
        for (Hold hold = network_.ops[op].first_hold; hold < network_.ops[op].end_hold; ++hold) {
            if (const Hold behind = first_other_after(hold); behind != none) enqueue(network_.holds[behind].op);
            queue_changes_.push_back({hold, place_of(hold), false});
            remove_hold(hold, queue_changes_.back().place);
        }
        following = next(op);
        drop(op);
    }
    remaining_[tail] = 0;
    for (Op op = tail; op-- > head;) {
        Ticks least = unreachable;
        for (const Op successor : network_.successors[op])
            if (successor <= tail) least = std::min(least, remaining_[successor]);
        remaining_[op] = std::min(unreachable, least + duration(op));
    }
    link(head, bridge);
    link(bridge, tail);
    nodes_[bridge].duration = remaining_[head] - duration(head);
    nodes_[bridge].time = time(head) + duration(head);
    for_blocked(bridge, [&](Op event, Ticks) { enqueue(event); });
    enqueue(tail);
}

void Schedule::settle() {
    for (Op op; (op = dequeue()) != none;) {
        if (time(op) == unused) continue;
        const Ticks old_time = time(op), new_time = earliest(op);
        if (new_time == old_time) continue;
        set_time(op, new_time);
        const auto pass_on = [&](Op event, Ticks gap) {
            if (old_time + gap >= time(event)) enqueue(event);
        };
        if (next(op) != none) pass_on(next(op), duration(op));
        for_blocked(op, pass_on);
    }
    SELF_CHECK_AT_TIMES(nodes_.size() / 32, check());
}

bool Schedule::splice(uint32_t train, const Detour& detour, Cost limit) {
    const Op bridge = network_.bridge(train), tail = next(bridge);
    Op last = previous(bridge);
    drop(bridge);
    auto follower = detour.followers.begin();
    for (const auto& [op, start] : detour.starts) {
        link(last, op);
        last = op;
        nodes_[op].time = start;
        cost_ += network_.cost_of(op, start);
        enqueue(op);
        for (Hold hold = network_.ops[op].first_hold; hold < network_.ops[op].end_hold; ++hold, ++follower) {
            const uint32_t end = queues_[network_.holds[hold].resource].size();
            queue_changes_.push_back({hold, *follower == none ? end : place_of(*follower), true});
            add_hold(hold, queue_changes_.back().place);
        }
    }
    link(last, tail);
    enqueue(tail);
    bool is_within_limits = cost_ <= limit;
    for (Op op; (op = dequeue()) != none;) {
        if (!is_within_limits) continue;
        const auto pass_on = [&](Op event, Ticks gap) {
            if (time(op) + gap <= time(event)) return;
            if (time(op) + gap > network_.ops[event].latest) return void(is_within_limits = false);
            enqueue(event);
            set_time(event, time(op) + gap);
            is_within_limits &= cost_ <= limit;
        };
        if (next(op) != none) pass_on(next(op), duration(op));
        for_blocked(op, pass_on);
    }
    if (is_within_limits) SELF_CHECK_AT_TIMES(nodes_.size() / 32, check());
    return is_within_limits;
}

void Schedule::commit() {
    for (const auto& saved : old_nodes_) is_saved_[saved.first] = false;
    old_nodes_.clear();
    queue_changes_.clear();
    old_cost_ = cost_;
}

void Schedule::undo() {
    for (const auto& [op, node] : old_nodes_) nodes_[op] = node;
    for (auto step = queue_changes_.rbegin(); step != queue_changes_.rend(); ++step)
        step->was_added ? remove_hold(step->hold, step->place) : add_hold(step->hold, step->place);
    cost_ = old_cost_;
    commit();
    SELF_CHECK_AT_TIMES(nodes_.size() / 32, check());
}

uint32_t Schedule::place_at(uint32_t resource, Ticks moment) const {
    const auto& holds = queues_[resource];
    const auto has_begun = [&](Hold hold) { return time(network_.holds[hold].op) <= moment; };
    return std::partition_point(holds.begin(), holds.end(), has_begun) - holds.begin();
}

Ticks Schedule::earliest(Op op) const {
    Ticks start = network_.ops[op].earliest;
    if (previous(op) != none) start = std::max(start, time(previous(op)) + duration(previous(op)));
    for_blockers(op, [&](Op event, Ticks gap) { start = std::max(start, time(event) + gap); });
    return start;
}

Schedule::Node& Schedule::change(Op op) {
    if (!is_saved_[op]) {
        is_saved_[op] = true;
        old_nodes_.emplace_back(op, nodes_[op]);
    }
    return nodes_[op];
}

void Schedule::set_time(Op op, Ticks new_time) {
    cost_ += network_.cost_of(op, new_time) - network_.cost_of(op, time(op));
    change(op).time = new_time;
}

void Schedule::drop(Op op) {
    cost_ -= network_.cost_of(op, time(op));
    change(op) = {unused, duration(op)};
}

void Schedule::link(Op op, Op following) {
    change(op).next = following;
    change(following).previous = op;
}

void Schedule::add_hold(Hold hold, uint32_t place) {
    auto& holds = queues_[network_.holds[hold].resource];
    const Link link = links_[hold] = {place > 0 ? holds[place - 1] : none, place < holds.size() ? holds[place] : none};
    if (link.before != none) links_[link.before].after = hold;
    if (link.after != none) links_[link.after].before = hold;
    holds.insert(holds.begin() + place, hold);
}

void Schedule::remove_hold(Hold hold, uint32_t place) {
    auto& holds = queues_[network_.holds[hold].resource];
    const Link link = links_[hold];
    if (link.before != none) links_[link.before].after = link.after;
    if (link.after != none) links_[link.after].before = link.before;
    holds.erase(holds.begin() + place);
}

uint32_t Schedule::place_of(Hold hold) const {
    const auto& holds = queues_[network_.holds[hold].resource];
    return std::find(holds.begin(), holds.end(), hold) - holds.begin();
}

void Schedule::enqueue(Op op) {
    if (is_queued_[op]) return;
    is_queued_[op] = true;
    heap_.emplace_back(time(op), op);
    std::push_heap(heap_.begin(), heap_.end(), [](auto& a, auto& b) { return a.first > b.first; });
}

Op Schedule::dequeue() {
    if (heap_.empty()) return none;
    std::pop_heap(heap_.begin(), heap_.end(), [](auto& a, auto& b) { return a.first > b.first; });
    const Op op = heap_.back().second;
    heap_.pop_back();
    is_queued_[op] = false;
    return op;
}

}  // namespace dispatching
