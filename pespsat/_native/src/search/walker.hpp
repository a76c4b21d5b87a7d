// One thread's walk over a landscape: annealing by exact tree moves and rigid shifts, and grafting.
#pragma once

#include "group.hpp"
#include "forest.hpp"
#include "rough_moves.hpp"
#include "stop.hpp"

// Temperatures are in units of the landscape's scale.
struct Schedule {
    int sweeps;
    double hot, cold;
    double jitter;  // The noise on a tree's other nodes, as a share of that on its root.
    double shifts;  // The nodes that take part in rigid shifts during a sweep, as a share of all.
    int greedy_sweeps;
    bool exact;  // Otherwise the tree moves may round their costs, and have no jitter.
};

// Keeps its trees from call to call, since growing them costs as much as a short run.
class Walker {
public:
    Walker(const Landscape& landscape, uint64_t seed);

    // Cools geometrically, then sweeps without noise. If stopped, returns the times as they stand.
    Times anneal(Times times, const Schedule& schedule, const Stop& stop);

    // Copies a region of about `size` nodes from the donor into the host, at its best shift.
    Times graft(Times host, Times donor, int size);

    std::vector<int32_t> periods() const {
        return {landscape_.periods.begin(), landscape_.periods.begin() + landscape_.num_nodes()};
    }

private:
    void add_images(Times& times) const;
    int random_seed();
    bool sweep(Times& times, float temperature, const Schedule& schedule, const Stop& stop);
    void shift_random_group(Times& times, float temperature);
    bool stopped_after(int nodes, const Stop& stop);
    void check_tree_move(Range tree, const Times& times, Heat heat) const;
    void check_times(const Times& times) const;

    const Landscape& landscape_;
    Random random_;
    std::unique_ptr<Moves> moves_;
    std::unique_ptr<RoughMoves> rough_moves_;
    Forest forest_;
    Group group_;
    int64_t sweeps_ = 0, unpolled_work_ = 0;
    double shift_credit_ = 0;
    bool has_tried_rough_ = false;
};
