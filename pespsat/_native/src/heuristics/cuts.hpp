// Algorithm 4: shift once along each fundamental cut of a spanning forest, always the one of highest score next.
#pragma once

#include <queue>

#include "shifts.hpp"

// A cut is named by the event below its tree arc. Its score counts the arcs that fail, as the paper's text says; the
// formula printed there counts those that hold.
class FundamentalCuts {
public:
    // `parent_arcs` has -1 for a root. An arc adds `importance` to the score's sums.
    FundamentalCuts(Shifts& shifts, Numbers preorder, Numbers parent_arcs, std::vector<double> importance,
                    double offset)
        : shifts_(shifts), preorder_(std::move(preorder)), parent_arcs_(std::move(parent_arcs)),
          importance_(std::move(importance)), nodes_(preorder_.size()) {
        for (int place = nodes_.size() - 1; place >= 0; --place) {
            int event = preorder_[place];
            Node& node = nodes_[event];
            node.place = place;
            node.total = offset;
            node.done = parent_arcs_[event] < 0;
            if (node.done) continue;
            const Arc& arc = shifts_.arcs[parent_arcs_[event]];
            node.parent = arc.tail + arc.head - event;
            nodes_[node.parent].size += node.size;
        }
    }

    void improve(const Stop& stop) {
        for (size_t index = 0; index < shifts_.arcs.size() && !stop.requested(); ++index) {
            double failing = shifts_.holds(shifts_.arcs[index]) ? 0 : importance_[index];
            for_cuts_with(shifts_.arcs[index], [&](Node& node) {
                node.total += importance_[index];
                node.failing += failing;
            });
        }
        for (requeue(); !queue_.empty() && !stop.requested(); requeue()) {
            auto [score, event] = queue_.top();
            queue_.pop();
            if (nodes_[event].done || score != nodes_[event].score()) continue;
            nodes_[event].done = true;
            shift_below(event);
            SELF_CHECK_AT_TIMES(cut_.size(), shifts_.check_shift(cut_));
            SELF_CHECK_AT_TIMES(nodes_.size() * shifts_.arcs.size() / 16, check_scores());
        }
    }

private:
    struct Node {
        int parent = -1, place = 0, size = 1;
        double failing = 0, total = 0;
        bool done = false, changed = false;

        double score() const { return failing / total; }
    };

    bool is_below(int event, const Node& top) const {
        return nodes_[event].place >= top.place && nodes_[event].place < top.place + top.size;
    }

    // The cuts that hold an arc are those of the tree arcs on the path between its ends.
    template <class Update>
    void for_cuts_with(const Arc& arc, Update update) {
        for (auto [event, other] : {std::pair(arc.tail, arc.head), std::pair(arc.head, arc.tail)})
            for (; !is_below(other, nodes_[event]); event = nodes_[event].parent) {
                update(nodes_[event]);
                if (!std::exchange(nodes_[event].changed, true)) changed_.push_back(event);
            }
    }

    void requeue() {
        for (int event : changed_) {
            nodes_[event].changed = false;
            if (!nodes_[event].done) queue_.emplace(nodes_[event].score(), event);
        }
        changed_.clear();
    }

    void shift_below(int top_event) {
        const Node& top = nodes_[top_event];
        auto first = preorder_.begin() + top.place, end = first + top.size;
        // The paper moves the side with the tree arc's tail; the other side's moving back comes to the same.
        bool forward = shifts_.arcs[parent_arcs_[top_event]].tail == top_event;
        cut_.clear();
        for (auto event = first; event != end; ++event)
            for (int index : shifts_.incident[*event]) {
                const Arc& arc = shifts_.arcs[index];
                if (is_below(arc.tail + arc.head - *event, top)) continue;
                cut_.emplace_back(index, (arc.head == *event) == forward);
            }
        int shift = shifts_.best_shift(cut_);
        if (shift == 0) return;

        std::vector<bool> held;
        for (auto [index, grows] : cut_) held.push_back(shifts_.holds(shifts_.arcs[index]));
        for (auto event = first; event != end; ++event) shifts_.times[*event] += forward ? shift : -shift;
        for (size_t member = 0; member < cut_.size(); ++member) {
            int index = cut_[member].first;
            if (shifts_.holds(shifts_.arcs[index]) == held[member]) continue;
            double change = held[member] ? importance_[index] : -importance_[index];
            for_cuts_with(shifts_.arcs[index], [&](Node& node) { node.failing += change; });
        }
    }

    void check_scores() const;

    Shifts& shifts_;
    const Numbers preorder_, parent_arcs_;
    const std::vector<double> importance_;
    std::vector<Node> nodes_;
    std::priority_queue<std::pair<double, int>> queue_;  // Outdated entries stay, and are passed over.
    std::vector<int> changed_;
    Shifts::Cut cut_;
};
