// A small clause-learning SAT solver, whose caller makes the decisions and may bring conflicts of its own.
//
// PySAT's solvers are stronger on hard formulas. This one exists for searches that ask thousands of easy questions a
// second: it loads flat arrays, stops at once, and need not assign every variable (see maxsat/repair.hpp,
// differences/solver.hpp and dispatching/prover.hpp).
#pragma once

#include <utility>

#include "literals.hpp"
#include "stop.hpp"

enum class Outcome { satisfiable, unsatisfiable, unknown };

class Cdcl {
public:
    // What a chooser returns in place of a decision.
    static constexpr Literal found_model = none;
    static constexpr Literal give_up = none - 1;
    static constexpr Literal inconsistent = none - 2;  // After a call of `reject`.

    // With the first `num_clauses` of the lists. They have no repeated literal, and `refuted` stands for an empty one.
    Cdcl(uint32_t num_variables, const Lists& clauses, uint32_t num_clauses, bool refuted);

    // These three undo all decisions. What was learnt stays.
    void add_variables(uint32_t count);
    void add_clause(Span<Literal> literals);
    void restart();

    // Learns and backjumps around the decisions of `choose()`. The trail stays until the next search.
    template <class Choose>
    Outcome search(uint64_t max_conflicts, const Stop& stop, Choose&& choose) {
        restart();
        for (uint64_t conflicts = 0, rounds = 1; !refuted_; ++rounds) {
            if (rounds % 64 == 0 && stop.requested()) return Outcome::unknown;
            if (propagate()) {
                if (conflicts_since_restart_ > restart_interval_) {
                    lengthen_restart_interval();
                    restart();
                    continue;
                }
                SELF_CHECK_AT_TIMES(arena_.size() + 8 * watches_.size(), check_propagation());
                const Literal decision = choose();
                if (decision == found_model) return Outcome::satisfiable;
                if (decision == give_up) return Outcome::unknown;
                if (decision != inconsistent) {
                    level_starts_.push_back(trail_.size());
                    assign(decision, none);
                    continue;
                }
            }
            learn();
            if (++conflicts > max_conflicts && !refuted_) return Outcome::unknown;
        }
        return Outcome::unsatisfiable;
    }

    // For a chooser: these true literals cannot hold together. One of them was assigned after the last decision.
    void reject(Span<Literal> literals);
    // The decisions from which a true literal follows.
    std::vector<Literal> decisions_behind(Literal literal);
    // The length that the trail has kept ever since the last call.
    size_t take_kept_length() { return std::min(std::exchange(kept_length_, SIZE_MAX), trail_.size()); }

    bool is_true(Literal literal) const { return truths_[literal] > 0; }
    bool is_false(Literal literal) const { return truths_[literal] < 0; }
    bool is_open(Literal literal) const { return truths_[literal] == 0; }
    uint32_t level() const { return level_starts_.size(); }
    const std::vector<Literal>& trail() const { return trail_; }
    // Where the trail goes on from the literals that hold in every model.
    uint32_t num_fixed() const { return level() ? level_starts_[0] : trail_.size(); }

    // Variables queue by their latest part in a conflict (Biere and Fröhlich 2015).
    void bump(Variable variable);
    uint64_t num_conflicts() const { return num_conflicts_; }
    uint64_t clock() const { return clock_; }
    // The first open variable in the queue, if it was bumped after `since`; else `none`.
    Variable most_recent(uint64_t since);

    Values phases;  // The value that each variable had last.

private:
    // A reason or watched clause is a place in the arena, or `binary` plus the clause's other literal.
    static constexpr uint32_t binary = 1u << 31;
    static constexpr uint32_t lemma = binary - 1;  // The clause of the last `reject`.
    enum Field { size_field, glue_field, used_field, position_field, header_size };

    struct Watch {
        Literal blocker;
        uint32_t clause;
    };
    struct Origin {
        uint32_t level, reason;
    };
    struct Link {
        Variable older = none, newer = none;
        uint64_t bumped = 0;
    };

    void assign(Literal literal, uint32_t reason) {
        assert(is_open(literal));
        truths_[literal] = 1;
        truths_[negated(literal)] = -1;
        origins_[variable_of(literal)] = {level(), reason};
        trail_.push_back(literal);
    }

    uint32_t level_of(Literal literal) const { return origins_[variable_of(literal)].level; }
    uint32_t store(Span<Literal> literals, uint32_t glue);
    void watch(uint32_t clause);
    bool propagate();
    bool visit_watches(Literal falsified);
    Literal* find_replacement(uint32_t clause);
    void learn();
    void analyse();
    bool is_implied(Literal literal, int depth);
    Span<Literal> literals_of(uint32_t reason, Literal& storage);
    uint32_t count_levels(Span<Literal> literals);
    void backtrack(uint32_t to_level);
    void lengthen_restart_interval();
    void forget();

    Lists all_clauses() const;
    void check_propagation() const;
    void check_trail() const;
    void check_watches() const;
    void check_queue() const;
    void check_learnt() const;

    LargeVector<uint32_t> arena_;
    size_t first_learnt_ = 0;
    LargeVector<std::vector<Watch>> watches_;
    std::vector<int8_t> truths_;
    LargeVector<Origin> origins_;
    std::vector<Literal> trail_;
    std::vector<uint32_t> level_starts_;
    size_t propagated_ = 0, kept_length_ = 0;
    bool refuted_;

    LargeVector<Link> links_;
    Variable newest_ = none;
    Variable cursor_ = none;  // No newer variable is open.
    uint64_t clock_ = 0;

    uint32_t conflict_ = none;
    Literal conflict_literal_ = none;
    std::vector<Literal> learnt_, lemma_;
    std::vector<uint8_t> marks_;
    std::vector<Variable> marked_;
    IndexSet levels_;

    static constexpr uint64_t restart_unit = 50;
    uint64_t num_conflicts_ = 0, conflicts_since_restart_ = 0, restart_interval_ = restart_unit, num_restart_runs_ = 1;
    size_t num_learnt_ = 0, max_learnt_ = 3000;
};
