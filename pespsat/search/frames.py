"""Constraints for the compiled search, which knows only tables: each choice is made, and what it asks becomes a table.

A frame is the network with the choices made as they suit one timetable. If that keeps the constraints, it is feasible
in its frames, and so is nothing that breaks them.
"""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.random import Generator

from pespsat._native.search import Network
from pespsat.cost_tables.reduced import Times
from pespsat.cost_tables.tied.gaps import Key
from pespsat.cost_tables.tied.tables import Floats, Tied
from pespsat.cost_tables.tied.ties import Bools
from pespsat.instance import Instance
from pespsat.search.annealing import log_uniform
from pespsat.search.restrictions import (
    ChoiceRows,
    EdgeWindows,
    LimitRows,
    SelectionRows,
    StationRows,
    resting_handovers,
)
from pespsat.values import Ints

Surcharges = Sequence[tuple[Key, Floats]]
"""Tables of further costs, in the objective's own unit."""


class Frames:
    """Safe to use from several threads."""

    def __init__(self, tied: Tied, surcharges: Surcharges = ()) -> None:
        self.tied = tied
        anchored = tied.asked.is_absolute
        unit = float(tied.unit)
        tables = [*tied.tables.items(), *((key, np.rint(table / unit)) for key, table in surcharges)]
        self._unpriced = tied.network(tables, anchored)
        self.base = tied.network([*tables, *tied.price_tables()], anchored).merged()
        """What all frames have in common."""
        kinds = (ChoiceRows, tied.choices), (LimitRows, tied.limits), (StationRows, tied.stations)
        self._parts = [kind(tied) for kind, members in (*kinds, (SelectionRows, tied.selections)) if members]
        self._resting = resting_handovers(tied)
        self._line_of = np.full(tied.num_nodes, -1)
        self._line_of[tied.ties.nodes[:-1]] = _lines(tied.asked.instance)
        self._lines, self._line_of[0] = np.unique(self._line_of[tied.ties.nodes[:-1]]), -1

    @property
    def has_choices(self) -> bool:
        return bool(self._parts)

    def some_lines(self, rng: Generator, most: float) -> Bools:
        """The nodes of up to so many random lines."""
        count = round(log_uniform(rng, 1, most))
        return np.isin(self._line_of, rng.choice(self._lines, count))

    def clashing(self, times: Times, rng: Generator) -> Bools:
        """The nodes at the ends of what these times violate."""
        frame, is_clashing = self.around(times, rng), np.full(len(times), False)
        broken = frame.edge_costs(times) == math.inf
        is_clashing[frame.tails[broken]] = is_clashing[frame.heads[broken]] = True
        return is_clashing

    def lines_around(self, nodes: Bools, rng: Generator, neighbours: float) -> Bools:
        """The nodes of the lines of these, and of about so many more for each, which come in its way."""
        lines = np.setdiff1d(self._line_of[nodes], [-1])
        one, other = self._rivals
        near = np.isin(one, lines)
        is_chosen = rng.random(near.sum()) * np.bincount(one)[one[near]] < neighbours
        return np.isin(self._line_of, np.append(lines, other[near][is_chosen]))

    @cached_property
    def _rivals(self) -> Ints:
        """Two rows of lines, with a column for each edge that forbids something between them, in both orders."""
        pairs = self._line_of[np.stack([self.base.tails, self.base.heads])[:, self.base.forbidden_shares > 0]]
        pairs = pairs[:, (pairs[0] != pairs[1]) & (pairs.min(axis=0) >= 0)]
        return np.hstack([pairs, pairs[::-1]])

    def cost(self, times: Times) -> float:
        total = self._unpriced.cost(times)
        for part in self._parts:
            if total < math.inf:
                total += part.cost(times.astype(np.int64))
        return total

    def rows(self, times: Times, rng: Generator) -> EdgeWindows:
        """The windows that the choices ask for. There must be choices."""
        return EdgeWindows.joined([part.rows(times.astype(np.int64), rng) for part in self._parts])

    def around(self, times: Times, rng: Generator, loose: Bools | None = None) -> Network:
        """Nothing is chosen for the `loose` nodes, so they may go where no choice would have let them."""
        if not self._parts:
            return self.base
        rows, period = self.rows(times, rng), self.tied.period
        if loose is not None:
            resting = self._resting.select(self._resting.touch(loose))
            rows = EdgeWindows.joined([rows.select(~rows.touch(loose)), resting])
        kept = rows.spans < period - 1
        tails, heads, mirrored, factors, lower, spans = (column[kept].astype(np.int32) for column in rows[:-1])
        moduli, slopes = np.full(len(tails), period, np.int32), np.zeros(len(tails))
        return self.base.with_activities(
            tails, heads, mirrored, factors, moduli, lower % moduli, spans, slopes, rows.failures[kept]
        )


def _lines(instance: Instance) -> list[int]:
    """A number for each event's line. An event without one is a line of its own."""
    numbers: dict[object, int] = {}
    return [numbers.setdefault(event if event.line is None else event.line, len(numbers)) for event in instance.events]
