// A railway and its requests as numbers. Track t has the arcs 2t and 2t + 1, which run in opposite directions.
#pragma once

#include <algorithm>
#include <cstdint>
#include <limits>
#include <map>
#include <memory>
#include <mutex>
#include <queue>
#include <vector>

#include "self_check.hpp"

namespace slots {

using Time = int64_t;
constexpr Time never = Time{1} << 50;
constexpr double unaffordable = std::numeric_limits<double>::infinity();

// A train on an arc, as `Timing` in infrastructure.py. `type` is -1 for a fixed train. If the arc has headways by pair,
// the train's start at `first_pair` in `pair_headways`: for each type, when it is ahead of that and when it is behind.
struct Timing { Time run, headway, approach, starting, stopping, block, rest, release; int64_t type, first_pair; };

// As in railway/separations.py, the least times between two trains on an arc: from entry to entry, from exit to exit,
// and from the exit of the first to the entry of the second.
struct Spacing { Time entry, exit, cleared; };

// A lane holds the trains that may be in each other's way: those of an arc, a single track, a station track or a
// junction. The two arcs of a double track share a lane if one of them is ever closed by itself.
struct Arc { int64_t tail, head, lane; };
// No tracks means room for all. A station with room for all that is ever closed has one track, which no train holds.
struct Station { int64_t first_lane, tracks, has_named_tracks, has_room_for_all; };

// Owners are requests, and after them the fixed trains and the closures. `timing` is a position in `Problem::timings`.
// On a station track, `arc` is `in_station`. At a junction it is one of two lower numbers, for the two movements, and
// the other movement must keep the timing's headway after this one.
struct Use { int64_t lane, arc, owner; Time begin, end; int64_t timing; };
constexpr int64_t in_station = -1;
// As the `arc` of a closure: no train leaves the lane after `begin` if it has entered before `end`, whichever is first.
constexpr int64_t closed = -4;

// A train that is on the arc between these times takes the track of the opposite arc.
struct Diversion { int64_t arc; Time start, end; };

// These are for a train that comes into a station by the arc `came` and leaves by `leaves`; -1 where it starts or ends.
struct Admission { int64_t came, leaves, track; };
struct Crossing { int64_t came, leaves, lane, movement, timing; };  // Without `leaves`, it is made on arriving.

struct Request {
    int64_t type, weight;
    Time earliest, latest, arrive_by;
    int64_t origin, first_target, targets;  // The targets are the stations to go through, then the destination.
};

struct Call { int64_t station, track, arc; Time arrival, departure; };  // `arc` leads on; it and `track` may be -1.

struct Slot {
    int request;
    std::vector<Call> calls;

    Time departure() const { return calls.front().departure; }
    Time arrival() const { return calls.back().arrival; }
    Time travel_time() const { return arrival() - departure(); }
};
using SlotPointer = std::shared_ptr<const Slot>;
using Slots = std::vector<SlotPointer>;

class Problem {
public:
    Problem() = default;
    Problem(const Problem&) = delete;

    std::vector<Station> stations;
    std::vector<Arc> arcs;
    std::vector<Timing> timings;  // By type, then arc. Those of the fixed trains and the junctions follow.
    std::vector<Time> pair_headways;  // 0 where none is stated.
    std::vector<Use> fixed;
    std::vector<Request> requests;
    std::vector<int64_t> targets;
    Time crossing_time, clearance;

    std::vector<std::vector<int>> leaving;
    int64_t lanes = 0;
    Time widest_gap = 0;

    void index(const std::vector<Admission>& admissions, const std::vector<Crossing>& crossings,
               const std::vector<Diversion>& diversions) {
        diversions_.resize(diversions.empty() ? 0 : arcs.size());
        for (const Diversion& diversion : diversions) diversions_[diversion.arc].push_back(diversion);
        leaving.resize(stations.size());
        for (size_t arc = 0; arc < arcs.size(); ++arc) leaving[arcs[arc].tail].push_back(arc);
        lanes = arcs.size();
        for (const Station& station : stations) lanes += station.tracks;
        index_moves(admissions, crossings);
        Time headway = 0, approach = 0, block = 0, release = 0;
        for (const Timing& way : timings) {
            headway = std::max(headway, way.headway), approach = std::max(approach, way.approach);
            block = std::max(block, way.block), release = std::max(release, way.release);
        }
        widest_gap = std::max({std::max(headway, block + release) + approach, crossing_time, clearance});
        for (const Time stated : pair_headways) widest_gap = std::max(widest_gap, stated);
        for (const Request& request : requests)
            for (int stage = 0; stage < request.targets; ++stage) tables_[{request.type, target(request, stage)}];
    }

    int64_t timing_at(const Request& request, int arc) const { return request.type * arcs.size() + arc; }
    const Timing& timing(const Request& request, int arc) const { return timings[timing_at(request, arc)]; }
    int64_t target(const Request& request, int stage) const { return targets[request.first_target + stage]; }
    bool is_fixed(int64_t owner) const { return owner >= int64_t(requests.size()); }

