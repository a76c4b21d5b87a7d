// A set of nodes that shifts as one.
#pragma once

#include "moves.hpp"

class Group {
public:
    explicit Group(const Landscape& landscape);

    // Takes in every neighbour whose edge a shift by `trial` would make dearer by more than `threshold`.
    // Gives up, returning false, past `max_size` nodes.
    bool grow_by_trial(int seed, const Times& times, int trial, float threshold, size_t max_size);

    // Takes in neighbours along stiff edges, and along those that the times suit best, until it has about `size` nodes.
    void grow_by_fit(int seed, const Times& times, size_t size, Random& random);

    void shift(Times& times, Moves& moves, float temperature, Random& random);

    const std::vector<int>& members() const { return members_; }

private:
    // The images of the members shift the `opposite` way.
    enum Place : char { outside, anchor, inside, opposite };

    void restart(int seed);
    void add(int node);

    // Its slices against the other nodes, as those of a single node whose time is the shift.
    Span<Slice> boundary(const Times& times);

    // What the shift adds on the edges between members and their images, which the boundary cannot express.
    float rise_within(const Times& times, int amount) const;

    void check_shift(const Times& times, float temperature) const;

    const Landscape& landscape_;
    std::vector<Place> places_;
    std::vector<int> members_;
    std::vector<Slice> boundary_;
    int period_ = 1;
};
