#include "labels.hpp"
#include "wide_vectors.hpp"

#include <cstring>
#include <numeric>

Adjacency::Adjacency(int num_nodes, const std::vector<int32_t>& own_ends, const std::vector<int32_t>& other_ends)
    : starts(num_nodes + 1), arcs(own_ends.size()), ends(own_ends.size()) {
    for (const int node : own_ends) ++starts[node + 1];
    std::partial_sum(starts.begin(), starts.end(), starts.begin());
    std::vector<int32_t> next = starts;
    for (size_t arc = 0; arc < own_ends.size(); ++arc) {
        arcs[next[own_ends[arc]]] = arc;
        ends[next[own_ends[arc]]++] = other_ends[arc];
    }
}

namespace {

// Only a strictly shorter route replaces another, so the last arcs form a forest even where lengths are 0.
template <int width>
[[gnu::always_inline]] inline bool shorten(const Adjacency& incoming, const float* lengths, Labels& labels, int node) {
    typedef float Floats __attribute__((vector_size(4 * width), may_alias));
    typedef int32_t Ints __attribute__((vector_size(4 * width), may_alias));
    constexpr int parts = lanes / width;
    Floats* const distances = reinterpret_cast<Floats*>(labels.distances.data());
    Floats best[parts];
    Ints last[parts];
    std::memcpy(best, &labels.distances[node], sizeof best);
    std::memcpy(last, &labels.last_arcs[node], sizeof last);
    for (int index = incoming.starts[node]; index < incoming.starts[node + 1]; ++index)
        for (int part = 0; part < parts; ++part) {
            const Floats via = distances[size_t(incoming.ends[index]) * parts + part] + lengths[index];
            last[part] = via < best[part] ? Ints{} + incoming.arcs[index] : last[part];
            best[part] = via < best[part] ? via : best[part];
        }
    uint64_t before[lanes / 2], after[lanes / 2], difference = 0;
    std::memcpy(before, &labels.distances[node], sizeof before);
    std::memcpy(after, best, sizeof after);
    for (int word = 0; word < lanes / 2; ++word) difference |= before[word] ^ after[word];
    std::memcpy(&labels.distances[node], best, sizeof best);
    std::memcpy(&labels.last_arcs[node], last, sizeof last);
    return difference;
}

template <int width>
[[gnu::always_inline]] inline void settle(const Graph& graph, const float* lengths, Labels& labels) {
    uint8_t* const stale = labels.stale.data();
    const int32_t *const starts = graph.outgoing.starts.data(), *const heads = graph.outgoing.ends.data();
    for (bool changed = true; changed;) {
        changed = false;
        for (int node = 0, num_nodes = graph.num_nodes(); node < num_nodes; ++node) {
            if (!stale[node]) continue;
            stale[node] = false;
            if (!shorten<width>(graph.incoming, lengths, labels, node)) continue;
            changed = true;
            for (int index = starts[node], end = starts[node + 1]; index < end; ++index) stale[heads[index]] = true;
        }
    }
}

void settle_portably(const Graph& graph, const float* lengths, Labels& labels) { settle<4>(graph, lengths, labels); }

#ifdef WIDE_VECTORS
[[gnu::target("avx2")]] void settle_avx2(const Graph& graph, const float* lengths, Labels& labels) {
    settle<8>(graph, lengths, labels);
}

[[gnu::target("avx512f")]] void settle_avx512(const Graph& graph, const float* lengths, Labels& labels) {
    settle<16>(graph, lengths, labels);
}
#endif

}  // namespace

Settle settle_with([[maybe_unused]] const std::string& instruction_set) {
#ifdef WIDE_VECTORS
    if (instruction_set == "avx512" && __builtin_cpu_supports("avx512f")) return settle_avx512;
    if (instruction_set == "avx2" && __builtin_cpu_supports("avx2")) return settle_avx2;
#endif
    return settle_portably;
}
