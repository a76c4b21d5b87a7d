// The base of the searches that move from model to model: stabilities, undoing, and SAT-based repair.
#pragma once

#include "local_search.hpp"
#include "repair.hpp"

class StableSearch : public LocalSearch {
public:
    // The soft clauses must be units on distinct variables. A model must be adopted before the first step.
    StableSearch(const Problem& problem, uint64_t seed)
        : LocalSearch(problem, seed), breaks_(problem.num_variables), repair_(assignment_, breaks_, random_) {
        for (Clause clause = 0; clause < problem.clauses.size(); ++clause)
            if (assignment_.stability(clause) == 1) ++breaks_[assignment_.sole_support(clause)];
    }

protected:
    void flip(Variable variable) final {
        flip_and_tell(variable, [](Clause) {}, [](Variable) {});
    }

    // A flip that `undo` can take back. Tells of each clause it falsifies, and of the other true variable of each
    // clause whose stability grows to 2, if that one then breaks nothing.
    template <class Falsified, class Freed>
    void move(Variable variable, Falsified&& falsified, Freed&& freed) {
        journal_.push_back(variable);
        flip_and_tell(variable, falsified, freed);
    }

    void undo(size_t journal_size) {
        for (; journal_.size() > journal_size; journal_.pop_back()) flip(journal_.back());
    }

    LargeVector<uint32_t> breaks_;  // For each variable, the clauses that its flip would falsify.
    std::vector<Variable> journal_;
    Repair repair_;
    Request request_;

private:
    template <class Falsified, class Freed>
    void flip_and_tell(Variable variable, Falsified&& falsified, Freed&& freed) {
        const auto crossed = [&](Clause clause, int sign) {
            breaks_[variable] += sign;
            if (sign < 0) falsified(clause);
        };
        assignment_.flip(variable, crossed, [&](Clause, Variable other, int sign) {
            if ((breaks_[other] -= sign) == 0) freed(other);
        });
        SELF_CHECK_AT_TIMES(2 * problem_.extent(), check_breaks(breaks_, problem_.clauses.size()));
    }
};
