#include <nanobind/stl/string.h>
#include <nanobind/stl/tuple.h>
#include <nanobind/stl/vector.h>

#include <stdexcept>

#include "binding.hpp"
#include "colouring.hpp"
#include "moves.hpp"
#include "picking.hpp"
#include "reduction.hpp"
#include "regions.hpp"
#include "walker.hpp"

using namespace nb::literals;

namespace {

Times to_times(const Array<int32_t>& array, const std::vector<int32_t>& periods) {
    if (array.size() != periods.size()) throw std::invalid_argument("need one time for each node");
    Times times = to_vector(array);
    for (size_t node = 0; node < times.size(); ++node) times[node] = wrap(times[node], periods[node]);
    return times;
}

Network from_activities(Array<int32_t> periods, Array<int32_t> tails, Array<int32_t> heads, Array<int32_t> moduli,
                        Array<int32_t> lower, Array<int32_t> spans, Array<double> slopes, Array<double> failures) {
    nb::gil_scoped_release release;
    Network network;
    network.periods = to_vector(periods);
    size_t entries = 0;
    for (size_t i = 0; i < moduli.size(); ++i) entries += moduli(i);
    network.tables.reserve(entries);
    for (size_t i = 0; i < tails.size(); ++i)
        network.add_activity(tails(i), heads(i), moduli(i), lower(i), spans(i), slopes(i), failures(i));
    return network;
}

Network with_activities(const Network& base, Array<int32_t> tails, Array<int32_t> heads, Array<int32_t> mirrored,
                        Array<int32_t> factors, Array<int32_t> moduli, Array<int32_t> lower, Array<int32_t> spans,
                        Array<double> slopes, Array<double> failures) {
    nb::gil_scoped_release release;
    Network network;
    size_t entries = base.tables.size();
    for (size_t i = 0; i < moduli.size(); ++i) entries += moduli(i);
    network.tables.reserve(entries);
    network = base;
    for (size_t i = 0; i < tails.size(); ++i) {
        network.add_activity(tails(i), heads(i), moduli(i), lower(i), spans(i), slopes(i), failures(i));
        network.edges.back().mirrored = mirrored(i);
        if (factors(i) != 1) network.stretch_last(factors(i));
    }
    return network;
}

Network from_tables(int num_nodes, int period, bool anchored, Array<int32_t> tails, Array<int32_t> heads,
                    Array<int32_t> mirrored, Array<double> tables) {
    if (tables.size() != tails.size() * period) throw std::invalid_argument("need a table for each edge");
    Network network{std::vector<int32_t>(num_nodes, period), {}, to_vector(tables), 0, anchored};
    for (size_t i = 0; i < tails.size(); ++i) network.edges.push_back({tails(i), heads(i), period, mirrored(i) != 0, i * period});
    return network;
}

NumpyArray<int32_t> colour_each(Array<int32_t> sizes, Array<int32_t> counts, Array<double> weights, double clash) {
    size_t pairs = 0;
    for (size_t i = 0; i < sizes.size(); ++i) pairs += size_t(sizes(i)) * (sizes(i) - 1) / 2;
    if (weights.size() != pairs) throw std::invalid_argument("need a weight for each pair");
    return to_numpy(without_gil([&] {
        std::vector<int32_t> colours;
        const double* next = weights.data();
        for (size_t i = 0; i < sizes.size(); next += size_t(sizes(i)) * (sizes(i) - 1) / 2, ++i)
            for (const int own : Colouring(sizes(i), counts(i), next, clash).cheap()) colours.push_back(own);
        return colours;
    }));
}

void bind_picking(nb::module_& module) {
    using Ints = Array<int32_t>;
    nb::class_<Picking>(module, "Picking")
        .def("__init__",
             [](Picking* self, Ints first_choices, Ints first_alternatives, Ints first_takings, Ints takings, Ints ones,
                Ints others, Ints rivalries) {
                 new (self) Picking(to_vector(first_choices), to_vector(first_alternatives), to_vector(first_takings),
                                    to_vector(takings), to_vector(ones), to_vector(others), to_vector(rivalries));
             })
        .def("pick", [](const Picking& self, Array<double> costs, Array<double> weights, double clash, double barred) {
            if (!self.fits(costs.size(), weights.size()))
                throw std::invalid_argument("need a cost for each alternative, and a weight for each rivalry");
            return to_numpy(without_gil([&] { return self.pick(costs.data(), weights.data(), clash, barred); }));
        });
}

template <class Value, class Get>
NumpyArray<Value> per_edge(const Network& network, Get get) {
    std::vector<Value> values;
    for (const Edge& edge : network.edges) values.push_back(get(edge));
    return to_numpy(std::move(values));
}

template <class Member>
auto edge_column(Member Edge::*member) {
    return [member](const Network& self) { return per_edge<int64_t>(self, [&](const Edge& edge) { return edge.*member; }); };
}

auto summary_column(double TableSummary::*member) {
    return [member](const Network& self) {
        return per_edge<double>(self, [&](const Edge& edge) { return summarise(self.table(edge), edge.modulus).*member; });
    };
}

void bind_network(nb::module_& module) {
    constexpr auto owned = nb::rv_policy::move;
    large_class<Network>(module, "Network")
        .def_static("from_activities", &from_activities)
        .def_static("from_tables", &from_tables)
        .def("with_activities", &with_activities)
        .def("merged", [](const Network& self) { return without_gil([&] { return Reduction::merged(self); }); })
        .def_ro("constant", &Network::constant)
        .def_ro("anchored", &Network::anchored)
        .def_prop_ro("num_nodes", &Network::num_nodes)
        .def_prop_ro("periods", [](const Network& self) { return to_numpy(self.periods); }, owned)
        .def_prop_ro("tails", edge_column(&Edge::tail), owned)
        .def_prop_ro("heads", edge_column(&Edge::head), owned)
        .def_prop_ro("moduli", edge_column(&Edge::modulus), owned)
        .def_prop_ro("offsets", edge_column(&Edge::offset), owned)
        .def_prop_ro("least_costs", summary_column(&TableSummary::least), owned)
        .def_prop_ro("greatest_costs", summary_column(&TableSummary::greatest), owned)
        .def_prop_ro("mean_excesses", summary_column(&TableSummary::mean_excess), owned)
        .def_prop_ro("forbidden_shares", summary_column(&TableSummary::forbidden_share), owned)
        .def_prop_ro("tables", [](const Network& self) {
            return NumpyArray<const double>(self.tables.data(), {self.tables.size()});
        })
        .def("cost", [](const Network& self, Array<int32_t> times) {
            return without_gil([&] { return self.cost(to_times(times, self.periods)); });
        })
        .def("edge_costs", [](const Network& self, Array<int32_t> array) {
            const Times times = to_times(array, self.periods);
            return per_edge<double>(self, [&](const Edge& edge) { return self.table(edge)[edge.difference(times)]; });
        })
        .def("distance", [](const Network& self, Array<int32_t> first, Array<int32_t> second, Array<double> weights) {
            if (weights.size() != self.edges.size()) throw std::invalid_argument("need one weight for each edge");
            return without_gil([&] {
                return self.distance(to_times(first, self.periods), to_times(second, self.periods), weights.data());
            });
        })
        .def("reduce", [](const Network& self, nb::handle budget) {
            const Stop stop = to_stop(budget);
            return without_gil([&] { return Reduction::exact(self, stop); });
        })
        .def("regions", [](const Network& self, Array<double> strengths, int least, int most, double weak) {
            if (strengths.size() != self.edges.size()) throw std::invalid_argument("need one strength for each edge");
            return to_numpy(without_gil([&] { return find_regions(self, strengths.data(), {least, most, weak}); }));
        })
        .def("restrict", [](const Network& self, Array<int32_t> region, Array<int32_t> times, Array<bool> ignored,
                            nb::handle budget) {
            if (ignored.size() != self.edges.size()) throw std::invalid_argument("need one mark for each edge");
            if (self.anchored) throw std::invalid_argument("an anchored network has no parts that may shift");
            const Stop stop = to_stop(budget);
            return without_gil([&] {
                return Reduction::to_region(self, to_vector(region), to_times(times, self.periods), ignored.data(), stop);
            });
        })
        .def("contract", [](const Network& self, const std::vector<Array<int32_t>>& arrays, nb::handle budget) {
            if (arrays.empty()) throw std::invalid_argument("need a timetable");
            std::vector<Times> timetables;
            for (const auto& array : arrays) timetables.push_back(to_times(array, self.periods));
            const Stop stop = to_stop(budget);
            return without_gil([&] { return Reduction::by_agreement(self, timetables, stop); });
        });

    large_class<Reduction>(module, "Reduction")
        .def_ro("network", &Reduction::network)
        .def("representatives", [](const Reduction& self) { return to_numpy(self.representatives()); })
        .def("restore", [](const Reduction& self, Array<int32_t> times) {
            return to_numpy(without_gil([&] { return self.restore(to_times(times, self.network.periods)); }));
        })
        .def("project", [](const Reduction& self, Array<int32_t> times) {
            return to_numpy(self.project(to_times(times, self.original_periods())));
        });
}

void bind_walker(nb::module_& module) {
    large_class<Landscape>(module, "Landscape")
        .def("__init__", [](Landscape* self, const Network& network, double scale, double stiff_cost, double penalty,
                            double steepest) {
            without_gil([&] { new (self) Landscape(network, {scale, stiff_cost, penalty, steepest}); });
        });

    large_class<Walker>(module, "Walker")
        .def(nb::init<const Landscape&, uint64_t>(), nb::keep_alive<1, 2>())
        .def("anneal", [](Walker& self, Array<int32_t> start, nb::handle budget, int sweeps, double hot, double cold,
                          double shifts, double jitter, int greedy_sweeps, bool exact) {
            const Stop stop = to_stop(budget);
            const Schedule schedule{sweeps, hot, cold, jitter, shifts, greedy_sweeps, exact};
            return to_numpy(
                without_gil([&] { return self.anneal(to_times(start, self.periods()), schedule, stop); }));
        }, "start"_a, "budget"_a, "sweeps"_a, "hot"_a, "cold"_a, "shifts"_a, "jitter"_a = 0.0, "greedy_sweeps"_a = 0,
        "exact"_a = true)
        .def("graft", [](Walker& self, Array<int32_t> host, Array<int32_t> donor, int size) {
            const auto periods = self.periods();
            return to_numpy(
                without_gil([&] { return self.graft(to_times(host, periods), to_times(donor, periods), size); }));
        });
}

}  // namespace

NB_MODULE(search, module) {
    bind_network(module);
    bind_walker(module);
    bind_picking(module);
    module.def("colour_each", &colour_each);
    module.def("instruction_set", &instruction_set);
}
