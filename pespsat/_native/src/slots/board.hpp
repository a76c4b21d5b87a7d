// Who uses each lane when: the fixed trains, and the slots that are placed.
#pragma once

#include "problem.hpp"

namespace slots {

class Board {
public:
    explicit Board(const Problem& problem) : problem_(problem), lanes_(problem.lanes) {
        for (const Use& use : problem.fixed) add(use);
    }

    void add(const Slot& slot) { problem_.for_uses(slot, [&](const Use& use) { add(use); }); }

    void remove(const Slot& slot) {
        problem_.for_uses(slot, [&](const Use& use) {
            auto& uses = lanes_[use.lane].uses;
            const auto is_it = [&](const Use& other) { return other.owner == use.owner; };
            assert(std::any_of(from(uses, use.begin), uses.cend(), is_it));
            uses.erase(std::find_if(from(uses, use.begin), uses.cend(), is_it));
        });
    }

    // The uses that can bear on a train that enters at `time`, and all later ones, until `visit` returns false.
    template <class Visit>
    void scan(int lane, Time time, Visit&& visit) const {
        const auto& [uses, longest] = lanes_[lane];
        for (auto use = from(uses, time - longest - problem_.widest_gap); use != uses.end() && visit(*use);) ++use;
    }

    // Visits each use of the slot with each that it clashes with.
    template <class Visit>
    void for_clashes(const Slot& slot, Visit&& visit) const {
        problem_.for_needs(slot, [&](const Use& use) {
            scan(use.lane, use.begin, [&](const Use& other) {
                if (problem_.clash(use, other)) visit(use, other);
                return other.begin < use.end + problem_.widest_gap;
            });
        });
    }

    // The first moment after the train's `begin` at which one more train is out of its way.
    Time next_opening(const Use& train) const {
        Time opening = problem_.next_reopening(train);
        scan(train.lane, train.begin, [&](const Use& use) {
            if (const Time free = problem_.opening(use, train); free > train.begin) opening = std::min(opening, free);
            // The use of a closed station track begins `clearance` late, which may be after it has opened again.
            return use.begin < opening + (train.arc == in_station) * problem_.clearance;
        });
        return opening;
    }

    // The `end` that keeps a train behind those of the trains ahead that it `minds`.
    template <class Minds>
    Time end_behind(const Use& train, Minds&& minds) const {
        Time end = train.end;
        scan(train.lane, train.begin, [&](const Use& use) {
            if (use.arc == train.arc) {
                const Time behind = use.end + problem_.spacing(use.timing, train.timing).exit;
                if (behind > end && problem_.opening(use, train) <= train.begin && minds(use)) end = behind;
            }
            return use.begin < train.begin;
        });
        return end;
    }

    // `slots` are those that were added and not removed, and may hold nulls.
    void check_lanes(const Slots& slots) const;

private:
    struct Lane {
        std::vector<Use> uses;
        Time longest = 0;
    };
    const Problem& problem_;
    std::vector<Lane> lanes_;

    static std::vector<Use>::const_iterator from(const std::vector<Use>& uses, Time time) {
        return std::partition_point(uses.begin(), uses.end(), [&](const Use& use) { return use.begin < time; });
    }

    void add(const Use& use) {
        auto& [uses, longest] = lanes_[use.lane];
        uses.insert(from(uses, use.begin), use);
        longest = std::max(longest, use.end - use.begin);
    }
};

}  // namespace slots
