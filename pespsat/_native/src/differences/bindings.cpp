#include <nanobind/stl/optional.h>

#include <cstdlib>
#include <stdexcept>

#include "binding.hpp"
#include "solver.hpp"

namespace {

// Python counts variables from 1, and negates by the sign.
std::vector<Literal> to_literals(const Solver& solver, const int32_t* signed_literals, size_t count) {
    std::vector<Literal> literals;
    for (const int64_t literal : Span<int32_t>(signed_literals, count)) {
        if (literal == 0 || std::abs(literal) > solver.num_variables()) throw std::invalid_argument("unknown literal");
        literals.push_back(literal_of(std::abs(literal) - 1, literal > 0));
    }
    return literals;
}

std::vector<Literal> to_literals(const Solver& solver, const Array<int32_t>& array) {
    return to_literals(solver, array.data(), array.size());
}

NumpyArray<int32_t> to_signed(const std::vector<Literal>& literals) {
    std::vector<int32_t> signed_literals;
    for (const Literal literal : literals)
        signed_literals.push_back(int32_t(variable_of(literal) + 1) * (value_of(literal) ? 1 : -1));
    return to_numpy(std::move(signed_literals));
}

void add(Solver& solver, uint32_t num_nodes, Array<int64_t> bounds, Array<int32_t> literals) {
    nb::gil_scoped_release release;
    solver.grow(std::max(num_nodes, solver.num_nodes()));
    for (size_t place = 0; place + 2 < bounds.size(); place += 3) {
        const int64_t head = bounds(place), tail = bounds(place + 1);
        if (std::min(head, tail) < 0 || std::max(head, tail) >= solver.num_nodes())
            throw std::invalid_argument("unknown node");
        solver.add_variable({head == tail ? none : Node(head), Node(tail), bounds(place + 2)});
    }
    for (size_t first = 0, end = 0; end < literals.size(); ++end)
        if (literals(end) == 0) {
            solver.add_clause(to_literals(solver, literals.data() + first, end - first));
            first = end + 1;
        }
}

std::optional<bool> solve(Solver& solver, Array<int32_t> assumptions, uint64_t max_conflicts, nb::handle budget) {
    const Stop stop = to_stop(budget);
    const auto literals = to_literals(solver, assumptions);
    const Outcome outcome = without_gil([&] { return solver.solve(literals, max_conflicts, stop); });
    if (outcome == Outcome::unknown) return {};
    return outcome == Outcome::satisfiable;
}

}  // namespace

NB_MODULE(differences, module) {
    large_class<Solver>(module, "Solver")
        .def(nb::init<bool, uint64_t>())
        .def("add", &add)
        .def("solve", &solve)
        .def("guide",
             [](Solver& self, Array<int64_t> times) {
                 if (times.size() != self.num_nodes()) throw std::invalid_argument("need a time for each node");
                 self.guide({times.data(), times.size()});
             })
        .def("prefer",
             [](Solver& self, Array<int32_t> literals) {
                 for (const Literal literal : to_literals(self, literals)) self.prefer(literal);
             })
        .def("set_reluctance",
             [](Solver& self, Array<int32_t> literals, int64_t amount) {
                 for (const Literal literal : to_literals(self, literals)) self.set_reluctance(literal, amount);
             })
        .def("times", [](const Solver& self) { return to_numpy(self.times()); })
        .def("values",
             [](const Solver& self) {
                 Values values;
                 for (Variable variable = 0; variable < self.num_variables(); ++variable)
                     values.push_back(self.holds(literal_of(variable, true)));
                 return to_numpy(std::move(values));
             })
        .def("core", [](const Solver& self) { return to_signed(self.core()); })
        .def("supports", [](Solver& self) { return to_signed(without_gil([&] { return self.supports(); })); });
}
