#include "solver.hpp"

#include <algorithm>

void Solver::grow(uint32_t num_nodes) {
    times_.grow(num_nodes);
    at_node_.resize(num_nodes);
}

void Solver::add_variable(const Bound& bound) {
    sat_.add_variables(1);
    bounds_.push_back(bound);
    values_.push_back(false);
    is_enforced_.resize(2 * bounds_.size());
    reluctances_.resize(2 * bounds_.size());
    with_literal_.resize(2 * bounds_.size());
}

void Solver::add_clause(Span<Literal> literals) {
    sat_.add_clause(literals);
    const Clause clause = clauses_.size();
    clauses_.push_back(literals);
    last_support_.push_back(literals.size() ? literals[0] : none);
    suspects_.grow(clause + 1);
    is_postponed_.push_back(false);
    if (literals.size() > 1) suspects_.insert(clause);
    const auto list = [&](std::vector<Clause>& clauses) {
        if (literals.size() > 1 && (clauses.empty() || clauses.back() != clause)) clauses.push_back(clause);
    };
    for (const Literal literal : literals) {
        enforce(literal);
        if (is_plain(literal)) {
            list(with_literal_[literal]);
            continue;
        }
        // Twins share a list.
        for (const Node node : {bound_of(literal).head, bound_of(literal).tail}) list(at_node_[node & ~Node(twins_)]);
    }
}

// If it is true for good already, the trail must be followed again to give it its bound.
void Solver::enforce(Literal literal) {
    if (std::exchange(is_enforced_[literal], true) || !sat_.is_true(literal)) return;
    num_bounds_before_.clear();
    times_.pop_to(0);
}

void Solver::guide(Span<int64_t> times) {
    is_guided_ = true;
    num_bounds_before_.clear();
    times_.pop_to(0);
    for (Node node = 0; node < times.size(); ++node)
        if (std::exchange(times_.values[node], times[node]) != times[node]) times_.moved.set(node, true);
}

void Solver::prefer(Literal literal) {
    sat_.restart();
    if (is_plain(literal) && sat_.is_open(literal)) set_value(literal);
}

void Solver::set_value(Literal literal) {
    if (std::exchange(values_[variable_of(literal)], value_of(literal)) != value_of(literal))
        lost_.push_back(negated(literal));
}

Bound Solver::bound_of(Literal literal) const {
    const Bound& bound = bounds_[variable_of(literal)];
    return value_of(literal) ? bound : Bound{bound.tail, bound.head, -bound.most - 1};
}

int64_t Solver::shortfall(Literal literal) const {
    const Bound bound = bound_of(literal);
    return times_.excess(bound) + (twins_ ? times_.excess({bound.tail ^ 1, bound.head ^ 1, bound.most}) : 0);
}

bool Solver::holds(Literal literal) const {
    return is_plain(literal) ? values_[variable_of(literal)] == value_of(literal) : shortfall(literal) <= 0;
}

Outcome Solver::solve(Span<Literal> assumptions, uint64_t max_conflicts, const Stop& stop) {
    sat_.restart();
    assumptions_.assign(assumptions.begin(), assumptions.end());
    for (const Literal literal : assumptions_) enforce(literal);
    num_assumed_ = assumed_length_ = 0;
    has_failed_assumption_ = false;
    core_.clear();
    first_clock_ = sat_.clock();
    has_started_ = false;
    patience_ = first_patience;
    const Outcome outcome = sat_.search(max_conflicts, stop, [&] { return choose(); });
    if (outcome == Outcome::satisfiable) SELF_CHECK(check_model());
    if (outcome == Outcome::unknown) {  // The next search goes on from the last batch that held.
        sat_.restart();
        undo_to(sat_.take_kept_length());
    }
    settle();
    return has_failed_assumption_ ? Outcome::unsatisfiable : outcome;
}

