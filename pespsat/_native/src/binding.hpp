// What the bindings of all modules share: arrays in and out, and budgets.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>

#include <utility>
#include <vector>

#include "stop.hpp"

namespace nb = nanobind;

template <class T>
using Array = nb::ndarray<const T, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

template <class T>
using NumpyArray = nb::ndarray<nb::numpy, T, nb::ndim<1>>;

template <class T>
std::vector<T> to_vector(const Array<T>& array) {
    return {array.data(), array.data() + array.size()};
}

// Hands the memory over without a copy. Needs the GIL.
template <class T>
NumpyArray<T> to_numpy(std::vector<T> values) {
    auto* held = new std::vector<T>(std::move(values));
    nb::capsule owner(held, [](void* pointer) noexcept { delete static_cast<std::vector<T>*>(pointer); });
    return NumpyArray<T>(held->data(), {held->size()}, owner);
}

// Needs the GIL. The Budget must outlive the result.
inline Stop to_stop(nb::handle budget) {
    return {nb::cast<Array<uint8_t>>(budget.attr("flag")).data(), nb::cast<double>(budget.attr("remaining"))};
}

template <class Function>
auto without_gil(Function&& function) {
    nb::gil_scoped_release release;
    return function();
}

// As nb::class_, for objects that may be large: freeing one can take a second, in which Python must answer signals.
template <class T, class... Bases>
nb::class_<T, Bases...> large_class(nb::module_& module, const char* name) {
    nb::class_<T, Bases...> bound(module, name);
    auto* type = reinterpret_cast<PyTypeObject*>(bound.ptr());
    static const destructor free_wrapper = type->tp_dealloc;
    type->tp_dealloc = [](PyObject* self) {
        if (const auto [ready, owned] = nb::inst_state(self); ready && owned) {
            T* object = nb::inst_ptr<T>(self);
            nb::inst_set_state(self, false, false);
            without_gil([&] { object->~T(); });
        }
        free_wrapper(self);
    };
    return bound;
}
