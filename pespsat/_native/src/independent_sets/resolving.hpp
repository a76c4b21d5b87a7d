// Conflict Resolving (Reisch, Großmann, Pöhle and Kliewer 2021): perturb, improve along alternating trees, check.
#pragma once

#include <algorithm>
#include <cmath>

#include "graph.hpp"
#include "stop.hpp"

namespace sets {

class Resolving {
public:
    Resolving(const Graph& graph, uint64_t seed)
        : set(graph), graph_(graph), neighbours_(graph), random_(seed), states_(graph.size()), pinned_(graph.size()) {
        for (Vertex vertex = 0; vertex < graph.size(); ++vertex) states_[vertex].gain = graph.weights[vertex];
    }

    // Takes each vertex in turn that has no neighbour in the set.
    void fill(Span<Vertex> order, const Stop& stop) {
        for (const Vertex vertex : order) {
            if (set[vertex] || states_[vertex].count) continue;
            if (due(stop)) break;
            toggle(vertex);
        }
        set.keep();
    }

    // Keeps the best set of this run. The temperature is `heat` times what a round typically loses.
    void run(uint64_t work, double heat, uint32_t depth, const Stop& stop) {
        set.keep();
        for (const uint64_t end = neighbours_.work + work; neighbours_.work < end && !due(stop);) {
            const Weight before = set.value;
            const uint64_t started = neighbours_.work;
            log_.clear();
            perturb();
            improve(depth, neighbours_.work - started);
            for (const Vertex vertex : log_) pinned_[vertex] = false;
            if (set.value > set.kept_value) set.keep();
            if (set.value < before && !accepts(before - set.value, heat)) undo(0);
            neighbours_.work += work_per_round;
            SELF_CHECK_AT_TIMES(graph_.extent() / 4, check_states());
        }
    }

    KeptSet set;

private:
    struct State {
        Weight gain = 0;     // Its weight, less that of its neighbours in the set,
        uint32_t count = 0;  // their number,
        Vertex sum = 0;      // and the sum of their ids, which names a sole one.
    };
    struct Gap {
        Vertex member;   // Evicted,
        uint32_t depth;  // with so many levels of the tree left below it.
    };
    static constexpr uint64_t work_per_round = 40, work_per_poll = 1 << 16, tree_effort = 3, least_tree_work = 100;
    static constexpr uint32_t max_root_count = 2, max_gaps = 16, tournaments = 4;
    static constexpr double p_of_last_forced = 0.75;

    bool due(const Stop& stop) {
        if (neighbours_.work < next_poll_) return false;
        neighbours_.trim();
        if (stop.requested()) return true;
        next_poll_ = neighbours_.work + work_per_poll;
        return false;
    }

    void check_states() const;

    void toggle(Vertex vertex) {
        set.toggle(vertex);
        const int sign = set[vertex] ? 1 : -1;
        const Weight weight = sign * graph_.weights[vertex];
        const Vertex id = sign * vertex;
        for (const Vertex other : neighbours_[vertex]) {
            State& state = states_[other];
            state.gain -= weight, state.count += sign, state.sum += id;
        }
    }

    void undo(size_t length) {
        for (; log_.size() > length; log_.pop_back()) pinned_[log_.back()] = false, toggle(log_.back());
    }

    // Brings an outsider in and evicts its neighbours, unless one of them is pinned.
    bool enter(Vertex vertex) {
        assert(!set[vertex]);
        const State state = states_[vertex];
        const size_t length = log_.size();
        if (state.count == 1) {
            if (pinned_[state.sum]) return false;
            log_.push_back(state.sum);
        } else if (state.count) {
            for (const Vertex other : neighbours_[vertex]) {
                if (!set[other]) continue;
                if (pinned_[other]) return log_.resize(length), false;
                log_.push_back(other);
                if (log_.size() - length == state.count) break;
            }
        }
        log_.push_back(vertex);
        for (size_t place = length; place < log_.size(); ++place) toggle(log_[place]);
        return true;
    }

