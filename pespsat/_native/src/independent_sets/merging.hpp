// The heaviest independent set within the union of two. That union is bipartite, so a minimum cut finds it.
#pragma once

#include <algorithm>

#include "graph.hpp"
#include "stop.hpp"

namespace sets {

void check_merged(const Graph& graph, Span<Vertex> first, Span<Vertex> second, const std::vector<Weight>& unsent,
                  const Vertices& merged);

// Among equals, the result is closest to `second`. If stopped, it is `second`.
inline Vertices merge(const Graph& graph, Span<Vertex> first, Span<Vertex> second, const Stop& stop) {
    enum Side : uint8_t { neither, left, right, both };
    struct Arc {
        Vertex to;
        Weight room;
        uint32_t next;
    };
    const Vertices unmerged(second.begin(), second.end());
    std::vector<uint8_t> sides(graph.size());
    for (const Vertex vertex : first) sides[vertex] |= left;
    for (const Vertex vertex : second) sides[vertex] |= right;

    Neighbourhoods neighbours(graph);
    std::vector<Arc> arcs;  // Each beside its reverse.
    std::vector<uint32_t> heads(graph.size(), none), came_by(graph.size());
    const auto add = [&](Vertex from, Vertex to, Weight room) {
        arcs.push_back({to, room, heads[from]});
        heads[from] = arcs.size() - 1;
    };
    for (const Vertex vertex : first) {
        if (sides[vertex] != left) continue;
        if (stop.requested()) return unmerged;
        neighbours.trim();
        for (const Vertex other : neighbours[vertex])
            if (sides[other] == right) add(vertex, other, INT64_MAX), add(other, vertex, 0);
    }

    // What a failed search has reached stays on the source's side for good.
    std::vector<Weight> unsent = graph.weights;
    std::vector<uint8_t> cut_off(graph.size());
    Marks seen(graph.size());
    Vertices queue;
    const auto find_sink = [&](Vertex source) {
        queue = {source};
        seen.assign(queue);
        for (size_t place = 0; place < queue.size(); ++place)
            for (uint32_t arc = heads[queue[place]]; arc != none; arc = arcs[arc].next) {
                const Vertex to = arcs[arc].to;
                if (!arcs[arc].room || seen[to] || cut_off[to]) continue;
                seen.set(to), came_by[to] = arc, queue.push_back(to);
                if (sides[to] == right && unsent[to]) return to;
            }
        for (const Vertex vertex : queue) cut_off[vertex] = true;
        return none;
    };
    for (const Vertex source : first)
        while (sides[source] == left && unsent[source] && !cut_off[source]) {
            if (stop.requested()) return unmerged;
            const Vertex sink = find_sink(source);
            if (sink == none) break;
            Weight amount = std::min(unsent[source], unsent[sink]);
            for (Vertex at = sink; at != source; at = arcs[came_by[at] ^ 1].to)
                amount = std::min(amount, arcs[came_by[at]].room);
            for (Vertex at = sink; at != source; at = arcs[came_by[at] ^ 1].to)
                arcs[came_by[at]].room -= amount, arcs[came_by[at] ^ 1].room += amount;
            unsent[source] -= amount, unsent[sink] -= amount;
        }

    Vertices merged;
    for (Vertex vertex = 0; vertex < graph.size(); ++vertex)
        if (sides[vertex] & (cut_off[vertex] ? left : right)) merged.push_back(vertex);
    SELF_CHECK(check_merged(graph, first, second, unsent, merged));
    return merged;
}

}  // namespace sets
