// Edge weighting, after NuMVC (Cai, Su, Luo and Sattar 2013): hold a set that is heavier than the best one but has
// conflicts, and make each conflict count for more the longer it lasts. Needs the edges listed.
#pragma once

#include <tuple>

#include "graph.hpp"
#include "stop.hpp"

namespace sets {

class Weighting {
public:
    Weighting(const Graph& graph, Span<Vertex> start, uint64_t seed)
        : set(graph), graph_(graph), random_(seed), states_(graph.size()), edge_at_(graph.neighbours.items.size()),
          conflicts_(edge_at_.size() / 2), outsiders_(graph.size()) {
        assert(graph.listed());
        std::vector<uint32_t> next(graph.neighbours.starts.begin(), graph.neighbours.starts.end());
        for (Vertex vertex = 0; vertex < graph.size(); ++vertex) {
            for (uint32_t place = next[vertex]; place < graph.neighbours.starts[vertex + 1]; ++place) {
                const Vertex other = graph.neighbours.items[place];
                edge_at_[place] = edge_at_[next[other]++] = edges_.size();
                edges_.push_back({vertex, other, 1});
            }
            states_[vertex].lightness = 1.0 / graph.weights[vertex];
            outsiders_.set(vertex, rank(vertex));
        }
        for (const Vertex vertex : start) toggle(vertex);
        set.keep();
    }

    void run(uint64_t work, const Stop& stop) {
        for (const uint64_t end = work_ + work; work_ < end && !stop.requested();)
            for (const uint64_t poll = std::min(end, work_ + work_per_poll); work_ < poll;) step();
    }

    KeptSet set;

private:
    struct State {
        int64_t penalty = 0;  // Of its edges into the set.
        double lightness;
        uint64_t moved_at = 0;
        bool awake = true;  // A neighbour has moved since it came in, so taking it out does not just undo that.
    };
    struct Edge {
        Vertex first, second;
        int64_t penalty;
    };
    using Rank = std::pair<double, uint64_t>;
    static constexpr uint64_t work_per_poll = 1 << 16, work_per_edge = 6, work_per_step = 30;

    Rank rank(Vertex vertex) const {
        return {states_[vertex].penalty * states_[vertex].lightness, states_[vertex].moved_at};
    }

    void toggle(Vertex vertex) {
        set.toggle(vertex);
        const bool inside = set[vertex];
        states_[vertex].moved_at = ++moves_;
        states_[vertex].awake = false;
        inside ? outsiders_.erase(vertex) : outsiders_.set(vertex, rank(vertex));
        const Lists& lists = graph_.neighbours;
        for (uint32_t place = lists.starts[vertex]; place < lists.starts[vertex + 1]; ++place) {
            const Vertex other = lists.items[place];
            const uint32_t edge = edge_at_[place];
            states_[other].penalty += inside ? edges_[edge].penalty : -edges_[edge].penalty;
            states_[other].awake = true;
            set[other] ? conflicts_.toggle(edge) : outsiders_.set(other, rank(other));
        }
        work_ += work_per_edge * lists[vertex].size();
    }

    void check_states() const;

    void step() {
        SELF_CHECK_AT_TIMES(graph_.extent(), check_states());
        work_ += work_per_step + conflicts_.size();
        if (conflicts_.empty() && set.value > set.kept_value) set.keep();
        if (!outsiders_.empty()) toggle(outsiders_.top_but(last_out_));
        const auto urge = [&](Vertex vertex) {
            return std::tuple(states_[vertex].awake, rank(vertex).first, ~states_[vertex].moved_at);
        };
        while (!conflicts_.empty()) {
            const Edge& edge = edges_[conflicts_.draw(random_)];
            const Vertex vertex = urge(edge.first) > urge(edge.second) ? edge.first : edge.second;
            if (set.value - graph_.weights[vertex] <= set.kept_value) break;
            toggle(last_out_ = vertex);
        }
        for (const uint32_t conflict : conflicts_) {
            Edge& edge = edges_[conflict];
            ++edge.penalty, ++states_[edge.first].penalty, ++states_[edge.second].penalty;
        }
    }

    const Graph& graph_;
    Random random_;
    std::vector<State> states_;
    std::vector<Edge> edges_;
    std::vector<uint32_t> edge_at_;
    IndexSet conflicts_;
    IndexHeap<Rank> outsiders_;
    Vertex last_out_ = none;
    uint64_t moves_ = 0, work_ = 0;
};

}  // namespace sets
