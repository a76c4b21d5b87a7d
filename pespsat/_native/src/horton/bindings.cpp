#include <nanobind/stl/vector.h>

#include "binding.hpp"
#include "horton.hpp"

namespace {

// One pass over the roots. Returns the circuits that the basis has accepted.
std::vector<Circuit> extend(Independence& basis, int num_nodes, Array<int64_t> tails, Array<int64_t> heads,
                            Array<int64_t> narrowness, Array<int64_t> lengths, bool forward, size_t batch,
                            nb::handle budget) {
    const Stop stop = to_stop(budget);
    return without_gil([&] {
        std::vector<Cost> costs;
        for (size_t arc = 0; arc < tails.size(); ++arc) costs.push_back({narrowness(arc), lengths(arc)});
        Horton horton(num_nodes, to_vector(tails), to_vector(heads), std::move(costs), forward);
        std::vector<Circuit> accepted;
        for (Circuit& circuit : horton.lightest(basis, batch, stop)) {
            if (stop.requested()) break;
            std::vector<int> arcs(circuit.size());
            std::transform(circuit.begin(), circuit.end(), arcs.begin(), arc_of);
            if (basis.accept(arcs)) accepted.push_back(std::move(circuit));
        }
        return accepted;
    });
}

}  // namespace

NB_MODULE(horton, module) {
    large_class<Independence>(module, "Independence")
        .def(nb::init<int, const std::vector<int64_t>&>())
        .def_prop_ro("missing", &Independence::missing)
        .def("accept", &Independence::accept)
        .def("extend", extend);
}
