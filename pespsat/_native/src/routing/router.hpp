// Shortest routes for all passengers, with one origin in each vector lane.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

#include "labels.hpp"
#include "self_check.hpp"

struct Trip {
    int32_t origin, destination;
    double passengers;
};

struct Routes {
    std::vector<float> lengths;  // Of each trip; infinite if it has no route.
    std::vector<double> loads;   // On each arc.
};

class Router {
public:
    // Nodes should be numbered along the trains' runs, so that one pass over them covers a whole ride.
    Router(int num_nodes, std::vector<int32_t> tails, std::vector<int32_t> heads, std::vector<Trip> trips,
           const std::string& instruction_set);

    size_t num_arcs() const { return graph_.tails.size(); }
    Routes route(const float* lengths) const;

private:
    void check_labels(const Labels& labels, const float* lengths, int origin, int lane) const;
    void check_loads(const Routes& routes) const;

    Graph graph_;
    std::vector<Trip> trips_;
    std::vector<std::vector<int32_t>> trips_by_origin_;
    Settle settle_;
};
