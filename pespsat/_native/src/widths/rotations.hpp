// Narrows a binary tree by annealing over rotations, as is done for the order of tensor contractions.
//
// Each node has a separator: the items that occur both in a leaf below it and in some other leaf. With a graph's edges
// as leaves and vertices as items this is a branch decomposition; the other way round, a carving decomposition.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "random.hpp"
#include "self_check.hpp"
#include "stop.hpp"

class Rotations {
public:
    using Items = std::vector<int>;
    using Joins = std::vector<std::array<int, 2>>;

    // Node i is a leaf, or else the join at i less the number of leaves. With `of_bags`, the size of a join is that of
    // the union of its children's separators, and otherwise that of its own separator.
    Rotations(Joins joins, std::vector<Items> separators, bool of_bags, uint64_t seed)
        : joins_(std::move(joins)), separators_(std::move(separators)), leaves_(separators_.size() - joins_.size()),
          of_bags_(of_bags), random_(seed) {
        for (const Items& separator : separators_)
            for (size_t item : separator) marks_.resize(std::max(marks_.size(), item + 1));
        for (auto [left, right] : joins_)
            sizes_.push_back(of_bags ? union_size(left, right) : separators_[leaves_ + sizes_.size()].size());
    }

    // The narrowest tree seen. The root stays the last join, but children need not come before their parents.
    Joins anneal(int sweeps, const Stop& stop) {
        Joins best = joins_;
        if (joins_.empty()) return best;
        int best_width = width();
        for (int sweep = 0; sweep < sweeps && !stop.requested(); ++sweep) {
            double temperature = first_temperature * std::pow(cooling, double(sweep) / sweeps);
            for (size_t join = 0; join < joins_.size(); ++join) try_rotation(join, temperature);
            SELF_CHECK_AT_TIMES(1024, check_separators());
            if (width() <= best_width) {
                best = joins_;
                best_width = width();
            }
        }
        return best;
    }

private:
    static constexpr double first_temperature = 0.5, cooling = 0.25, sharpness = 0.5;
    static constexpr uint8_t in_lifted = 1, above = 2, counted = 4;

    int width() const { return *std::max_element(sizes_.begin(), sizes_.end()); }

    void mark(int node, uint8_t bit) {
        for (int item : separators_[node]) marks_[item] |= bit;
    }

    void unmark(int node) {
        for (int item : separators_[node]) marks_[item] = 0;
    }

    int union_size(int first, int second) {
        mark(first, counted);
        int size = separators_[first].size();
        for (int item : separators_[second]) size += !marks_[item];
        unmark(first);
        return size;
    }

    static double smooth_maximum(int first, int second) {
        return std::max(first, second) + std::log1p(std::exp(-sharpness * std::abs(first - second))) / sharpness;
    }

    // The join ((stays, lifted), lowered) becomes ((stays, lowered), lifted). Only the inner separator changes.
    void try_rotation(int outer, double temperature) {
        uint64_t bits = random_.bits();
        int side = bits & 1, inner_side = bits >> 1 & 1;
        if (joins_[outer][side] < leaves_) side ^= 1;
        int inner = joins_[outer][side] - leaves_;
        if (inner < 0) return;
        int &lowered = joins_[outer][side ^ 1], &lifted = joins_[inner][inner_side];
        int stays = joins_[inner][inner_side ^ 1];

        mark(lifted, in_lifted);
        mark(leaves_ + outer, above);
        int inner_bag = 0, outer_bag = separators_[lifted].size();
        separator_.clear();
        for (int node : {stays, lowered})
            for (int item : separators_[node]) {
                uint8_t marks = marks_[item];
                if (marks & counted) continue;
                marks_[item] |= counted;
                ++inner_bag;
                outer_bag += marks == above;
                if (marks) separator_.push_back(item);
            }
        for (int node : {stays, lowered, lifted}) unmark(node);

        int inner_size = of_bags_ ? inner_bag : separator_.size(), outer_size = of_bags_ ? outer_bag : sizes_[outer];
        double change = smooth_maximum(inner_size, outer_size) - smooth_maximum(sizes_[inner], sizes_[outer]);
        if (change > 0 && change > -temperature * std::log(random_.uniform())) return;
        std::swap(lowered, lifted);
        separators_[leaves_ + inner] = separator_;
        sizes_[inner] = inner_size;
        sizes_[outer] = outer_size;
    }

    void check_separators() const;

    Joins joins_;
    std::vector<Items> separators_;
    int leaves_;
    bool of_bags_;
    Random random_;
    std::vector<int> sizes_;
    std::vector<uint8_t> marks_;
    Items separator_;
};
