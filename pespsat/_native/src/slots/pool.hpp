// Slots as the vertices of a conflict graph.
#pragma once

#include <unordered_set>

#include "walk.hpp"

namespace slots {

// In their order, without repeats.
inline Slots united(const std::vector<const Slots*>& parts) {
    Slots slots;
    std::unordered_set<uint64_t> seen;
    for (const Slots* part : parts)
        for (const SlotPointer& slot : *part) {
            uint64_t hash = Random(slot->request).bits();
            for (const Call& call : slot->calls)
                for (const int64_t number : {call.arc, call.track, call.arrival, call.departure})
                    hash = Random(hash + number).bits();
            if (seen.insert(hash).second || part == parts.front()) slots.push_back(slot);
        }
    return slots;
}

void check_pairs(const Problem& problem, const Slots& slots, const std::vector<int32_t>& pairs);

// The pairs of slots of different requests that clash, one after the other. Incomplete when stopped.
inline std::vector<int32_t> clashing_pairs(const Problem& problem, const Slots& slots, const Stop& stop) {
    std::vector<std::vector<Use>> lanes(problem.lanes);
    for (size_t index = 0; index < slots.size(); ++index)
        problem.for_uses(*slots[index], [&](Use use) { use.owner = index, lanes[use.lane].push_back(use); });
    std::vector<std::vector<int32_t>> later(slots.size());
    for (auto& uses : lanes) {
        if (stop.requested()) return {};
        std::sort(uses.begin(), uses.end(), [](const Use& one, const Use& other) { return one.begin < other.begin; });
        for (auto one = uses.begin(); one != uses.end(); ++one)
            for (auto other = one + 1; other != uses.end() && other->begin < one->end + problem.widest_gap; ++other)
                if (problem.clash(*one, *other) && slots[one->owner]->request != slots[other->owner]->request)
                    later[std::min(one->owner, other->owner)].push_back(std::max(one->owner, other->owner));
    }
    std::vector<int32_t> pairs;
    for (size_t index = 0; index < slots.size(); ++index) {
        auto& others = later[index];
        std::sort(others.begin(), others.end());
        others.erase(std::unique(others.begin(), others.end()), others.end());
        for (const int32_t other : others) pairs.insert(pairs.end(), {int32_t(index), other});
    }
    SELF_CHECK(check_pairs(problem, slots, pairs));
    return pairs;
}

}  // namespace slots
