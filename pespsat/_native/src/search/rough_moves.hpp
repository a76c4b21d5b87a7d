// Tree moves on costs of 16 bits, which are half as fast again. Their rounding lies far below the noise of any temperature.
#pragma once

#include "forest.hpp"

class RoughMoves {
public:
    // Null without AVX2, or unless all periods are one of up to `block_size`, and the costs fit.
    static std::unique_ptr<RoughMoves> on(const Landscape& landscape, Random& random);

    // To be called whenever the forest has changed.
    void follow(const Forest& forest);

    // As `Moves::move_tree`, without jitter.
    void move_tree(Range tree, Times& times, float temperature);
    void check_move(Range tree, const Times& times, float temperature) const;

private:
    struct ShortSlice {
        int32_t neighbour, shape;
        int16_t rotation;
        uint16_t factor;  // A shape's entries are in 65536ths of this.
    };
    struct ShortNode {
        int32_t node, parent;
        Range outside, window;
        int32_t window_start;
    };

    RoughMoves(const Landscape& landscape, Random& random);
    bool sees_most_edges() const;
    uint16_t to_short(float cost) const { return std::min(cost * resolution_ + 0.5f, 65535.0f); }

    const Landscape& landscape_;
    Random& random_;
    const float resolution_;
    std::vector<uint16_t> shapes_, windows_, noise_, beyond_period_, costs_;
    std::vector<char> is_scaled_;  // By the start of a shape: those that forbid something hold costs and not shares.
    std::vector<ShortSlice> slices_;
    std::vector<ShortNode> nodes_;
};
