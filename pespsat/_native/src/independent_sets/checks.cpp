// The self-checks of the searches for independent sets; see self_check.hpp.
#include "cover.hpp"
#include "merging.hpp"
#include "reduction.hpp"
#include "resolving.hpp"
#include "swapping.hpp"
#include "weighting.hpp"

namespace sets {

namespace {

Weight weight_of(Span<Vertex> vertices, const std::vector<Weight>& weights) {
    Weight total = 0;
    for (const Vertex vertex : vertices) total += weights[vertex];
    return total;
}

void check_independent(const Vertices& vertices, const Graph& graph) {
    Neighbourhoods neighbours(graph);
    Marks members(graph.size());
    members.assign(vertices);
    for (const Vertex vertex : vertices)
        for (const Vertex other : neighbours[vertex]) assert(!members[other]);
}

}  // namespace

void KeptSet::check_values() const {
    Weight total = 0;
    for (Vertex vertex = 0; vertex < graph_.size(); ++vertex)
        if (members_[vertex]) total += graph_.weights[vertex];
    assert(total == value && weight_of(kept(), graph_.weights) == kept_value);
    check_independent(kept(), graph_);
}

// Between two rounds.
void Resolving::check_states() const {
    set.check_values();
    Neighbourhoods neighbours(graph_);
    std::vector<State> states(graph_.size());
    for (Vertex vertex = 0; vertex < graph_.size(); ++vertex) {
        states[vertex].gain += graph_.weights[vertex];
        if (!set[vertex]) continue;
        for (const Vertex other : neighbours[vertex]) {
            assert(!set[other]);
            states[other].gain -= graph_.weights[vertex], ++states[other].count, states[other].sum += vertex;
        }
    }
    for (Vertex vertex = 0; vertex < graph_.size(); ++vertex) {
        const State& state = states_[vertex];
        assert(state.gain == states[vertex].gain && state.count == states[vertex].count);
        assert(state.sum == states[vertex].sum && !pinned_[vertex]);
    }
}

void Weighting::check_states() const {
    set.check_values();
    std::vector<int64_t> penalties(graph_.size());
    for (uint32_t index = 0; index < edges_.size(); ++index) {
        const auto& [first, second, penalty] = edges_[index];
        if (set[first]) penalties[second] += penalty;
        if (set[second]) penalties[first] += penalty;
        assert(conflicts_.contains(index) == (set[first] && set[second]));
    }
    for (Vertex vertex = 0; vertex < graph_.size(); ++vertex)
        assert(states_[vertex].penalty == penalties[vertex] && outsiders_.contains(vertex) != set[vertex]);
    assert(outsiders_.is_ordered_by([&](Vertex vertex) { return rank(vertex); }));
}

// The bit planes hold each vertex's number of neighbours in the set, and the candidates follow from them.
void Swapping::check_counts() {
    set.check_values();
    uint32_t num_members = 0;
    for (Vertex vertex = 0; vertex < size_; ++vertex) {
        uint32_t count = 0, stored = 0;
        for (uint32_t word = 0; word < blocks_ * block_words; ++word)
            count += __builtin_popcountll(words(&rows_[vertex * blocks_])[word] & words(members_.data())[word]);
        for (uint32_t plane = 0; plane < max_planes; ++plane)
            stored |= has(&planes_[vertex / block_bits * max_planes + plane], vertex % block_bits) << plane;
        const bool is_member = has(members_.data(), vertex), is_allowed = has(allowed_.data(), vertex);
        const int times_tabu = std::count(std::begin(released_), std::end(released_), vertex);
        assert(stored == count && !(is_member && count) && is_member + is_allowed + times_tabu == 1);
        assert(has(free_.data(), vertex) == (is_allowed && count == 0));
        assert(has(tight_.data(), vertex) == (is_allowed && count == 1));
        num_members += is_member;
    }
    assert(num_members == count_ && count_ <= best_count_);
}

void Reduction::check_degrees() const {
    std::vector<uint32_t> times_listed(lists_.size());
    for (Vertex vertex = 0; vertex < lists_.size(); ++vertex) {
        if (gone_[vertex]) continue;
        uint32_t degree = 0;
        for (const Vertex other : lists_[vertex]) degree += !gone_[other], ++times_listed[other];
        assert(degree == degrees_[vertex]);
    }
    for (Vertex vertex = 0; vertex < lists_.size(); ++vertex)
        assert(gone_[vertex] || times_listed[vertex] == degrees_[vertex]);
}

// A greedy set of the kernel lifts to an independent set that is heavier by the offset.
void Reduction::check_lifting(const Graph& graph) const {
    Vertices greedy;
    Marks blocked(kernel.size());
    for (Vertex vertex = 0; vertex < kernel.size(); ++vertex) {
        if (blocked[vertex]) continue;
        greedy.push_back(vertex);
        for (const Vertex other : kernel.neighbours[vertex]) blocked.set(other);
    }
    const Vertices lifted = lift(greedy);
    check_independent(lifted, graph);
    assert(weight_of(lifted, graph.weights) >= weight_of(greedy, kernel.weights) + offset);
}

// The merged set weighs as much as the second and all that the first could not send, which proves it the heaviest.
void check_merged(const Graph& graph, Span<Vertex> first, Span<Vertex> second, const std::vector<Weight>& unsent,
                  const Vertices& merged) {
    check_independent(merged, graph);
    Marks in_second(graph.size());
    in_second.assign(second);
    Weight bound = weight_of(second, graph.weights);
    for (const Vertex vertex : first)
        if (!in_second[vertex]) bound += unsent[vertex];
    assert(weight_of(merged, graph.weights) == bound);
}

// The prices pay for every vertex, and one member of each clique has all the others as neighbours.
void Cover::check_cliques(const Graph& graph) const {
    Neighbourhoods neighbours(graph);
    Marks around(graph.size());
    std::vector<Weight> paid(graph.size());
    for (uint32_t index = 0; index < cliques.size(); ++index, neighbours.trim()) {
        const Span<Vertex> clique = cliques[index];
        const Vertex sample = clique[index % clique.size()];
        if (clique.size() > 1) around.assign(neighbours[sample]);
        for (const Vertex vertex : clique) {
            assert(vertex == sample || around[vertex]);
            paid[vertex] += prices[index];
        }
    }
    assert(paid == graph.weights);
}

}  // namespace sets
