// Simulated annealing by ruin and recreation: a move cuts parts out of a few trains that meet, and routes them again
// one after the other.
#pragma once

#include "router.hpp"
#include "stop.hpp"

namespace dispatching {

class Walk {
public:
    Walk(const Network& network, uint64_t seed);

    // Starts from these times, and routes the trains that they leave out. The result also becomes the best. False if
    // the times stand for no schedule, or a train finds no way; that train then comes earlier in the next attempt.
    bool load(const std::vector<Ticks>& times, const Stop& stop);
    void anneal(uint32_t num_moves, double temperature, const Stop& stop);

    Cost cost() const { return schedule_.cost(); }
    Cost best_cost() const { return best_cost_; }
    const std::vector<Ticks>& best_times() const { return best_times_; }

private:
    void move(double temperature);
    void choose_cuts();
    Op draw_late_operation();
    void choose_by_lateness();
    Op neighbour_of(size_t cut);
    void add_cut(Op anchor);
    void keep_best();

    struct Cut {
        Op head, anchor, tail;
    };

    const Network& network_;
    Random random_;
    Schedule schedule_;
    Router router_;
    Detour detour_;
    std::vector<uint32_t> insertion_order_;
    std::vector<Cut> cuts_;
    double steps_back_ = 0, steps_on_ = 0;  // About how far the cuts of this move reach from their anchors.
    uint64_t num_moves_ = 0;
    Cost best_cost_ = 0;
    std::vector<Ticks> best_times_;
};

}  // namespace dispatching
