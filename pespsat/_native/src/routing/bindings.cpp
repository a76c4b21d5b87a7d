#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>

#include <algorithm>
#include <stdexcept>

#include "binding.hpp"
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

}  // namespace

NB_MODULE(routing, module) {
    large_class<Router>(module, "Router").def("__init__", &make_router).def("route", &route);
}
