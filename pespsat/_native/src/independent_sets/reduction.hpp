// Exact reductions (Lamm, Schulz, Strash, Williger and Zhang 2019), and the way back from the kernel.
#pragma once

#include <algorithm>
#include <utility>

#include "graph.hpp"
#include "stop.hpp"

namespace sets {

class Reduction {
public:
    // The edges are always listed to the end; `stop` ends only the rules.
    Reduction(const Graph& graph, const Stop& stop)
        : weights_(graph.weights), lists_(graph.size()), degrees_(graph.size()), gone_(graph.size()),
          pending_(graph.size()), marks_(graph.size()), certain_(graph.size()) {
        Neighbourhoods neighbours(graph);
        for (Vertex vertex = 0; vertex < graph.size(); ++vertex, neighbours.trim()) {
            const Span<Vertex> found = neighbours[vertex];
            lists_[vertex].assign(found.begin(), found.end());
            degrees_[vertex] = found.size();
            pending_.insert(vertex);
        }
        apply_local_rules(stop);
        for (bool changed = true; std::exchange(changed, false);)
            for (Vertex vertex = 0; vertex < graph.size(); ++vertex) {
                if (gone_[vertex]) continue;
                if (stop.requested()) break;
                if (is_unconfined(vertex)) remove(vertex), apply_local_rules(stop), changed = true;
            }
        SELF_CHECK(check_degrees());
        build_kernel();
        SELF_CHECK(check_lifting(graph));
    }

    // An independent set of the graph that is heavier by at least `offset`.
    Vertices lift(Span<Vertex> of_kernel) const {
        std::vector<uint8_t> chosen(weights_.size());
        for (const Vertex vertex : of_kernel) chosen[origins[vertex]] = true;
        for (size_t place = steps_.size(); place--;) {
            const Span<Vertex> others = others_[place];
            const bool any = std::any_of(others.begin(), others.end(), [&](Vertex other) { return chosen[other]; });
            chosen[steps_[place].vertex] |= any == steps_[place].follows;
        }
        Vertices found;
        for (Vertex vertex = 0; vertex < chosen.size(); ++vertex)
            if (chosen[vertex]) found.push_back(vertex);
        return found;
    }

    Graph kernel;
    Vertices origins;  // Of the kernel's vertices.
    Weight offset = 0;

private:
    // The vertex is chosen if one of its `others_` is; or, unless it `follows`, if none is.
    struct Step {
        Vertex vertex;
        bool follows;
    };
    static constexpr uint32_t max_local_degree = 16, max_certain = 12, max_rivals = 200;

    const Vertices& neighbours(Vertex vertex) {
        Vertices& list = lists_[vertex];
        const auto is_gone = [&](Vertex other) { return gone_[other]; };
        if (list.size() != degrees_[vertex]) list.erase(std::remove_if(list.begin(), list.end(), is_gone), list.end());
        return list;
    }

    bool adjacent(Vertex first, Vertex second) {
        if (degrees_[first] > degrees_[second]) std::swap(first, second);
        const Vertices& list = neighbours(first);
        return std::find(list.begin(), list.end(), second) != list.end();
    }

    void remove(Vertex vertex) {
        assert(!gone_[vertex]);
        for (const Vertex other : neighbours(vertex)) --degrees_[other], pending_.set(other, true);
        gone_[vertex] = true;
    }

    void record(Vertex vertex, bool follows, Span<Vertex> others) {
        steps_.push_back({vertex, follows});
        others_.push_back(others);
    }

    // Counts the vertex as chosen, at the expense of its neighbours. Where it is not, one of them makes up for it.
    void charge(Vertex vertex, const Vertices& around) {
        record(vertex, false, around);
        offset += weights_[vertex];
        remove(vertex);
    }

    // From now on, choosing `leader` means choosing `follower` too.
    void tie(Vertex leader, Vertex follower) {
        record(follower, true, {&leader, 1});
        for (const Vertex other : neighbours(follower)) {
            if (adjacent(leader, other)) continue;
            lists_[leader].push_back(other), lists_[other].push_back(leader);
            ++degrees_[leader], ++degrees_[other];
        }
    }

