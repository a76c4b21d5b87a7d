// What Python sees of every search: it takes a model, makes steps, and remembers its best.
#pragma once

#include "assignment.hpp"
#include "stop.hpp"

class LocalSearch {
public:
    LocalSearch(const Problem& problem, uint64_t seed) : problem_(problem), assignment_(problem), random_(seed) {}
    LocalSearch(const LocalSearch&) = delete;
    virtual ~LocalSearch() = default;

    // Go on from these values.
    virtual void adopt(Span<uint8_t> values) {
        for (Variable variable = 0; variable < values.size(); ++variable)
            if (!assignment_.holds(literal_of(variable, values[variable]))) flip(variable);
        assignment_.keep_if_best();
    }

    // `turn` is polled between steps and `stop` within them too, so that turns do not change the course.
    void run(uint64_t max_steps, const Stop& turn, const Stop& stop) {
        for (; max_steps > 0 && !finished() && !turn.requested(); --max_steps) step(stop);
    }

    const Assignment& assignment() const { return assignment_; }

protected:
    virtual bool finished() const { return assignment_.best_cost() == problem_.offset; }
    virtual void flip(Variable variable) = 0;
    virtual void step(const Stop& stop) = 0;

    void return_to_best() {
        while (!assignment_.unlike_best().empty()) flip(assignment_.unlike_best().back());
    }

    // `breaks` counts for each variable which of the first `num_clauses` its flip would falsify.
    void check_breaks(const LargeVector<uint32_t>& breaks, Clause num_clauses) const;

    const Problem& problem_;
    Assignment assignment_;
    Random random_;
};
