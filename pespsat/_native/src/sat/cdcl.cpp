#include "cdcl.hpp"

#include <algorithm>

namespace {

enum Mark : uint8_t { unmarked, in_conflict, implied, not_implied };
constexpr int max_implication_depth = 100;
constexpr uint32_t lasting_glue = 2;
constexpr size_t max_learnt_growth = 300;

}  // namespace

Cdcl::Cdcl(uint32_t num_variables, const Lists& clauses, uint32_t num_clauses, bool refuted)
    : phases(num_variables), watches_(2 * num_variables), truths_(2 * num_variables),
      origins_(num_variables), refuted_(refuted), links_(num_variables),
      marks_(num_variables), levels_(num_variables + 1) {
    std::vector<uint32_t> num_watches(watches_.size());
    size_t arena_size = 0;
    for (Clause clause = 0; clause < num_clauses; ++clause) {
        const auto literals = clauses[clause];
        if (literals.size() > 1) ++num_watches[literals[0]], ++num_watches[literals[1]];
        if (literals.size() > 2) arena_size += header_size + literals.size();
    }
    arena_.reserve(arena_size + arena_size / 8);
    for (Literal literal = 0; literal < watches_.size(); ++literal) watches_[literal].reserve(num_watches[literal]);
    for (Clause clause = 0; clause < num_clauses; ++clause) {
        const auto literals = clauses[clause];
        if (literals.size() > 1) store(literals, 0);
        else if (is_open(literals[0])) assign(literals[0], none);
        else refuted_ |= is_false(literals[0]);
    }
    first_learnt_ = arena_.size();
    num_learnt_ = 0;
    for (Variable variable = num_variables; variable-- > 0;) bump(variable);
    cursor_ = newest_;
}

void Cdcl::add_variables(uint32_t count) {
    backtrack(0);
    const uint32_t first = phases.size(), end = first + count;
    phases.resize(end);
    watches_.resize(2 * end);
    truths_.resize(2 * end);
    origins_.resize(end);
    links_.resize(end);
    marks_.resize(end);
    levels_.grow(end + 1);
    for (Variable variable = first; variable < end; ++variable) bump(variable);
}

void Cdcl::add_clause(Span<Literal> literals) {
    backtrack(0);
    std::vector<Literal>& open = learnt_;
    open.clear();
    for (const Literal literal : literals) {
        if (is_true(literal)) return;
        if (is_open(literal)) open.push_back(literal);
    }
    const bool has_learnt = first_learnt_ < arena_.size();
    if (open.size() > 1) store(open, 0);
    else if (open.empty()) refuted_ = true;
    else assign(open[0], none);
    if (!has_learnt) first_learnt_ = arena_.size();
}

void Cdcl::reject(Span<Literal> literals) {
    lemma_.clear();
    for (const Literal literal : literals) lemma_.push_back(negated(literal));
    conflict_ = lemma;
    conflict_literal_ = lemma_[0];
}

std::vector<Literal> Cdcl::decisions_behind(Literal literal) {
    std::vector<Literal> decisions;
    marks_[variable_of(literal)] = level_of(literal) > 0;
    for (size_t place = trail_.size(); place-- > num_fixed();) {
        const Variable variable = variable_of(trail_[place]);
        if (!marks_[variable]) continue;
        Literal storage;
        if (origins_[variable].reason == none) decisions.push_back(trail_[place]);
        else
            for (const Literal cause : literals_of(origins_[variable].reason, storage))
                if (level_of(cause) > 0) marks_[variable_of(cause)] = in_conflict;
        marks_[variable] = unmarked;
    }
    return decisions;
}

// Returns the clause as the reason of its first literal.
uint32_t Cdcl::store(Span<Literal> literals, uint32_t glue) {
    if (literals.size() == 2) {
        watches_[literals[0]].push_back({literals[1], binary});
        watches_[literals[1]].push_back({literals[0], binary});
        return binary + literals[1];
    }
    const uint32_t clause = arena_.size();
    arena_.insert(arena_.end(), {literals.size(), glue, true, 2});
    arena_.insert(arena_.end(), literals.begin(), literals.end());
    watch(clause);
    num_learnt_ += glue > lasting_glue;
    return clause;
}

void Cdcl::watch(uint32_t clause) {
    const Literal* literals = &arena_[clause + header_size];
    watches_[literals[0]].push_back({literals[1], clause});
    watches_[literals[1]].push_back({literals[0], clause});
}

bool Cdcl::propagate() {
    while (propagated_ < trail_.size())
        if (!visit_watches(negated(trail_[propagated_++]))) return false;
    return true;
}

