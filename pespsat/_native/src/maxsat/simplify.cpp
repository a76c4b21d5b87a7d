#include "simplify.hpp"

#include <algorithm>
#include <deque>

namespace {

constexpr size_t max_pairs = 400;
constexpr size_t max_resolvent_length = 20;
constexpr uint64_t max_effort = 30'000'000;  // Literals visited; about half a second.

class Simplifier {
public:
    Simplifier(const Problem& original, Lists& removed)
        : original_(original), removed_(removed), occurrences_(2 * original.num_variables),
          holds_(2 * original.num_variables), marked_(2 * original.num_variables), gone_(original.num_variables),
          queued_(original.num_variables), refuted_(original.refuted) {
        for (Literal literal = 0; literal < occurrences_.size(); ++literal)
            occurrences_[literal].reserve(original.occurrences[literal].size());
        for (Clause clause = 0; clause < original.num_hard; ++clause) add(original.clauses[clause]);
    }

    void run(const Stop& stop) {
        propagate();
        for (Variable variable = 0; variable < original_.num_variables; ++variable) enqueue(variable);
        std::stable_sort(queue_.begin(), queue_.end(), [&](Variable a, Variable b) { return pairs(a) < pairs(b); });
        while (!queue_.empty() && !refuted_ && effort_ < max_effort && !stop.requested()) {
            const Variable variable = queue_.front();
            queue_.pop_front();
            queued_[variable] = false;
            if (!gone_[variable]) try_to_eliminate(variable);
            propagate();
        }
        assert(refuted_ || counts_are_right());
    }

    void write(Problem& problem, std::vector<Variable>& kept) {
        std::vector<Variable> renamed(original_.num_variables, none);
        for (Variable variable = 0; variable < original_.num_variables; ++variable) {
            if (gone_[variable]) continue;
            renamed[variable] = kept.size();
            kept.push_back(variable);
        }
        const auto rename = [&](Literal literal) { return 2 * renamed[variable_of(literal)] + (literal & 1); };
        for (Clause clause = 0; clause < clauses_.size() && !refuted_; ++clause) {
            if (!open_counts_[clause]) continue;
            scratch_.clear();
            for (const Literal literal : clauses_[clause])
                if (is_open(literal)) scratch_.push_back(rename(literal));
            problem.clauses.push_back(scratch_);
        }
        problem.num_hard = problem.clauses.size();
        problem.offset = original_.offset;
        for (Literal literal = 0; literal < holds_.size(); ++literal) {
            if (holds_[literal]) problem.offset += original_.prices[literal];
            if (!original_.prices[literal] || !is_open(literal)) continue;
            const Literal wanted = rename(negated(literal));
            problem.clauses.push_back({&wanted, 1});
            problem.weights.push_back(original_.prices[literal]);
        }
        problem.num_variables = kept.size();
        problem.refuted = refuted_;
        problem.index();
    }

private:
    bool is_open(Literal literal) const { return !gone_[variable_of(literal)]; }
    size_t pairs(Variable variable) const {
        return occurrences_[2 * variable].size() * occurrences_[2 * variable + 1].size();
    }

    // A clause that is not dropped has at least two open literals, as many as counted, and the others are false.
    bool counts_are_right() const {
        for (Clause clause = 0; clause < clauses_.size(); ++clause) {
            if (!open_counts_[clause]) continue;
            uint32_t num_open = 0;
            for (const Literal literal : clauses_[clause]) {
                if (!is_open(literal) && !holds_[negated(literal)]) return false;
                num_open += is_open(literal);
            }
            if (num_open != open_counts_[clause] || num_open < 2) return false;
        }
        return true;
    }

    // Variables of soft clauses stay, since they carry the cost.
    void enqueue(Variable variable) {
        if (queued_[variable] || original_.prices[2 * variable] || original_.prices[2 * variable + 1]) return;
        queued_[variable] = true;
        queue_.push_back(variable);
    }

    void add(Span<Literal> literals) {
        for (const Literal literal : literals) occurrences_[literal].push_back(clauses_.size());
        if (literals.size() <= 1) units_.push_back(clauses_.size());
        clauses_.push_back(literals);
        open_counts_.push_back(literals.size());
    }

    void drop(Clause clause) {
        open_counts_[clause] = 0;
        for (const Literal literal : clauses_[clause]) enqueue(variable_of(literal));
    }

