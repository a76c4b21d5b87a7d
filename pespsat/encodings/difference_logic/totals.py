"""Clauses for a limit on the counts of rounds, such as a fleet.

Around a closed walk the differences of the times cancel, so its length depends only on the cell that each gap is in.
"""

import math
from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import product

from pespsat.constraints import Gap, Round, Total, least_count
from pespsat.differences.formula import FALSE, TRUE, DifferenceFormula
from pespsat.encodings.difference_logic.windows import WindowClauses

_Staircase = dict[int, int]
"""By value, a literal that is true if an amount is at least so large. That of the least value is `TRUE`."""


def add_total(windows: WindowClauses, limit: Total, excuse: int) -> range:
    """Gives the new variables. The plain ones among them are true if some count is at least so large."""
    assert limit.most is not None
    formula, first = windows.formula, windows.formula.num_variables + 1
    counts = [_count(windows, walk) for walk in limit.rounds]
    too_many = max(0, limit.most - sum(map(min, counts)) + 1)
    extras = [{value - min(count): literal for value, literal in count.items()} for count in counts]
    total = _sum(formula, extras, lambda value: min(value, too_many))
    variables = range(first, formula.num_variables + 1)
    formula.add((-total.get(too_many, FALSE), windows.holds(limit.unless) if limit.unless else FALSE, excuse))
    return variables


def _count(windows: WindowClauses, walk: Round) -> _Staircase:
    along, against = walk.closers
    parts = [_added_length(windows, gap, 1) for gap in walk.gaps + along]
    parts += [_added_length(windows, gap, -1) for gap in walk.against + against]
    fixed = sum(min(part) for part in parts if len(part) == 1)
    lengths = _sum(windows.formula, [{fixed: TRUE}, *(part for part in parts if len(part) > 1)], int)

    def counted(length: int) -> int:
        count = math.ceil(Fraction(length) / walk.size)
        return count if walk.against or against else max(count, least_count(walk))

    return _sum(windows.formula, [lengths], counted)


def _added_length(windows: WindowClauses, gap: Gap, sign: int) -> _Staircase:
    """The gap's duration less the difference of its ends, times the sign."""
    located, unrolling = windows.locate(gap), windows.unrolling
    ends = unrolling.ends(located)
    return {
        sign * (gap.lower - first): unrolling.at_most(*ends, last) if sign > 0 else -unrolling.at_most(*ends, first - 1)
        for first, last in unrolling.cells(located, windows.period)
    }


def _sum(formula: DifferenceFormula, parts: Sequence[_Staircase], rounded: Callable[[int], int]) -> _Staircase:
    """A generalised totalizer (Joshi, Martins and Manquinho 2015). With several parts, `rounded` may only cap."""
    if len(parts) > 2:
        middle = len(parts) // 2
        parts = [_sum(formula, parts[:middle], rounded), _sum(formula, parts[middle:], rounded)]
    least, *values = sorted({rounded(sum(values)) for values in product(*parts)})
    total = {least: TRUE} | {value: formula.new_variable() for value in values}
    for steps in product(*(part.items() for part in parts)):
        formula.add((total[rounded(sum(value for value, _ in steps))], *(-literal for _, literal in steps)))
    return total
