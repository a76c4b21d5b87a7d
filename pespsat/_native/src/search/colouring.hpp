// Colouring a small complete graph so that the edges within the colours weigh little.
#pragma once

#include <algorithm>
#include <vector>

#include "self_check.hpp"

class Colouring {
public:
    // `weights` are those of the pairs (0, 1), (0, 2), ... (1, 2), ...; from `clash` on they are avoided if possible.
    Colouring(int size, int count, const double* weights, double clash)
        : size_(size), count_(std::min(count, size)), clash_(clash), weights_(size * size), loads_(size * count_),
          colours_(size, -1), steps_left_(steps_per_node * size) {
        for (int one = 0; one < size; ++one)
            for (int other = one + 1; other < size; ++other)
                weights_[one * size + other] = weights_[other * size + one] = *weights++;
    }

    std::vector<int> cheap() {
        if (!avoid_clashes(0))
            for (int node = 0; node < size_; ++node) paint(node, cheapest(node));
        for (int pass = 0, changed = 1; changed && pass < most_passes; ++pass) {
            changed = 0;
            for (int node = 0; node < size_; ++node)
                if (const int colour = cheapest(node); load(node, colour) < load(node, colours_[node])) {
                    paint(node, colour);
                    changed = 1;
                }
        }
        SELF_CHECK(check_loads());
        return colours_;
    }

private:
    static constexpr int steps_per_node = 100, most_passes = 4;

    // What the node's edges to that colour weigh. Weights are whole numbers, so this is exact.
    double& load(int node, int colour) { return loads_[node * count_ + colour]; }

    int cheapest(int node) { return std::min_element(&load(node, 0), &load(node, 0) + count_) - &load(node, 0); }

    void paint(int node, int colour) {
        for (int other = 0; other < size_; ++other) {
            if (colours_[node] >= 0) load(other, colours_[node]) -= weights_[node * size_ + other];
            if (colour >= 0) load(other, colour) += weights_[node * size_ + other];
        }
        colours_[node] = colour;
    }

    // Backtracks, always at the node with the fewest colours left (Brélaz 1979).
    bool avoid_clashes(int used) {
        int node = -1, most_barred = -1;
        for (int other = 0; other < size_; ++other) {
            if (colours_[other] >= 0) continue;
            const int barred = std::count_if(&load(other, 0), &load(other, 0) + count_, [&](double own) { return own >= clash_; });
            if (barred > most_barred) node = other, most_barred = barred;
        }
        if (node < 0) return true;
        const int choices = std::min(count_, used + 1), first = std::min(cheapest(node), choices - 1);
        for (int step = 0; step < choices && steps_left_ > 0; ++step) {
            const int colour = (first + step) % choices;
            if (load(node, colour) >= clash_) continue;
            --steps_left_;
            paint(node, colour);
            if (avoid_clashes(std::max(used, colour + 1))) return true;
            paint(node, -1);
        }
        return false;
    }

    void check_loads() const;

    int size_, count_;
    double clash_;
    std::vector<double> weights_, loads_;
    std::vector<int> colours_;
    int steps_left_;
};
