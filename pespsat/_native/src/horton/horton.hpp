// The lightest of Horton's (1987) circuits that are independent of a partial basis.
//
// A circuit is a best path from a root, an arc, and a best path back. Every root is left out of later searches, since
// a circuit need only be found from one of its nodes.
#pragma once

#include <algorithm>
#include <numeric>
#include <queue>
#include <tuple>

#include "independence.hpp"
#include "stop.hpp"

// Steps are arcs, or ~arc for an arc taken backwards.
using Circuit = std::vector<int>;

inline int arc_of(int step) { return step < 0 ? ~step : step; }

// A path is as narrow as its narrowest arc. Less narrow is better, and then shorter.
struct Cost {
    int64_t narrowness = 0, length = 0;

    Cost operator+(const Cost& other) const { return {std::max(narrowness, other.narrowness), length + other.length}; }
    bool operator<(const Cost& other) const {
        return std::tie(narrowness, length) < std::tie(other.narrowness, other.length);
    }
};

class Horton {
public:
    Horton(int num_nodes, const std::vector<int64_t>& tails, const std::vector<int64_t>& heads, std::vector<Cost> costs,
           bool forward)
        : costs_(std::move(costs)), roots_(num_nodes), rank_(num_nodes), visited_(num_nodes) {
        out_.moves.resize(num_nodes), in_.moves.resize(num_nodes);
        for (int arc = 0; arc < static_cast<int>(tails.size()); ++arc) {
            add_step(int(tails[arc]), int(heads[arc]), arc);
            if (!forward) add_step(int(heads[arc]), int(tails[arc]), ~arc);
        }
        // With the hubs gone first, the rest soon falls apart.
        auto degree = [&](int node) { return out_.moves[node].size() + in_.moves[node].size(); };
        std::iota(roots_.begin(), roots_.end(), 0);
        std::stable_sort(roots_.begin(), roots_.end(), [&](int a, int b) { return degree(a) > degree(b); });
        for (int rank = 0; rank < num_nodes; ++rank) rank_[roots_[rank]] = rank;
    }

    // At most `count`, lightest first; none if stopped.
    std::vector<Circuit> lightest(const Independence& basis, size_t count, const Stop& stop) {
        kept_.clear();
        limit_ = kUnreached;
        for (int root : roots_) {
            if (stop.requested()) return {};
            grow(out_, root, basis);
            grow(in_, root, basis);
            close_circuits(basis);
            if (kept_.size() > 2 * count) keep_lightest(count);
        }
        keep_lightest(count);
        SELF_CHECK(check_circuits(basis));
        std::vector<Circuit> circuits;
        for (auto& [cost, circuit] : kept_) circuits.push_back(std::move(circuit));
        return circuits;
    }

private:
    static constexpr Cost kUnreached{INT64_MAX, 0};

    struct Move {
        int to, step;
    };
    struct Label {
        Cost cost = kUnreached;
        int parent = -1, step = 0;
        uint64_t fingerprint = 0;
        bool settled = false;
    };
    struct Tree {
        std::vector<std::vector<Move>> moves;
        std::vector<Label> labels;
        std::vector<int> reached;
    };

    void add_step(int from, int to, int step) {
        out_.moves[from].push_back({to, step});
        in_.moves[to].push_back({from, step});
    }

    void grow(Tree& tree, int root, const Independence& basis) const {
        tree.labels.resize(roots_.size());
        for (int node : tree.reached) tree.labels[node] = {};
        tree.reached = {root};
        tree.labels[root].cost = {};
        using Entry = std::pair<Cost, int>;
        std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue;
        for (queue.emplace(Cost{}, root); !queue.empty();) {
            const int node = queue.top().second;
            queue.pop();
            Label& here = tree.labels[node];
            if (here.settled) continue;
            here.settled = true;
            for (const auto& [to, step] : tree.moves[node]) {
                const Cost cost = here.cost + costs_[arc_of(step)];
                Label& there = tree.labels[to];
                if (rank_[to] <= rank_[root] || !(cost < there.cost && cost < limit_)) continue;
                if (there.parent < 0) tree.reached.push_back(to);
                there = {cost, node, step, here.fingerprint ^ basis.fingerprint(arc_of(step)), false};
                queue.emplace(cost, to);
            }
        }
    }

    void close_circuits(const Independence& basis) {
        for (int tail : out_.reached)
            for (const auto& [head, step] : out_.moves[tail]) {
                const Label &there = out_.labels[tail], &back = in_.labels[head];
                const bool is_dependent = (there.fingerprint ^ back.fingerprint) == basis.fingerprint(arc_of(step));
                if (!back.settled || is_dependent) continue;
                // The arcs of the tree that leads back would give the circuit of the arc before them once more.
                if (there.parent >= 0 && in_.labels[tail].parent == head && in_.labels[tail].step == step) continue;
                const Cost cost = there.cost + costs_[arc_of(step)] + back.cost;
                if (cost < limit_ && is_simple(tail, head)) kept_.emplace_back(cost, trace(tail, step, head));
            }
    }

    bool is_simple(int tail, int head) {
        ++visit_;
        for (; out_.labels[tail].parent >= 0; tail = out_.labels[tail].parent) visited_[tail] = visit_;
        for (; in_.labels[head].parent >= 0; head = in_.labels[head].parent)
            if (visited_[head] == visit_) return false;
        return true;
    }

    Circuit trace(int tail, int step, int head) const {
        Circuit steps{step};
        for (; out_.labels[tail].parent >= 0; tail = out_.labels[tail].parent) steps.push_back(out_.labels[tail].step);
        for (; in_.labels[head].parent >= 0; head = in_.labels[head].parent) steps.push_back(in_.labels[head].step);
        return steps;
    }

    void keep_lightest(size_t count) {
        std::stable_sort(kept_.begin(), kept_.end(), [](const auto& a, const auto& b) { return a.first < b.first; });
        if (kept_.size() <= count) return;
        kept_.resize(count);
        limit_ = kept_.back().first;
    }

    void check_circuits(const Independence& basis) const;

    std::vector<Cost> costs_;
    std::vector<int> roots_, rank_;
    std::vector<int64_t> visited_;
    int64_t visit_ = 0;
    Tree out_, in_;
    std::vector<std::pair<Cost, Circuit>> kept_;
    Cost limit_;
};
