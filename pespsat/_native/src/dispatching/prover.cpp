#include "prover.hpp"

#include <tuple>

namespace dispatching {

// In choosing a clash. Weights from 0.1 to 0.4 did about equally well, and so did those of time up to 0.02.
constexpr double weight_of_worse_order = 0.25, weight_of_time = 0.02;

Prover::Prover(const Network& network, std::vector<uint32_t> parents, std::vector<Cost> floors)
    : network_(network), relaxation_(network, sat_), parents_(std::move(parents)), floors_(std::move(floors)),
      group_costs_(floors_.size()), free_until_(network.ops.size()), next_(network.ops.size()),
      occupations_(network.num_resources), times_(network.ops.size(), unused) {
    const auto used = Relaxation::used;
    sat_.add_variables(network.ops.size());
    std::vector<std::vector<Literal>> entries(network.ops.size());
    Op furthest = 0;  // That an earlier operation leads to. All paths use one that no arc skips.
    for (Op op = 0; op < network.ops.size(); ++op) {
        const uint32_t train = network.ops[op].train;
        if (op == network.bridge(train)) continue;
        if (furthest <= op) sat_.add_clause(std::vector{used(op)});
        std::vector exits{negated(used(op))};
        for (const Op successor : network.successors[op]) {
            exits.push_back(used(successor));
            entries[successor].push_back(used(op));
            furthest = std::max(furthest, successor);
        }
        entries[op].push_back(negated(used(op)));
        if (op != network.sink(train)) sat_.add_clause(exits);
        if (op != network.source(train)) sat_.add_clause(entries[op]);
    }
    for (Op op = network.ops.size(); op-- > 0;) {
        Ticks latest = network.successors[op].size() ? -unreachable : unreachable;
        for (const Op successor : network.successors[op])
            latest = std::max(latest, free_until_[successor] - network.ops[op].duration);
        for (uint32_t place = network.ops[op].first_penalty; place < network.ops[op].end_penalty; ++place)
            latest = std::min(latest, network.penalties[place].threshold << tick_bits);
        free_until_[op] = latest;
    }
}

Outcome Prover::solve(Cost limit, uint64_t work, const Stop& stop) {
    const uint64_t end = work_done_ + work;
    for (bool lacks_variables = true;;) {
        // New variables undo all decisions, so they are made ahead.
        if (lacks_variables) sat_.add_variables(256 + (relaxation_.num_variables() - network_.ops.size()) / 2);
        lacks_variables = false;
        const Outcome outcome = sat_.search(UINT64_MAX, stop, [&] {
            lacks_variables = relaxation_.num_variables() == sat_.phases.size();
            if (lacks_variables || work_done_ >= end || stop.requested()) return Cdcl::give_up;
            work_done_ += network_.ops.size();
            return choose(limit);
        });
        if (outcome != Outcome::unknown || !lacks_variables) return outcome;
    }
}

Literal Prover::choose(Cost limit) {
    const bool is_possible = relaxation_.sweep();
    if (const Cost surplus = is_possible ? least_cost() - limit : 0; surplus >= 0) {
        if (is_possible) explain_cost(surplus);
        std::vector<Literal> reasons = relaxation_.reasons();
        if (reasons.empty()) reasons.push_back(Relaxation::used(0));
        sat_.reject(reasons);
        return Cdcl::inconsistent;
    }
    follow_quickest_paths();
    if (const Literal literal = settle_worst_clash(); literal != none) return literal;
    if (const Literal literal = open_penalty(); literal != none) return literal;
    keep_schedule();
    return Cdcl::found_model;
}

// Of the operations that are known to be used. `group_costs_` are without the groups' own floors.
Cost Prover::least_cost() {
    std::fill(group_costs_.begin(), group_costs_.end(), 0);
    for (const auto& penalty : network_.penalties)
        if (sat_.is_true(Relaxation::used(penalty.op)))
            group_costs_[network_.ops[penalty.op].train] += penalty.cost_at(relaxation_.time(penalty.op));
    for (size_t group = 0; group + 1 < floors_.size(); ++group)
        group_costs_[parents_[group]] += std::max(group_costs_[group], floors_[group]);
    return std::max(group_costs_.back(), floors_.back());
}

// Asks for as few of the penalties as make up the limit. A group needs no reason for its floor.
void Prover::explain_cost(Cost surplus) {
    std::vector<uint8_t> is_needed(floors_.size());
    for (size_t group = floors_.size(); group-- > 0;) {
        if (group + 1 < floors_.size() && !is_needed[parents_[group]]) continue;
        const Cost above_floor = std::max<Cost>(0, group_costs_[group] - floors_[group]);
        is_needed[group] = above_floor > surplus;
        if (!is_needed[group]) surplus -= above_floor;
    }
    for (const auto& penalty : network_.penalties) {
        const Op op = penalty.op;
        if (!is_needed[network_.ops[op].train] || !sat_.is_true(Relaxation::used(op))) continue;
        if (const Cost cost = penalty.cost_at(relaxation_.time(op)); cost <= surplus) {
            surplus -= cost;
            continue;
        }
        const int64_t start = units_of(relaxation_.time(op));
        const int64_t lowest = std::max(penalty.threshold, units_of(network_.ops[op].earliest));
        const int64_t spared = penalty.coeff ? std::min(start - lowest, surplus / penalty.coeff) : start - lowest;
        surplus -= spared * penalty.coeff;
        relaxation_.require(op, (start - spared) << tick_bits);
    }
}

void Prover::follow_quickest_paths() {
    for (auto& occupations : occupations_) occupations.clear();
    std::fill(next_.begin(), next_.end(), none);
    for (uint32_t train = 0; train < network_.num_trains(); ++train)
        for (Op next = network_.sink(train), op; (op = relaxation_.previous(next, times_)) != none; next = op) {
            next_[op] = next;
            for (Hold hold = network_.ops[op].first_hold; hold < network_.ops[op].end_hold; ++hold)
                occupations_[network_.holds[hold].resource].push_back(
                    {relaxation_.time(op), relaxation_.time(next) + network_.holds[hold].release, op});
        }
    for (auto& occupations : occupations_)
        std::sort(occupations.begin(), occupations.end(),
                  [](auto& a, auto& b) { return std::tie(a.start, a.op) < std::tie(b.start, b.op); });
}

// Clashes that no other path avoids come first, and among them the one that seems to cost most either way. Those that
// cost little both ways are often gone once the others are settled.
Literal Prover::settle_worst_clash() {
    Op first = none, second = none;
    std::pair<bool, double> worst{false, -INFINITY};
    const auto harm = [&](const Occupation& ahead, const Occupation& behind) {
        return double(ahead.free - std::max(behind.start, std::min(free_until_[behind.op], network_.horizon)));
    };
    for (const auto& occupations : occupations_)
        for (auto one = occupations.begin(); one != occupations.end(); ++one)
            for (auto other = one + 1; other != occupations.end() && other->start < one->free; ++other) {
                if (network_.ops[one->op].train == network_.ops[other->op].train) continue;
                const double forward = harm(*one, *other), backward = harm(*other, *one);
                const std::pair gravity{
                    sat_.is_true(Relaxation::used(one->op)) && sat_.is_true(Relaxation::used(other->op)),
                    std::max(0.0, std::min(forward, backward)) + weight_of_worse_order * std::max(forward, backward) -
                        weight_of_time * one->start};
                if (gravity <= worst) continue;
                worst = gravity;
                std::tie(first, second) =
                    forward < backward ? std::pair(one->op, other->op) : std::pair(other->op, one->op);
            }
    return first == none ? none : settle(first, second);
}

// A decision that brings the clash nearer to its end: on the paths, then on the order, then on how the operations end.
Literal Prover::settle(Op first, Op second) {
    const auto is_open = [&](Op op) { return sat_.is_open(Relaxation::used(op)); };
    for (const Op op : {second, first})
        if (is_open(op)) return as_guided(op);
    if (times_[first] != unused && times_[second] != unused && times_[second] < times_[first]) std::swap(first, second);
    const Literal order = relaxation_.order(first, second);
    if (sat_.is_open(order)) return order;
    const Op ahead = sat_.is_true(order) ? first : second;
    for (const Op successor : network_.successors[ahead])
        if (is_open(successor)) return Relaxation::used(successor) ^ (successor != next_[ahead]);
    assert(false);
    return none;
}

Literal Prover::as_guided(Op op) const { return literal_of(op, times_[op] != unused); }

Literal Prover::open_penalty() const {
    for (const auto& penalty : network_.penalties)
        if (const Op op = penalty.op; next_[op] != none && sat_.is_open(Relaxation::used(op)))
            if (penalty.cost_at(relaxation_.time(op)) > 0) return as_guided(op);
    return none;
}

void Prover::keep_schedule() {
    cost_ = 0;
    for (Op op = 0; op < network_.ops.size(); ++op) {
        const bool is_on_path = next_[op] != none || op == network_.sink(network_.ops[op].train);
        times_[op] = is_on_path ? relaxation_.time(op) : unused;
        if (is_on_path) cost_ += network_.cost_of(op, times_[op]);
    }
}

}  // namespace dispatching
