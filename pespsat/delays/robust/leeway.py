"""How far the times can move while all trains keep their order, tracks and vehicles, and all passengers their routes.

Within these limits travel time is linear in the moves, and no less than it is when the passengers choose anew.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespsat.delays.nodes import Flags, Floats
from pespsat.delays.robust.buffers import Buffers
from pespsat.delays.robust.rules import Rules
from pespsat.values import Ints


class _Ranges(NamedTuple):
    """By how much the differences of edges may change, and the travel time that each unit adds."""

    keys: Ints
    least: Ints
    most: Ints
    slopes: Floats


class Leeway:
    """Each node moves by at most `reach`. An edge's change is its head's move less its tail's, or plus it if mirrored.

    Each of the `buffers` changes by its factor times its edge's change, and stays at 0 or above.
    """

    def __init__(self, rules: Rules, times: Ints, buffers: Buffers, reach: int, rng: Generator) -> None:
        self.rules, self.reach = rules, reach
        self._nodes = rules.ties.project(times).astype(np.int64)
        self.travel, loads = rules.travel(times)
        self.sizes = buffers.under(times)
        self.factors = rules.ties.place(buffers.tails, buffers.heads).factors
        used, arrays = np.flatnonzero(loads), rules.arrays
        parts = [
            self._unwrapped(buffers.tails, buffers.heads, self.sizes, np.zeros(len(self.sizes))),
            self._unwrapped(arrays.tails[used], arrays.heads[used], arrays.slacks(times)[used], loads[used]),
            self._of_tables(),
        ]
        parts += [self._of_choices(rng)] if rules.frames.has_choices else []
        keys, least, most, slopes = map(np.concatenate, zip(*parts, strict=True))
        keys, edges = np.unique(keys, return_inverse=True)
        self.tails, self.heads = np.divmod(keys // 2, len(self._nodes))
        self.signs = 2 * (keys % 2) - 1
        """Of the tail's move."""
        self.least, self.most = np.full(len(keys), -2 * reach), np.full(len(keys), 2 * reach)
        np.maximum.at(self.least, edges, least)
        np.minimum.at(self.most, edges, most)
        self.slopes = np.bincount(edges, slopes)
        self.buffer_edges = edges[: len(self.sizes)]

    @property
    def num_nodes(self) -> int:
        return len(self._nodes)

    def moved(self, moves: Ints) -> Ints:
        return self.rules.restore(self._nodes + moves)

    def _key(self, tails: Ints, heads: Ints, mirrored: Ints | Flags) -> Ints:
        return np.asarray((tails * len(self._nodes) + heads) * 2 + mirrored)

    def _differences(self, tails: Ints, heads: Ints, mirrored: Ints | Flags) -> Ints:
        return self._nodes[heads] + (2 * mirrored - 1) * self._nodes[tails]

    def _of_tables(self) -> _Ranges:
        """The stretch of each table, around the present difference, on which it is linear."""
        tied, width = self.rules.tied, min(2 * self.reach, self.rules.tied.period)
        tails, heads, mirrored = np.array(list(tied.tables), np.int64).T
        around = (self._differences(tails, heads, mirrored)[:, None] + np.arange(-width, width + 1)) % tied.period
        with np.errstate(invalid="ignore"):
            steps = np.diff([table[near] for table, near in zip(tied.tables.values(), around, strict=True)])
        before, after = steps[:, width - 1], steps[:, width]
        slopes = np.where(abs(before) < abs(after), before, after)
        slopes[~np.isfinite(slopes)] = 0
        linear = steps == slopes[:, None]
        down, up = (side.cumprod(axis=1).sum(axis=1) for side in (linear[:, width - 1 :: -1], linear[:, width:]))
        return _Ranges(self._key(tails, heads, mirrored), -down, up, slopes * float(tied.unit))

    def _unwrapped(self, tails: Ints, heads: Ints, slacks: Ints, loads: Floats) -> _Ranges:
        places = self.rules.ties.place(tails, heads)
        ranges = self._scaled(places.factors, slacks, np.full(len(slacks), 4 * self.reach))
        return _Ranges(self._key(*places[:3]), *ranges, loads * places.factors)

    def _of_choices(self, rng: Generator) -> _Ranges:
        """A quick choice of tracks may not suit the timetable itself. Such an edge stays as it is."""
        rows, period = self.rules.frames.rows(self._nodes.astype(np.int32), rng), self.rules.tied.period
        rows = rows.select(rows.spans < period - 1)
        slacks = (rows.factors * self._differences(*rows[:3]) - rows.lower) % period
        holds = slacks <= rows.spans
        ranges = self._scaled(rows.factors, slacks * holds, (rows.spans - slacks) * holds)
        return _Ranges(self._key(*rows[:3]), *ranges, np.zeros(len(slacks)))

    def _scaled(self, factors: Ints, below: Ints, above: Ints) -> tuple[Ints, Ints]:
        """The range of an edge's change, given the room of something that changes by a factor times as much."""
        down, up = np.where(factors < 0, (above, below), (below, above)) // abs(factors).clip(1)
        return -down, up