    // Of two trains on one arc, by their timings. At least one is a slot's.
    Spacing spacing(int64_t first, int64_t second) const {
        const Timing &ahead = timings[first], &behind = timings[second];
        if (ahead.first_pair >= 0) {
            const int64_t at =
                behind.type < 0 ? behind.first_pair + 2 * ahead.type + 1 : ahead.first_pair + 2 * behind.type;
            if (const Time stated = pair_headways[at]) return {stated, stated, -never};
        }
        const Time headway = ahead.headway + behind.approach, margin = ahead.release + behind.approach;
        if (!ahead.block) return {headway, headway, -never};
        return {std::max(headway, ahead.block + margin), std::max(headway, behind.block + margin), margin - ahead.rest};
    }

    // From when a train like `train` can enter the lane behind `ahead`.
    Time opening(const Use& ahead, const Use& train) const {
        if (train.arc < in_station)
            return ahead.arc == train.arc ? -never : ahead.begin + timings[ahead.timing].headway;
        if (train.arc == in_station) return ahead.end + clearance;
        if (train.arc != ahead.arc) {
            Time first = never;
            for_barriers(train, ahead, [&](Time, Time until) { first = std::min(first, until); });
            return first == never ? -never : first;
        }
        const Spacing least = spacing(ahead.timing, train.timing);
        return std::max(ahead.begin + least.entry, ahead.end + least.cleared);
    }

    // The first moment after the train's `begin` at which a track of its section is open again.
    Time next_reopening(const Use& train) const {
        Time first = never;
        if (train.arc >= 0 && !diversions_.empty())
            for (const int64_t arc : {train.arc, train.arc ^ 1})
                for (const Diversion& diversion : diversions_[arc])
                    if (diversion.end > train.begin) first = std::min(first, diversion.end);
        return first;
    }

    // Until when `train` can stay on its arc before `behind` is in its way.
    Time closing(const Use& train, const Use& behind) const {
        if (train.arc != behind.arc) {
            Time last = never;
            for_barriers(train, behind, [&](Time from, Time) { last = std::min(last, from); });
            return last;
        }
        if (behind.begin <= train.begin) return never;
        const Spacing least = spacing(train.timing, behind.timing);
        return std::min(behind.end - least.exit, behind.begin - least.cleared);
    }

    bool clash(const Use& one, const Use& other) const {
        if (one.arc >= 0 && one.arc == other.arc)
            return one.begin < other.begin ? !follows(one, other) : !follows(other, one);
        if (one.arc >= 0) return one.end > closing(one, other);
        if (other.arc >= 0) return other.end > closing(other, one);
        return opening(one, other) > other.begin && opening(other, one) > one.begin;
    }

    // What a train may and must use in a station, by the arcs on which it comes and leaves.
    struct Move {
        std::vector<int> named_tracks;
        std::vector<Crossing> crossings;
    };
    const Move& move(int came, int leaves) const {
        if (moves_.empty()) return plain_move_;
        const std::vector<Move>& moves = moves_[station_of(came, leaves)];
        return moves.empty() ? plain_move_ : moves[move_at(came, leaves)];
    }
    // Whether it can matter there by which arc a train has come.
    bool tells_arcs_apart(int station) const { return !moves_.empty() && !moves_[station].empty(); }

    static Use use_of(const Crossing& crossing, int64_t owner, Time time) {
        return {crossing.lane, crossing.movement, owner, time, time, crossing.timing};
    }

    template <class Visit>
    void for_uses(const Slot& slot, Visit&& visit) const {
        int came = -1;
        for (const Call& call : slot.calls) {
            const int64_t track = stations[call.station].first_lane + call.track;
            if (call.track >= 0 && !stations[call.station].has_room_for_all)
                visit(Use{track, in_station, slot.request, call.arrival, call.departure, 0});
            if (call.arc < 0) continue;
            const Time end = (&call)[1].arrival;
            const int64_t way = timing_at(requests[slot.request], call.arc);
            for (const Crossing& crossing : move(came, call.arc).crossings)
                visit(use_of(crossing, slot.request, call.departure));
            visit(Use{arcs[call.arc].lane, call.arc, slot.request, call.departure, end, way});
            for (const Crossing& crossing : move(call.arc, -1).crossings) visit(use_of(crossing, slot.request, end));
            came = call.arc;
        }
    }

    // Its uses, and its calls at stations where only a closure can be in its way.
    template <class Visit>
    void for_needs(const Slot& slot, Visit&& visit) const {
        for_uses(slot, visit);
        for (const Call& call : slot.calls)
            if (const Station& station = stations[call.station]; station.tracks && station.has_room_for_all)
                visit(Use{station.first_lane, in_station, slot.request, call.arrival, call.departure, 0});
    }

