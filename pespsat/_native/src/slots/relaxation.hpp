// The inner problem of the Lagrangian bound: each request's cheapest path, where entering an arc has a price.
// Trains mind only the fixed trains on the tracks, and may wait anywhere.
#pragma once

#include <tuple>
#include <utility>

#include "board.hpp"
#include "stop.hpp"

namespace slots {

// Time is cut into `cells` of `step` units from `start`. A row has a clique for each cell c. With this term, the
// clique holds the trains that enter `arc` in the `width` cells from c + `offset`.
struct Term { int64_t row, arc, offset, width; };
struct Grid { Time start, step, cells; };

class Relaxation {
public:
    Relaxation(const Problem& problem, std::vector<Term> terms, Grid grid)
        : problem_(problem), board_(problem), terms_(std::move(terms)), grid_(grid) {}

    // What the requests gain, each counted `copies` times; and in `loads`, how many of them are in each clique.
    // Negative when stopped.
    double evaluate(const float* multipliers, const int64_t* copies, std::vector<float>& loads, const Stop& stop) {
        prices_.assign(problem_.arcs.size() * grid_.cells, 0), entries_.assign(prices_.size(), 0);
        for (const Term& term : terms_) {
            if (stop.requested()) return -1;
            for_pairs(term, [&](size_t clique, size_t entry) { prices_[entry] += multipliers[clique]; });
        }
        double gain = 0;
        for (size_t request = 0; request < problem_.requests.size(); ++request) {
            if (stop.requested()) return -1;
            if (copies[request]) gain += copies[request] * route(problem_.requests[request], copies[request]);
        }
        for (const Term& term : terms_)
            for_pairs(term, [&](size_t clique, size_t entry) { loads[clique] += entries_[entry]; });
        return gain;
    }

private:
    struct Label {
        double price;
        Time time;
        int station, stage, parent;
        int64_t entry;
    };

    const Problem& problem_;
    const Board board_;
    const std::vector<Term> terms_;
    const Grid grid_;
    std::vector<double> prices_;
    std::vector<float> entries_;
    Guide guide_;
    std::vector<Label> labels_;
    std::vector<std::tuple<double, Time, int>> open_;  // Negated price and arrival, and the label.
    std::vector<Time> reached_;                        // By stage and station: the earliest of the labels taken.

    template <class Visit>
    void for_pairs(const Term& term, Visit&& visit) const {
        for (int64_t shift = term.offset; shift < term.offset + term.width; ++shift)
            for (int64_t cell = std::max<int64_t>(0, -shift); cell < std::min(grid_.cells, grid_.cells - shift); ++cell)
                visit(term.row * grid_.cells + cell, term.arc * grid_.cells + cell + shift);
    }

    void check_path(const Request& request, int last_label) const;

    Time& reached(int stage, int station) { return reached_[stage * problem_.stations.size() + station]; }

    void add(const Label& label) {
        const Time arrival = label.time + guide_.remaining(label.stage, label.station);
        open_.emplace_back(-label.price, -arrival, labels_.size());
        std::push_heap(open_.begin(), open_.end());
        labels_.push_back(label);
    }

    double route(const Request& request, float copies) {
        for (const Label& label : labels_) reached(label.stage, label.station) = never;
        reached_.resize(std::max(reached_.size(), (request.targets + 1) * problem_.stations.size()), never);
        labels_.clear(), open_.clear();
        guide_.aim(problem_, request);
        add({0, request.earliest, int(request.origin), 0, -1, -1});
        while (!open_.empty()) {
            std::pop_heap(open_.begin(), open_.end());
            const int index = std::get<2>(open_.back());
            open_.pop_back();
            const Label label = labels_[index];
            if (guide_.has_arrived(label.stage)) {
                SELF_CHECK(check_path(request, index));
                for (int at = index; at >= 0; at = labels_[at].parent)
                    if (labels_[at].entry >= 0) entries_[labels_[at].entry] += copies;
                return request.weight - label.price;
            }
            if (label.time >= reached(label.stage, label.station)) continue;
            // A cheaper label has tried the later departures. The origin's window does not bind one that comes back.
            Time last = request.latest;
            if (label.parent >= 0) last = std::exchange(reached(label.stage, label.station), label.time) - 1;
            for (int arc : problem_.leaving[label.station]) extend(request, index, arc, last);
        }
        return 0;
    }

    // A later departure is of use only if it is cheaper.
    void extend(const Request& request, int index, int arc, Time last) {
        const Label label = labels_[index];
        const int64_t head = problem_.arcs[arc].head, lane = problem_.arcs[arc].lane;
        const Timing& way = problem_.timing(request, arc);
        const int stage = guide_.stage_at(label.stage, head);
        const Time run = way.run + (label.parent < 0) * way.starting + guide_.has_arrived(stage) * way.stopping;
        const Time deadline = std::min(request.arrive_by - guide_.remaining(stage, head), reached(stage, head) - 1);
        double dearest = request.weight - label.price;
        for (Time time = label.time; time <= std::min(last, deadline - run) && dearest > 0;) {
            const int64_t cell = (time - grid_.start) / grid_.step;
            const int64_t entry = cell < grid_.cells ? arc * grid_.cells + cell : -1;
            const double price = entry < 0 ? 0 : prices_[entry];
            if (price < dearest) {
                const Use train{lane, arc, -1, time, time + run, problem_.timing_at(request, arc)};
                const Time end = clear_end(train);
                if (end == never) {
                    time = board_.next_opening(train);
                    continue;
                }
                if (end > deadline) return;
                add({label.price + price, end, int(head), stage, index, entry});
                dearest = price;
            }
            time = grid_.start + (cell + 1) * grid_.step;
        }
    }

    // The earliest end that clashes with no fixed train, or `never`.
    Time clear_end(Use train) const {
        train.end = board_.end_behind(train, [](const Use&) { return true; });
        bool is_clear = true;
        board_.scan(train.lane, train.begin, [&](const Use& use) {
            is_clear = !problem_.clash(train, use);
            return is_clear && use.begin < train.end + problem_.widest_gap;
        });
        return is_clear ? train.end : never;
    }
};

}  // namespace slots
