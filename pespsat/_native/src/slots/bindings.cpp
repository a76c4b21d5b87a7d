#include <nanobind/stl/pair.h>
#include <nanobind/stl/vector.h>

#include <cstring>
#include <stdexcept>

#include "binding.hpp"
#include "pool.hpp"
#include "relaxation.hpp"

NB_MAKE_OPAQUE(slots::Slots)

using namespace slots;

namespace {

using Numbers = Array<int64_t>;

void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

// Records come as their fields, one after the other.
template <class Record>
std::vector<Record> to_records(const Numbers& numbers) {
    require(numbers.nbytes() % sizeof(Record) == 0, "need whole records");
    std::vector<Record> records(numbers.nbytes() / sizeof(Record));
    if (numbers.size()) std::memcpy(records.data(), numbers.data(), numbers.nbytes());
    return records;
}

void make_problem(Problem* self, Numbers stations, Numbers arcs, Numbers timings, Numbers pair_headways,
                  Numbers admissions, Numbers crossings, Numbers diversions, Numbers fixed, Numbers requests,
                  Numbers targets, Time crossing_time, Time clearance) {
    Problem& problem = *new (self) Problem;
    problem.stations = to_records<Station>(stations), problem.arcs = to_records<Arc>(arcs);
    problem.timings = to_records<Timing>(timings), problem.fixed = to_records<Use>(fixed);
    problem.requests = to_records<Request>(requests), problem.targets = to_vector(targets);
    problem.crossing_time = crossing_time, problem.clearance = clearance;
    problem.pair_headways = to_vector(pair_headways);
    problem.index(to_records<Admission>(admissions), to_records<Crossing>(crossings),
                  to_records<Diversion>(diversions));
}

Query whole_window(const Problem& problem, int request) {
    Query query{request, problem.requests.at(request).earliest, problem.requests[request].arrive_by};
    query.crawls = true;
    return query;
}

NumpyArray<int64_t> least_travel_times(const Problem& problem, Numbers requests, nb::handle budget) {
    const Stop stop = to_stop(budget);
    return to_numpy(without_gil([&] {
        const Board board(problem);
        Router router(problem, board, stop);
        std::vector<Time> times(requests.size());
        for (size_t at = 0; at < times.size(); ++at) {
            Query query = whole_window(problem, requests(at));
            query.relaxed = true;
            Query unhindered = query;
            unhindered.fixed_price = 0;
            SlotPointer slot = router.cheapest(unhindered);
            if (slot && !problem.fixed.empty()) slot = router.fastest(query, slot->travel_time());
            if (stop.requested()) break;
            times[at] = slot ? slot->travel_time() : -1;
        }
        return times;
    }));
}

NumpyArray<int64_t> obstacles(const Problem& problem, const Problem& all_open, const Slots& slots, Numbers requests,
                              nb::handle budget) {
    const Stop stop = to_stop(budget);
    return to_numpy(without_gil([&] {
        const Board timetable(problem);
        Board board = timetable;
        Board open_board(all_open);
        for (const SlotPointer& slot : slots) board.add(*slot), open_board.add(*slot);
        Router router(problem, board, stop), alone(problem, timetable, stop), unclosed(all_open, open_board, stop);
        const std::vector<double> prices(problem.requests.size(), 1);
        std::vector<int64_t> rows;
        for (size_t at = 0; at < requests.size() && !stop.requested(); ++at) {
            Query query = whole_window(problem, requests(at));
            SlotPointer slot;
            if (&all_open != &problem && !router.cheapest(query)) slot = unclosed.cheapest(query);
            query.prices = prices.data(), query.hurry = 1e-9;
            if (!slot) slot = router.cheapest(query);
            if (!slot) slot = alone.cheapest(query);
            query.fixed_price = 1;
            if (!slot) slot = router.cheapest(query);
            query.arrive_by = never, query.fixed_price = 0, query.hurry = 1e9;
            if (!slot) slot = router.cheapest(query);
            if (stop.requested()) break;
            rows.insert(rows.end(), {query.request, -1, -1, -1, -1, slot ? slot->arrival() : never});
            if (!slot) continue;
            board.for_clashes(*slot, [&](const Use& use, const Use& other) {
                rows.insert(rows.end(), {query.request, other.owner, use.lane, use.arc, other.arc, use.begin});
            });
        }
        return rows;
    }));
}

template <class Number>
NumpyArray<int64_t> for_each_slot(const Slots& slots, Number&& number) {
    std::vector<int64_t> numbers;
    for (const SlotPointer& slot : slots) numbers.push_back(number(*slot));
    return to_numpy(std::move(numbers));
}

NumpyArray<int64_t> calls(const Slots& slots) {
    std::vector<int64_t> rows;
    for (const SlotPointer& slot : slots)
        for (const Call& call : slot->calls)
            rows.insert(rows.end(), {call.station, call.arrival, call.departure, call.track, call.arc});
    return to_numpy(std::move(rows));
}

Slots take(const Slots& slots, Array<int32_t> indices) {
    Slots taken;
    for (size_t at = 0; at < indices.size(); ++at) taken.push_back(slots.at(indices(at)));
    return taken;
}

template <auto method>
void in_turn(Walk& walk, Numbers requests, nb::handle budget) {
    const Stop stop = to_stop(budget);
    without_gil([&] { (walk.*method)(to_vector(requests), stop); });
}

Slots run_walk(Walk& walk, nb::handle style, int64_t work, size_t room, nb::handle budget) {
    const auto number = [&](const char* name) { return nb::cast<double>(style.attr(name)); };
    const Style chosen{bool(number("shortens")), number("temperature"), number("noise"), number("detour"),
                       number("wear"), number("shuffling"), int(number("depth"))};
    const Stop stop = to_stop(budget);
    return without_gil([&] { return walk.run(chosen, work, room, stop); });
}

std::pair<double, NumpyArray<float>> evaluate(Relaxation& self, Array<float> multipliers, Numbers copies,
                                              nb::handle budget) {
    const Stop stop = to_stop(budget);
    std::vector<float> loads(multipliers.size());
    const double gain = without_gil([&] { return self.evaluate(multipliers.data(), copies.data(), loads, stop); });
    return {gain, to_numpy(std::move(loads))};
}

}  // namespace

