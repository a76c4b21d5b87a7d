// The two moves of the annealer, each the best of exponentially or linearly many, up to noise.
#pragma once

#include <algorithm>
#include <cstring>
#include <memory>
#include <utility>
#ifdef __x86_64__
#include <immintrin.h>
#endif

#include "landscape.hpp"
#include "random.hpp"
#include "wide_vectors.hpp"

constexpr int max_tree_size = 100;

// A node of an induced tree. Parents come before their children.
struct TreeNode {
    int32_t node, period;
    int32_t parent, link;  // The parent's position in the tree, and the link from it.
    int32_t costs;         // Where its costs are kept during a move.
    Range outside;         // Its slices against the nodes outside the tree.
};

// Room for the costs of all times of a node, and for what whole blocks write past them.
inline int room_for(int period) { return (period + 3 * block_size - 1) / block_size * block_size; }

struct Heat {
    float temperature;  // Of the noise on a tree's root.
    float jitter;       // Of the noise on the other nodes of a tree.
};

class Moves {
public:
    virtual ~Moves() = default;

    // Gives the nodes of the tree their best times, all others being fixed.
    virtual void move_tree(Span<TreeNode> tree, const std::vector<Slice>& outside, Times& times, Heat heat) = 0;

    // The best time of a single node with these slices.
    virtual int draw(Span<Slice> slices, int period, const Times& times, float temperature) = 0;
};

// Samples of log(-log(uniform)): adding them to costs and taking the least draws from the Boltzmann distribution.
constexpr int noise_starts = 1 << 12;
const float* noise_table();

std::unique_ptr<Moves> make_moves(const Landscape& landscape, Random& random);

std::unique_ptr<Moves> make_portable_moves(const Landscape& landscape, Random& random);
std::unique_ptr<Moves> make_avx2_moves(const Landscape& landscape, Random& random);
std::unique_ptr<Moves> make_avx512_moves(const Landscape& landscape, Random& random);
