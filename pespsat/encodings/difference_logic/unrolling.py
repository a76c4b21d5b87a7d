"""The events as times of a difference formula, which count on past the period along a forest of short activities."""

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.cost_tables.tied.gaps import Located
from pespsat.cost_tables.tied.ties import Ties
from pespsat.differences.formula import FALSE, ORIGIN, TRUE, DifferenceFormula
from pespsat.instance import Arrays
from pespsat.values import Ints

_WIDEST_BRANCH = 4
"""An activity is in the forest only if its span is at most the modulus over this. Wider ones would add clauses."""
_MARGIN = 16
"""A root may leave its period by the period over this, so that times near the period's ends can move freely."""


class Moment(NamedTuple):
    """One of the formula's times, or its negative, plus an offset."""

    time: int
    offset: int

    def __neg__(self) -> "Moment":
        return Moment(-self.time, -self.offset)

    def later(self, duration: int) -> "Moment":
        return Moment(self.time, self.offset + duration)


class _Window(NamedTuple):
    """A time lies `least..most` after its parent, and so `earliest..latest` after the root of its tree."""

    parent: int
    least: int
    most: int
    root: int
    earliest: int
    latest: int


class Unrolling:
    """Each node of the ties is one time. Those of a tree differ by plain bounds, and all others periodically."""

    def __init__(self, formula: DifferenceFormula, arrays: Arrays, hard: NDArray[np.bool_], ties: Ties) -> None:
        self.formula, self._ties = formula, ties
        self._windows = [_Window(ORIGIN, 0, 0, ORIGIN, 0, 0)]
        self._periods = [1]
        """By time, as `_windows` are. An added time has none."""
        signed = np.zeros(len(ties.node_periods), np.int64)
        for node, parent, sign, least, most in _forest(arrays, hard, ties):
            if parent is None:
                period = int(ties.node_periods[node])
                signed[node] = self.new_time(ORIGIN, -(period // _MARGIN), period - 1 + period // _MARGIN, is_root=True)
            else:
                turn = 1 if signed[parent] >= 0 else -1
                bounds = (least, most) if turn > 0 else (-most, -least)
                signed[node] = turn * sign * self.new_time(abs(int(signed[parent])), *bounds)
            self._periods.append(int(ties.node_periods[node]))
        self._signed = signed
        self.times: Ints = ties.signs * signed[ties.nodes]
        self.offsets: Ints = ties.offsets
        """With `times`, the moment of each event, and last that of the start of the period."""
        self._moments = list(map(Moment, self.times.tolist(), self.offsets.tolist()))

    def new_time(self, parent: int, least: int, most: int, is_root: bool = False) -> int:
        formula, above = self.formula, self._windows[parent]
        time = formula.new_time()
        formula.add([formula.at_most(time, parent, most)])
        formula.add([formula.at_most(parent, time, -least)])
        place = (time, 0, 0) if is_root else (above.root, above.earliest + least, above.latest + most)
        self._windows.append(_Window(parent, least, most, *place))
        return time

    @property
    def trees(self) -> Ints:
        """For each event, a number that it shares with the others of its tree."""
        return np.array([window.root for window in self._windows])[abs(self.times[:-1])]

    def ends(self, gap: Located) -> tuple[Moment, Moment]:
        """The gap's difference, or sum, is the second less the first."""
        tail, head = self._moments[gap.tail], self._moments[gap.head]
        return (-tail if gap.mirrored else tail), head

    def range(self, tail: Moment, head: Moment) -> tuple[int, int]:
        """Of the head less the tail."""
        least, most = self._range(tail.time, head.time)
        return least + head.offset - tail.offset, most + head.offset - tail.offset

    def at_most(self, tail: Moment, head: Moment, most: int) -> int:
        """The literal for `head - tail <= most`, or a constant where the windows decide that."""
        most += tail.offset - head.offset
        low, high = self._range(tail.time, head.time)
        return TRUE if high <= most else FALSE if low > most else self.formula.at_most(head.time, tail.time, most)

    def cells(self, gap: Located, period: int) -> Iterator[tuple[int, int]]:
        """The ranges, both ends included, in which the gap's slack rises from 0 with the difference of its `ends`."""
        return _cells(gap.lower, gap.repeats, period, *self.range(*self.ends(gap)))

    def event_times(self, times: Ints) -> Ints:
        return self._ties.restore(np.sign(self._signed) * times[abs(self._signed)])

    def nearest_times(self, event_times: Ints) -> Ints:
        """The formula's times for these. Where an activity of the forest does not hold, it is missed by little."""
        within = np.zeros(len(self._periods), np.int64)
        within[abs(self._signed)] = np.sign(self._signed) * self._ties.project(event_times)
        times = within.tolist()
        for time, period in enumerate(self._periods[1:], 1):
            parent, least, most, *_ = self._windows[time]
            earliest = times[parent] + (least + most - period) // 2 + 1
            times[time] = earliest + (times[time] - earliest) % period
        return np.array(times + [0] * (self.formula.num_times - len(times)), np.int64)

    def _range(self, tail: int, head: int) -> tuple[int, int]:
        if tail == head:
            return 0, 0
        if tail < 0 and head < 0:
            return self._range(-head, -tail)
        if tail >= 0 and head >= 0:
            one, other = self._windows[tail], self._windows[head]
            if other.parent == tail:
                return other.least, other.most
            if one.parent == head:
                return -one.most, -one.least
            if one.root == other.root:
                return other.earliest - one.latest, other.latest - one.earliest
        (tail_least, tail_most), (head_least, head_most) = self._absolute(tail), self._absolute(head)
        return head_least - tail_most, head_most - tail_least

    def _absolute(self, time: int) -> tuple[int, int]:
        window = self._windows[abs(time)]
        root = self._windows[window.root]
        least, most = root.least + window.earliest, root.most + window.latest
        return (least, most) if time >= 0 else (-most, -least)


def _cells(lower: int, repeats: tuple[int, ...], period: int, least: int, most: int) -> Iterator[tuple[int, int]]:
    starts = _starts(repeats, period)
    rounds = range(lower + ((least - lower) // period - 1) * period, most + 1, period)
    for base in rounds:
        for start, end in starts:
            if base + end >= least and base + start <= most:
                yield base + start, base + end


@lru_cache(256)
def _starts(repeats: tuple[int, ...], period: int) -> list[tuple[int, int]]:
    starts = sorted(-repeat % period for repeat in repeats)
    return list(zip(starts, [start - 1 for start in (*starts[1:], starts[0] + period)], strict=True))


def _forest(arrays: Arrays, hard: NDArray[np.bool_], ties: Ties) -> Iterator[tuple[int, int | None, int, int, int]]:
    """Each node but node 0, after its parent. Its time, times the sign, less the parent's lies in a range."""
    tails, heads = ties.nodes[arrays.tails], ties.nodes[arrays.heads]
    is_whole = (arrays.moduli == ties.node_periods[tails]) & (arrays.moduli == ties.node_periods[heads])
    fits = np.flatnonzero(hard & is_whole & (tails != heads) & (arrays.spans * _WIDEST_BRANCH <= arrays.moduli))
    fits = fits[np.argsort(arrays.spans[fits], kind="stable")]
    lower = (arrays.lower + ties.offsets[arrays.tails] - ties.offsets[arrays.heads]) % arrays.moduli
    lower -= arrays.moduli * (2 * lower > arrays.moduli)
    columns = tails, heads, ties.signs[arrays.tails], ties.signs[arrays.heads], lower, lower + arrays.spans
    leaders = list(range(len(ties.node_periods)))
    branches: list[list[tuple[int, int, int, int]]] = [[] for _ in leaders]

    def leader(node: int) -> int:
        while leaders[node] != node:
            leaders[node] = leaders[leaders[node]]
            node = leaders[node]
        return node

    for tail, head, tail_sign, head_sign, least, most in zip(*(part[fits].tolist() for part in columns), strict=True):
        if (one := leader(tail)) != (other := leader(head)):
            leaders[one] = other
            sign = tail_sign * head_sign
            branches[tail].append((head, sign, *((least, most) if tail_sign > 0 else (-most, -least))))
            branches[head].append((tail, sign, *((-most, -least) if head_sign > 0 else (least, most))))
    reached = [False] * len(leaders)
    for root in (node for node in range(len(leaders)) if not reached[node]):
        if root:
            yield root, None, 1, 0, 0
        reached[root], stack = True, [root]
        while stack:
            for node, sign, least, most in branches[parent := stack.pop()]:
                if not reached[node]:
                    reached[node] = True
                    stack.append(node)
                    yield node, parent, sign, least, most
