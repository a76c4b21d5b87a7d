// Greedy elimination: always take the vertex whose neighbours lack the fewest edges to be a clique.
#pragma once

#include <algorithm>
#include <functional>
#include <queue>
#include <tuple>
#include <vector>

#include "random.hpp"
#include "self_check.hpp"
#include "stop.hpp"

using Lists = std::vector<std::vector<int>>;

class MinFill {
public:
    MinFill(Lists neighbours, size_t max_width, uint64_t seed)
        : neighbours_(std::move(neighbours)), max_width_(max_width), random_(seed), fill_(neighbours_.size()),
          tie_(neighbours_.size()), marked_by_(neighbours_.size(), -1), changed_(neighbours_.size()) {}

    // Shorter than the number of vertices if time is up, or if all that remain have more than max_width neighbours.
    std::vector<int> order(const Stop& stop) {
        for (int vertex = 0; vertex < int(neighbours_.size()); ++vertex) count_fill(vertex);
        std::vector<int> order;
        for (queue_changed(); !queue_.empty() && !stop.requested(); queue_changed()) {
            auto [fill, tie, vertex] = queue_.top();
            queue_.pop();
            if (tie != tie_[vertex]) continue;
            SELF_CHECK(check_fill(vertex, fill));
            eliminate(vertex);
            order.push_back(vertex);
        }
        return order;
    }

private:
    void mark_neighbours(int vertex) {
        for (int other : neighbours_[vertex]) marked_by_[other] = vertex;
    }

    void count_fill(int vertex) {
        mark_neighbours(vertex);
        int64_t degree = neighbours_[vertex].size(), adjacent_pairs = 0;
        for (int other : neighbours_[vertex])
            for (int next : neighbours_[other]) adjacent_pairs += marked_by_[next] == vertex;
        change_fill(vertex, (degree * (degree - 1) - adjacent_pairs) / 2);
    }

    void change_fill(int vertex, int64_t change) {
        fill_[vertex] += change;
        if (!changed_[vertex]) to_queue_.push_back(vertex);
        changed_[vertex] = true;
    }

    // A fresh random number breaks ties and outdates the vertex's earlier entries.
    void queue_changed() {
        for (int vertex : to_queue_) {
            changed_[vertex] = false;
            tie_[vertex] = random_.bits();
            if (fill_[vertex] >= 0 && neighbours_[vertex].size() <= max_width_)
                queue_.emplace(fill_[vertex], tie_[vertex], vertex);
        }
        to_queue_.clear();
    }

    // The neighbours of `first` must be marked.
    void add_edge(int first, int second) {
        int64_t common = 0;
        for (int other : neighbours_[second])
            if (marked_by_[other] == first) {
                change_fill(other, -1);
                ++common;
            }
        change_fill(first, int64_t(neighbours_[first].size()) - common);
        change_fill(second, int64_t(neighbours_[second].size()) - common);
        neighbours_[first].push_back(second);
        neighbours_[second].push_back(first);
        marked_by_[second] = first;
    }

    void eliminate(int vertex) {
        const auto& clique = neighbours_[vertex];
        for (size_t index = 0; index < clique.size() && fill_[vertex] > 0; ++index) {
            mark_neighbours(clique[index]);
            for (size_t later = index + 1; later < clique.size(); ++later)
                if (marked_by_[clique[later]] != clique[index]) add_edge(clique[index], clique[later]);
        }
        for (int other : clique) {
            auto& around = neighbours_[other];
            change_fill(other, int64_t(clique.size()) - int64_t(around.size()));
            around.erase(std::find(around.begin(), around.end(), vertex));
        }
        change_fill(vertex, -1);  // A negative fill keeps it out of the queue.
    }

    void check_fill(int vertex, int64_t queued_fill) const;

    using Entry = std::tuple<int64_t, uint64_t, int>;
    Lists neighbours_;
    size_t max_width_;
    Random random_;
    std::vector<int64_t> fill_;
    std::vector<uint64_t> tie_;
    std::vector<int> marked_by_, to_queue_;
    std::vector<char> changed_;
    std::priority_queue<Entry, std::vector<Entry>, std::greater<>> queue_;
};
