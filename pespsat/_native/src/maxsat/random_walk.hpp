// probSAT (Balint and Schöning 2012): looks for any model of the hard clauses, and then rests.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>

#include "local_search.hpp"

class RandomWalk final : public LocalSearch {
public:
    RandomWalk(const Problem& problem, uint64_t seed) : LocalSearch(problem, seed), breaks_(problem.num_variables) {
        for (Clause clause = 0; clause < problem.num_hard; ++clause)
            if (assignment_.stability(clause) == 1) ++breaks_[assignment_.sole_support(clause)];
        for (size_t count = 0; count < odds_.size(); ++count) odds_[count] = std::pow(0.9 + count, -2.3);
    }

private:
    static constexpr int flips_per_step = 16;

    bool finished() const override { return assignment_.best_cost() != Assignment::no_cost; }

    void flip(Variable variable) override {
        const auto crossed = [&](Clause clause, int sign) { breaks_[variable] += sign * problem_.is_hard(clause); };
        assignment_.flip(variable, crossed, [&](Clause clause, Variable other, int sign) {
            breaks_[other] -= sign * problem_.is_hard(clause);
        });
        SELF_CHECK_AT_TIMES(2 * problem_.extent(), check_breaks(breaks_, problem_.num_hard));
    }

    // Draws the clauses first, so that the cache misses of reading them overlap.
    void step(const Stop&) override {
        if (assignment_.keep_if_best()) return;
        std::array<Clause, flips_per_step> drawn;
        for (Clause& clause : drawn) clause = assignment_.falsified_hard.draw(random_);
        for (const Clause clause : drawn) __builtin_prefetch(problem_.clauses[clause].begin());
        for (const Clause clause : drawn)
            for (const Literal literal : problem_.clauses[clause]) {
                __builtin_prefetch(&breaks_[variable_of(literal)]);
                __builtin_prefetch(problem_.occurrences[literal].begin());
            }
        for (const Clause clause : drawn)
            if (assignment_.stability(clause) == 0) flip(choose(problem_.clauses[clause]));
    }

    Variable choose(Span<Literal> literals) {
        const auto odds = [&](Literal literal) {
            return odds_[std::min<size_t>(breaks_[variable_of(literal)], odds_.size() - 1)];
        };
        double rest = 0;
        for (const Literal literal : literals) rest += odds(literal);
        rest *= random_.uniform();
        for (const Literal literal : literals)
            if ((rest -= odds(literal)) < 0) return variable_of(literal);
        return variable_of(literals[0]);
    }

    LargeVector<uint32_t> breaks_;  // For each variable, the hard clauses that its flip would falsify.
    std::array<double, 64> odds_;
};