    // The least running time from each station to the target of a stage. Worked out at first use, by any thread.
    const int32_t* distances(const Request& request, int stage) const {
        Table& table = tables_.at({request.type, target(request, stage)});
        std::call_once(table.once, [&] {
            table.distances.assign(stations.size(), far);
            std::priority_queue<std::pair<Time, int64_t>> open;
            open.push({table.distances[target(request, stage)] = 0, target(request, stage)});
            while (!open.empty()) {
                const auto [negated, station] = open.top();
                open.pop();
                if (-negated > table.distances[station]) continue;
                for (int arc : leaving[station]) {
                    const Time distance = std::min<Time>(timing(request, arc ^ 1).run - negated, far - 1);
                    int32_t& known = table.distances[arcs[arc].head];
                    if (distance < known) open.push({-(known = distance), arcs[arc].head});
                }
            }
        });
        return table.distances.data();
    }

private:
    static constexpr int32_t far = std::numeric_limits<int32_t>::max();
    struct Table {
        std::once_flag once;
        std::vector<int32_t> distances;
    };
    mutable std::map<std::pair<int64_t, int64_t>, Table> tables_;

    std::vector<std::vector<Move>> moves_;  // By station. Empty without named tracks and junctions.
    std::vector<int> ranks_;                // Of each arc among those that leave its tail, from 1.
    const Move plain_move_{};

    std::vector<std::vector<Diversion>> diversions_;  // By arc. Empty without any.

    // Whether the train is on a double track, and on the side of its own direction.
    bool keeps_its_track(const Use& train) const {
        if (diversions_.empty() || (diversions_[train.arc].empty() && diversions_[train.arc ^ 1].empty())) return false;
        const auto diverts = [&](const Diversion& row) { return train.begin < row.end && train.end > row.start; };
        return std::none_of(diversions_[train.arc].begin(), diversions_[train.arc].end(), diverts);
    }

    // For a closure or an opposite train, visits each pair of times `from` and `until` such that `train`, which
    // enters before `until`, must have left by `from`.
    template <class Visit>
    void for_barriers(const Use& train, const Use& other, Visit&& visit) const {
        const auto bar = [&](Time from, Time until) {
            if (until > train.begin) visit(from, until);
        };
        if (other.arc == closed) return bar(other.begin, other.end);
        const Time from = other.begin - crossing_time, until = other.end + crossing_time;
        if (!keeps_its_track(other)) return bar(from, until);
        for (const Diversion& row : diversions_[train.arc]) bar(std::max(from, row.start), std::min(until, row.end));
    }

    int64_t station_of(int came, int leaves) const { return came < 0 ? arcs[leaves].tail : arcs[came].head; }
    size_t move_at(int came, int leaves) const {
        const size_t choices = leaving[station_of(came, leaves)].size() + 1;
        return (came < 0 ? 0 : ranks_[came ^ 1]) * choices + (leaves < 0 ? 0 : ranks_[leaves]);
    }

    void index_moves(const std::vector<Admission>& admissions, const std::vector<Crossing>& crossings) {
        ranks_.resize(arcs.size());
        for (const std::vector<int>& outgoing : leaving)
            for (size_t at = 0; at < outgoing.size(); ++at) ranks_[outgoing[at]] = at + 1;
        const auto move_of = [&](const auto& row) -> Move& {
            const int64_t station = station_of(row.came, row.leaves), choices = leaving[station].size() + 1;
            moves_.resize(stations.size());
            moves_[station].resize(choices * choices);
            return moves_[station][move_at(row.came, row.leaves)];
        };
        for (const Admission& row : admissions) move_of(row).named_tracks.push_back(row.track);
        for (const Crossing& row : crossings) move_of(row).crossings.push_back(row);
        for (const Crossing& row : crossings) lanes = std::max(lanes, row.lane + 1);
        for (const Use& use : fixed) lanes = std::max(lanes, use.lane + 1);
    }

    bool follows(const Use& first, const Use& second) const {
        const Spacing least = spacing(first.timing, second.timing);
        return second.begin - first.begin >= least.entry && second.end - first.end >= least.exit &&
               second.begin - first.end >= least.cleared;
    }
};

// What remains of a request's way. A train is in the stage whose target it seeks, and in one more when it is there.
class Guide {
public:
    void aim(const Problem& problem, const Request& request) {
        problem_ = &problem, request_ = &request;
        tables_.resize(request.targets), beyond_.assign(request.targets, 0);
        for (int stage = request.targets - 1; stage >= 0; --stage) {
            tables_[stage] = problem.distances(request, stage);
            if (stage) beyond_[stage - 1] = remaining(stage, problem.target(request, stage - 1));
        }
    }

    int stage_at(int stage, int station) const { return stage + (station == problem_->target(*request_, stage)); }
    bool has_arrived(int stage) const { return stage == request_->targets; }
    Time remaining(int stage, int station) const {
        return has_arrived(stage) ? 0 : tables_[stage][station] + beyond_[stage];
    }

private:
    const Problem* problem_;
    const Request* request_;
    std::vector<const int32_t*> tables_;
    std::vector<Time> beyond_;
};

}  // namespace slots
