// A graph with weights on its vertices, and the neighbours of a vertex whether or not the edges are listed.
#pragma once

#include "containers.hpp"

namespace sets {

using Vertex = uint32_t;
using Weight = int64_t;
using Vertices = std::vector<Vertex>;

struct Graph {
    std::vector<Weight> weights;
    Lists neighbours;           // Sorted. Only a kernel has them,
    Lists cliques, cliques_of;  // and any other graph has these.

    uint32_t size() const { return weights.size(); }
    bool listed() const { return neighbours.size() == size(); }
    // The entries that a pass over the whole graph reads.
    size_t extent() const { return size() + neighbours.items.size() + cliques.items.size(); }

    void index_cliques() {
        auto& starts = cliques_of.starts;
        starts.assign(size() + 2, 0);
        for (const Vertex vertex : cliques.items) ++starts[vertex + 2];
        for (size_t place = 1; place < starts.size(); ++place) starts[place] += starts[place - 1];
        cliques_of.items.resize(cliques.items.size());
        for (uint32_t clique = 0; clique < cliques.size(); ++clique)
            for (const Vertex vertex : cliques[clique]) cliques_of.items[starts[vertex + 1]++] = clique;
        starts.pop_back();
    }
};

// A subset that empties in constant time.
class Marks {
public:
    explicit Marks(uint32_t capacity) : stamps_(capacity) {}

    bool operator[](uint32_t item) const { return stamps_[item] == now_; }
    void set(uint32_t item) { stamps_[item] = now_; }
    void clear() { ++now_; }
    void assign(Span<uint32_t> items) {
        clear();
        for (const uint32_t item : items) set(item);
    }

private:
    std::vector<uint64_t> stamps_;
    uint64_t now_ = 1;
};

// For one thread. What it has gathered from cliques stays valid until `trim`.
class Neighbourhoods {
public:
    explicit Neighbourhoods(const Graph& graph)
        : graph_(graph), listed_(graph.listed()), gathered_(listed_ ? 0 : graph.size()), seen_(gathered_.size()) {}

    Span<Vertex> operator[](Vertex vertex) {
        if (!listed_ && gathered_[vertex].empty()) gather(vertex);
        const Span<Vertex> found = listed_ ? graph_.neighbours[vertex] : Span<Vertex>(gathered_[vertex]);
        work += found.size() + work_per_list;
        return found;
    }

    void trim() {
        if (held_ < max_held) return;
        for (Vertices& list : gathered_) Vertices().swap(list);
        held_ = 0;
    }

    uint64_t work = 0;  // In entries of lists.

private:
    static constexpr size_t max_held = 1 << 25, work_per_list = 8;

    void gather(Vertex vertex) {
        seen_.assign({&vertex, 1});
        scratch_.clear();
        for (const uint32_t clique : graph_.cliques_of[vertex]) {
            work += graph_.cliques[clique].size() + work_per_list;
            for (const Vertex other : graph_.cliques[clique])
                if (!seen_[other]) seen_.set(other), scratch_.push_back(other);
        }
        gathered_[vertex] = scratch_;
        held_ += scratch_.size();
    }

    const Graph& graph_;
    const bool listed_;
    std::vector<Vertices> gathered_;
    Vertices scratch_;
    Marks seen_;
    size_t held_ = 0;
};

// A set of vertices that also remembers an earlier state, at a cost in the number of changes.
class KeptSet {
public:
    explicit KeptSet(const Graph& graph) : graph_(graph), members_(graph.size()), changed_(graph.size()) {}

    bool operator[](Vertex vertex) const { return members_[vertex]; }

    void toggle(Vertex vertex) {
        value += (members_[vertex] ^= 1) ? graph_.weights[vertex] : -graph_.weights[vertex];
        changed_.toggle(vertex);
    }

    void keep() { changed_.clear(), kept_value = value; }

    Vertices kept() const {
        Vertices found;
        for (Vertex vertex = 0; vertex < graph_.size(); ++vertex)
            if (members_[vertex] != changed_.contains(vertex)) found.push_back(vertex);
        return found;
    }

    // The kept state must be independent.
    void check_values() const;

    Weight value = 0, kept_value = 0;

private:
    const Graph& graph_;
    std::vector<uint8_t> members_;
    IndexSet changed_;
};

}  // namespace sets
