// Finds a model near the current one in which some literals hold, in time for the change rather than for the formula.
//
// Variables that the SAT solver has not assigned keep their current values. So only a clause that lost a true
// literal can fail, and the search ends when none does. Propagation answers most requests; conflicts turn it into a
// full clause-learning search with the current model as phases.
#pragma once

#include "assignment.hpp"
#include "sat/cdcl.hpp"

struct Request {
    std::vector<Literal> literals;  // The first `num_required` must hold; the others do, in order, where they can.
    size_t num_required = 0;
    uint64_t max_conflicts = 0;
    // Up to this many flips, soft literals in the way are held and other variables move. Then they are given up.
    uint32_t patience = 0;
    // Assign every variable, trying each soft literal true (TORC; Nadel 2019).
    bool optimistic = false;
};

class Repair {
public:
    // The soft clauses must be units on distinct variables.
    Repair(const Assignment& current, const LargeVector<uint32_t>& breaks, Random& random);

    // The current assignment must be a model. On success `flips` leads from it to the new one.
    bool solve(const Request& request, const Stop& stop);

    std::vector<Variable> flips;

private:
    // How far the search had got at a decision, to go on from there after a backjump.
    struct Cursor {
        uint32_t requested = 0, trail = 0, occurrence = 0, num_flips = 0;
    };

    Literal choose(const Request& request);
    Literal next_decision(const Request& request);
    Clause next_failing_clause();
    Literal mend(Clause clause, bool patient);
    void check_flips(const Request& request) const;

    const Problem& problem_;
    const Assignment& current_;
    const LargeVector<uint32_t>& breaks_;
    Random& random_;
    Cdcl solver_;
    Cursor cursor_;
    std::vector<Cursor> cursors_;
    uint64_t started_ = 0;
};
