// A value for every variable, with what follows from it kept up to date at each flip.
#pragma once

#include <utility>

#include "problem.hpp"

class Assignment {
public:
    // Each variable starts with the value that satisfies more clauses.
    explicit Assignment(const Problem& problem)
        : problem(problem), falsified_hard(problem.num_hard), falsified_soft(problem.weights.size()),
          values_(problem.num_variables), unlike_best_(problem.num_variables),
          supports_(problem.clauses.size()), cost_(problem.offset) {
        for (Variable variable = 0; variable < values_.size(); ++variable)
            values_[variable] = problem.occurrences[2 * variable].size() > problem.occurrences[2 * variable + 1].size();
        best_ = values_;
        for (Clause clause = 0; clause < supports_.size(); ++clause) {
            for (const Literal literal : problem.clauses[clause])
                if (holds(literal)) ++supports_[clause].count, supports_[clause].variables ^= variable_of(literal);
            if (stability(clause) == 0) falsify(clause);
        }
    }

    bool holds(Literal literal) const { return values_[variable_of(literal)] == value_of(literal); }
    Literal true_literal(Variable variable) const { return literal_of(variable, values_[variable]); }
    // The number of true literals.
    uint32_t stability(Clause clause) const { return supports_[clause].count; }
    Variable sole_support(Clause clause) const {
        assert(stability(clause) == 1);
        return supports_[clause].variables;
    }
    bool feasible() const { return falsified_hard.empty(); }
    uint64_t cost() const { return cost_; }
    // Orders assignments as if each hard clause outweighed all soft ones.
    std::pair<uint32_t, uint64_t> badness() const { return {falsified_hard.size(), cost_}; }
    Clause draw_falsified_soft(Random& random) const { return problem.num_hard + falsified_soft.draw(random); }

    // Calls crossed(clause, +1 or -1) where a stability goes from 0 to 1 or back, and
    // shared(clause, other variable, +1 or -1) where it goes from 1 to 2 or back.
    template <class Crossed, class Shared>
    void flip(Variable variable, Crossed&& crossed, Shared&& shared) {
        if (supports_.size() > clauses_in_cache) prefetch(variable);
        const Literal lost = true_literal(variable);
        values_[variable] ^= 1;
        unlike_best_.toggle(variable);
        for (const Clause clause : problem.occurrences[negated(lost)]) {
            Support& support = supports_[clause];
            const Variable other = std::exchange(support.variables, support.variables ^ variable);
            if (++support.count == 1) satisfy(clause), crossed(clause, +1);
            else if (support.count == 2) shared(clause, other, +1);
        }
        for (const Clause clause : problem.occurrences[lost]) {
            Support& support = supports_[clause];
            support.variables ^= variable;
            if (--support.count == 0) falsify(clause), crossed(clause, -1);
            else if (support.count == 1) shared(clause, support.variables, -1);
        }
        SELF_CHECK_AT_TIMES(4 * problem.extent(), check_supports());
    }

    // True if this is the best model so far. Takes time for the flips since the last best only.
    bool keep_if_best() {
        if (!feasible() || cost_ >= best_cost_) return false;
        keep();
        return true;
    }

    // So that a return to the best does not undo the drift along a plateau.
    void keep_if_equal() {
        if (feasible() && cost_ == best_cost_) keep();
    }

    static constexpr uint64_t no_cost = UINT64_MAX;
    uint64_t best_cost() const { return best_cost_; }
    const Values& best() const { return best_; }
    const IndexSet& unlike_best() const { return unlike_best_; }

    const Problem& problem;
    IndexSet falsified_hard;
    IndexSet falsified_soft;  // Numbered from 0.

private:
    struct Support {
        uint32_t count = 0;
        Variable variables = 0;  // The exclusive or of those with a true literal.
    };

    void check_supports() const;

    void keep() {
        for (const Variable variable : unlike_best_) best_[variable] ^= 1;
        unlike_best_.clear();
        best_cost_ = cost_;
    }

    // Lets the cache misses of a flip overlap.
    void prefetch(Variable variable) const {
        for (const Literal literal : {2 * variable, 2 * variable + 1})
            for (const Clause clause : problem.occurrences[literal]) {
                __builtin_prefetch(&supports_[clause]);
                __builtin_prefetch(&problem.clauses.starts[clause]);
            }
    }

    static constexpr size_t clauses_in_cache = 1 << 19;

    void satisfy(Clause clause) {
        if (problem.is_hard(clause)) return falsified_hard.erase(clause);
        falsified_soft.erase(clause - problem.num_hard);
        cost_ -= problem.weight(clause);
    }

    void falsify(Clause clause) {
        if (problem.is_hard(clause)) return falsified_hard.insert(clause);
        falsified_soft.insert(clause - problem.num_hard);
        cost_ += problem.weight(clause);
    }

    Values values_, best_;
    IndexSet unlike_best_;
    LargeVector<Support> supports_;
    uint64_t cost_, best_cost_ = no_cost;
};
