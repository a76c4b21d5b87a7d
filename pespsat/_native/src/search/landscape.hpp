// A network laid out for the moves: single precision, and tables that differ only by shift and scale stored once,
// which keeps those of a railway network in the first-level cache.
#pragma once

#include <unordered_map>

#include "large_vector.hpp"
#include "network.hpp"

// Costs are summed for this many consecutive times at once.
constexpr int block_size = 64;
constexpr float unreachable = std::numeric_limits<float>::infinity();

template <class T>
struct Span {
    const T *first, *last;
    const T* begin() const { return first; }
    const T* end() const { return last; }
};

struct Range {
    int32_t begin, end;

    template <class T, class Allocator>
    Span<T> of(const std::vector<T, Allocator>& items) const {
        return {items.data() + begin, items.data() + end};
    }
};

// An edge as one of its ends sees it. That node's costs for the times from t on lie side by side, from
// shapes[shape + (t + rotation - time[neighbour]) mod modulus], and are to be multiplied by `scale`.
struct Slice {
    int32_t neighbour, shape, rotation, modulus;
    float scale;
};

// A stiff edge from a parent to a child in a tree, by d = time[child] - time[parent].
struct Link {
    struct Point {
        int32_t difference;
        float cost;
    };
    struct Ramp {
        int32_t start, length;
        float cost, slope;
    };

    int32_t modulus;
    float ceiling;         // The cost of all differences outside the points and ramps.
    Range points, ramps;   // Short stretches are listed one by one; long ones are cheaper by doubling.
    int32_t window_start;  // The shortest arc that holds them all,
    Range window;          // and its costs, followed by a vector's worth of `unreachable`.
};

// All but `scale` are in units of it.
struct Terrain {
    double scale;       // A typical cost.
    double stiff_cost;  // An edge is stiff if it forbids a quarter of the differences, or its mean cost exceeds this.
    double penalty;     // What a forbidden difference costs, outside a tree, over the dearest allowed one.
    double steepest;    // Tables that forbid nothing are lowered until no slope, taken over a whole period, exceeds this.
};

// In an anchored network each node has an image, numbered after all nodes, whose time is the negative of its own.
// A mirrored edge is then a plain one from an image.
class Landscape {
public:
    Landscape(const Network& network, const Terrain& terrain);

    int num_nodes() const { return num_nodes_; }
    int image_of(int node) const { return node < num_nodes_ ? node + num_nodes_ : node - num_nodes_; }
    int original_of(int node) const { return node < num_nodes_ ? node : node - num_nodes_; }
    bool is_anchor(int node) const { return anchored && original_of(node) == 0; }
    void update_image(int node, Times& times) const { times[image_of(node)] = wrap(-times[node], periods[node]); }
    Range slices_of(int node) const { return {first_slice_[node], first_slice_[node + 1]}; }

    float cost(const Slice& slice, int time, int neighbour_time) const {
        const int difference = wrap(time - neighbour_time, slice.modulus);
        return slice.scale * shapes[slice.shape + wrap(difference + slice.rotation - slice.modulus, slice.modulus)];
    }

    std::vector<int32_t> periods;  // Of the nodes and their images.
    bool anchored;
    int period = 1;  // A multiple of them all.
    float scale;
    std::vector<Slice> slices;
    std::vector<int32_t> link_of_slice;  // To the neighbour as a child, or -1 where the edge is not stiff.
    LargeVector<float> shapes;
    LargeVector<Link> links;
    LargeVector<Link::Point> points;
    std::vector<Link::Ramp> ramps;
    LargeVector<float> windows;

private:
    void add_edge(const Edge& edge, const double* table, const Terrain& terrain, int at_tail, int at_head);
    int add_shape(const std::vector<float>& shape);
    int add_link(const std::vector<double>& table, double least, double ceiling);
    void check_edge(const Edge& edge, const double* table, const Terrain& terrain, int at_tail, int at_head) const;
    void check_images() const;

    int num_nodes_;
    std::vector<int32_t> first_slice_;
    std::unordered_map<size_t, int> shape_by_hash_;
    std::vector<float> shape_;
};

struct TableSummary {
    int best;  // The cheapest difference.
    double least, greatest, mean_excess, forbidden_share;
};

TableSummary summarise(const double* table, int modulus);
