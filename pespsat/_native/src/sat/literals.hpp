// Variables, literals and clauses by their numbers.
#pragma once

#include <algorithm>

#include "containers.hpp"

using Variable = uint32_t;  // From 0.
using Literal = uint32_t;   // Twice the variable, plus 1 if negated.
using Clause = uint32_t;    // The hard ones come first.
using Values = std::vector<uint8_t>;

inline Variable variable_of(Literal literal) { return literal >> 1; }
inline Literal negated(Literal literal) { return literal ^ 1; }
inline bool value_of(Literal literal) { return !(literal & 1); }
inline Literal literal_of(Variable variable, bool value) { return 2 * variable + !value; }

template <class Predicate>
uint32_t count_of(Span<Literal> literals, Predicate&& predicate) {
    return std::count_if(literals.begin(), literals.end(), predicate);
}
