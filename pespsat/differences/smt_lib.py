"""Difference formulas as SMT-LIB 2.6, and the times in a solver's answer."""

import re
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction

from pespsat.differences.formula import ORIGIN, TRUE, DifferenceFormula

_VALUE = re.compile(r"\(\s*(?:define-fun\s+)?t(\d+)\s+(?:\(\s*\)\s*Int\s+)?(\(\s*-\s*)?(-?\d{1,18})\s*\)")


def smt_lib_lines(formula: DifferenceFormula, costs: Iterable[tuple[int, Fraction | int]] = ()) -> Iterator[str]:
    """Time 7 is `t7`, and plain variable 7 is `b7`. The logic is QF_IDL, or QF_LIA if a bound is on a sum.

    :param costs: variables, each with what it costs if true. They need `assert-soft`, which is not in the standard.
    """
    bounds, times = formula.bounds, [f"t{time}" for time in range(formula.num_times)]
    atoms = ["", "true"]
    yield "(set-option :produce-models true)"
    yield f"(set-logic {'QF_LIA' if formula.has_sums else 'QF_IDL'})"
    yield from (f"(declare-const {time} Int)" for time in times)
    for variable in range(TRUE + 1, formula.num_variables + 1):
        head, tail, most = bounds[3 * variable - 3 : 3 * variable]
        if head == tail:
            atoms.append(f"b{variable}")
            yield f"(declare-const b{variable} Bool)"
        else:
            limit = f"(- {-most})" if most < 0 else most
            atoms.append(f"(<= ({'+' if tail < 0 else '-'} t{head} t{abs(tail)}) {limit})")
    if formula.has_sums:
        yield f"(assert (= t{ORIGIN} 0))"
    for clause in formula.clauses():
        terms = [atoms[literal] if literal > 0 else f"(not {atoms[-literal]})" for literal in clause] or ["false"]
        yield f"(assert {terms[0]})" if len(terms) == 1 else f"(assert (or {' '.join(terms)}))"
    for variable, cost in costs:
        yield f"(assert-soft (not b{variable}) :weight {Decimal(cost.numerator) / cost.denominator:f})"
    yield "(check-sat)"
    yield f"(get-value ({' '.join(times)}))"


def values_in(answer: str) -> Mapping[str, int]:
    """By name, the times that a solver has printed for `get-value` or `get-model`."""
    return {f"t{time}": -int(value) if minus else int(value) for time, minus, value in _VALUE.findall(answer)}
