#include <nanobind/stl/optional.h>

#include <optional>

#include "annealing.hpp"
#include "binding.hpp"
#include "covering.hpp"
#include "groups.hpp"
#include "neighbourhoods.hpp"
#include "random_walk.hpp"
#include "sat_search.hpp"
#include "simplify.hpp"
#include "stable_resolving.hpp"
#include "weighting.hpp"

namespace {

using Unlocked = nb::call_guard<nb::gil_scoped_release>;
using KeepsProblem = nb::keep_alive<1, 2>;
using FromSeed = nb::init<const Problem&, uint64_t>;

template <class T>
Span<T> span(const Array<T>& array) {
    return {array.data(), array.size()};
}

Span<uint8_t> model_span(const Array<uint8_t>& model, size_t num_variables) {
    if (model.size() != num_variables) throw nb::value_error("the model is not one of this problem");
    return span(model);
}

nb::tuple to_dimacs(const Problem& problem, Clause first, Clause last) {
    std::vector<int64_t> starts(problem.clauses.starts.begin() + first, problem.clauses.starts.begin() + last + 1);
    const int64_t offset = starts[0];
    for (int64_t& start : starts) start -= offset;
    std::vector<int32_t> literals(starts.back());
    for (size_t at = 0; at < literals.size(); ++at) {
        const Literal literal = problem.clauses.items[offset + at];
        literals[at] = (value_of(literal) ? 1 : -1) * int32_t(variable_of(literal) + 1);
    }
    return nb::make_tuple(to_numpy(std::move(literals)), to_numpy(std::move(starts)));
}

void bind_problem(nb::module_& module) {
    large_class<Problem>(module, "Problem")
        .def("__init__",
             [](Problem* self, uint32_t num_variables, Array<int32_t> hard, Array<int64_t> hard_starts,
                Array<int32_t> soft, Array<int64_t> soft_starts, Array<uint64_t> weights) {
                 nb::gil_scoped_release release;
                 new (self) Problem(num_variables, {span(hard), span(hard_starts)}, {span(soft), span(soft_starts)},
                                    span(weights));
             })
        .def_ro("num_variables", &Problem::num_variables)
        .def_ro("num_hard", &Problem::num_hard)
        .def_prop_ro("size", [](const Problem& self) { return self.clauses.items.size() + self.clauses.size(); })
        .def_ro("offset", &Problem::offset)
        .def_ro("refuted", &Problem::refuted)
        .def("hard_clauses", [](const Problem& problem) { return to_dimacs(problem, 0, problem.num_hard); })
        .def("soft_clauses",
             [](const Problem& problem) { return to_dimacs(problem, problem.num_hard, problem.clauses.size()); })
        .def("weights", [](const Problem& problem) { return to_numpy(problem.weights); });

    large_class<Simplified>(module, "Simplified")
        .def("__init__",
             [](Simplified* self, const Problem& problem, nb::handle budget) {
                 const Stop stop = to_stop(budget);
                 without_gil([&] { new (self) Simplified(problem, stop); });
             })
        .def_ro("problem", &Simplified::problem)
        .def("project",
             [](const Simplified& self, Array<uint8_t> model) {
                 return to_numpy(self.project(model_span(model, self.num_original_variables)));
             })
        .def("restore", [](const Simplified& self, Array<uint8_t> model) {
            return to_numpy(self.restore(model_span(model, self.kept.size())));
        });

    large_class<Neighbourhoods>(module, "Neighbourhoods")
        .def(FromSeed(), KeepsProblem(), Unlocked())
        .def("cut", [](Neighbourhoods& self, Array<uint8_t> model, double share, nb::handle budget) {
            const auto values = model_span(model, self.problem.num_variables);
            const Stop stop = to_stop(budget);
            Problem part = without_gil([&] { return self.cut(values, share, stop); });
            return nb::make_tuple(std::move(part), to_numpy(self.variables));
        });
}

void bind_solver(nb::module_& module) {
    large_class<Cdcl>(module, "Cdcl")
        .def(
            "__init__", [](Cdcl* self, const Problem& problem) { new (self) Cdcl(problem.hard_solver()); }, Unlocked())
        .def("prefer",
             [](Cdcl& self, Array<uint8_t> model) {
                 const auto values = model_span(model, self.phases.size());
                 self.phases.assign(values.begin(), values.end());
             })
        .def("solve",
             [](Cdcl& self, uint64_t max_conflicts, nb::handle budget) {
                 const Stop stop = to_stop(budget);
                 const auto by_saved_phase = [&] {
                     const Variable variable = self.most_recent(0);
                     return variable == none ? Cdcl::found_model : literal_of(variable, self.phases[variable]);
                 };
                 const Outcome outcome = without_gil([&] { return self.search(max_conflicts, stop, by_saved_phase); });
                 return outcome == Outcome::unknown ? std::nullopt : std::optional(outcome == Outcome::satisfiable);
             })
        .def("model", [](const Cdcl& self) {
            Values model(self.phases.size());
            for (const Literal literal : self.trail()) model[variable_of(literal)] = value_of(literal);
            return to_numpy(std::move(model));
        });
}

void bind_searches(nb::module_& module) {
    nb::class_<LocalSearch>(module, "LocalSearch")
        .def("adopt",
             [](LocalSearch& self, Array<uint8_t> model) {
                 const auto values = model_span(model, self.assignment().problem.num_variables);
                 without_gil([&] { self.adopt(values); });
             })
        .def("run",
             [](LocalSearch& self, uint64_t max_steps, nb::handle turn, nb::handle budget) {
                 const Stop turn_stop = to_stop(turn), stop = to_stop(budget);
                 without_gil([&] { self.run(max_steps, turn_stop, stop); });
             })
        .def_prop_ro("best_cost",
                     [](const LocalSearch& self) {
                         const uint64_t cost = self.assignment().best_cost();
                         return cost == Assignment::no_cost ? std::nullopt : std::optional(cost);
                     })
        .def("best_model", [](const LocalSearch& self) { return to_numpy(self.assignment().best()); });

    large_class<RandomWalk, LocalSearch>(module, "RandomWalk")
        .def(FromSeed(), KeepsProblem(), Unlocked())
        .def_prop_ro("num_falsified", [](const RandomWalk& self) { return self.assignment().falsified_hard.size(); });
    large_class<Annealing, LocalSearch>(module, "Annealing").def(FromSeed(), KeepsProblem(), Unlocked());
    large_class<Weighting, LocalSearch>(module, "Weighting").def(FromSeed(), KeepsProblem(), Unlocked());
    large_class<Covering, LocalSearch>(module, "Covering")
        .def(FromSeed(), KeepsProblem(), Unlocked())
        .def_static("applies", &Covering::applies);
    large_class<GroupAnnealing, LocalSearch>(module, "GroupAnnealing")
        .def(FromSeed(), KeepsProblem(), Unlocked())
        .def_static("applies", &GroupAnnealing::applies, Unlocked());
    large_class<SatSearch, LocalSearch>(module, "SatSearch")
        .def(nb::init<const Problem&, uint64_t, bool>(), KeepsProblem(), Unlocked());

    nb::class_<SrOptions>(module, "SrOptions").def(nb::init<double, uint32_t, uint64_t, bool, bool, bool>());
    large_class<StableResolving, LocalSearch>(module, "StableResolving")
        .def(nb::init<const Problem&, uint64_t, SrOptions>(), KeepsProblem(), Unlocked())
        .def_rw("temperature", &StableResolving::temperature)
        .def("improve_from", [](StableResolving& self, uint32_t soft_clause) {
            const Problem& problem = self.assignment().problem;
            if (soft_clause >= problem.weights.size()) throw nb::index_error("no such soft clause");
            const IndexSet& flipped = self.improve_from(problem.num_hard + soft_clause);
            return nb::make_tuple(to_numpy(std::vector(flipped.begin(), flipped.end())), self.assignment().cost());
        });
}

}  // namespace

NB_MODULE(maxsat, module) {
    bind_problem(module);
    bind_solver(module);
    bind_searches(module);
}
