// The self-checks of the SAT solver; see self_check.hpp.
#include <algorithm>
#include <utility>

#include "cdcl.hpp"

Lists Cdcl::all_clauses() const {
    Lists clauses;
    for (size_t clause = 0; clause < arena_.size(); clause += header_size + arena_[clause + size_field])
        clauses.push_back({&arena_[clause + header_size], arena_[clause + size_field]});
    for (Literal literal = 0; literal < watches_.size(); ++literal)
        for (const Watch& watch : watches_[literal])
            if (const Literal pair[] = {literal, watch.blocker}; watch.clause == binary && literal < watch.blocker)
                clauses.push_back({pair, 2});
    return clauses;
}

// Before a decision, each clause holds or has two open literals. So values for all variables are a model.
void Cdcl::check_propagation() const {
    check_trail();
    check_watches();
    check_queue();
    const Lists clauses = all_clauses();
    for (Clause clause = 0; clause < clauses.size(); ++clause)
        assert(count_of(clauses[clause], [&](Literal literal) { return is_true(literal); }) > 0 ||
               count_of(clauses[clause], [&](Literal literal) { return is_open(literal); }) > 1);
}

// The trail holds the true literals by level, and each that is no decision follows from earlier ones by its reason.
void Cdcl::check_trail() const {
    assert(size_t(std::count(truths_.begin(), truths_.end(), 1)) == trail_.size());
    Values was_false(truths_.size());
    uint32_t level = 0;
    for (size_t place = 0; place < trail_.size(); was_false[negated(trail_[place++])] = true) {
        const Literal literal = trail_[place];
        const Origin origin = origins_[variable_of(literal)];
        const bool is_decision = level < level_starts_.size() && level_starts_[level] == place;
        level += is_decision;
        assert(is_true(literal) && is_false(negated(literal)) && origin.level == level);
        if (level == 0) continue;
        assert(is_decision == (origin.reason == none));
        if (is_decision) continue;
        if (origin.reason >= binary) {
            assert(was_false[origin.reason - binary]);
            continue;
        }
        const Span<Literal> reason(&arena_[origin.reason + header_size], arena_[origin.reason + size_field]);
        for (const Literal other : reason) assert(other == literal || was_false[other]);
    }
}

// Each long clause is watched by its first two literals and no others, with one of its literals as the blocker.
void Cdcl::check_watches() const {
    std::vector<uint8_t> watchers(arena_.size());
    for (Literal literal = 0; literal < watches_.size(); ++literal)
        for (const auto& [blocker, clause] : watches_[literal]) {
            if (clause == binary) continue;
            const Span<Literal> literals(&arena_[clause + header_size], arena_[clause + size_field]);
            assert(literal == literals[0] || literal == literals[1]);
            assert(std::find(literals.begin(), literals.end(), blocker) != literals.end());
            watchers[clause] += literal == literals[0] ? 1 : 16;
        }
    for (size_t clause = 0; clause < arena_.size(); clause += header_size + arena_[clause + size_field])
        assert(watchers[clause] == 1 + 16);
}

// The queue holds all variables by the time of their last bump, and none that is newer than the cursor is open.
void Cdcl::check_queue() const {
    size_t length = 0;
    bool past_cursor = false;
    for (Variable variable = newest_; variable != none; variable = links_[variable].older, ++length) {
        const Link& link = links_[variable];
        assert(link.older == none || (links_[link.older].newer == variable && links_[link.older].bumped < link.bumped));
        past_cursor |= variable == cursor_;
        assert(past_cursor || !is_open(2 * variable));
    }
    assert(length == links_.size());
}

// The learnt clause is false, has one literal on the last level, and follows from the others by unit propagation.
void Cdcl::check_learnt() const {
    Values is_refuted(truths_.size());
    for (const Literal literal : learnt_) {
        assert(is_false(literal) && (level_of(literal) == level()) == (literal == learnt_[0]));
        is_refuted[literal] = true;
    }
    for (size_t place = 0; place < num_fixed(); ++place) is_refuted[negated(trail_[place])] = true;
    Lists clauses = all_clauses();
    if (conflict_ == lemma) clauses.push_back(lemma_);
    const auto remains = [&](Literal literal) { return !is_refuted[literal]; };
    for (bool changed = true; std::exchange(changed, false);)
        for (Clause clause = 0; clause < clauses.size(); ++clause) {
            const auto literals = clauses[clause];
            const Literal* const first = std::find_if(literals.begin(), literals.end(), remains);
            if (first == literals.end()) return;
            if (std::none_of(first + 1, literals.end(), remains) && !is_refuted[negated(*first)])
                is_refuted[negated(*first)] = changed = true;
        }
    assert(!"unit propagation finds no conflict");
}
