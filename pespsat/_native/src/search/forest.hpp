// Induced trees along stiff edges that together cover the nodes. In a railway network, each is one direction of a line.
#pragma once

#include "moves.hpp"

struct Tree {
    Range nodes;
    // A factor on the temperature. Strongly coupled trees get more, or they would freeze before the others have a say.
    float warmth;
};

class Forest {
public:
    explicit Forest(const Landscape& landscape);

    // Replaces the trees by new ones with random roots.
    void regrow(Random& random);

    std::vector<Tree> trees;
    std::vector<TreeNode> nodes;
    std::vector<Slice> outside;

private:
    struct Candidate {
        int node, parent, link;
    };

    void grow(int root, Random& random);
    void list_outside(Range tree);
    void check_trees() const;

    const Landscape& landscape_;
    std::vector<int> roots_;
    std::vector<int> last_tree_;          // For each node, the last tree that took it, or -1.
    std::vector<int> neighbours_inside_;  // Of the tree being grown.
    std::vector<Candidate> candidates_;
};