bool Cdcl::visit_watches(Literal falsified) {
    auto& watches = watches_[falsified];
    auto kept = watches.begin();
    for (auto next = kept; next != watches.end();) {
        const Watch watch = *kept++ = *next++;
        if (is_true(watch.blocker)) continue;
        Literal other = watch.blocker;
        uint32_t reason = binary + falsified;
        if (watch.clause != binary) {
            Literal* literals = &arena_[watch.clause + header_size];
            kept[-1].blocker = other = literals[0] ^ literals[1] ^ falsified;
            if (is_true(other)) continue;
            if (Literal* replacement = find_replacement(watch.clause)) {
                if (is_true(*replacement)) {
                    kept[-1].blocker = *replacement;
                    continue;
                }
                literals[0] = other;
                literals[1] = *replacement;
                *replacement = falsified;
                watches_[literals[1]].push_back({other, watch.clause});
                --kept;
                continue;
            }
            reason = watch.clause;
        }
        if (is_false(other)) {
            conflict_ = reason;
            conflict_literal_ = other;
            watches.erase(kept, next);
            return false;
        }
        assign(other, reason);
    }
    watches.erase(kept, watches.end());
    return true;
}

// Goes on where the last scan ended, which keeps long clauses linear (Gent 2013).
Literal* Cdcl::find_replacement(uint32_t clause) {
    Literal* literals = &arena_[clause + header_size];
    const uint32_t size = arena_[clause + size_field];
    uint32_t position = arena_[clause + position_field];
    for (uint32_t left = size - 2; left > 0; --left) {
        if (!is_false(literals[position])) {
            arena_[clause + position_field] = position;
            return literals + position;
        }
        if (++position == size) position = 2;
    }
    return nullptr;
}

void Cdcl::learn() {
    if (level() == 0) {
        refuted_ = true;
        return;
    }
    ++num_conflicts_;
    ++conflicts_since_restart_;
    analyse();
    const size_t num_involved = marked_.size();
    const auto redundant = [&](Literal literal) { return is_implied(literal, 0); };
    learnt_.erase(std::remove_if(learnt_.begin() + 1, learnt_.end(), redundant), learnt_.end());
    for (const Variable variable : marked_) marks_[variable] = unmarked;
    marked_.resize(num_involved);
    std::sort(marked_.begin(), marked_.end(), [&](auto a, auto b) { return links_[a].bumped < links_[b].bumped; });
    for (const Variable variable : marked_) bump(variable);
    marked_.clear();
    SELF_CHECK_AT_TIMES(arena_.size() + 8 * watches_.size(), check_learnt());

    if (learnt_.size() == 1) {
        backtrack(0);
        assign(learnt_[0], none);
        return;
    }
    const auto lower = [&](Literal a, Literal b) { return level_of(a) < level_of(b); };
    std::iter_swap(learnt_.begin() + 1, std::max_element(learnt_.begin() + 1, learnt_.end(), lower));
    const uint32_t glue = count_levels(learnt_);
    backtrack(level_of(learnt_[1]));
    assign(learnt_[0], store(learnt_, glue));
}

// Resolves back to the first unique implication point, which leads learnt_.
void Cdcl::analyse() {
    learnt_.assign(1, none);
    uint32_t num_open = 0;
    const auto mark = [&](Literal literal) {
        const Variable variable = variable_of(literal);
        if (marks_[variable] || origins_[variable].level == 0) return;
        marks_[variable] = in_conflict;
        marked_.push_back(variable);
        if (origins_[variable].level == level()) ++num_open;
        else learnt_.push_back(literal);
    };
    mark(conflict_literal_);
    size_t place = trail_.size();
    for (uint32_t reason = conflict_;; reason = origins_[variable_of(trail_[place])].reason) {
        Literal storage;
        for (const Literal literal : literals_of(reason, storage)) mark(literal);
        if (reason < lemma) arena_[reason + used_field] = true;
        while (!marks_[variable_of(trail_[--place])]) {}
        if (--num_open == 0) break;
    }
    learnt_[0] = negated(trail_[place]);
}

// Whether the other literals of the learnt clause make this one false.
bool Cdcl::is_implied(Literal literal, int depth) {
    const Variable variable = variable_of(literal);
    const Origin origin = origins_[variable];
    if (origin.level == 0) return true;
    if (depth > 0 && marks_[variable]) return marks_[variable] != not_implied;
    if (origin.reason == none || depth > max_implication_depth) return false;
    Literal storage;
    const auto causes = literals_of(origin.reason, storage);
    const bool follows = std::all_of(causes.begin(), causes.end(), [&](Literal cause) {
        return variable_of(cause) == variable || is_implied(cause, depth + 1);
    });
    if (depth > 0) {
        marks_[variable] = follows ? implied : not_implied;
        marked_.push_back(variable);
    }
    return follows;
}

