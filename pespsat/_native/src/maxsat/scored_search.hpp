// The base of the searches that flip one variable at a time: what each flip would gain.
#pragma once

#include "local_search.hpp"

class ScoredSearch : public LocalSearch {
public:
    ScoredSearch(const Problem& problem, uint64_t seed) : LocalSearch(problem, seed), scores_(problem.num_variables) {
        reset_penalties();
    }

protected:
    struct Score {
        int64_t hard = 0;  // The penalties of the hard clauses that a flip satisfies, less those it falsifies.
        double soft = 0;   // The same for the weights. Only guides: costs are counted exactly.
        uint64_t flipped_at = 0;
    };

    void reset_penalties() {
        penalties_.assign(problem_.num_hard, 1);
        for (Score& score : scores_) score.hard = 0, score.soft = 0;
        for (Clause clause = 0; clause < problem_.clauses.size(); ++clause) {
            if (assignment_.stability(clause) == 1) credit(assignment_.sole_support(clause), clause, -1);
            if (assignment_.stability(clause) > 0) continue;
            for (const Literal literal : problem_.clauses[clause]) credit(variable_of(literal), clause, +1);
        }
    }

    // Calls `changed` with each other variable whose score changes.
    template <class Changed>
    void flip_and_score(Variable variable, Changed&& changed) {
        const Score before = scores_[variable];
        const auto crossed = [&](Clause clause, int sign) {
            for (const Literal literal : problem_.clauses[clause]) {
                if (variable_of(literal) == variable) continue;
                credit(variable_of(literal), clause, -sign);
                changed(variable_of(literal));
            }
        };
        assignment_.flip(variable, crossed, [&](Clause clause, Variable other, int sign) {
            credit(other, clause, sign);
            changed(other);
        });
        scores_[variable] = {-before.hard, -before.soft, ++num_flips_};
        SELF_CHECK_AT_TIMES(4 * problem_.extent(), check_scores());
    }

    template <class Changed>
    void penalise_falsified(Changed&& changed) {
        for (const Clause clause : assignment_.falsified_hard) {
            ++penalties_[clause];
            for (const Literal literal : problem_.clauses[clause]) {
                ++scores_[variable_of(literal)].hard;
                changed(variable_of(literal));
            }
        }
    }

    LargeVector<Score> scores_;
    uint64_t num_flips_ = 0;

private:
    void check_scores() const;

    void credit(Variable variable, Clause clause, int sign) {
        if (problem_.is_hard(clause)) scores_[variable].hard += sign * penalties_[clause];
        else scores_[variable].soft += sign * double(problem_.weight(clause));
    }

    LargeVector<int64_t> penalties_;
};