Literal Solver::choose() {
    for (;;) {
        if (!is_guided_) settle();
        if (!follow_trail()) return Cdcl::inconsistent;
        if (num_assumed_ < assumptions_.size())
            if (const Literal literal = next_assumption(); literal != none) return literal;
        if (!is_guided_) return decision();
        if (const Literal literal = guided_decision(); literal != next_batch) return literal;
        admit_batch();
    }
}

// What was in the latest conflicts comes first, so that what has been learnt there applies.
Literal Solver::decision() {
    const uint64_t since = std::max(first_clock_ + recent_bumps, sat_.clock()) - recent_bumps;
    if (const Variable variable = sat_.most_recent(since); variable != none)
        return literal_of(variable, holds(literal_of(variable, true)));
    const Clause clause = broken_clause();
    return clause == none ? Cdcl::found_model : mend(clause);
}

Literal Solver::guided_decision() {
    if (!std::exchange(has_started_, true)) {
        postpone_broken_clauses();
        batch_size_ = postponed_.size();
        return next_batch;
    }
    const uint64_t conflicts = sat_.num_conflicts() - conflicts_before_batch_;
    const Literal literal = decision();
    if (literal == Cdcl::found_model) {
        batch_size_ *= conflicts ? 0.5 : 2;
        postponed_.erase(postponed_.begin(), postponed_.begin() + num_admitted_);
        return postponed_.empty() ? literal : next_batch;
    }
    if (conflicts < (batch_size_ < 2 ? patience_ : batch_patience)) return literal;
    sat_.restart();
    if (!follow_trail()) return Cdcl::inconsistent;
    for (size_t place = 0; place < num_admitted_; ++place) is_postponed_[postponed_[place]] = true;
    if (batch_size_ < 2) {
        patience_ += patience_ / 20;
        std::rotate(postponed_.begin(), postponed_.begin() + num_admitted_, postponed_.end());
    }
    batch_size_ /= 4;
    return next_batch;
}

// The present times and values are those that backjumps return to.
void Solver::settle() {
    times_.settle();
    flips_.clear();
}

void Solver::postpone_broken_clauses() {
    for (const Clause clause : postponed_) {
        is_postponed_[clause] = false;
        suspects_.set(clause, true);
    }
    std::vector<std::pair<int64_t, Clause>> by_effort;
    for (Clause clause; (clause = broken_clause()) != none; is_postponed_[clause] = true)
        by_effort.emplace_back(effort(mend(clause)), clause);
    std::stable_sort(by_effort.begin(), by_effort.end(), [](auto one, auto other) { return one.first < other.first; });
    postponed_.clear();
    for (const auto& entry : by_effort) postponed_.push_back(entry.second);
}

void Solver::admit_batch() {
    settle();
    sat_.restart();
    first_clock_ = sat_.clock();
    conflicts_before_batch_ = sat_.num_conflicts();
    batch_size_ = std::clamp<double>(batch_size_, 1, std::max<double>(1, postponed_.size()));
    num_admitted_ = 0;
    for (size_t num_broken = 0; num_broken + 1 <= batch_size_ && num_admitted_ < postponed_.size();) {
        const Clause clause = postponed_[num_admitted_++];
        is_postponed_[clause] = false;
        suspects_.set(clause, true);
        num_broken += is_broken(clause);
    }
}

// After the trail has shrunk to this length.
void Solver::undo_to(size_t kept) {
    if (kept < assumed_length_) num_assumed_ = assumed_length_ = 0;
    for (; !flips_.empty() && flips_.back().first >= kept; flips_.pop_back())
        set_value(literal_of(flips_.back().second, !values_[flips_.back().second]));
    if (kept < num_bounds_before_.size()) {
        times_.pop_to(num_bounds_before_[kept]);
        num_bounds_before_.resize(kept);
    }
}