Span<Literal> Cdcl::literals_of(uint32_t reason, Literal& storage) {
    if (reason == lemma) return lemma_;
    if (reason < binary) return {&arena_[reason + header_size], arena_[reason + size_field]};
    storage = reason - binary;
    return {&storage, 1};
}

uint32_t Cdcl::count_levels(Span<Literal> literals) {
    levels_.clear();
    for (const Literal literal : literals) levels_.set(level_of(literal), true);
    return levels_.size();
}

void Cdcl::backtrack(uint32_t to_level) {
    if (to_level >= level()) return;
    for (size_t place = level_starts_[to_level]; place < trail_.size(); ++place) {
        const Literal literal = trail_[place];
        const Variable variable = variable_of(literal);
        truths_[literal] = truths_[negated(literal)] = 0;
        phases[variable] = value_of(literal);
        if (cursor_ == none || links_[variable].bumped > links_[cursor_].bumped) cursor_ = variable;
    }
    propagated_ = level_starts_[to_level];
    kept_length_ = std::min(kept_length_, propagated_);
    trail_.resize(propagated_);
    level_starts_.resize(to_level);
}

void Cdcl::bump(Variable variable) {
    Link& link = links_[variable];
    if (variable != newest_) {
        if (link.older != none) links_[link.older].newer = link.newer;
        if (link.newer != none) links_[link.newer].older = link.older;
        if (newest_ != none) links_[newest_].newer = variable;
        link.older = newest_;
        link.newer = none;
        newest_ = variable;
    }
    link.bumped = ++clock_;
    if (is_open(2 * variable)) cursor_ = variable;
}

Variable Cdcl::most_recent(uint64_t since) {
    for (; cursor_ != none && links_[cursor_].bumped > since; cursor_ = links_[cursor_].older)
        if (is_open(2 * cursor_)) return cursor_;
    return none;
}

void Cdcl::restart() {
    backtrack(0);
    conflicts_since_restart_ = 0;
    if (num_learnt_ < max_learnt_ || refuted_) return;
    if (propagate()) forget();
    else refuted_ = true;
}

// The Luby sequence, by Knuth's reluctant doubling.
void Cdcl::lengthen_restart_interval() {
    const bool run_ends = (num_restart_runs_ & -num_restart_runs_) * restart_unit == restart_interval_;
    num_restart_runs_ += run_ends;
    restart_interval_ = run_ends ? restart_unit : 2 * restart_interval_;
}

// Drops the worse half of the learnt clauses. At level 0, where no reason is needed.
void Cdcl::forget() {
    assert(level() == 0);
    std::vector<uint32_t> clauses, candidates;
    std::vector<Literal> watched;
    for (size_t clause = first_learnt_; clause < arena_.size(); clause += header_size + arena_[clause + size_field]) {
        clauses.push_back(clause);
        if (arena_[clause + glue_field] > lasting_glue) candidates.push_back(clause);
        watched.insert(watched.end(), {arena_[clause + header_size], arena_[clause + header_size + 1]});
    }
    std::sort(watched.begin(), watched.end());
    watched.erase(std::unique(watched.begin(), watched.end()), watched.end());
    const auto is_learnt = [&](Watch watch) { return watch.clause != binary && watch.clause >= first_learnt_; };
    for (const Literal literal : watched) {
        auto& watches = watches_[literal];
        watches.erase(std::remove_if(watches.begin(), watches.end(), is_learnt), watches.end());
    }

    const auto badness = [&](uint32_t clause) {
        return arena_[clause + glue_field] * (arena_[clause + used_field] ? 1 : 3);
    };
    std::stable_sort(candidates.begin(), candidates.end(), [&](auto a, auto b) { return badness(a) > badness(b); });
    for (size_t rank = 0; rank < candidates.size() / 2; ++rank) arena_[candidates[rank] + size_field] = 0;
    num_learnt_ = candidates.size() - candidates.size() / 2;
    max_learnt_ += max_learnt_growth;

    size_t end = first_learnt_;
    for (const uint32_t clause : clauses) {
        const uint32_t size = arena_[clause + size_field];
        if (size == 0) continue;
        arena_[clause + used_field] = false;
        if (end != clause) std::copy_n(&arena_[clause], header_size + size, &arena_[end]);
        watch(end);
        end += header_size + size;
    }
    arena_.resize(end);
    SELF_CHECK(check_watches());
}
