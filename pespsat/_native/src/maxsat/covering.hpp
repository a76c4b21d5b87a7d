// Row-weighting local search (Gao et al. 2015), for problems in which every literal of a hard clause has a price:
// set covers, dominating sets, cliques and packings. It stays below the best cost and works to cover all clauses.
#pragma once

#include <algorithm>
#include <tuple>

#include "scored_search.hpp"

class Covering final : public ScoredSearch {
public:
    // The soft clauses must be units on distinct variables.
    static bool applies(const Problem& problem) {
        const auto first = problem.clauses.items.begin(), last = first + problem.clauses.starts[problem.num_hard];
        return std::all_of(first, last, [&](Literal literal) { return problem.prices[literal] > 0; });
    }

    Covering(const Problem& problem, uint64_t seed)
        : ScoredSearch(problem, seed), columns_(problem.num_variables), bought_(problem.num_variables) {
        for (Variable variable = 0; variable < problem.num_variables; ++variable) {
            const Literal literal = literal_of(variable, problem.prices[2 * variable] > 0);
            columns_[variable].literal = literal;
            columns_[variable].cheapness = 1 / std::max(1.0, double(problem.prices[literal]));
        }
        for (Variable variable = 0; variable < problem.num_variables; ++variable)
            if (assignment_.holds(columns_[variable].literal)) flip(variable);
        for (Score& score : scores_) score.flipped_at = 0;
        for (Clause clause = 0; clause < problem.num_hard; ++clause) bar_dominated(problem.clauses[clause]);
        cover_greedily();
    }

private:
    struct Column {
        Literal literal;
        bool barred = false;
        bool awake = true;  // Its score has changed since it was sold, so buying it does not just undo that.
        double cheapness;
    };
    using Rank = std::pair<double, uint64_t>;  // The least is the best, and the oldest among equals.

    Rank rank(Variable variable) const {
        return {-scores_[variable].hard * columns_[variable].cheapness, scores_[variable].flipped_at};
    }

    // A literal that covers nothing else, as a label does, is no use beside one that is as cheap.
    void bar_dominated(Span<Literal> literals) {
        const auto order = [&](Literal literal) {
            return std::pair(problem_.prices[literal], problem_.occurrences[literal].size() == 1);
        };
        const Literal cheapest =
            *std::min_element(literals.begin(), literals.end(), [&](auto a, auto b) { return order(a) < order(b); });
        for (const Literal literal : literals)
            if (literal != cheapest && problem_.occurrences[literal].size() == 1)
                columns_[variable_of(literal)].barred = true;
    }

    // Gains only fall, so an offer need not be renewed until it comes to the top.
    void cover_greedily() {
        IndexHeap<Rank> offers(problem_.num_variables);
        const auto offer = [&](Variable variable) { return Rank{rank(variable).first, variable}; };
        for (Variable variable = 0; variable < problem_.num_variables; ++variable)
            if (!columns_[variable].barred) offers.set(variable, offer(variable));
        while (!assignment_.feasible()) {
            const Variable variable = offers.top();
            offers.set(variable, offer(variable));
            if (offers.top() != variable) continue;
            offers.erase(variable);
            flip(variable);
        }
        assignment_.keep_if_best();
    }

    void flip(Variable variable) override {
        flip_and_score(variable, [&](Variable other) {
            columns_[other].awake = true;
            if (scores_[other].hard <= 0 && bought_.contains(other)) bought_.set(other, rank(other));
        });
        columns_[variable].awake = false;
        if (assignment_.holds(columns_[variable].literal)) bought_.set(variable, rank(variable));
        else if (bought_.contains(variable)) bought_.erase(variable);
    }

    void check_bought() const;

    void step(const Stop&) override {
        SELF_CHECK_AT_TIMES(problem_.num_variables, check_bought());
        if (assignment_.feasible()) {
            assignment_.keep_if_best();
            if (!bought_.empty()) flip(bought_.top());
            return;
        }
        if (!bought_.empty()) flip(bought_.top_but(last_bought_));
        while (!assignment_.feasible()) {
            const Variable variable = choose(problem_.clauses[assignment_.falsified_hard.draw(random_)]);
            if (assignment_.cost() + problem_.prices[columns_[variable].literal] >= assignment_.best_cost()) break;
            flip(last_bought_ = variable);
        }
        penalise_falsified([](Variable) {});
    }

    Variable choose(Span<Literal> literals) const {
        const auto order = [&](Literal literal) {
            const Column& column = columns_[variable_of(literal)];
            return std::tuple(column.barred, !column.awake, rank(variable_of(literal)));
        };
        Literal chosen = literals[0];
        auto least = order(chosen);
        for (const Literal literal : literals)
            if (const auto place = order(literal); place < least) least = place, chosen = literal;
        return variable_of(chosen);
    }

    std::vector<Column> columns_;
    IndexHeap<Rank> bought_;
    Variable last_bought_ = none;
};
