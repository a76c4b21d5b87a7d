// A smaller network and the way back. Nodes with fixed differences are contracted, parallel edges are added, and
// nodes with at most two neighbours are eliminated.
#pragma once

#include "network.hpp"
#include "stop.hpp"

class Reduction {
public:
    // Keeps the optimum: contracts only the edges that allow a single difference.
    static Reduction exact(const Network& original, const Stop& stop);

    // Contracts the edges on whose difference all the timetables agree.
    static Reduction by_agreement(const Network& original, const std::vector<Times>& timetables, const Stop& stop);

    // Leaves the nodes of a region free. Each connected part of the rest keeps its differences, and shifts as one.
    // `ignored` marks edges to leave out.
    static Reduction to_region(const Network& original, const std::vector<int32_t>& region, const Times& times,
                               const bool* ignored, const Stop& stop);

    // The same nodes, with parallel edges added.
    static Network merged(const Network& original);

    // The best times of the original's nodes, given those of the reduced network. Both cost the same.
    Times restore(const Times& reduced) const;

    // Times of the reduced network that cost no more, provided that `original` keeps the contracted differences.
    Times project(const Times& original) const;

    // For each node of the reduced network, the original node that stands for it.
    std::vector<int32_t> representatives() const;

    const std::vector<int32_t>& original_periods() const { return original_periods_; }

    Network network;

private:
    struct Elimination {
        int group, period, degree;
        Edge edges[2];
    };
    using Incidence = std::vector<std::vector<int>>;

    // Each node keeps its offset from the time of its group. Stopping leaves a valid but larger network.
    Reduction(const Network& original, std::vector<int> groups, Times offsets, const Stop& stop);
    Reduction(const Network& original, std::vector<int> groups, Times offsets);

    void contract(const Network& original);
    void add_parallel(Edge& sum, const double* table, int modulus, int shift, bool reversed);
    void eliminate_all(const Stop& stop);
    void eliminate(int group, Incidence& incident);
    void renumber(const Incidence& incident);
    void check_costs(const Network& original, const Stop& stop) const;

    std::vector<int> group_of_node_, node_of_group_, kept_groups_;
    Times offsets_;
    std::vector<int32_t> original_periods_;
    std::vector<Elimination> eliminations_;
};