    void propagate() {
        while (!units_.empty() && !refuted_) {
            const Clause unit = units_.back();
            units_.pop_back();
            const auto literals = clauses_[unit];
            if (literals.size() == 0) refuted_ = true;
            if (open_counts_[unit] == 0) continue;
            assign(*std::find_if(literals.begin(), literals.end(), [&](Literal literal) { return is_open(literal); }));
        }
    }

    void assign(Literal literal) {
        holds_[literal] = gone_[variable_of(literal)] = true;
        removed_.push_back({&literal, 1});
        for (const Clause clause : live(literal)) drop(clause);
        for (const Clause clause : live(negated(literal))) {
            if (--open_counts_[clause] == 1) units_.push_back(clause);
            refuted_ |= open_counts_[clause] == 0;
        }
    }

    const std::vector<Clause>& live(Literal literal) {
        auto& list = occurrences_[literal];
        effort_ += list.size();
        list.erase(std::remove_if(list.begin(), list.end(), [&](Clause c) { return !open_counts_[c]; }), list.end());
        return list;
    }

    void try_to_eliminate(Variable variable) {
        const auto &positive = live(2 * variable), &negative = live(2 * variable + 1);
        if (pairs(variable) > max_pairs) return;
        resolvents_.items.clear();
        resolvents_.starts.resize(1);
        for (const Clause first : positive)
            for (const Clause second : negative) {
                if (!resolve(first, second, variable)) continue;
                if (scratch_.size() > max_resolvent_length) return;
                if (resolvents_.size() == positive.size() + negative.size()) return;
                resolvents_.push_back(scratch_);
            }
        assert(!original_.prices[2 * variable] && !original_.prices[2 * variable + 1]);
        gone_[variable] = true;
        // Restored backwards: the variable is false unless one of its positive clauses needs it.
        for (const Clause clause : positive) {
            scratch_.assign(1, 2 * variable);
            for (const Literal literal : clauses_[clause])
                if (is_open(literal)) scratch_.push_back(literal);
            removed_.push_back(scratch_);
            drop(clause);
        }
        for (const Clause clause : negative) drop(clause);
        for (uint32_t resolvent = 0; resolvent < resolvents_.size(); ++resolvent) add(resolvents_[resolvent]);
    }

    // Into scratch_; false for a tautology.
    bool resolve(Clause first, Clause second, Variable pivot) {
        scratch_.clear();
        bool tautology = false;
        for (const Clause clause : {first, second}) {
            effort_ += clauses_[clause].size();
            for (const Literal literal : clauses_[clause]) {
                if (variable_of(literal) == pivot || !is_open(literal) || marked_[literal]) continue;
                tautology |= marked_[negated(literal)];
                marked_[literal] = true;
                scratch_.push_back(literal);
            }
        }
        for (const Literal literal : scratch_) marked_[literal] = false;
        return !tautology;
    }

    const Problem& original_;
    Lists& removed_;
    Lists clauses_, resolvents_;
    std::vector<uint32_t> open_counts_;  // Unassigned literals of each clause; 0 once it is dropped.
    std::vector<std::vector<Clause>> occurrences_;
    std::vector<uint8_t> holds_, marked_, gone_, queued_;
    std::vector<Clause> units_;
    std::deque<Variable> queue_;
    std::vector<Literal> scratch_;
    uint64_t effort_ = 0;
    bool refuted_;
};

}  // namespace

Simplified::Simplified(const Problem& original, const Stop& stop) : num_original_variables(original.num_variables) {
    Simplifier simplifier(original, removed);
    simplifier.run(stop);
    simplifier.write(problem, kept);
}

Values Simplified::project(Span<uint8_t> original_model) const {
    Values model(kept.size());
    for (Variable variable = 0; variable < kept.size(); ++variable) model[variable] = original_model[kept[variable]];
    return model;
}

Values Simplified::restore(Span<uint8_t> model) const {
    Values values(num_original_variables);
    for (Variable variable = 0; variable < kept.size(); ++variable) values[kept[variable]] = model[variable];
    const auto holds = [&](Literal literal) { return values[variable_of(literal)] == value_of(literal); };
    for (Clause clause = removed.size(); clause-- > 0;) {
        const auto literals = removed[clause];
        if (std::none_of(literals.begin(), literals.end(), holds))
            values[variable_of(literals[0])] = value_of(literals[0]);
    }
    return values;
}
