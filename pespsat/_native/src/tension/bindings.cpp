#include <nanobind/stl/optional.h>

#include <stdexcept>

#include "binding.hpp"
#include "tension.hpp"

namespace {

std::optional<NumpyArray<int64_t>> least_tension(int num_nodes, Array<int64_t> tails, Array<int64_t> heads,
                                                 Array<int64_t> bends, Array<int64_t> slopes, nb::handle budget) {
    const size_t count = tails.size();
    if (heads.size() != count || bends.size() != 2 * count || slopes.size() != 3 * count)
        throw std::invalid_argument("need two ends, two bends and three slopes for each arc");
    const Stop stop = to_stop(budget);
    auto times = without_gil([&]() -> std::optional<std::vector<int64_t>> {
        std::vector<Arc> arcs;
        for (size_t i = 0; i < count; ++i)
            arcs.push_back({int32_t(tails(i)), int32_t(heads(i)), {bends(i), bends(count + i)},
                            {slopes(i), slopes(count + i), slopes(2 * count + i)}});
        Tension tension(num_nodes, std::move(arcs));
        if (!tension.minimise(stop)) return {};
        return std::move(tension.times);
    });
    if (!times) return {};
    return to_numpy(std::move(*times));
}

}  // namespace

NB_MODULE(tension, module) { module.def("least_tension", &least_tension); }
