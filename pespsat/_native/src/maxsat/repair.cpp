#include "repair.hpp"

#include <algorithm>

constexpr int num_shuffled = 3;

Repair::Repair(const Assignment& current, const LargeVector<uint32_t>& breaks, Random& random)
    : problem_(current.problem), current_(current), breaks_(breaks), random_(random),
      solver_(problem_.hard_solver()) {
    std::vector<Clause> soft(problem_.weights.size());
    for (uint32_t index = 0; index < soft.size(); ++index) soft[index] = problem_.num_hard + index;
    std::stable_sort(soft.begin(), soft.end(), [&](auto a, auto b) { return problem_.weight(a) < problem_.weight(b); });
    for (const Clause clause : soft) solver_.bump(variable_of(problem_.clauses[clause][0]));
}

bool Repair::solve(const Request& request, const Stop& stop) {
    assert(current_.feasible());
    cursor_ = {};
    cursors_.clear();
    // Or the same request would get the same answer again and again.
    for (int count = 0; request.optimistic && request.literals.size() == 1 && count < num_shuffled; ++count)
        solver_.bump(random_.below(problem_.num_variables));
    started_ = request.optimistic ? 0 : solver_.clock();
    const Outcome outcome = solver_.search(request.max_conflicts, stop, [&] { return choose(request); });
    if (outcome != Outcome::satisfiable) return false;
    flips.clear();
    const auto& trail = solver_.trail();
    for (size_t place = solver_.num_fixed(); place < trail.size(); ++place)
        if (!current_.holds(trail[place])) flips.push_back(variable_of(trail[place]));
    SELF_CHECK_AT_TIMES(problem_.extent() / 4, check_flips(request));
    return true;
}

Literal Repair::choose(const Request& request) {
    if (cursors_.size() > solver_.level()) {
        cursor_ = cursors_[solver_.level()];
        cursors_.resize(solver_.level());
    }
    const Literal decision = next_decision(request);
    cursors_.push_back(cursor_);
    return decision;
}

Literal Repair::next_decision(const Request& request) {
    for (; cursor_.requested < request.literals.size(); ++cursor_.requested) {
        const Literal literal = request.literals[cursor_.requested];
        if (solver_.is_open(literal)) return literal;
        if (solver_.is_false(literal) && cursor_.requested < request.num_required) return Cdcl::give_up;
    }
    if (const Variable variable = solver_.most_recent(started_); variable != none) {
        const Literal literal = current_.true_literal(variable);
        return request.optimistic && problem_.prices[literal] ? negated(literal) : literal;
    }
    const Clause clause = request.optimistic ? none : next_failing_clause();
    return clause == none ? Cdcl::found_model : mend(clause, cursor_.num_flips < request.patience);
}

Clause Repair::next_failing_clause() {
    const auto& trail = solver_.trail();
    const auto stands = [&](Literal literal) {
        return solver_.is_true(literal) || (solver_.is_open(literal) && current_.holds(literal));
    };
    for (cursor_.trail = std::max(cursor_.trail, solver_.num_fixed()); cursor_.trail < trail.size(); ++cursor_.trail) {
        if (current_.holds(trail[cursor_.trail])) continue;
        const auto clauses = problem_.occurrences[negated(trail[cursor_.trail])];
        for (; cursor_.occurrence < clauses.size(); ++cursor_.occurrence) {
            const Clause clause = clauses[cursor_.occurrence];
            if (!problem_.is_hard(clause)) break;
            const auto literals = problem_.clauses[clause];
            if (std::none_of(literals.begin(), literals.end(), stands)) return clause;
        }
        cursor_.occurrence = 0;
        ++cursor_.num_flips;
    }
    return none;
}

// Propagation has left the clause at least two open literals, all false in the current model.
Literal Repair::mend(Clause clause, bool patient) {
    Literal cheapest = none, dearest = none, costless = none;
    double least_price = 0, least_harm = 0;
    for (const Literal literal : problem_.clauses[clause]) {
        if (!solver_.is_open(literal)) continue;
        if (const uint64_t price = problem_.prices[literal]) {
            const double noisy_price = price * (1 + random_.uniform());
            if (cheapest == none || noisy_price < least_price) cheapest = literal, least_price = noisy_price;
            dearest = literal;
        } else {
            const double harm = (1.0 + breaks_[variable_of(literal)]) * random_.uniform();
            if (costless == none || harm < least_harm) costless = literal, least_harm = harm;
        }
    }
    if (costless == none || (cheapest != none && !patient)) return cheapest;
    return dearest == none ? costless : negated(dearest);
}