    void apply_local_rules(const Stop& stop) {
        while (!pending_.empty() && !stop.requested()) {
            const Vertex vertex = pending_.back();
            pending_.erase(vertex);
            if (gone_[vertex]) continue;
            if (weights_[vertex] <= 0) remove(vertex);
            else if (degrees_[vertex] <= max_local_degree) reduce_at(vertex);
        }
    }

    void reduce_at(Vertex vertex) {
        const Vertices around = neighbours(vertex);
        const Weight weight = weights_[vertex];
        Weight total = 0;
        for (const Vertex other : around) total += weights_[other];
        if (weight >= total || is_clique(around)) {
            charge(vertex, around);
            for (const Vertex other : around)
                if ((weights_[other] -= weight) <= 0) remove(other);
        } else if (around.size() == 2) {
            Vertex light = around[0], heavy = around[1];
            if (weights_[light] > weights_[heavy]) std::swap(light, heavy);
            if (weight < weights_[light]) return;
            charge(vertex, around);
            if (weight < weights_[heavy]) {
                weights_[heavy] -= weight;
                tie(light, heavy);
                return;
            }
            Vertex small = light, large = heavy;
            if (degrees_[small] > degrees_[large]) std::swap(small, large);
            weights_[large] = total - weight;
            tie(large, small);
            remove(small);
        }
    }

    bool is_clique(const Vertices& vertices) {
        for (size_t first = 1; first < vertices.size(); ++first)
            for (size_t second = 0; second < first; ++second)
                if (!adjacent(vertices[first], vertices[second])) return false;
        return true;
    }

    // Whether some optimum lacks the vertex (Xiao, Huang, Zhou and Ding 2021). Suppose that all have it, and collect
    // what else they must have, until a rival can replace some of that without loss. Domination is the first step.
    bool is_unconfined(Vertex vertex) {
        marks_.clear(), certain_.clear(), rivals_.clear();
        for (uint32_t count = 0; vertex != none && count < max_certain; ++count) {
            if (count && degrees_[vertex] > max_rivals) return false;
            certain_.set(vertex);
            for (const Vertex other : neighbours(vertex))
                if (!marks_[other]) marks_.set(other), rivals_.push_back(other);
            vertex = none;
            for (const Vertex rival : rivals_) {
                Weight lead = weights_[rival], outside = 0;
                uint32_t outsiders = 0;
                Vertex outsider = none;
                for (const Vertex other : neighbours(rival)) {
                    if (certain_[other]) lead -= weights_[other];
                    else if (!marks_[other]) outside += weights_[other], ++outsiders, outsider = other;
                    if (lead < (outsiders > 1 ? outside : 0)) break;
                }
                if (lead >= outside) return true;
                if (lead >= 0 && outsiders == 1) vertex = outsider;
            }
        }
        return false;
    }

    // Numbered breadth first, so that neighbours are close in memory.
    void build_kernel() {
        Vertices numbers(weights_.size(), none), list;
        const auto number = [&](Vertex vertex) {
            if (numbers[vertex] == none) numbers[vertex] = origins.size(), origins.push_back(vertex);
            return numbers[vertex];
        };
        const auto stays = [&](Vertex vertex) { return !gone_[vertex] && weights_[vertex] > 0; };
        for (Vertex seed = 0; seed < weights_.size(); ++seed) {
            if (stays(seed)) number(seed);
            while (kernel.size() < origins.size()) {
                const Vertex vertex = origins[kernel.size()];
                list.clear();
                for (const Vertex other : lists_[vertex])
                    if (stays(other)) list.push_back(number(other));
                std::sort(list.begin(), list.end());
                kernel.neighbours.push_back(list);
                kernel.weights.push_back(weights_[vertex]);
            }
        }
        lists_ = {};
    }

    void check_degrees() const;
    void check_lifting(const Graph& graph) const;

    std::vector<Weight> weights_;
    std::vector<Vertices> lists_;  // May hold vertices that are gone.
    std::vector<uint32_t> degrees_;
    std::vector<uint8_t> gone_;
    IndexSet pending_;
    Marks marks_, certain_;
    Vertices rivals_;
    std::vector<Step> steps_;
    Lists others_;
};

}  // namespace sets
