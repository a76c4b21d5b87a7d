// Loops over flat clauses: reading and writing DIMACS text, and checking a model. Shares nothing with the solvers.
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>

#include <charconv>
#include <cstdlib>

#include "binding.hpp"
#include "parser.hpp"

namespace {

constexpr size_t max_literal_length = 12;
constexpr size_t max_weight_length = 21;

// A line for each clause: the prefix, its weight if there are weights, the literals and 0.
nb::bytes format(Array<int32_t> literals, Array<int64_t> starts, const std::string& prefix, Array<uint64_t> weights) {
    const size_t count = starts.size() - 1;
    const size_t num_literals = starts(count) - starts(0);
    std::string text(num_literals * max_literal_length + count * (prefix.size() + max_weight_length + 2), ' ');
    char* cursor = text.data();
    without_gil([&] {
        for (size_t clause = 0; clause < count; ++clause) {
            cursor = std::copy(prefix.begin(), prefix.end(), cursor);
            if (weights.size()) cursor = std::to_chars(cursor, cursor + max_weight_length, weights(clause)).ptr + 1;
            for (int64_t at = starts(clause); at < starts(clause + 1); ++at)
                cursor = std::to_chars(cursor, cursor + max_literal_length, literals(at)).ptr + 1;
            *cursor++ = '0';
            *cursor++ = '\n';
        }
    });
    return nb::bytes(text.data(), cursor - text.data());
}

NumpyArray<int64_t> falsified(Array<int32_t> literals, Array<int64_t> starts, Array<uint8_t> model) {
    return to_numpy(without_gil([&] {
        // A bit for each variable keeps large models in the cache.
        std::vector<uint64_t> bits(model.size() / 64 + 1);
        for (size_t variable = 1; variable <= model.size(); ++variable)
            bits[variable / 64] |= uint64_t(model(variable - 1) != 0) << variable % 64;
        std::vector<int64_t> found;
        for (size_t clause = 0; clause + 1 < starts.size(); ++clause) {
            uint64_t holds = 0;
            for (int64_t at = starts(clause); at < starts(clause + 1); ++at) {
                const uint32_t variable = std::abs(literals(at));
                holds |= (bits[variable / 64] >> variable % 64) ^ (literals(at) < 0);
            }
            if (!(holds & 1)) found.push_back(clause);
        }
        return found;
    }));
}

// Calls `function` with each clause as a list, at a fraction of the cost of slicing in Python.
void for_each(Array<int32_t> literals, Array<int64_t> starts, nb::handle function) {
    for (size_t clause = 0; clause + 1 < starts.size(); ++clause) {
        nb::list members;
        for (int64_t at = starts(clause); at < starts(clause + 1); ++at) members.append(literals(at));
        function(members);
    }
}

auto release(FlatClauses& clauses) {
    return std::pair(to_numpy(std::move(clauses.literals)), to_numpy(std::move(clauses.starts)));
}

}  // namespace

NB_MODULE(cnf, module) {
    module.def("format", &format);
    module.def("falsified", &falsified);
    module.def("for_each", &for_each);

    const nb::object parse_error = nb::steal(PyErr_NewException("pespsat._native.cnf.ParseError", nullptr, nullptr));
    module.attr("ParseError") = parse_error;
    nb::register_exception_translator(
        [](const std::exception_ptr& thrown, void* type) {
            try {
                std::rethrow_exception(thrown);
            } catch (const ParseError& error) {
                const auto details = nb::make_tuple(error.line, error.message, error.too_large);
                PyErr_SetObject(static_cast<PyObject*>(type), details.ptr());
            }
        },
        parse_error.ptr());

    large_class<Parser>(module, "Parser")
        .def(nb::init<int32_t, uint64_t>())
        .def("feed",
             [](Parser& parser, const nb::bytes& piece) {
                 const std::string_view text(piece.c_str(), piece.size());
                 without_gil([&] { parser.feed(text); });
             })
        .def("finish",
             [](Parser& parser) {
                 parser.finish();
                 return nb::make_tuple(release(parser.hard), release(parser.soft), to_numpy(std::move(parser.weights)));
             })
        .def_ro("num_variables", &Parser::num_variables)
        .def_prop_ro("stated_sizes", [](const Parser& parser) {
            const auto& header = parser.header;
            return header ? std::optional(std::pair(header->num_variables, header->num_clauses)) : std::nullopt;
        });
}
