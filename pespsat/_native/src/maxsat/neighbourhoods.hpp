// Cuts out of a model a part to solve anew.
//
// Most values of a model only follow from a few choices, such as the room and period of each lecture, and fixing them
// would leave nothing to move. So the choices are found first. Related ones are taken back, the others are propagated,
// and what then is open around them is the part.
#pragma once

#include <algorithm>
#include <cmath>

#include "assignment.hpp"
#include "sat/cdcl.hpp"

class Neighbourhoods {
public:
    // The soft clauses must be units on distinct variables.
    Neighbourhoods(const Problem& problem, uint64_t seed)
        : problem(problem), model_(problem), solver_(problem.hard_solver()), random_(seed),
          causes_(problem.num_variables),
          places_(problem.num_variables, none), freed_(problem.num_variables), met_(problem.num_hard) {}

    // Frees about this share of a model that falsifies a soft clause. Variable i of the result is `variables[i]`, and
    // its offset is 0.
    Problem cut(Span<uint8_t> values, double share, const Stop& stop) {
        for (Variable variable = 0; variable < values.size(); ++variable)
            if (!model_.holds(literal_of(variable, values[variable])))
                model_.flip(variable, [](Clause, int) {}, [](Clause, Variable, int) {});
        find_choices(stop);
        free_related(std::ceil(share * choices_.size()));
        choices_.erase(std::remove_if(choices_.begin(), choices_.end(), [&](Variable v) { return freed_.contains(v); }),
                       choices_.end());
        propagate(choices_, stop, [](Variable) {});
        gather(std::ceil(spread * share * problem.num_variables));
        return part();
    }

    const Problem& problem;
    std::vector<Variable> variables;

private:
    static constexpr double spread = 4;  // By how much the share of variables may pass that of the choices.
    static constexpr uint32_t walks_per_choice = 100;

    template <class Decided>
    void propagate(const std::vector<Variable>& order, const Stop& stop, Decided&& decided) {
        auto next = order.begin();
        solver_.search(0, stop, [&] {
            next = std::find_if(next, order.end(), [&](Variable variable) { return solver_.is_open(2 * variable); });
            if (next == order.end()) return Cdcl::found_model;
            decided(*next);
            return model_.true_literal(*next);
        });
    }

    // A choice has no price, is the only true literal of a clause of three or more, and follows from no other.
    void find_choices(const Stop& stop) {
        std::vector<uint32_t> lengths(problem.num_variables);
        for (Clause clause = 0; clause < problem.num_hard; ++clause) {
            if (model_.stability(clause) != 1) continue;
            const uint32_t length = problem.clauses[clause].size();
            uint32_t& longest = lengths[model_.sole_support(clause)];
            longest = std::max(longest, length > 2 ? length : none);
        }
        std::vector<std::pair<double, Variable>> ranked;
        for (Variable variable = 0; variable < lengths.size(); ++variable)
            if (lengths[variable] && lengths[variable] != none && !problem.prices[model_.true_literal(variable)])
                ranked.emplace_back(-(lengths[variable] + random_.uniform()), variable);
        std::sort(ranked.begin(), ranked.end());
        std::vector<Variable> order;
        for (const auto& entry : ranked) order.push_back(entry.second);
        choices_.clear();
        propagate(order, stop, [&](Variable variable) { choices_.push_back(variable); });

        std::fill(causes_.begin(), causes_.end(), none);
        for (const Variable choice : choices_) causes_[choice] = choice;
        Variable cause = none;
        for (const Literal literal : solver_.trail()) {
            if (causes_[variable_of(literal)] != none) cause = variable_of(literal);
            causes_[variable_of(literal)] = cause;
        }
    }

    // Short random walks from a falsified soft clause free the causes of the values that they meet.
    void free_related(uint32_t count) {
        freed_.clear();
        const Variable centre = variable_of(problem.clauses[model_.draw_falsified_soft(random_)][0]);
        freed_.insert(centre);
        const double from_centre = random_.uniform(), go_on = 0.5 + 0.4 * random_.uniform();
        for (uint64_t walks = uint64_t{walks_per_choice} * count; walks > 0 && freed_.size() <= count; --walks) {
            const bool stuck = 2 * walks < uint64_t{walks_per_choice} * count;
            Variable at = !stuck && random_.uniform() < from_centre ? centre : freed_.draw(random_);
            do at = neighbour(at);
            while (random_.uniform() < go_on);
            if (causes_[at] != none) freed_.set(causes_[at], true);
        }
    }

    Variable neighbour(Variable variable) {
        const auto positive = problem.occurrences[2 * variable], negative = problem.occurrences[2 * variable + 1];
        const uint32_t drawn = random_.below(positive.size() + negative.size());
        const auto clause = drawn < positive.size() ? positive[drawn] : negative[drawn - positive.size()];
        const auto literals = problem.clauses[clause];
        return variable_of(literals[random_.below(literals.size())]);
    }

    // Breadth first from the freed choices, over the clauses that the other choices leave open.
    void gather(size_t most) {
        for (const Variable variable : variables) places_[variable] = none;
        variables.clear();
        met_.clear();
        const auto take = [&](Variable variable) {
            if (places_[variable] != none) return;
            places_[variable] = variables.size();
            variables.push_back(variable);
        };
        for (const Variable variable : freed_) take(variable);
        const auto settled = [&](Literal literal) { return solver_.is_true(literal); };
        for (size_t next = 0; next < variables.size(); ++next)
            for (const Literal own : {2 * variables[next], 2 * variables[next] + 1})
                for (const Clause clause : problem.occurrences[own]) {
                    if (!problem.is_hard(clause) || met_.contains(clause)) continue;
                    met_.insert(clause);
                    const auto literals = problem.clauses[clause];
                    if (variables.size() >= most || std::any_of(literals.begin(), literals.end(), settled)) continue;
                    for (const Literal literal : literals)
                        if (solver_.is_open(literal)) take(variable_of(literal));
                }
    }

    Problem part() const {
        Problem part;
        part.num_variables = variables.size();
        const auto inside = [&](Literal literal) { return places_[variable_of(literal)] != none; };
        const auto renamed = [&](Literal literal) { return 2 * places_[variable_of(literal)] + (literal & 1); };
        std::vector<Literal> kept;
        for (const Clause clause : met_) {
            const auto literals = problem.clauses[clause];
            if (std::any_of(literals.begin(), literals.end(), [&](Literal l) { return !inside(l) && model_.holds(l); }))
                continue;
            kept.clear();
            for (const Literal literal : literals)
                if (inside(literal)) kept.push_back(renamed(literal));
            part.clauses.push_back(kept);
        }
        part.num_hard = part.clauses.size();
        for (const Variable variable : variables)
            for (const Literal literal : {2 * variable, 2 * variable + 1}) {
                if (!problem.prices[literal]) continue;
                const Literal wanted = renamed(negated(literal));
                part.clauses.push_back({&wanted, 1});
                part.weights.push_back(problem.prices[literal]);
            }
        part.index();
        SELF_CHECK(check_part(part));
        return part;
    }

    void check_part(const Problem& part) const;

    Assignment model_;
    Cdcl solver_;
    Random random_;
    std::vector<Variable> choices_, causes_, places_;
    IndexSet freed_, met_;
};
