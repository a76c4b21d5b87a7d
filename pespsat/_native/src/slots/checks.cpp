// The self-checks of the slot search; see self_check.hpp.
#include <cstring>

#include "pool.hpp"
#include "relaxation.hpp"

namespace slots {

namespace {

std::vector<Use> uses_of(const Slot& slot, const Problem& problem) {
    std::vector<Use> uses;
    problem.for_uses(slot, [&](const Use& use) { uses.push_back(use); });
    return uses;
}

// A `Use` has no padding, so its bytes can stand for its fields.
bool bytes_are_less(const Use& one, const Use& other) { return std::memcmp(&one, &other, sizeof one) < 0; }
bool bytes_are_equal(const Use& one, const Use& other) { return std::memcmp(&one, &other, sizeof one) == 0; }

}  // namespace

// Each lane holds just the uses of the fixed trains and the slots, in order, and no slot clashes with another train.
void Board::check_lanes(const Slots& slots) const {
    std::vector<std::vector<Use>> expected(lanes_.size());
    for (const Use& use : problem_.fixed) expected[use.lane].push_back(use);
    for (const SlotPointer& slot : slots)
        if (slot)
            for (const Use& use : uses_of(*slot, problem_)) expected[use.lane].push_back(use);
    for (size_t lane = 0; lane < lanes_.size(); ++lane) {
        std::vector<Use> uses = lanes_[lane].uses;
        for (auto use = uses.begin(); use != uses.end(); ++use) {
            assert(use->end - use->begin <= lanes_[lane].longest);
            assert(use == uses.begin() || use[-1].begin <= use->begin);
            for (auto later = use + 1; later != uses.end() && later->begin <= use->end + problem_.widest_gap; ++later) {
                const bool both_are_fixed = problem_.is_fixed(use->owner) && problem_.is_fixed(later->owner);
                assert(both_are_fixed || later->owner == use->owner || !problem_.clash(*use, *later));
            }
        }
        std::sort(uses.begin(), uses.end(), bytes_are_less);
        std::sort(expected[lane].begin(), expected[lane].end(), bytes_are_less);
        assert(std::equal(uses.begin(), uses.end(), expected[lane].begin(), expected[lane].end(), bytes_are_equal));
    }
}

void Walk::check_state() const {
    board_.check_lanes(placed_);
    Score score{}, best_score{};
    Time load = 0;
    const auto add = [&](Score& sum, const Slot& slot) {
        sum.first += problem_.requests[slot.request].weight;
        sum.second -= slot.travel_time();
    };
    for (int request = 0; request < int(placed_.size()); ++request) {
        if (placed_[request]) add(score, *placed_[request]), load += alone_[request];
        if (best_[request]) add(best_score, *best_[request]);
        assert(is_changed_[request] || best_[request] == placed_[request]);
        if (alone_[request] < 0) continue;
        assert(order_[place_[request]] == request && (size_t(place_[request]) < waiting_) == !placed_[request]);
    }
    assert(score == score_ && best_score == best_score_ && load == load_);
}

// The slot serves its request in time, takes as long as the train needs, and has paid for every train in its way.
void Router::check_slot(const Slot& slot, const Bill& bill) const {
    assert(slot.calls.front().station == request_->origin && slot.calls.back().arc < 0);
    assert(query_.earliest <= slot.departure() && slot.departure() <= request_->latest);
    assert(slot.arrival() <= query_.arrive_by);
    int stage = 0;
    for (size_t index = 0; index + 1 < slot.calls.size(); ++index) {
        const Call &call = slot.calls[index], &next = slot.calls[index + 1];
        const Timing& way = problem_.timing(*request_, call.arc);
        assert(problem_.arcs[call.arc].tail == call.station && problem_.arcs[call.arc].head == next.station);
        const bool starts = index == 0 || call.arrival < call.departure;
        const bool stops = next.arc < 0 || next.arrival < next.departure;
        assert(next.arrival - call.departure >= way.run + starts * way.starting + stops * way.stopping);
        stage += next.station == problem_.target(*request_, stage);
    }
    assert(stage == request_->targets);
    int came = -1;
    for (const Call& call : slot.calls) {
        const int64_t tracks = problem_.stations[call.station].tracks;
        const std::vector<int>& named = problem_.move(std::exchange(came, call.arc), call.arc).named_tracks;
        assert(!problem_.stations[call.station].has_named_tracks || std::count(named.begin(), named.end(), call.track));
        assert(call.arrival <= call.departure && call.track < tracks && (call.track >= 0) == (tracks > 0));
    }
    problem_.for_needs(slot, [&](const Use& use) {
        board_.scan(use.lane, -never, [&](const Use& other) {
            assert(!problem_.clash(use, other) || is_evicted(bill, other.owner));
            return other.begin <= use.end + problem_.widest_gap;
        });
    });
}

// For a few of the slots, compares each use with each use of every other slot.
void check_pairs(const Problem& problem, const Slots& slots, const std::vector<int32_t>& pairs) {
    for (int sample = 0; sample < int(slots.size()); sample += 1 + slots.size() / 4) {
        std::vector<char> is_listed(slots.size());
        for (size_t at = 0; at < pairs.size(); ++at)
            if (pairs[at] == sample) is_listed[pairs[at ^ 1]] = true;
        const std::vector<Use> uses = uses_of(*slots[sample], problem);
        for (size_t index = 0; index < slots.size(); ++index) {
            bool clashes = false;
            problem.for_uses(*slots[index], [&](const Use& other) {
                for (const Use& use : uses)
                    clashes |= use.lane == other.lane && use.owner != other.owner && problem.clash(use, other);
            });
            assert(clashes == bool(is_listed[index]));
        }
    }
}

// The path is in time, and its price is that of its entries.
void Relaxation::check_path(const Request& request, int last_label) const {
    double price = 0;
    for (int index = last_label; labels_[index].parent >= 0; index = labels_[index].parent) {
        const Label& label = labels_[index];
        assert(labels_[label.parent].time <= label.time && label.time <= request.arrive_by);
        if (label.entry >= 0) price += prices_[label.entry];
    }
    assert(is_close(price, labels_[last_label].price, 1e-9 * price) && labels_[last_label].price <= request.weight);
}

}  // namespace slots
