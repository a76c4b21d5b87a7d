// The move that all the MAX-PESP heuristics share: shift a set of events by the time that suits its cut best.
#pragma once

#include <algorithm>
#include <cstdint>
#include <numeric>
#include <utility>
#include <vector>

#include "self_check.hpp"
#include "stop.hpp"

using Numbers = std::vector<int64_t>;

struct Arc {
    int tail, head, modulus, lower, span;
    int64_t weight;
};

class Shifts {
public:
    Shifts(std::vector<Arc> arcs, Numbers times) : arcs(std::move(arcs)), times(std::move(times)) {
        incident.resize(this->times.size());
        for (int index = 0; index < static_cast<int>(this->arcs.size()); ++index) {
            incident[this->arcs[index].tail].push_back(index);
            incident[this->arcs[index].head].push_back(index);
        }
    }

    int slack(const Arc& arc) const {
        int rest = (times[arc.head] - times[arc.tail] - arc.lower) % arc.modulus;
        return rest < 0 ? rest + arc.modulus : rest;
    }

    bool holds(const Arc& arc) const { return slack(arc) <= arc.span; }

    // An arc of a cut, and whether its slack grows with the shift.
    using Cut = std::vector<std::pair<int, bool>>;

    // The least shift at which the greatest weight of the cut holds.
    int best_shift(const Cut& cut) {
        int period = 1;
        for (auto [index, grows] : cut)
            if (period != arcs[index].modulus) period = std::lcm(period, arcs[index].modulus);
        changes_.assign(period + 1, 0);
        for (auto [index, grows] : cut) {
            const Arc& arc = arcs[index];
            assert(0 <= arc.span && arc.span < arc.modulus);
            int first = (grows ? -slack(arc) : slack(arc) - arc.span) - arc.modulus;
            for (; first < period; first += arc.modulus) {
                changes_[std::max(first, 0)] += arc.weight;
                changes_[std::clamp(first + arc.span + 1, 0, period)] -= arc.weight;
            }
        }
        std::partial_sum(changes_.begin(), changes_.end(), changes_.begin());
        return std::max_element(changes_.begin(), changes_.end() - 1) - changes_.begin();
    }

    // Algorithm 3: place each event against those placed before it.
    void place_in_order(const Numbers& order, const Stop& stop) {
        std::vector<bool> placed(times.size());
        for (int event : order) {
            if (stop.requested()) return;
            shift_event(event, [&](int other) { return placed[other]; });
            placed[event] = true;
        }
    }

    // Algorithm 2, repeated until nothing changes.
    void improve_locally(const Stop& stop) {
        for (bool changed = true; changed;) {
            changed = false;
            for (int event = 0; event < static_cast<int>(times.size()) && !stop.requested(); ++event)
                changed |= shift_event(event, [](int) { return true; });
        }
    }

    // After a shift along this cut.
    void check_shift(const Cut& cut) const;

    const std::vector<Arc> arcs;
    Numbers times;
    std::vector<std::vector<int>> incident;

private:
    template <class Predicate>
    bool shift_event(int event, Predicate counts) {
        cut_.clear();
        for (int index : incident[event]) {
            const Arc& arc = arcs[index];
            if (counts(arc.tail + arc.head - event)) cut_.emplace_back(index, arc.head == event);
        }
        int shift = best_shift(cut_);
        times[event] += shift;
        SELF_CHECK_AT_TIMES(cut_.size() * changes_.size() / 8, check_shift(cut_));
        return shift != 0;
    }

    Cut cut_;
    Numbers changes_;
};