bool Solver::follow_trail() {
    undo_to(sat_.take_kept_length());
    while (num_bounds_before_.size() < sat_.trail().size()) {
        const Literal literal = sat_.trail()[num_bounds_before_.size()];
        num_bounds_before_.push_back(times_.num_bounds());
        if (is_plain(literal)) {
            if (!holds(literal)) flips_.emplace_back(num_bounds_before_.size() - 1, variable_of(literal));
            set_value(literal);
        } else if (is_enforced_[literal] && !push(literal)) {
            sat_.reject(times_.cycle);
            return false;
        }
    }
    return true;
}

bool Solver::push(Literal literal) {
    const Bound bound = bound_of(literal);
    return times_.push(bound, literal) && (!twins_ || times_.push({bound.tail ^ 1, bound.head ^ 1, bound.most}, literal));
}

// `none` if all are true.
Literal Solver::next_assumption() {
    assumed_length_ = sat_.trail().size();
    for (; num_assumed_ < assumptions_.size(); ++num_assumed_) {
        const Literal literal = assumptions_[num_assumed_];
        if (sat_.is_open(literal)) return literal;
        if (sat_.is_false(literal)) {
            core_ = sat_.decisions_behind(negated(literal));
            core_.push_back(literal);
            has_failed_assumption_ = true;
            return Cdcl::give_up;
        }
    }
    return none;
}

// The known suspects come first, since a look at the moved nodes takes longer, and serves for many moves at once.
Clause Solver::broken_clause() {
    for (const Literal literal : lost_) suspect(with_literal_[literal]);
    lost_.clear();
    while (!suspects_.empty() || !times_.moved.empty()) {
        if (suspects_.empty()) {
            for (const Node node : times_.moved) suspect(at_node_[node & ~Node(twins_)]);
            times_.moved.clear();
        } else if (const Clause clause = suspects_.draw(random_); !is_postponed_[clause] && is_broken(clause)) return clause;
        else suspects_.erase(clause);
    }
    return none;
}

void Solver::suspect(const std::vector<Clause>& clauses) {
    for (const Clause clause : clauses)
        if (is_broken(clause)) suspects_.set(clause, true);
}

bool Solver::is_broken(Clause clause) {
    if (holds(last_support_[clause])) return false;
    for (const Literal literal : clauses_[clause])
        if (holds(literal)) {
            last_support_[clause] = literal;
            return false;
        }
    return true;
}

Literal Solver::mend(Clause clause) const {
    Literal best = none;
    int64_t least = 0;
    for (const Literal literal : clauses_[clause]) {
        if (!sat_.is_open(literal)) continue;
        if (best == none || effort(literal) < least) best = literal, least = effort(literal);
    }
    assert(best != none);
    return best;
}

int64_t Solver::effort(Literal literal) const {
    return is_plain(literal) ? reluctances_[literal] << twins_ : shortfall(literal);
}

std::vector<Literal> Solver::supports() {
    sat_.restart();
    Values is_needed(2 * num_variables());
    for (const Literal literal : assumptions_) is_needed[literal] = true;
    for (Variable variable = 0; variable < num_variables(); ++variable) {
        const Literal literal = literal_of(variable, true);
        if (!is_plain(literal) || !values_[variable] || is_needed[literal] || !sat_.is_open(literal)) continue;
        values_[variable] = false;
        const auto& clauses = with_literal_[literal];
        values_[variable] = std::any_of(clauses.begin(), clauses.end(), [&](Clause clause) { return is_broken(clause); });
    }
    for (Clause clause = 0; clause < clauses_.size(); ++clause) {
        Literal widest = none;
        for (const Literal literal : clauses_[clause]) {
            if (!holds(literal)) continue;
            if (widest == none || is_plain(literal) || shortfall(literal) < shortfall(widest)) widest = literal;
            if (is_plain(widest)) break;
        }
        if (widest != none) is_needed[widest] = true;
    }
    std::vector<Literal> literals;
    for (Literal literal = 0; literal < is_needed.size(); ++literal)
        if (is_needed[literal] && !is_plain(literal)) literals.push_back(literal);
    return literals;
}
