// Whole times of least cost, where each arc's cost is convex in `time[head] - time[tail]`.
//
// The dual is a minimum-cost flow: an arc carries a slope of its cost at its present difference. Where the slopes do not
// balance at a node, shortest paths move the times and pass the excess on. The work does not depend on the size of the times.
//
// Most arcs are far from their bends and stay so. They rest, with a fixed flow, until the times have passed a bend.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "self_check.hpp"
#include "stop.hpp"

// The slope is `slopes[0]` below `bends[0]`, `slopes[1]` up to `bends[1]`, and `slopes[2]` beyond; they do not fall.
// The first is at most 0 and the last at least 0.
struct Arc {
    int32_t tail, head;
    int64_t bends[2], slopes[3];
};

class Tension {
public:
    Tension(int num_nodes, std::vector<Arc> arcs);

    // Starts from times 0, and is quick if they are nearly the best. False if stopped.
    bool minimise(const Stop& stop);

    std::vector<int64_t> times;

private:
    // An arc forwards as 2 * arc, which raises its flow, or backwards as 2 * arc + 1.
    struct Way {
        int32_t to, step;
    };
    struct Residual {
        int64_t length, capacity;
    };
    struct Label {
        int64_t distance = -1;
        int32_t from, step;
    };

    int64_t slope_at(int index) const;
    int64_t distance_to_bend(int index) const;
    void wake(int64_t reach);
    bool balance(const Stop& stop);
    Residual residual(int step) const;
    int nearest_deficit(int source);
    void augment(int source, int sink);
    void check_flows(bool resting_too) const;

    static constexpr size_t first_arcs_per_node = 3;

    std::vector<Arc> arcs_;
    std::vector<int64_t> flows_, excesses_;
    std::vector<int32_t> first_way_, settled_, reached_;
    std::vector<uint8_t> is_awake_;
    std::vector<Way> ways_;
    std::vector<Label> labels_;
    std::vector<std::pair<int64_t, int32_t>> further_;
};
