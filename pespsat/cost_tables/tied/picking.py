"""Constraints of the kind `Choices` in arrays: which alternatives suit a timetable, and which gaps they then need."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pespsat._native.search import Picking
from pespsat.constraints import Choices, Gap
from pespsat.cost_tables.tied.gaps import Locator
from pespsat.cost_tables.tied.ties import Bools
from pespsat.values import Ints

# What it weighs that two rivals are near each other, miss by no more than the tolerance, clash, or can never fit.
_NEARNESS, _SLIGHT_MISS, _CLASH, _BARRED = 1000, 20_000, 1e7, 1e12
_CLASH_PER_PERIOD = 1e8
_AMPLE = 2**40


class Picked(NamedTuple):
    alternatives: Ints
    """For each choice. Alternatives, rivalries and gaps are numbered through all constraints, in their order."""
    rivalries: Bools
    """Whether their clauses must hold."""
    gaps: Ints
    """Of each clause that must hold, the gap with most to spare; and the needs of the alternatives."""
    broken: Bools
    """By constraint."""


class Picker:
    """A quick search, which may miss alternatives that would do. Safe to use from several threads."""

    def __init__(self, constraints: Sequence[Choices], locate: Locator) -> None:
        self._period = locate.period
        choices = [choice for item in constraints for choice in item.choices]
        alternatives = [option for choice in choices for option in choice]
        rivalries = [(number, rivalry) for number, item in enumerate(constraints) for rivalry in item.rivalries]
        self._native, self._takings, self._meetings = _compiled(constraints)

        # A condition is a rivalry or the needs of an alternative. Each is a list of clauses.
        conditions = [rivalry.clauses for _, rivalry in rivalries]
        conditions += [tuple((gap,) for gap in option.needs) for option in alternatives]
        sizes = [sum(map(len, item.choices)) for item in constraints]
        owners = [number for number, _ in rivalries], np.repeat(np.arange(len(constraints)), sizes)
        self._constraint_of_condition = np.concatenate(owners).astype(np.int64)
        self._num_constraints, self._num_rivalries = len(constraints), len(rivalries)
        self._is_barred = np.array([not all(clauses) for clauses in conditions], np.bool_)
        clauses = [(number, clause) for number, own in enumerate(conditions) for clause in own if clause]
        self._condition_of_clause = np.array([number for number, _ in clauses], np.int64)
        self.gaps: list[Gap] = [gap for _, clause in clauses for gap in clause]
        self._clause_of_gap = np.repeat(np.arange(len(clauses)), [len(clause) for _, clause in clauses])
        self._first_gaps = np.flatnonzero(np.diff(self._clause_of_gap, prepend=-1))
        self._first_clauses = np.flatnonzero(np.diff(self._condition_of_clause, prepend=-1))
        self.constraint_of_gap = self._constraint_of_condition[self._condition_of_clause[self._clause_of_gap]]
        position = locate.positions
        rows = [
            (position[tail], position[head], lower, (upper or 0) - lower) for tail, head, lower, upper, *_ in self.gaps
        ]
        self.tails, self.heads, self.lower, self.spans = np.array(rows, np.int64).reshape(-1, 4).T.copy()

    def pick(self, event_times: Ints, rng: Generator | None = None, tolerance: int = 0) -> Picked:
        """Trains that are near each other in time get different resources, as far as the search sees how.

        A miss within the tolerance is no clash, but worse than any nearness.
        """
        of_gaps = self._margins(event_times)
        of_clauses = np.maximum.reduceat(of_gaps, self._first_gaps) if len(of_gaps) else of_gaps
        margins = np.full(len(self._is_barred), _AMPLE)
        if len(of_clauses):
            margins[self._condition_of_clause[self._first_clauses]] = np.minimum.reduceat(
                of_clauses, self._first_clauses
            )
        weights = self._weights(margins, rng, tolerance)
        split = self._num_rivalries
        alternatives = self._native.pick(weights[split:], weights[:split], _CLASH, _BARRED).astype(np.int64)

        applies = np.full(len(margins), False)
        applies[split + alternatives] = True
        (owners, takings), (ones, others, rivalries) = self._takings, self._meetings
        is_taken = np.bincount(takings, applies[split + owners]) > 0
        applies[rivalries[is_taken[ones] & is_taken[others]]] = True
        is_best = (of_gaps == of_clauses[self._clause_of_gap]) & applies[self._condition_of_clause][self._clause_of_gap]
        best = np.flatnonzero(is_best)
        best = best[np.diff(self._clause_of_gap[best], prepend=-1) > 0]
        failing = self._constraint_of_condition[applies & ((margins < 0) | self._is_barred)]
        return Picked(alternatives, applies[:split], best, np.bincount(failing, minlength=self._num_constraints) > 0)

    def _margins(self, event_times: Ints) -> Ints:
        """By gap, how far it is from the nearer end of its window; negative outside."""
        slacks = (event_times[self.heads] - event_times[self.tails] - self.lower) % self._period
        missed = np.maximum(self.spans - slacks, slacks - self._period)
        margins = np.where(slacks <= self.spans, np.minimum(slacks, self.spans - slacks), missed)
        # A gap of a single value has nothing to spare, but says that two trains belong together.
        return np.where((self.spans >= self._period - 1) | ((self.spans == 0) & (slacks == 0)), _AMPLE, margins)

    def _weights(self, margins: Ints, rng: Generator | None, tolerance: int) -> NDArray[np.float64]:
        nearness = _NEARNESS / (1 + margins.clip(0) * (60 / self._period))
        if rng:
            nearness *= rng.uniform(0.5, 1.5, len(margins))
        weights = np.where(margins < 0, _SLIGHT_MISS, nearness)
        weights = np.where(margins < -tolerance, _CLASH - margins * (_CLASH_PER_PERIOD / self._period), weights)
        return np.where(self._is_barred, _BARRED, np.rint(weights))


def _compiled(constraints: Sequence[Choices]) -> tuple[Picking, NDArray[np.int32], NDArray[np.int32]]:
    """With a column for each taking of each alternative, and one for each two takings that meet in a rivalry."""
    takes: list[list[int]] = []
    meetings: list[tuple[int, int, int]] = []
    num_takings = num_rivalries = 0
    for item in constraints:
        takings = ((claim, resource) for claim, resources in item.resources.items() for resource in resources)
        numbers = {taking: number for number, taking in enumerate(takings, num_takings)}
        takes += [[numbers[taking] for taking in option.takes] for choice in item.choices for option in choice]
        for number, rivalry in enumerate(item.rivalries, num_rivalries):
            meetings += [(numbers[one], numbers[other], number) for one, other in item.meetings(rivalry)]
        num_takings, num_rivalries = num_takings + len(numbers), num_rivalries + len(item.rivalries)
    choices = [choice for item in constraints for choice in item.choices]
    parts = [item.choices for item in constraints], choices, takes
    first_choices, first_options, first_takings = (np.cumsum([0, *map(len, part)], dtype=np.int32) for part in parts)
    owned = np.array([(owner, taking) for owner, own in enumerate(takes) for taking in own], np.int32)
    of_alternatives, of_rivalries = owned.reshape(-1, 2).T.copy(), np.array(meetings, np.int32).reshape(-1, 3).T.copy()
    return (
        Picking(first_choices, first_options, first_takings, of_alternatives[1], *of_rivalries),
        of_alternatives,
        of_rivalries,
    )