NB_MODULE(slots, module) {
    const auto unlocked = nb::call_guard<nb::gil_scoped_release>();
    module.attr("NEVER") = never;
    large_class<Slots>(module, "Slots")
        .def(nb::init<>())
        .def("__len__", [](const Slots& self) { return self.size(); })
        .def("requests", [](const Slots& self) { return for_each_slot(self, [](auto& slot) { return slot.request; }); })
        .def("travel_times",
             [](const Slots& self) { return for_each_slot(self, [](auto& slot) { return slot.travel_time(); }); })
        .def("calls", &calls)
        .def("take", &take);
    module.def("united", &united, unlocked);
    large_class<Problem>(module, "Problem")
        .def("__init__", &make_problem)
        .def("least_travel_times", &least_travel_times)
        .def("obstacles", &obstacles)
        .def("clashing_pairs", [](const Problem& self, const Slots& slots, nb::handle budget) {
            const Stop stop = to_stop(budget);
            return to_numpy(without_gil([&] { return clashing_pairs(self, slots, stop); }));
        });
    large_class<Walk>(module, "Walk")
        .def("__init__",
             [](Walk* self, const Problem& problem, Numbers alone, uint64_t seed) {
                 require(alone.size() == problem.requests.size(), "need a time for each request");
                 new (self) Walk(problem, to_vector(alone), seed);
             },
             nb::keep_alive<1, 2>())
        .def("current", &Walk::current)
        .def("best", &Walk::best)
        .def("move_to", &Walk::move_to, unlocked)
        .def("fill", &in_turn<&Walk::fill>)
        .def("tighten", &in_turn<&Walk::tighten>)
        .def("run", &run_walk);
    large_class<Relaxation>(module, "Relaxation")
        .def("__init__",
             [](Relaxation* self, const Problem& problem, Numbers terms, Time start, Time step, int64_t cells) {
                 new (self) Relaxation(problem, to_records<Term>(terms), {start, step, cells});
             },
             nb::keep_alive<1, 2>())
        .def("evaluate", &evaluate);
}
