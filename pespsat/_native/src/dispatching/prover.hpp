// A complete search with clause learning, for a schedule that costs less than a limit.
//
// It starts from each train's quickest path, and decides only where two trains then clash. A deadlock, or a cost at the
// limit, is traced back to the choices that cause it, and those become a clause.
#pragma once

#include "relaxation.hpp"

namespace dispatching {

class Prover {
public:
    // Trains are the first groups. Each further group consists of those that name it as their parent, and comes after
    // them. The last has all trains. A floor is a cost that the group is known not to get below.
    Prover(const Network& network, std::vector<uint32_t> parents, std::vector<Cost> floors);

    // Paths and orders are first tried as in this schedule, and later as in the last one found.
    void guide(std::vector<Ticks> times) { times_ = std::move(times); }
    // The limit must never rise. `work` is in operations visited.
    Outcome solve(Cost limit, uint64_t work, const Stop& stop);

    // After `satisfiable`.
    const std::vector<Ticks>& times() const { return times_; }
    Cost cost() const { return cost_; }
    uint64_t work_done() const { return work_done_; }

private:
    struct Occupation {
        Ticks start, free;
        Op op;
    };

    Literal choose(Cost limit);
    Cost least_cost();
    void explain_cost(Cost surplus);
    void follow_quickest_paths();
    Literal settle_worst_clash();
    Literal settle(Op first, Op second);
    Literal as_guided(Op op) const;
    Literal open_penalty() const;
    void keep_schedule();

    const Network& network_;
    Cdcl sat_{0, {}, 0, false};
    Relaxation relaxation_;
    std::vector<uint32_t> parents_;
    std::vector<Cost> floors_, group_costs_;
    std::vector<Ticks> free_until_;  // The latest start of each operation that leaves its train no penalty.
    std::vector<Op> next_;           // On the quickest paths.
    std::vector<std::vector<Occupation>> occupations_;
    std::vector<Ticks> times_;
    Cost cost_ = 0;
    uint64_t work_done_ = 0;
};

}  // namespace dispatching
