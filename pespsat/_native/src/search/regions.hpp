// Cuts a network into regions along its weakest couplings.
#pragma once

#include "network.hpp"

struct RegionSizes {
    int least, most;  // In nodes. A region may pass `most` by taking in those below `least`.
    double weak;      // Regions stay apart if less than this share of the lesser one's loose coupling lies between them.
};

// Names each node's region by one of its nodes. `strengths` say how firmly each edge couples its ends; those up to 1
// count as loose. Blocks that share at most a node are not coupled at all.
std::vector<int32_t> find_regions(const Network& network, const double* strengths, const RegionSizes& sizes);
