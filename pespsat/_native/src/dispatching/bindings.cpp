#include <nanobind/stl/optional.h>
#include <nanobind/stl/vector.h>

#include "binding.hpp"
#include "prover.hpp"
#include "walk.hpp"

using namespace dispatching;

namespace {

using Table = nb::ndarray<const int64_t, nb::ndim<2>, nb::c_contig, nb::device::cpu>;

// The stub names the columns. All rows are in the order of their operations.
void make_network(Network* place, Array<int64_t> first_ops, Table ops, Table arcs, Table holds, Table penalties) {
    Network& network = *new (place) Network;
    network.first_ops.assign(first_ops.data(), first_ops.data() + first_ops.size());
    uint32_t train = 0, arc = 0, hold = 0, penalty = 0;
    for (Op op = 0; op < ops.shape(0); ++op) {
        train += op == network.first_ops[train + 1];
        const uint32_t first_hold = hold, first_penalty = penalty;
        for (; arc < arcs.shape(0) && arcs(arc, 0) == op; ++arc) network.successors.items.push_back(arcs(arc, 1));
        network.successors.starts.push_back(arc);
        for (; hold < holds.shape(0) && holds(hold, 0) == op; ++hold) {
            network.holds.push_back({gap_of(holds(hold, 2)), op, train, uint32_t(holds(hold, 1))});
            network.num_resources = std::max<uint32_t>(network.num_resources, holds(hold, 1) + 1);
        }
        for (; penalty < penalties.shape(0) && penalties(penalty, 0) == op; ++penalty)
            network.penalties.push_back({penalties(penalty, 1), penalties(penalty, 2), penalties(penalty, 3), op});
        const Ticks earliest = ops(op, 0) << tick_bits, latest = ((ops(op, 1) + 1) << tick_bits) - 1;
        network.ops.push_back({earliest, latest, gap_of(ops(op, 2)), train, first_hold, hold, first_penalty, penalty});
        network.horizon = std::max(network.horizon, latest);
    }
    double total = 0;
    for (const auto& holding : network.holds)
        total += network.ops[holding.op].duration + (holding.release < network.horizon ? holding.release : 0);
    network.usual_duration = total / std::max<size_t>(1, network.holds.size()) + gap_of(1);
}

}  // namespace

NB_MODULE(dispatching, module) {
    module.attr("TICK_BITS") = tick_bits;
    large_class<Network>(module, "Network").def("__init__", &make_network);
    large_class<Walk>(module, "Walk")
        .def(nb::init<const Network&, uint64_t>(), nb::keep_alive<1, 2>())
        .def("load",
             [](Walk& self, Array<int64_t> times, nb::handle budget) {
                 const Stop stop = to_stop(budget);
                 return without_gil([&] { return self.load(to_vector(times), stop); });
             })
        .def("anneal",
             [](Walk& self, uint32_t num_moves, double temperature, nb::handle budget) {
                 const Stop stop = to_stop(budget);
                 without_gil([&] { self.anneal(num_moves, temperature, stop); });
             })
        .def("best_times", [](const Walk& self) { return to_numpy(self.best_times()); })
        .def_prop_ro("cost", &Walk::cost)
        .def_prop_ro("best_cost", &Walk::best_cost);
    large_class<Prover>(module, "Prover")
        .def(nb::init<const Network&, std::vector<uint32_t>, std::vector<Cost>>(), nb::keep_alive<1, 2>(),
             nb::call_guard<nb::gil_scoped_release>())
        .def("guide", [](Prover& self, Array<int64_t> times) { self.guide(to_vector(times)); })
        .def("solve",
             [](Prover& self, Cost limit, uint64_t work, nb::handle budget) -> std::optional<bool> {
                 const Stop stop = to_stop(budget);
                 const Outcome outcome = without_gil([&] { return self.solve(limit, work, stop); });
                 if (outcome == Outcome::unknown) return {};
                 return outcome == Outcome::satisfiable;
             })
        .def("times", [](const Prover& self) { return to_numpy(self.times()); })
        .def_prop_ro("cost", &Prover::cost)
        .def_prop_ro("work_done", &Prover::work_done);
}
