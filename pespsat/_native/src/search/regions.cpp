#include "regions.hpp"

#include <queue>
#include <tuple>
#include <unordered_map>
#include <utility>

#include "disjoint_sets.hpp"

namespace {

// For each node the largest of its biconnected blocks, by a depth-first search.
std::vector<int> largest_blocks(const Network& network) {
    const int count = network.num_nodes();
    std::vector<std::vector<int>> neighbours(count);
    for (const Edge& edge : network.edges) {
        neighbours[edge.tail].push_back(edge.head);
        neighbours[edge.head].push_back(edge.tail);
    }
    std::vector<int> depth(count, -1), low(count), block(count, -1), block_size(count), path, open;
    const auto enter = [&](int node) {
        low[node] = depth[node] = path.size();
        path.push_back(node);
        open.push_back(node);
    };
    for (int root = 0; root < count; ++root) {
        if (depth[root] < 0) enter(root);
        while (!path.empty()) {
            const int node = path.back();
            if (!neighbours[node].empty()) {
                const int next = neighbours[node].back();
                neighbours[node].pop_back();
                if (depth[next] < 0) enter(next);
                else low[node] = std::min(low[node], depth[next]);
                continue;
            }
            path.pop_back();
            if (path.empty()) break;
            const int parent = path.back();
            low[parent] = std::min(low[parent], low[node]);
            if (low[node] < depth[parent]) continue;
            const size_t first = std::find(open.rbegin(), open.rend(), node).base() - 1 - open.begin();
            open.push_back(parent);
            const int size = open.size() - first;
            for (size_t at = first; at < open.size(); ++at)
                if (size > block_size[open[at]]) block_size[open[at]] = size, block[open[at]] = node;
            open.resize(first);
        }
    }
    return block;
}

// Joins the pair with the strongest coupling per pair of nodes, again and again.
class Clustering {
public:
    Clustering(const Network& network, const double* strengths) : clusters_(network.num_nodes()), sets_(network.num_nodes()) {
        const auto blocks = largest_blocks(network);
        for (const Edge& edge : network.edges) {
            const double strength = *strengths++ * (blocks[edge.tail] == blocks[edge.head]);
            for (const int end : {edge.tail, edge.head}) {
                clusters_[end].couplings[edge.other(end)] += strength;
                clusters_[end].loose += std::min(strength, 1.0);
            }
        }
        for (const Edge& edge : network.edges) pairs_.emplace(density(edge.tail, edge.head), edge.tail, edge.head);
    }

    std::vector<int> regions(const RegionSizes& sizes) {
        std::vector<Cluster> single_nodes;
        SELF_CHECK(single_nodes = clusters_);
        while (!pairs_.empty()) {
            const auto [promised, first, second] = pairs_.top();
            pairs_.pop();
            if (!clusters_[first].size || !clusters_[second].size) continue;
            if (const double now = density(first, second); now < promised)
                pairs_.emplace(now, first, second);
            else if (may_join(first, second, sizes))
                join(first, second);
        }
        SELF_CHECK(check_clusters(single_nodes));
        gather_small(sizes.least);
        return sets_.roots();
    }

private:
    struct Cluster {
        int size = 1;  // 0 once it has joined another.
        double loose = 0;
        std::unordered_map<int, double> couplings;
    };

    double density(int first, int second) {
        return clusters_[first].couplings[second] / clusters_[first].size / clusters_[second].size;
    }

    bool may_join(int first, int second, const RegionSizes& sizes) {
        Cluster &one = clusters_[first], &other = clusters_[second];
        if (std::min(one.size, other.size) < sizes.least) return std::max(one.size, other.size) < 2 * sizes.most;
        return one.size + other.size <= sizes.most && one.couplings[second] > sizes.weak * std::min(one.loose, other.loose);
    }

    void join(int kept, int gone) {
        if (clusters_[kept].couplings.size() < clusters_[gone].couplings.size()) std::swap(kept, gone);
        assert(clusters_[kept].couplings.count(gone) && clusters_[gone].couplings.count(kept));
        sets_.join(kept, gone);
        const Cluster taken = std::exchange(clusters_[gone], {0, 0, {}});
        clusters_[kept].size += taken.size;
        clusters_[kept].loose += taken.loose;
        for (const auto& [neighbour, strength] : taken.couplings) {
            clusters_[neighbour].couplings.erase(gone);
            if (neighbour == kept) continue;
            clusters_[neighbour].couplings[kept] = clusters_[kept].couplings[neighbour] += strength;
            pairs_.emplace(density(kept, neighbour), kept, neighbour);
        }
    }

    // Those that no edge leads out of.
    void gather_small(int least) {
        int gathering = -1;
        for (int index = 0; index < int(clusters_.size()); ++index) {
            if (!clusters_[index].size || clusters_[index].size >= least) continue;
            if (gathering >= 0 && clusters_[gathering].size < least) {
                sets_.join(gathering, index);
                clusters_[gathering].size += clusters_[index].size;
            } else {
                gathering = index;
            }
        }
    }

    // The size and the couplings of each cluster are the sums of those of its nodes.
    void check_clusters(const std::vector<Cluster>& single_nodes) const {
        const std::vector<int> roots = DisjointSets(sets_).roots();
        std::vector<Cluster> sums(roots.size(), {0, 0, {}});
        for (size_t node = 0; node < roots.size(); ++node) {
            Cluster& sum = sums[roots[node]];
            ++sum.size;
            sum.loose += single_nodes[node].loose;
            for (const auto& [neighbour, strength] : single_nodes[node].couplings)
                if (roots[neighbour] != roots[node]) sum.couplings[roots[neighbour]] += strength;
        }
        for (size_t index = 0; index < sums.size(); ++index) {
            assert(clusters_[index].size == sums[index].size);
            assert(is_close(clusters_[index].loose, sums[index].loose, 1e-9 * sums[index].loose));
            assert(clusters_[index].couplings.size() == sums[index].couplings.size());
            for ([[maybe_unused]] const auto& [neighbour, strength] : sums[index].couplings)
                assert(is_close(clusters_[index].couplings.at(neighbour), strength, 1e-9 * strength));
        }
    }

    std::vector<Cluster> clusters_;
    DisjointSets sets_;
    std::priority_queue<std::tuple<double, int, int>> pairs_;
};

}  // namespace

std::vector<int32_t> find_regions(const Network& network, const double* strengths, const RegionSizes& sizes) {
    return Clustering(network, strengths).regions(sizes);
}
