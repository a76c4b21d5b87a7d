// The self-checks of the decompositions; see self_check.hpp.
#include <map>

#include "min_fill.hpp"
#include "rotations.hpp"

void MinFill::check_fill(int vertex, int64_t queued_fill) const {
    std::vector<int> around = neighbours_[vertex];
    std::sort(around.begin(), around.end());
    int64_t missing_ends = 0;
    for (const int other : around) {
        missing_ends += around.size() - 1;
        for (const int next : neighbours_[other])
            missing_ends -= std::binary_search(around.begin(), around.end(), next);
    }
    assert(missing_ends == 2 * fill_[vertex] && queued_fill == fill_[vertex]);
}

// A separator holds the items that occur in some of the leaves below its node, and in others too.
void Rotations::check_separators() const {
    std::vector<int> occurrences(marks_.size()), from_root{int(separators_.size()) - 1};
    for (int leaf = 0; leaf < leaves_; ++leaf)
        for (const int item : separators_[leaf]) ++occurrences[item];
    for (size_t position = 0; position < from_root.size(); ++position)
        if (const int join = from_root[position] - leaves_; join >= 0)
            from_root.insert(from_root.end(), joins_[join].begin(), joins_[join].end());
    assert(from_root.size() == separators_.size());
    std::vector<std::map<int, int>> below(separators_.size());  // For each item of a separator, its leaves below.
    for (auto node = from_root.rbegin(); node != from_root.rend(); ++node) {
        const int join = *node - leaves_;
        if (join < 0) {
            for (const int item : separators_[*node]) below[*node][item] = 1;
            continue;
        }
        std::map<int, int> bag;
        for (const int child : joins_[join])
            for (const auto& [item, count] : below[child]) bag[item] += count;
        for (const auto& [item, count] : bag)
            if (count < occurrences[item]) below[*node][item] = count;
        assert(below[*node].size() == separators_[*node].size());
        for (const int item : separators_[*node]) assert(below[*node].count(item));
        assert(size_t(sizes_[join]) == (of_bags_ ? bag : below[*node]).size());
    }
}
