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

struct Timing { Time run, headway, approach, starting, stopping; };

// A lane holds the trains that may be in each other's way: those of an arc, a single track or a station track.
struct Arc { int64_t tail, head, lane; };
struct Station { int64_t first_lane, tracks; };  // No tracks means room for all.

// Owners are requests, and after them the fixed trains. In a station, `arc` is -1.
struct Use { int64_t lane, arc, owner; Time begin, end, headway, approach; };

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
    std::vector<Timing> timings;  // By type, then arc.
    std::vector<Use> fixed;
    std::vector<Request> requests;
    std::vector<int64_t> targets;
    Time crossing_time, clearance;

    std::vector<std::vector<int>> leaving;
    int64_t lanes = 0;
    Time widest_gap = 0;

    void index() {
        leaving.resize(stations.size());
        for (size_t arc = 0; arc < arcs.size(); ++arc) leaving[arcs[arc].tail].push_back(arc);
        lanes = arcs.size();
        for (const Station& station : stations) lanes += station.tracks;
        Time headway = 0, approach = 0;
        const auto widen = [&](const auto& train) {
            headway = std::max(headway, train.headway), approach = std::max(approach, train.approach);
        };
        std::for_each(timings.begin(), timings.end(), widen);
        std::for_each(fixed.begin(), fixed.end(), widen);
        widest_gap = std::max({headway + approach, crossing_time, clearance});
        for (const Request& request : requests)
            for (int stage = 0; stage < request.targets; ++stage) tables_[{request.type, target(request, stage)}];
    }

    const Timing& timing(const Request& request, int arc) const { return timings[request.type * arcs.size() + arc]; }
    int64_t target(const Request& request, int stage) const { return targets[request.first_target + stage]; }
    bool is_fixed(int64_t owner) const { return owner >= int64_t(requests.size()); }

    bool clash(const Use& one, const Use& other) const {
        if (one.arc >= 0 && one.arc == other.arc) return !follows(one, other) && !follows(other, one);
        const Time gap = one.arc < 0 ? clearance : crossing_time;
        return one.end + gap > other.begin && other.end + gap > one.begin;
    }

    template <class Visit>
    void for_uses(const Slot& slot, Visit&& visit) const {
        for (const Call& call : slot.calls) {
            const int64_t track = stations[call.station].first_lane + call.track;
            if (call.track >= 0) visit(Use{track, -1, slot.request, call.arrival, call.departure, 0, 0});
            if (call.arc < 0) continue;
            const Timing& way = timing(requests[slot.request], call.arc);
            const Time end = (&call)[1].arrival;
            visit(Use{arcs[call.arc].lane, call.arc, slot.request, call.departure, end, way.headway, way.approach});
        }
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

    static bool follows(const Use& first, const Use& second) {
        return std::min(second.begin - first.begin, second.end - first.end) >= first.headway + second.approach;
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
