// Simulated annealing on groups of literals of which exactly one holds. A move passes the truth to another member,
// which single flips could do only by way of a falsified hard clause.
#pragma once

#include <algorithm>
#include <cmath>

#include "scored_search.hpp"

// Hard clauses whose literals exclude each other in pairs. No variable is in two.
inline std::vector<Clause> find_groups(const Problem& problem) {
    std::vector<Clause> groups;
    std::vector<uint8_t> taken(problem.num_variables);
    IndexSet rivals(2 * problem.num_variables);
    int64_t effort = 10 * int64_t(problem.clauses.items.size());
    for (Clause clause = 0; clause < problem.num_hard && effort > 0; ++clause) {
        const auto members = problem.clauses[clause];
        const auto excludes_the_others = [&](Literal member) {
            const auto occurrences = problem.occurrences[negated(member)];
            if (taken[variable_of(member)] || occurrences.size() + 1 < members.size()) return false;
            effort -= occurrences.size();
            rivals.clear();
            rivals.insert(member);
            for (const Clause other : occurrences)
                if (const auto pair = problem.clauses[other]; problem.is_hard(other) && pair.size() == 2)
                    rivals.set(pair[0] ^ pair[1] ^ member, true);
            return std::all_of(members.begin(), members.end(), [&](Literal rival) { return rivals.contains(rival); });
        };
        // Of two rivals, most are the ends of an edge or an equivalence.
        const bool wanted = members.size() > 2 || (members.size() == 2 && value_of(members[0]) == value_of(members[1]));
        if (!wanted || !std::all_of(members.begin(), members.end(), excludes_the_others)) continue;
        for (const Literal member : members) taken[variable_of(member)] = true;
        groups.push_back(clause);
    }
    return groups;
}

class GroupAnnealing final : public ScoredSearch {
public:
    static bool applies(const Problem& problem) {
        size_t grouped = 0;
        for (const Clause group : find_groups(problem)) grouped += problem.clauses[group].size();
        return 2 * grouped > problem.num_variables;
    }

    // A model must be adopted before the first step.
    GroupAnnealing(const Problem& problem, uint64_t seed)
        : ScoredSearch(problem, seed), groups_(find_groups(problem)), group_of_(problem.num_variables, none),
          rebates_(problem.num_variables), penalty_(problem.mean_weight()) {
        for (const Clause group : groups_)
            for (const Literal member : problem.clauses[group]) group_of_[variable_of(member)] = group;
        for (Variable variable = 0; variable < problem.num_variables; ++variable)
            if (group_of_[variable] == none) loose_.push_back(variable);
    }

private:
    static constexpr double penalty_rise = 0.002, penalty_fall = 0.01;  // For a sweep.

    double price(Clause clause) const { return problem_.is_hard(clause) ? penalty_ : problem_.weight(clause); }
    double gain(Variable variable) const { return penalty_ * scores_[variable].hard + scores_[variable].soft; }

    void flip(Variable variable) override {
        flip_and_score(variable, [](Variable) {});
    }

    // Rounds grow longer. Each heats the best model, at most to the heaviest weight, and cools it below the lightest.
    void start_round() {
        const auto [lightest, heaviest] = std::minmax_element(problem_.weights.begin(), problem_.weights.end());
        return_to_best();
        coldest_ = 0.08 * std::max(double(*lightest), *heaviest / 100.0);
        temperature_ = *heaviest * std::pow(2 * coldest_ / *heaviest, 0.6 * random_.uniform());
        decay_ = std::pow(coldest_ / temperature_, 1 / (sweeps_ * (groups_.size() + loose_.size())));
        sweeps_ *= 1.05;
    }

    void step(const Stop&) override {
        if (temperature_ <= coldest_) start_round();
        temperature_ *= decay_;
        const uint32_t count = groups_.size() + loose_.size(), drawn = random_.below(count);
        const double allowance = -temperature_ * std::log(random_.uniform());
        if (drawn < groups_.size()) move_within(groups_[drawn], allowance);
        else if (const Variable variable = loose_[drawn - groups_.size()]; -gain(variable) <= allowance) flip(variable);
        assignment_.keep_if_best();
        const double change = (assignment_.feasible() ? -penalty_fall : penalty_rise) / count;
        penalty_ = std::clamp(penalty_ * (1 + change), 0.1, 1e20);
    }

    // To a random member that is worse by no more than the allowance.
    void move_within(Clause group, double allowance) {
        const Variable held = assignment_.sole_support(group);
        note_rebates(group, assignment_.true_literal(held));
        Variable chosen = none;
        uint32_t num_allowed = 0;
        for (const Literal member : problem_.clauses[group]) {
            const Variable variable = variable_of(member);
            const double loss = -gain(held) - gain(variable) - std::exchange(rebates_[variable], 0);
            if (variable != held) SELF_CHECK_AT_TIMES(1024, check_loss(held, variable, loss));
            if (variable != held && loss <= allowance && random_.below(++num_allowed) == 0) chosen = variable;
        }
        if (chosen != none) flip(held), flip(chosen);
    }

    // Clauses that one of the two flips would falsify, and the other satisfies.
    void note_rebates(Clause group, Literal held) {
        for (const Clause clause : problem_.occurrences[held])
            if (assignment_.stability(clause) == 1)
                for (const Literal literal : problem_.clauses[clause])
                    if (group_of_[variable_of(literal)] == group) rebates_[variable_of(literal)] += price(clause);
        for (const Clause clause : problem_.occurrences[negated(held)])
            if (assignment_.stability(clause) == 1 && group_of_[assignment_.sole_support(clause)] == group)
                rebates_[assignment_.sole_support(clause)] += price(clause);
    }

    void check_loss(Variable held, Variable member, double loss) const;

    std::vector<Clause> groups_, group_of_;
    std::vector<Variable> loose_;
    std::vector<double> rebates_;
    double penalty_;  // Of a falsified hard clause.
    double temperature_ = 0, coldest_ = 0, decay_ = 1, sweeps_ = 100;
};
