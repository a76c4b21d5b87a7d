// How much longer the arcs of a shortest route may get, all at once, before another route is shorter.
#pragma once

#include <cstdint>
#include <vector>

#include "self_check.hpp"
#include "stop.hpp"

struct FlexibleArc {
    int32_t tail, head;
    int64_t length, stretch;  // It may be up to `stretch` steps longer.
};

struct Leeway {
    int32_t arc;
    int64_t steps;
};

class LeewayFinder {
public:
    // A step is `step` long.
    LeewayFinder(int num_nodes, std::vector<FlexibleArc> arcs, int64_t step);

    // The length of a shortest route, or -1 if there is none. Quickest if calls with one destination follow each other.
    // A stop leaves the leeways empty.
    int64_t find(int origin, int destination, const Stop& stop, std::vector<Leeway>& leeways);

private:
    void aim_at(int destination);
    // The shortest route with the leeways added, if it is longer than the shortest without by less than `detour`.
    bool find_route(int origin, int64_t detour, std::vector<int32_t>& route);
    void check_leeways(int origin, const std::vector<int32_t>& route) const;

    const std::vector<FlexibleArc> arcs_;
    const int64_t step_;
    std::vector<std::vector<int32_t>> leaving_, entering_;
    int destination_ = -1;
    std::vector<int64_t> to_go_, detours_, steps_;
    std::vector<int32_t> reached_by_;
};
