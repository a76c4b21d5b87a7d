#include "router.hpp"

namespace slots {

SlotPointer Router::cheapest(const Query& query) {
    for (const Label& label : labels_) first_at(label.stage, label.station) = -1;
    labels_.clear(), evictions_.clear(), steps_.clear();
    query_ = query, request_ = &problem_.requests[query.request];
    first_at_.resize(std::max(first_at_.size(), (request_->targets + 1) * problem_.stations.size()), -1);
    guide_.aim(problem_, *request_);
    ++work;
    add({{0, -1}, query.earliest, request_->latest, 0, int(request_->origin), 0, -1, -1, {-1, -1, -1, 0, 0}});
    while (!steps_.empty() && (++work % 4096 || !stop_.requested())) {
        std::pop_heap(steps_.begin(), steps_.end());
        const Step step = steps_.back();
        steps_.pop_back();
        if (step.arc == ended) {
            SELF_CHECK_AT_TIMES(4 * problem_.requests.size() + problem_.fixed.size() / 16,
                                check_slot(*slot_of(step.label), labels_[step.label].bill));
            return slot_of(step.label);
        }
        take(step);
    }
    return nullptr;
}

// For each arrival time that could do better, seeks the latest departure by bisection.
SlotPointer Router::fastest(Query query, Time enough) {
    const Time latest = problem_.requests[query.request].latest;
    SlotPointer best;
    while (SlotPointer slot = cheapest(query)) {
        Query later = query;
        later.arrive_by = slot->arrival();
        const Time top = std::min(latest, slot->arrival() - enough);
        for (Time high = top; slot->departure() < high;) {
            later.earliest = high == top ? top : (slot->departure() + high + 1) / 2;
            if (SlotPointer found = cheapest(later)) slot = found;
            else high = later.earliest - 1;
        }
        if (!best || slot->travel_time() < best->travel_time()) best = slot;
        query.earliest = std::max(slot->departure() + 1, slot->arrival() + 2 - best->travel_time());
        query.arrive_by = std::min(query.arrive_by, latest + best->travel_time() - 1);
        if (best->travel_time() <= enough) break;
    }
    return best;
}

bool Router::is_evicted(const Bill& bill, int owner) const {
    for (int at = bill.evicted; at >= 0; at = evictions_[at].next)
        if (evictions_[at].owner == owner) return true;
    return false;
}

// Returns whether the bill can still be paid.
bool Router::evict(Bill& bill, int owner) {
    if (is_evicted(bill, owner)) return true;
    const double price = problem_.is_fixed(owner) ? query_.fixed_price
                         : query_.prices          ? query_.prices[owner] * (1 + query_.noise * chance(2 * owner))
                                                  : unaffordable;
    if ((bill.price += price) == unaffordable) return false;
    evictions_.push_back({owner, bill.evicted});
    bill.evicted = evictions_.size() - 1;
    return true;
}

// Whether the label can stand where it is, and then leave as fast as any train that comes at `time` or later.
bool Router::outdoes_later(const Label& label, Time time) const {
    if (problem_.stations[label.station].tracks || label.parent < 0) return false;
    Time starting = 0;
    for (int arc : problem_.leaving[label.station])
        starting = std::max(starting, problem_.timing(*request_, arc).starting);
    const Time stands = label.first + label.stopping;
    return stands <= label.last && stands + starting + (stands + starting > label.first) <= time;
}

// Whether the same station tracks and junctions are ahead of it as of a train that comes by the arc `came`.
bool Router::has_choices_of(const Label& label, int came) const {
    if (!problem_.tells_arcs_apart(label.station)) return true;
    return label.parent >= 0 && problem_.arcs[label.before.arc].tail == problem_.arcs[came].tail;
}

bool Router::is_dominated(const Label& label) {
    for (int at = first_at(label.stage, label.station); at >= 0; at = labels_[at].next_here) {
        const Label& old = labels_[at];
        if (old.bill.price > label.bill.price || old.first > label.first || old.parent < 0) continue;
        if (!has_choices_of(old, label.before.arc)) continue;
        const bool covers = old.last >= label.last && old.first + old.stopping <= label.first + label.stopping;
        if (covers || outdoes_later(old, label.first)) return true;
    }
    return false;
}

// A train that reverses onto a single track keeps the crossing time to itself.
Time Router::least_dwell(const Label& label, int arc) const {
    const int came = label.before.arc;
    const bool reverses = came == (arc ^ 1) && problem_.arcs[came].lane == problem_.arcs[arc].lane;
    return reverses && !query_.relaxed ? problem_.crossing_time : 0;
}

// Keeps a train from stations that it has seen in this stage, and out of its own way.
Time Router::first_departure(int index, int arc) const {
    const Label& label = labels_[index];
    if (query_.relaxed) return label.first;
    Time time = label.first;
    if (const Time dwell = least_dwell(label, arc)) time += label.stopping + dwell;
    if (query_.pause) time += std::max(0.0, (2 * chance(2 * label.station + 1) - 1) * (query_.pause + 1));
    for (const Label* later = &label; later->parent >= 0; later = &labels_[later->parent]) {
        const Label& earlier = labels_[later->parent];
        if (earlier.station == problem_.arcs[arc].head && earlier.stage == label.stage) return never;
        if (earlier.parent < 0 || problem_.arcs[earlier.before.arc].lane != problem_.arcs[arc].lane) continue;
        const int64_t way = problem_.timing_at(*request_, arc);
        const Time gap = earlier.before.arc == arc ? problem_.spacing(way, way).entry : problem_.crossing_time;
        time = std::max(time, later->before.arrival + gap);
    }
    return time;
}

double Router::detour_price(const Label& label, int arc) const {
    const int head = problem_.arcs[arc].head;
    const Time onward = guide_.remaining(guide_.stage_at(label.stage, head), head);
    return query_.detour * (problem_.timing(*request_, arc).run + onward - guide_.remaining(label.stage, label.station));
}

void Router::add(const Label& label) {
    if (is_dominated(label)) return;
    const int index = labels_.size();
    labels_.push_back(label);
    labels_.back().next_here = std::exchange(first_at(label.stage, label.station), index);
    if (guide_.has_arrived(label.stage)) return plan(index, to_end, label.first);
    for (int arc : problem_.leaving[label.station]) plan(index, arc, first_departure(index, arc));
}

// Adds the label for each part of its span in which the junctions let a train arrive. Only the first part may evict.
void Router::arrive(const Label& label) {
    const std::vector<Crossing>& crossings = problem_.move(label.before.arc, -1).crossings;
    if (crossings.empty()) return add(label);
    for (Time time = label.first; time <= label.last && time < never; time = next_opening(crossings, time)) {
        Label part = label;
        if (!cross(part.bill, crossings, time) || (time > label.first && part.bill.price > label.bill.price)) continue;
        part.first = time, part.last = std::min(label.last, last_free(part.bill, crossings, time));
        part.stopping = std::max<Time>(0, label.first + label.stopping - time);
        add(part);
        if (part.bill.price > label.bill.price) continue;
        if (outdoes_later(part, part.last)) return;
        time = part.last;
    }
}

void Router::plan(int index, int arc, Time time) {
    const Label& label = labels_[index];
    if (time >= never || (time > label.last && (arc == to_end || label.parent < 0))) return;
    double price = label.bill.price;
    Time arrival = time;
    if (arc >= 0) {
        const int head = problem_.arcs[arc].head;
        arrival += problem_.timing(*request_, arc).run + guide_.remaining(guide_.stage_at(label.stage, head), head);
        price += detour_price(label, arc);
    }
    if (arrival > query_.arrive_by) return;
    steps_.push_back({price + query_.hurry * (arrival - query_.earliest), time, index, arc});
    std::push_heap(steps_.begin(), steps_.end());
}

// Chooses the cheapest station track for the call, and moves its arrival towards the earliest while that is free.
Router::Bill Router::stay(Bill bill, int came, Time earliest_arrival, Call& call) {
    const Station& station = problem_.stations[call.station];
    if (!station.tracks) return call.arrival = earliest_arrival, bill;
    const std::vector<int>& named_tracks = problem_.move(came, call.arc).named_tracks;
    const int64_t tracks = station.has_named_tracks ? named_tracks.size() : station.tracks;
    Bill best{unaffordable, -1};
    const Time arrival = call.arrival;
    for (int tried = 0; tried < tracks && (best.price > bill.price || call.arrival > earliest_arrival); ++tried) {
        const int rank = (query_.salt % tracks + tried) % tracks;
        const int track = station.has_named_tracks ? named_tracks[rank] : rank;
        Bill paid = bill;
        Time from = earliest_arrival;
        board_.scan(station.first_lane + track, from, [&](const Use& use) {
            if (use.begin >= call.departure + problem_.clearance) return false;
            if (use.end + problem_.clearance > arrival) return evict(paid, use.owner);
            return from = std::max(from, use.end + problem_.clearance), true;
        });
        if (paid.price < best.price || (paid.price == best.price && from < call.arrival))
            best = paid, call.track = track, call.arrival = from;
    }
    return best;
}

// Pays for the trains that cross its way at that time. Returns whether the bill can still be paid.
bool Router::cross(Bill& bill, const std::vector<Crossing>& crossings, Time time) {
    for (const Crossing& crossing : crossings) {
        const Use train = Problem::use_of(crossing, query_.request, time);
        board_.scan(train.lane, time, [&](const Use& use) {
            return problem_.clash(train, use) ? evict(bill, use.owner) : use.begin < time + problem_.widest_gap;
        });
    }
    return bill.price < unaffordable;
}

Time Router::next_opening(const std::vector<Crossing>& crossings, Time time) const {
    Time opening = never;
    for (const Crossing& crossing : crossings)
        opening = std::min(opening, board_.next_opening(Problem::use_of(crossing, query_.request, time)));
    return opening;
}

// Until when, from `time` on, it could cross without paying more.
Time Router::last_free(const Bill& bill, const std::vector<Crossing>& crossings, Time time) const {
    Time last = never;
    for (const Crossing& crossing : crossings) {
        const Use train = Problem::use_of(crossing, query_.request, time);
        const Time ahead = problem_.timings[crossing.timing].headway;
        board_.scan(train.lane, time, [&](const Use& use) {
            if (problem_.opening(use, train) > time && !is_evicted(bill, use.owner))
                last = std::min(last, use.begin - ahead);
            return use.begin - ahead < last;
        });
    }
    return last;
}

void Router::take(const Step& step) {
    const Label label = labels_[step.label];
    const Time time = step.time;
    const int arc = step.arc, came = label.before.arc;
    Bill bill = label.bill;
    Time next = never, dwell = 0;
    if (arc >= 0) {
        const int64_t head = problem_.arcs[arc].head, lane = problem_.arcs[arc].lane;
        const Timing& way = problem_.timing(*request_, arc);
        const double price = label.bill.price + detour_price(label, arc);
        for (int at = first_at(guide_.stage_at(label.stage, head), head); at >= 0; at = labels_[at].next_here)
            if (labels_[at].bill.price <= price && outdoes_later(labels_[at], time + way.run) &&
                has_choices_of(labels_[at], arc))
                return;
        next = board_.next_opening({lane, arc, query_.request, time, time, problem_.timing_at(*request_, arc)});
        dwell = least_dwell(label, arc);
    }
    const Station& station = problem_.stations[label.station];
    const Problem::Move& move = problem_.move(came, arc);
    if (station.has_named_tracks && move.named_tracks.empty()) return;
    for (int track = 0; track < station.tracks && time < label.last + dwell; ++track) {
        const Use train{station.first_lane + track, in_station, query_.request, time - dwell, time - dwell, 0};
        next = std::min(next, board_.next_opening(train) + dwell);
    }
    if (arc >= 0 && !move.crossings.empty()) {
        next = std::min(next, next_opening(move.crossings, time));
        if (!cross(bill, move.crossings, time)) return plan(step.label, arc, next);
    }

    Call passing{label.station, -1, arc, time, time}, standing = passing;
    Bill passed{unaffordable, -1}, stood = passed;
    if (time <= label.last && !dwell) passed = stay(bill, came, time, passing);
    standing.arrival = std::min(label.last, time - std::max<Time>(dwell, 1));
    if (arc >= 0 && label.parent >= 0 && label.first + label.stopping <= standing.arrival)
        stood = stay(bill, came, label.first + label.stopping, standing);
    if (std::min(passed.price, stood.price) == unaffordable) {
        if (time < label.last + dwell) plan(step.label, arc, next);
        return;
    }
    if (arc == to_end) {
        labels_.push_back({passed, time, time, 0, label.station, label.stage, step.label, -1, passing});
        const double key = passed.price + query_.hurry * (time - query_.earliest);
        steps_.push_back({key, time, int(labels_.size()) - 1, ended});
        std::push_heap(steps_.begin(), steps_.end());
    } else {
        const Time starting = problem_.timing(*request_, arc).starting;
        const bool would_stop = !starting || (!query_.crawls && time - label.first > 2 * (label.stopping + starting));
        const bool stops = stood.price < passed.price || (stood.price == passed.price && would_stop);
        run(step.label, stops ? standing : passing, stops ? stood : passed);
    }
    plan(step.label, arc, next);
}

// Along the call's arc: behind the slower trains ahead, or evicting them.
void Router::run(int index, const Call& call, Bill bill) {
    const Label& label = labels_[index];
    const int64_t head = problem_.arcs[call.arc].head, lane = problem_.arcs[call.arc].lane;
    const Timing& way = problem_.timing(*request_, call.arc);
    const int stage = guide_.stage_at(label.stage, head);
    const bool starts = label.parent < 0 || call.arrival < call.departure, ends = guide_.has_arrived(stage);
    const Time least = call.departure + way.run + starts * way.starting + ends * way.stopping;
    const Time deadline = query_.arrive_by - guide_.remaining(stage, head);
    bill.price += detour_price(label, call.arc);

    Use train{lane, call.arc, query_.request, call.departure, least, problem_.timing_at(*request_, call.arc)};
    const Time following = board_.end_behind(train, [&](const Use& use) { return !is_evicted(bill, use.owner); });
    const bool evicts = query_.prices || query_.fixed_price < unaffordable;
    // Returns the last moment at which it can be at the head.
    const auto end_at = [&](Time end) {
        if (end > deadline) return deadline;
        train.end = end;
        Bill paid = bill;
        Time last = deadline;
        board_.scan(lane, train.begin, [&](const Use& use) {
            if (problem_.clash(train, use)) return evict(paid, use.owner);
            if ((use.begin > train.begin || use.arc != train.arc) && !is_evicted(paid, use.owner))
                last = std::min(last, problem_.closing(train, use));
            return use.begin < last + problem_.widest_gap;
        });
        if (paid.price == unaffordable) return deadline;
        arrive({paid, end, last, ends ? 0 : way.stopping, int(head), stage, index, -1, call});
        return last;
    };
    const Time last = end_at(following);
    if (evicts && following > least) end_at(least);
    // It may have to come later than the next train allows, to find a free station track or to stop.
    if (evicts && (problem_.stations[head].tracks || (!ends && last < following + way.stopping))) end_at(last + 1);
}

SlotPointer Router::slot_of(int index) const {
    Slot slot{query_.request, {}};
    for (; labels_[index].parent >= 0; index = labels_[index].parent) slot.calls.push_back(labels_[index].before);
    std::reverse(slot.calls.begin(), slot.calls.end());
    return std::make_shared<const Slot>(std::move(slot));
}

}  // namespace slots
