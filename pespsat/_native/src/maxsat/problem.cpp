#include "problem.hpp"

#include <algorithm>
#include <cstdlib>
#include <numeric>

namespace {

// False for a tautology.
bool normalise(DimacsClauses from, size_t clause, std::vector<Literal>& literals) {
    literals.clear();
    for (int64_t at = from.starts[clause]; at < from.starts[clause + 1]; ++at)
        literals.push_back(literal_of(std::abs(from.literals[at]) - 1, from.literals[at] > 0));
    std::sort(literals.begin(), literals.end());
    literals.erase(std::unique(literals.begin(), literals.end()), literals.end());
    const auto opposite = [](Literal first, Literal second) { return first == negated(second); };
    return std::adjacent_find(literals.begin(), literals.end(), opposite) == literals.end();
}

}  // namespace

Problem::Problem(uint32_t num_variables, DimacsClauses hard, DimacsClauses soft, Span<uint64_t> soft_weights)
    : num_variables(num_variables) {
    clauses.items.reserve(hard.literals.size() + soft.literals.size());
    clauses.starts.reserve(hard.starts.size() + soft.starts.size());
    std::vector<Literal> literals;
    for (size_t clause = 0; clause + 1 < hard.starts.size(); ++clause) {
        if (!normalise(hard, clause, literals)) continue;
        if (literals.empty()) refuted = true;
        else clauses.push_back(literals);
    }
    num_hard = clauses.size();
    for (size_t clause = 0; clause < soft_weights.size(); ++clause) {
        if (soft_weights[clause] == 0 || !normalise(soft, clause, literals)) continue;
        if (literals.empty()) {
            offset += soft_weights[clause];
        } else {
            clauses.push_back(literals);
            weights.push_back(soft_weights[clause]);
        }
    }
    index();
}

void Problem::index() {
    assert(clauses.size() == num_hard + weights.size());
    auto& starts = occurrences.starts;
    starts.assign(2 * size_t{num_variables} + 1, 0);
    for (const Literal literal : clauses.items) ++starts[literal];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    occurrences.items.resize(clauses.items.size());
    for (Clause clause = clauses.size(); clause-- > 0;)
        for (const Literal literal : clauses[clause]) occurrences.items[--starts[literal]] = clause;

    prices.assign(2 * size_t{num_variables}, 0);
    for (Clause clause = num_hard; clause < clauses.size(); ++clause)
        if (clauses[clause].size() == 1) prices[negated(clauses[clause][0])] += weight(clause);
}

double Problem::mean_weight() const {
    return weights.empty() ? 1 : std::accumulate(weights.begin(), weights.end(), 0.0) / weights.size();
}
