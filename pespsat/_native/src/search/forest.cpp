#include "forest.hpp"

#include <cmath>
#include <numeric>

Forest::Forest(const Landscape& landscape)
    : landscape_(landscape), roots_(landscape.num_nodes()), neighbours_inside_(landscape.num_nodes()) {
    std::iota(roots_.begin(), roots_.end(), 0);
}

void Forest::regrow(Random& random) {
    trees.clear();
    nodes.clear();
    outside.clear();
    last_tree_.assign(roots_.size(), -1);
    for (size_t done = 0; done < roots_.size(); ++done) {
        std::swap(roots_[done], roots_[done + random.below(roots_.size() - done)]);
        if (last_tree_[roots_[done]] < 0 && !landscape_.is_anchor(roots_[done])) grow(roots_[done], random);
    }
    SELF_CHECK(check_trees());
}

void Forest::grow(int root, Random& random) {
    const int begin = nodes.size();
    int costs = 0;
    for (candidates_ = {{root, -1, -1}}; !candidates_.empty() && int(nodes.size()) - begin < max_tree_size;) {
        std::swap(candidates_[random.below(candidates_.size())], candidates_.back());
        const auto [node, parent, link] = candidates_.back();
        candidates_.pop_back();
        if (neighbours_inside_[landscape_.original_of(node)] > 1 || landscape_.is_anchor(node)) continue;
        last_tree_[landscape_.original_of(node)] = trees.size();
        const auto [first, last] = landscape_.slices_of(node);
        for (int index = first; index < last; ++index) {
            const int neighbour = landscape_.slices[index].neighbour, onward = landscape_.link_of_slice[index];
            const int original = landscape_.original_of(neighbour);
            if (++neighbours_inside_[original] == 1 && onward >= 0 && original != root)
                candidates_.push_back({neighbour, int(nodes.size()) - begin, onward});
        }
        const int period = landscape_.periods[node], modulus = link < 0 ? period : landscape_.links[link].modulus;
        nodes.push_back({node, period, parent, link, costs, {}});
        costs += room_for(period) + (modulus == period ? 0 : room_for(modulus));
    }
    const Range tree{begin, int(nodes.size())};
    list_outside(tree);
    double variance = 0;  // Of the tree's cost over its shifts, were each edge a sawtooth at a random phase.
    for (const Slice& slice : Range{nodes[begin].outside.begin, int(outside.size())}.of(outside))
        variance += double(slice.scale) * slice.scale / 12;
    trees.push_back({tree, float(std::sqrt(std::max(std::sqrt(variance) / landscape_.scale, 0.01)))});
}

void Forest::list_outside(Range tree) {
    for (int position = tree.begin; position < tree.end; ++position) {
        TreeNode& member = nodes[position];
        member.outside.begin = outside.size();
        for (const Slice& slice : landscape_.slices_of(member.node).of(landscape_.slices)) {
            const int neighbour = landscape_.original_of(slice.neighbour);
            neighbours_inside_[neighbour] = 0;
            if (last_tree_[neighbour] != int(trees.size())) outside.push_back(slice);
        }
        member.outside.end = outside.size();
    }
}
