// The self-checks of the difference solver; see self_check.hpp.
#include "solver.hpp"

// The times keep every bound, and each bound has its two arcs.
void Times::check_bounds() const {
    for (const Bound& bound : stack_) assert(excess(bound) <= 0);
    for (const Wave* wave : {&lowering_, &raising_}) {
        size_t num_arcs = 0;
        for (const auto& arcs : wave->arcs) num_arcs += arcs.size();
        assert(num_arcs == stack_.size());
    }
}

// No broken clause has escaped the lists of suspects.
void Solver::check_model() const {
    for (Clause clause = 0; clause < clauses_.size(); ++clause)
        assert(count_of(clauses_[clause], [&](Literal literal) { return holds(literal); }) > 0);
    for (const Literal literal : assumptions_) assert(holds(literal));
}
