// Cliques with prices that add up to each vertex's weight. An independent set meets each clique at most once.
#pragma once

#include <algorithm>

#include "graph.hpp"
#include "stop.hpp"

namespace sets {

struct Cover {
    Lists cliques;
    std::vector<Weight> prices;

    // Greedy, in this order of all vertices. With `lookahead`, a clique grows by the vertex that leaves it most room.
    Cover(const Graph& graph, Span<Vertex> order, bool lookahead, const Stop& stop) {
        Neighbourhoods neighbours(graph);
        Marks marks(graph.size());
        std::vector<Weight> unpaid = graph.weights;
        Vertices ranks(graph.size()), clique, candidates;
        for (uint32_t rank = 0; rank < order.size(); ++rank) ranks[order[rank]] = rank;
        const auto roomiest = [&] {
            marks.assign(candidates);
            std::pair<uint32_t, Vertex> best{0, candidates[0]};
            for (uint32_t place = 0; place < std::min<size_t>(candidates.size(), max_lookahead); ++place) {
                uint32_t room = 0;
                for (const Vertex other : neighbours[candidates[place]]) room += marks[other];
                if (room > best.first) best = {room, candidates[place]};
            }
            return best.second;
        };
        for (const Vertex first : order)
            while (unpaid[first]) {
                neighbours.trim();
                clique = {first};
                candidates.clear();
                if (!stop.requested())
                    for (const Vertex other : neighbours[first])
                        if (unpaid[other]) candidates.push_back(other);
                std::sort(candidates.begin(), candidates.end(), [&](auto a, auto b) { return ranks[a] < ranks[b]; });
                while (!candidates.empty() && !stop.requested()) {
                    neighbours.trim();
                    clique.push_back(lookahead && clique.size() <= levels_of_lookahead ? roomiest() : candidates[0]);
                    marks.assign(neighbours[clique.back()]);
                    const auto is_apart = [&](Vertex other) { return !marks[other]; };
                    candidates.erase(std::remove_if(candidates.begin(), candidates.end(), is_apart), candidates.end());
                }
                Weight price = unpaid[first];
                for (const Vertex vertex : clique) price = std::min(price, unpaid[vertex]);
                for (const Vertex vertex : clique) unpaid[vertex] -= price;
                cliques.push_back(clique);
                prices.push_back(price);
            }
        SELF_CHECK(check_cliques(graph));
    }

private:
    void check_cliques(const Graph& graph) const;

    static constexpr size_t max_lookahead = 256, levels_of_lookahead = 3;
};

}  // namespace sets
