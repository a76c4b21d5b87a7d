// Clause learning with difference logic: a variable may stand for a bound on the difference of two times.
//
// The times always keep the bounds of the true literals. A clause holds if the times keep one of its bounds, assigned
// or not, or one of its plain variables has the right value or had it last. Only clauses that do not hold are decided,
// so a search that starts near a model does little, and ends near it.
//
// Once it has been guided, the search stays near its guide. A backjump then also takes back the moves of the times. The
// clauses that the guide breaks are postponed, and admitted in batches, the narrowly missed ones first. When a batch
// holds, with all that held before, the times become the new guide; a batch that takes too many conflicts is postponed
// again. Without this, a few conflicts in a tight formula let all times drift away. A search from nothing is faster
// without it.
//
// With `twins`, node n ^ 1 stands for the negative of node n, and each bound is also kept between the twins of its
// ends. So sums can be bounded too. Half the difference of two twins is then the time, which the caller must make
// whole.
#pragma once

#include <deque>

#include "sat/cdcl.hpp"
#include "times.hpp"

class Solver {
public:
    Solver(bool twins, uint64_t seed) : twins_(twins), random_(seed) {}

    void grow(uint32_t num_nodes);
    // Its head is `none` for a plain variable.
    void add_variable(const Bound& bound);
    // It has no literal twice.
    void add_clause(Span<Literal> literals);

    // The next search starts from these, and all later ones are guided.
    void guide(Span<int64_t> times);
    void prefer(Literal literal);
    // A clause that does not hold is mended by the bound that is missed by least. A plain literal counts as this much.
    void set_reluctance(Literal literal, int64_t amount) { reluctances_[literal] = amount; }

    Outcome solve(Span<Literal> assumptions, uint64_t max_conflicts, const Stop& stop);

    uint32_t num_variables() const { return values_.size(); }
    uint32_t num_nodes() const { return times_.num_nodes(); }
    const std::vector<int64_t>& times() const { return times_.values; }
    bool holds(Literal literal) const;
    // After `unsatisfiable`: assumptions that cannot hold together.
    const std::vector<Literal>& core() const { return core_; }
    // After `satisfiable`: bounds within which all times are models. It first makes plain variables false where it can.
    std::vector<Literal> supports();

private:
    // With 50, first timetables took several times as long; from 500 up it made little difference.
    static constexpr uint64_t recent_bumps = 2000;
    static constexpr Literal next_batch = Cdcl::inconsistent - 1;
    // In conflicts, for a batch of several clauses and at first for a single one.
    static constexpr uint64_t batch_patience = 10, first_patience = 100;

    bool is_plain(Literal literal) const { return bounds_[variable_of(literal)].head == none; }
    Bound bound_of(Literal literal) const;
    // Positive if it does not hold. With twins, in half units.
    int64_t shortfall(Literal literal) const;
    void enforce(Literal literal);
    void set_value(Literal literal);

    Literal choose();
    Literal decision();
    Literal guided_decision();
    void settle();
    void postpone_broken_clauses();
    void admit_batch();
    void undo_to(size_t kept);
    bool follow_trail();
    bool push(Literal literal);
    Literal next_assumption();
    Clause broken_clause();
    bool is_broken(Clause clause);
    void suspect(const std::vector<Clause>& clauses);
    Literal mend(Clause clause) const;
    int64_t effort(Literal literal) const;
    void check_model() const;

    const bool twins_;
    Random random_;
    Cdcl sat_{0, {}, 0, false};
    Times times_;

    std::vector<Bound> bounds_;
    Values values_;       // Of the plain variables.
    Values is_enforced_;  // By literal. One that is in no clause or assumption needs no bound.
    std::vector<int64_t> reluctances_;
    std::vector<uint32_t> num_bounds_before_;  // For each literal of the trail that has been followed.

    Lists clauses_;
    std::vector<Literal> last_support_;
    std::vector<std::vector<Clause>> at_node_, with_literal_;
    // Every clause that does not hold is here, or at a node that has moved, or has a literal in `lost_`.
    IndexSet suspects_{0};
    std::vector<Literal> lost_;

    // Of a guided search.
    bool is_guided_ = false, has_started_ = false;
    std::deque<Clause> postponed_;  // The first `num_admitted_` are the present batch.
    Values is_postponed_;
    size_t num_admitted_ = 0;
    std::vector<std::pair<uint32_t, Variable>> flips_;  // Since the last `settle`, with their places on the trail.
    uint64_t conflicts_before_batch_ = 0, patience_ = 0;
    double batch_size_ = 1;

    std::vector<Literal> assumptions_, core_;
    size_t num_assumed_ = 0, assumed_length_ = 0;  // The second is that of the trail.
    bool has_failed_assumption_ = false;
    uint64_t first_clock_ = 0;
};
