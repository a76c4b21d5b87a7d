"""The constraints that no single table can hold. Each `weight` is the cost of breaking it, and infinite for a must."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pespsat.constraints import Choices
from pespsat.cost_tables.tied.gaps import Option, Placed
from pespsat.values import Id, Ints, Rational


class ChoiceOfWindows(NamedTuple):
    """In each clause, some option holds."""

    id: Id
    weight: float
    clauses: list[list[Option]]


class Term(NamedTuple):
    """A gap, with the least and the most slack that the tables allow it."""

    placed: Placed
    least: int
    most: int
    sign: int = 1

    @property
    def shortest(self) -> int:
        """The least that it adds to a walk."""
        return self.sign * (self.placed.gap.lower + (self.least if self.sign > 0 else self.most))


class TermArrays:
    """Many terms in arrays."""

    def __init__(self, terms: Sequence[Term], period: int) -> None:
        self._period, gaps = period, [term.placed.gap for term in terms]
        rows = [(gap.tail, gap.head, gap.lower, *term[1:]) for gap, term in zip(gaps, terms, strict=True)]
        columns = np.array(rows, np.int64).reshape(-1, 6).T.copy()
        self.tails, self.heads, self.lower, self.least, self.most, self.signs = columns
        width = max((len(gap.repeats) for gap in gaps), default=1)
        self._repeats = np.array([(gap.repeats * width)[:width] for gap in gaps], np.int64).reshape(-1, width)
        self.repeated = np.array([len(gap.repeats) > 1 for gap in gaps], np.bool_)

    def slacks(self, events: Ints) -> tuple[Ints, Ints]:
        """Under these times of the events, with the repeat that each takes."""
        slacks = ((events[self.heads] - events[self.tails] - self.lower)[:, None] + self._repeats) % self._period
        taken = np.arange(len(slacks)), slacks.argmin(axis=1)
        return slacks[taken], self._repeats[taken]


class ClosedWalk(NamedTuple):
    terms: list[Term]
    size: Rational
    grain: int
    """Its length is always a multiple of this."""
    closers: Sequence[Term] = ()
    """They add nothing to its length, but the events' times cancel only with them."""

    @property
    def shortest(self) -> int:
        return sum(term.shortest for term in self.terms)

    @property
    def counts(self) -> range:
        """All that it can count."""
        longest = self.shortest + sum(term.most - term.least for term in self.terms)
        lengths = -(-self.shortest // self.grain) * self.grain, longest // self.grain * self.grain
        return range(self.count_of(lengths[0]), self.count_of(max(lengths)) + 1)

    def count_of(self, length: int) -> int:
        return -(-length // self.size)


class TotalLimit(NamedTuple):
    id: Id
    weight: float
    walks: list[ClosedWalk]
    most: int | None
    price: Rational
    unless: Option | None


class TrackLimit(NamedTuple):
    id: Id
    weight: float
    stays: list[Term]
    tracks: int
    clearance: int
    shared: dict[tuple[int, int], list[Option]]
    """By pair of stays, options of which any lets them share a track."""


class Selection(NamedTuple):
    weight: float
    choices: Choices