    // Of 1, 2, 4 or 8 outsiders the cheapest; then others near it.
    void perturb() {
        Vertex vertex = none;
        for (uint32_t draws = 1 << random_.below(tournaments); draws--;) {
            const Vertex drawn = random_.below(graph_.size());
            if (!set[drawn] && (vertex == none || states_[drawn].gain > states_[vertex].gain)) vertex = drawn;
        }
        while (vertex != none && !set[vertex] && enter(vertex)) {
            pinned_[vertex] = true;
            if (random_.uniform() < p_of_last_forced) return;
            for (int hop = 0; hop < 2; ++hop)
                if (const auto next = neighbours_[vertex]; next.size()) vertex = next[random_.below(next.size())];
        }
    }

    // Only an eviction can open a gain, so the log is the list of places to look at.
    void improve(uint32_t depth, uint64_t spent) {
        uint64_t allowance = least_tree_work + tree_effort * spent;
        roots_.clear();
        for (size_t looked = 0;;) {
            for (; looked < log_.size(); ++looked)
                if (!set[log_[looked]]) look_around(log_[looked], depth);
            if (roots_.empty() || !allowance) return;
            const Vertex root = take_any(roots_);
            if (set[root] || states_[root].count > max_root_count) continue;
            tree_end_ = neighbours_.work + allowance;
            gaps_.clear();
            if (branch(root, depth - 1, 0, 0, set.value))
                for (size_t place = looked; place < log_.size(); ++place) pinned_[log_[place]] = false;
            allowance = tree_end_ - std::min(tree_end_, neighbours_.work);
        }
    }

    // Takes the outsiders that outweigh their neighbours in the set, and notes those that may be roots.
    void look_around(Vertex evicted, uint32_t depth) {
        gainers_.clear();
        for (const Vertex other : neighbours_[evicted]) {
            const State& state = states_[other];
            if (state.gain > 0) gainers_.push_back(other);
            else if (depth && state.count == 1 && !pinned_[state.sum]) roots_.push_back(other);
        }
        while (!gainers_.empty())
            if (const Vertex vertex = take_any(gainers_); !set[vertex] && states_[vertex].gain > 0) enter(vertex);
    }

    Vertex take_any(Vertices& vertices) {
        std::swap(vertices[random_.below(vertices.size())], vertices.back());
        const Vertex taken = vertices.back();
        vertices.pop_back();
        return taken;
    }

    // Adds an outsider to the tree, and goes on. Unless the set then gets above `goal`, all is undone.
    bool branch(Vertex vertex, uint32_t depth, size_t gap, uint32_t from, Weight goal) {
        const size_t length = log_.size(), gaps = gaps_.size();
        if (!enter(vertex)) return false;
        pinned_[vertex] = true;
        for (size_t place = length; place + 1 < log_.size(); ++place) gaps_.push_back({log_[place], depth});
        if (set.value > goal || (gaps_.size() <= max_gaps && replace(gap, from, goal))) return true;
        undo(length);
        gaps_.resize(gaps);
        return false;
    }

    // The depth-first search for replacements, from the neighbour `from` of this gap on.
    bool replace(size_t gap, uint32_t from, Weight goal) {
        for (; gap < gaps_.size(); ++gap, from = 0) {
            const auto [member, depth] = gaps_[gap];
            const Span<Vertex> candidates = neighbours_[member];
            for (uint32_t place = from; place < candidates.size(); ++place) {
                const Vertex vertex = candidates[place];
                if (states_[vertex].count > (depth > 0) || set[vertex]) continue;
                if (neighbours_.work >= tree_end_) return false;
                if (branch(vertex, depth - 1, gap, place + 1, goal)) return true;
            }
        }
        return false;
    }

    bool accepts(Weight loss, double heat) {
        // Follows the lower quartile of the losses.
        typical_loss_ = typical_loss_ ? typical_loss_ * (loss > typical_loss_ ? 1.001 : 0.997) : loss;
        const double temperature = heat * typical_loss_;
        return loss < 30 * temperature && random_.uniform() < std::exp(-loss / temperature);
    }

    const Graph& graph_;
    Neighbourhoods neighbours_;
    Random random_;
    std::vector<State> states_;
    std::vector<uint8_t> pinned_;  // Forced in this round, or picked in the present tree.
    Vertices log_, roots_, gainers_;
    std::vector<Gap> gaps_;
    uint64_t tree_end_ = 0, next_poll_ = 0;
    double typical_loss_ = 0;
};

}  // namespace sets
