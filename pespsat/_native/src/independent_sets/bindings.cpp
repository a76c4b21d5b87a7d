#include "binding.hpp"
#include "cover.hpp"
#include "merging.hpp"
#include "reduction.hpp"
#include "resolving.hpp"
#include "swapping.hpp"
#include "weighting.hpp"

// All modules register their classes in one table, by their names in C++.
using namespace sets;

namespace {

using Ids = Array<int32_t>;

Span<Vertex> to_span(const Ids& ids) { return {reinterpret_cast<const Vertex*>(ids.data()), ids.size()}; }

template <class T, class Items>
NumpyArray<T> copied(const Items& items) {
    return to_numpy(std::vector<T>(items.begin(), items.end()));
}

nb::tuple to_arrays(const Lists& lists) {
    return nb::make_tuple(copied<int64_t>(lists.starts), copied<int32_t>(lists.items));
}

template <class Search>
nb::class_<Search> bind_search(nb::module_& module, const char* name) {
    return large_class<Search>(module, name)
        .def_prop_ro("best_value", [](const Search& search) { return search.set.kept_value; })
        .def("best", [](const Search& search) { return copied<int32_t>(search.set.kept()); });
}

}  // namespace

NB_MODULE(independent_sets, module) {
    large_class<Graph>(module, "Graph")
        .def("__init__",
             [](Graph* graph, Array<Weight> weights, Array<int64_t> starts, Ids members) {
                 nb::gil_scoped_release release;
                 new (graph) Graph{to_vector(weights), {}, {}, {}};
                 graph->cliques.starts.assign(starts.data(), starts.data() + starts.size());
                 graph->cliques.items.assign(members.data(), members.data() + members.size());
                 graph->index_cliques();
             })
        .def("weights", [](const Graph& graph) { return to_numpy(graph.weights); })
        .def("neighbours", [](const Graph& graph) { return to_arrays(graph.neighbours); })
        .def("merge",
             [](const Graph& graph, Ids first, Ids second, nb::handle budget) {
                 const Stop stop = to_stop(budget);
                 return copied<int32_t>(
                     without_gil([&] { return merge(graph, to_span(first), to_span(second), stop); }));
             })
        .def("cover", [](const Graph& graph, Ids order, bool lookahead, nb::handle budget) {
            const Stop stop = to_stop(budget);
            const Cover cover = without_gil([&] { return Cover(graph, to_span(order), lookahead, stop); });
            return nb::make_tuple(to_numpy(cover.prices), to_arrays(cover.cliques));
        });

    large_class<Reduction>(module, "Reduction")
        .def("__init__",
             [](Reduction* reduction, const Graph& graph, nb::handle budget) {
                 const Stop stop = to_stop(budget);
                 without_gil([&] { new (reduction) Reduction(graph, stop); });
             })
        .def_ro("kernel", &Reduction::kernel)
        .def_ro("offset", &Reduction::offset)
        .def("origins", [](const Reduction& reduction) { return copied<int32_t>(reduction.origins); })
        .def("lift", [](const Reduction& reduction, Ids chosen) {
            return copied<int32_t>(without_gil([&] { return reduction.lift(to_span(chosen)); }));
        });

    const auto released = nb::call_guard<nb::gil_scoped_release>();
    bind_search<Resolving>(module, "Resolving")
        .def(nb::init<const Graph&, uint64_t>(), nb::keep_alive<1, 2>(), released)
        .def("fill",
             [](Resolving& search, Ids order, nb::handle budget) {
                 const Stop stop = to_stop(budget);
                 without_gil([&] { search.fill(to_span(order), stop); });
             })
        .def("run", [](Resolving& search, uint64_t work, double heat, uint32_t depth, nb::handle budget) {
            const Stop stop = to_stop(budget);
            without_gil([&] { search.run(work, heat, depth, stop); });
        });
    bind_search<Weighting>(module, "Weighting")
        .def(
            "__init__",
            [](Weighting* search, const Graph& graph, Ids start, uint64_t seed) {
                without_gil([&] { new (search) Weighting(graph, to_span(start), seed); });
            },
            nb::keep_alive<1, 2>())
        .def("run", [](Weighting& search, uint64_t work, nb::handle budget) {
            const Stop stop = to_stop(budget);
            without_gil([&] { search.run(work, stop); });
        });
    bind_search<Swapping>(module, "Swapping")
        .def(nb::init<const Graph&, uint64_t>(), nb::keep_alive<1, 2>(), released)
        .def("run", [](Swapping& search, uint64_t work, uint32_t tenure, uint32_t patience, nb::handle budget) {
            const Stop stop = to_stop(budget);
            without_gil([&] { search.run(work, tenure, patience, stop); });
        });
}
