#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "binding.hpp"
#include "leeway.hpp"
#include "router.hpp"

namespace {

void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

template <class T>
bool all_below(const Array<T>& values, T limit) {
    return std::all_of(values.data(), values.data() + values.size(), [&](T x) { return x >= 0 && x < limit; });
}

void make_router(Router* self, int num_nodes, Array<int32_t> tails, Array<int32_t> heads, Array<int32_t> origins,
                 Array<int32_t> destinations, Array<double> passengers, const std::string& instruction_set) {
    require(num_nodes >= 0 && tails.size() == heads.size(), "need a tail and a head for each arc");
    require(origins.size() == passengers.size() && destinations.size() == passengers.size(), "need whole trips");
    for (const auto& nodes : {tails, heads, origins, destinations}) require(all_below(nodes, num_nodes), "no such node");
    std::vector<Trip> trips;
    for (size_t i = 0; i < origins.size(); ++i) trips.push_back({origins(i), destinations(i), passengers(i)});
    new (self) Router(num_nodes, to_vector(tails), to_vector(heads), std::move(trips), instruction_set);
}

std::pair<NumpyArray<float>, NumpyArray<double>> route(const Router& self, Array<float> lengths) {
    require(lengths.size() == self.num_arcs() && all_below(lengths, 1e30f), "need a length from 0 up for each arc");
    Routes routes = without_gil([&] { return self.route(lengths.data()); });
    return {to_numpy(std::move(routes.lengths)), to_numpy(std::move(routes.loads))};
}

nb::tuple leeways(int num_nodes, Array<int64_t> tails, Array<int64_t> heads, Array<int64_t> lengths, Array<int64_t> stretches,
                  int64_t step, Array<int64_t> origins, Array<int64_t> destinations, nb::handle budget) {
    require(step > 0 && origins.size() == destinations.size(), "need a step and whole trips");
    for (const auto& column : {heads, lengths, stretches})
        require(column.size() == tails.size() && all_below(column, int64_t(1) << 53), "need whole arcs, from 0 up");
    for (const auto& nodes : {tails, heads, origins, destinations}) require(all_below<int64_t>(nodes, num_nodes), "no such node");
    const Stop stop = to_stop(budget);
    std::vector<int64_t> least(origins.size()), trips, arcs, steps;
    without_gil([&] {
        std::vector<FlexibleArc> all;
        for (size_t i = 0; i < tails.size(); ++i) all.push_back({int32_t(tails(i)), int32_t(heads(i)), lengths(i), stretches(i)});
        LeewayFinder finder(num_nodes, std::move(all), step);
        std::vector<int> order(origins.size());
        std::iota(order.begin(), order.end(), 0);
        std::stable_sort(order.begin(), order.end(), [&](int one, int other) { return destinations(one) < destinations(other); });
        std::vector<Leeway> found;
        for (const int trip : order) {
            if (stop.requested()) break;
            least[trip] = finder.find(origins(trip), destinations(trip), stop, found);
            for (const Leeway& leeway : found) trips.push_back(trip), arcs.push_back(leeway.arc), steps.push_back(leeway.steps);
        }
    });
    return nb::make_tuple(to_numpy(least), to_numpy(trips), to_numpy(arcs), to_numpy(steps));
}

}  // namespace

NB_MODULE(routing, module) {
    large_class<Router>(module, "Router").def("__init__", &make_router).def("route", &route);
    module.def("leeways", &leeways);
}
