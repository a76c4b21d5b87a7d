"""Clauses for periodic windows: each forbids the differences between one repeat of a window and the next."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from pespsat.constraints import Gap
from pespsat.cost_tables.tied.gaps import Located, Locator
from pespsat.differences.formula import FALSE, TRUE
from pespsat.encodings.difference_logic.slacks import GapArrays
from pespsat.encodings.difference_logic.unrolling import Unrolling
from pespsat.values import Ints


class WindowClauses:
    def __init__(self, unrolling: Unrolling, locate: Locator) -> None:
        self.unrolling, self.formula, self.locate, self.period = unrolling, unrolling.formula, locate, locate.period
        self._literals: dict[tuple[object, ...], int] = {}
        self._required: set[tuple[object, ...]] = set()
        self._options: list[tuple[int, Located, int]] = []

    def require(self, gap: Located, span: int, excuse: int = FALSE) -> None:
        """The gap's slack is at most `span`, unless the excuse is true."""
        if (key := (self._key(gap, span), excuse)) not in self._required:
            self._required.add(key)
            for clause in self._clauses(gap, span):
                self.formula.add((*clause, excuse))

    def require_one(self, gaps: Sequence[Gap], excuse: int) -> None:
        if len(gaps) == 1 and gaps[0].upper is not None:
            self.require(self.locate(gaps[0]), gaps[0].upper - gaps[0].lower, excuse)
        else:
            self.formula.add((*map(self.holds, gaps), excuse))

    def holds(self, gap: Gap) -> int:
        """A literal that can be true only if the gap holds."""
        if gap.upper is None:
            return TRUE
        located, span = self.locate(gap), gap.upper - gap.lower
        if (key := self._key(located, span)) not in self._literals:
            clauses = list(self._clauses(located, span))
            if not clauses or (FALSE, FALSE) in clauses:
                self._literals[key] = FALSE if clauses else TRUE
            else:
                self._literals[key] = variable = self.formula.new_variable()
                self._options.append((variable, located, span))
                for clause in clauses:
                    self.formula.add((*clause, -variable))
        return self._literals[key]

    def identity(self, gap: Gap) -> tuple[object, ...]:
        """Equal for gaps that hold under the same times."""
        return self._key(self.locate(gap), self.period if gap.upper is None else gap.upper - gap.lower)

    def known_literal(self, gap: Gap) -> int:
        """What `holds` has given for the gap; `TRUE` if it was never asked."""
        return self._literals.get(self.identity(gap), TRUE)

    @property
    def variables(self) -> list[int]:
        """Those of `holds`."""
        return [variable for variable, _, _ in self._options]

    def preferences(self, times: Ints, tolerance: int) -> Ints:
        """A literal of each of the `variables`: true if under the formula's times its gap nearly holds.

        A gap that forbids next to nothing, such as "not at the same time", must hold with the tolerance to spare.
        """
        variables, gaps, spans, forbidden = self._option_arrays
        margins = np.where(forbidden <= 2 * tolerance, -tolerance, tolerance)
        return np.where(gaps.slacks(times, margins) <= spans + margins, variables, -variables)

    @cached_property
    def _option_arrays(self) -> tuple[Ints, GapArrays, Ints, Ints]:
        rows = [(variable, span, self.period // len(gap.repeats) - span - 1) for variable, gap, span in self._options]
        variables, spans, forbidden = np.array(rows, np.int64).reshape(-1, 3).T
        return (
            variables,
            GapArrays.of(self.unrolling, [gap for _, gap, _ in self._options], self.period),
            spans,
            forbidden,
        )

    def _key(self, gap: Located, span: int) -> tuple[object, ...]:
        """The trains of a line repeat the same windows on the same times."""
        tail, head = self.unrolling.ends(gap)
        start = gap.lower + tail.offset - head.offset
        return tail.time, head.time, span, frozenset((start - repeat) % self.period for repeat in gap.repeats)

    def _clauses(self, gap: Located, span: int) -> Iterator[tuple[int, int]]:
        ends, at_most = self.unrolling.ends(gap), self.unrolling.at_most
        if span < 0:
            yield FALSE, FALSE
        for start, end in self.unrolling.cells(gap, self.period):
            if start + span < end and TRUE not in (clause := (at_most(*ends, start + span), -at_most(*ends, end))):
                yield clause


def distinct_rows(*columns: Ints) -> tuple[Ints, Ints]:
    """The position of one of each, and for each row the number of its kind."""
    order = np.lexsort(columns)
    is_new = np.ones(len(order), np.bool_)
    is_new[1:] = np.any([np.diff(column[order]) != 0 for column in columns], axis=0)
    kinds = np.empty(len(order), np.int64)
    kinds[order] = np.cumsum(is_new) - 1
    return order[is_new], kinds
