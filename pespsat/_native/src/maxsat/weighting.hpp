// Clause-weighting local search, after NuWLS (Chu, Cai and Luo 2023) and SPB-MaxSAT (Zheng et al. 2024).
//
// It descends on penalties of hard clauses plus a multiple of the cost. At a local optimum the falsified hard clauses
// get dearer, and so does the cost while it is no better than the best.
#pragma once

#include <cmath>

#include "scored_search.hpp"

class Weighting final : public ScoredSearch {
public:
    Weighting(const Problem& problem, uint64_t seed)
        : ScoredSearch(problem, seed), improving_(problem.num_variables) {
        start_round(0.5);
    }

private:
    static constexpr uint32_t sample_size = 50;
    static constexpr double least_step = 0.004, most_step = 0.6;  // Of the pressure, in penalties per mean weight.
    static constexpr uint64_t least_patience = 50'000;

    double gain(Variable variable) const { return scores_[variable].hard + pressure_ * scores_[variable].soft; }
    void refresh(Variable variable) { improving_.set(variable, gain(variable) > 0); }

    // No one setting suits all formulas, so each round has its own, from 0 to 1. Without hard clauses there are no
    // penalties to lead out of a local optimum, and random steps take their place.
    void start_round(double setting) {
        const bool partial = problem_.num_hard > 0;
        pressure_ = partial ? 0 : 1;
        pressure_step_ = partial ? least_step * std::pow(most_step / least_step, setting) / problem_.mean_weight() : 0;
        walk_probability_ = partial ? 0 : 0.4 * setting;
        noise_ = partial ? 0.05 : 0.5;
        restart_at_ = num_flips_ + patience_;
        for (Variable variable = 0; variable < problem_.num_variables; ++variable) refresh(variable);
    }

    Variable better(Variable first, Variable second) const {
        const double difference = gain(second) - gain(first);
        const bool older = scores_[second].flipped_at < scores_[first].flipped_at;
        return difference > 0 || (difference == 0 && older) ? second : first;
    }

    void flip(Variable variable) override {
        flip_and_score(variable, [&](Variable other) { refresh(other); });
        improving_.set(variable, false);  // No going back until something around it has changed.
        SELF_CHECK_AT_TIMES(256, check_improving(variable));
    }

    void check_improving(Variable flipped) const;

    void step(const Stop&) override {
        if (assignment_.keep_if_best()) restart_at_ = num_flips_ + patience_;
        if (assignment_.feasible() && assignment_.falsified_soft.empty()) return;
        if (num_flips_ > restart_at_ && assignment_.best_cost() != Assignment::no_cost) return restart();
        flip(improving_.empty() || random_.uniform() < walk_probability_ ? escape() : descend());
    }

    Variable descend() {
        Variable chosen = improving_.draw(random_);
        if (improving_.size() <= sample_size) {
            for (const Variable variable : improving_) chosen = better(chosen, variable);
        } else {
            // With very many to choose from, a large sample costs more than the flip and buys little.
            const uint32_t draws = improving_.size() > 100 * sample_size ? 4 : sample_size;
            for (uint32_t draw = 0; draw < draws; ++draw) chosen = better(chosen, improving_.draw(random_));
        }
        return chosen;
    }

    Variable escape() {
        penalise_falsified([&](Variable variable) { refresh(variable); });
        if (pressure_step_ > 0 && assignment_.cost() >= assignment_.best_cost()) raise_pressure();
        const auto literals = problem_.clauses[assignment_.feasible() ? assignment_.draw_falsified_soft(random_)
                                                                      : assignment_.falsified_hard.draw(random_)];
        Variable chosen = variable_of(literals[random_.below(literals.size())]);
        if (random_.uniform() < noise_) return chosen;
        for (const Literal literal : literals) chosen = better(chosen, variable_of(literal));
        return chosen;
    }

    // Only a flip that satisfies a soft clause can become improving. One that the new penalties have just made so stays
    // listed, even if the pressure takes its gain away again.
    void raise_pressure() {
        pressure_ += pressure_step_;
        for (const uint32_t soft : assignment_.falsified_soft)
            for (const Literal literal : problem_.clauses[problem_.num_hard + soft]) refresh(variable_of(literal));
    }

    void restart() {
        return_to_best();
        reset_penalties();
        patience_ += patience_ / 16;
        start_round(random_.uniform());
    }

    IndexSet improving_;
    double pressure_, pressure_step_, walk_probability_, noise_;
    uint64_t patience_ = least_patience + 10 * uint64_t{problem_.num_variables};
    uint64_t restart_at_;
};
