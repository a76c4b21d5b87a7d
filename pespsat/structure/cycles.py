"""Cycles of an instance's activities: spanning forests, fundamental cycles and the integrality of a basis."""

import heapq
import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from pespsat.instance import Arrays, Instance
from pespsat.values import Ints

ArcCycle = list[int]
"""Activities by position, in no set order; `~activity` where the cycle takes it backwards."""


@dataclass(frozen=True)
class Cycles:
    """A sparse cycle matrix: cycle i has the entries `starts[i]` to `starts[i + 1] - 1`."""

    arcs: Ints
    signs: Ints
    starts: Ints

    @classmethod
    def of(cls, circuits: Sequence[ArcCycle]) -> "Cycles":
        steps = np.fromiter(itertools.chain.from_iterable(circuits), dtype=np.int64)
        starts = np.cumsum([0, *map(len, circuits)], dtype=np.int64)
        return cls(np.maximum(steps, ~steps), np.where(steps < 0, -1, 1), starts)

    def __len__(self) -> int:
        return len(self.starts) - 1

    @cached_property
    def rows(self) -> Ints:
        """The cycle of each entry."""
        return np.repeat(np.arange(len(self)), np.diff(self.starts))

    def entries(self, cycle: int) -> slice:
        return slice(self.starts[cycle], self.starts[cycle + 1])

    def sums(self, values: NDArray[Any]) -> NDArray[Any]:
        """For each cycle, the sum of its entries' values."""
        return np.add.reduceat(values, self.starts[:-1])


class EventGraph(Protocol):
    @property
    def periods(self) -> NDArray[np.integer]: ...
    @property
    def tails(self) -> Ints: ...
    @property
    def heads(self) -> Ints: ...


class Forest:
    """The spanning forest that takes each arc of `preference` in turn, unless it closes a cycle."""

    def __init__(self, graph: EventGraph, preference: Ints) -> None:
        self._tails, self._heads = graph.tails.tolist(), graph.heads.tolist()
        self.chords: list[int] = []
        """The arcs of `preference` that are left out."""
        neighbours: list[list[tuple[int, int]]] = [[] for _ in graph.periods]
        groups = list(range(len(neighbours)))
        for arc in preference.tolist():
            tail, head = self._tails[arc], self._heads[arc]
            if (one := _group(groups, tail)) == (other := _group(groups, head)):
                self.chords.append(arc)
            else:
                groups[one] = other
                neighbours[tail].append((head, arc))
                neighbours[head].append((tail, ~arc))
        self._depths = [-1] * len(neighbours)
        self._above: dict[int, tuple[int, int]] = {}  # The parent and the step down from it; parents come first.
        for root in range(len(neighbours)):
            if self._depths[root] < 0:
                self._hang(root, neighbours)

    def _hang(self, root: int, neighbours: list[list[tuple[int, int]]]) -> None:
        self._depths[root] = 0
        reached = [root]
        for node in reached:
            for child, step in neighbours[node]:
                if self._depths[child] < 0:
                    self._depths[child] = self._depths[node] + 1
                    self._above[child] = (node, step)
                    reached.append(child)

    def circuit(self, chord: int) -> ArcCycle:
        """The chord, forwards, and then the forest's path between its ends."""
        steps = [chord]
        tail, head = self._tails[chord], self._heads[chord]
        while tail != head:
            if self._depths[tail] > self._depths[head]:
                tail, step = self._above[tail]
                steps.append(step)
            else:
                head, step = self._above[head]
                steps.append(~step)
        return steps

    def cycles(self) -> Cycles:
        return Cycles.of([self.circuit(chord) for chord in self.chords])

    def times(self, durations: NDArray[np.float64]) -> NDArray[np.float64]:
        """Times, not reduced by any period, at which the forest's arcs have these durations."""
        times = np.zeros(len(self._depths))
        for node, (parent, step) in self._above.items():
            times[node] = times[parent] + (durations[step] if step >= 0 else -durations[~step])
        return times


def _group(groups: list[int], node: int) -> int:
    while groups[node] != node:
        groups[node] = groups[groups[node]]
        node = groups[node]
    return node


def without_idle(instance: Instance) -> Instance:
    """Without the activities that neither cost nor forbid anything."""
    binding = (instance.arrays.spans < instance.arrays.moduli - 1).tolist()
    kept = tuple(item for item, binds in zip(instance.activities, binding, strict=True) if binds or item.weight)
    return replace(instance, activities=kept, plan=None)


def tight_forest(arrays: Arrays) -> Forest:
    """Of least span among the forests that prefer long periods, whose cycles need the fewest integers."""
    return Forest(arrays, np.lexsort((arrays.spans, -arrays.moduli)))


def is_integral(arrays: Arrays, cycles: Cycles) -> bool:
    """Whether every cycle is a whole combination of these: their matrix on the chords has determinant 1 or -1."""
    chords = set(tight_forest(arrays).chords)
    if len(cycles) != len(chords):
        return False
    rows: list[dict[int, int]] = [{} for _ in chords]
    for row, arc, sign in zip(cycles.rows.tolist(), cycles.arcs.tolist(), cycles.signs.tolist(), strict=True):
        if arc in chords:
            rows[row][arc] = sign
    return _is_unimodular(rows, chords)


def _is_unimodular(rows: list[dict[int, int]], columns: Iterable[int]) -> bool:
    """Sparse elimination in whole numbers, by Euclid's algorithm within each column, the sparsest first."""
    holders: defaultdict[int, set[int]] = defaultdict(set)
    for index, row in enumerate(rows):
        for column in row:
            holders[column].add(index)
    remaining = set(columns)
    queue = sorted((len(holders[column]), column) for column in remaining)
    while queue:
        count, column = heapq.heappop(queue)
        if column not in remaining:
            continue
        if count < len(holders[column]):
            heapq.heappush(queue, (len(holders[column]), column))
            continue
        while len(holders[column]) > 1:
            _reduce_column(rows, holders, column)
        if not holders[column] or abs(rows[last := min(holders[column])][column]) != 1:
            return False
        remaining.remove(column)
        for other in rows[last]:
            holders[other].remove(last)
            heapq.heappush(queue, (len(holders[other]), other))
    return True


def _reduce_column(rows: list[dict[int, int]], holders: dict[int, set[int]], column: int) -> None:
    pivot = min(holders[column], key=lambda index: (abs(rows[index][column]), len(rows[index])))
    for index in holders[column] - {pivot}:
        row, factor = rows[index], rows[index][column] // rows[pivot][column]
        for other, value in rows[pivot].items():
            row[other] = row.get(other, 0) - factor * value
            holders[other].add(index)
            if not row[other]:
                del row[other]
                holders[other].remove(index)
