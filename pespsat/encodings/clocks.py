"""The events that a reduced network keeps, the times each may take, and the variables "time <= t"."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pespsat.encodings.ranges import spread, starts_of
from pespsat.encodings.reductions import Edge
from pespsat.values import Ints


class Clocks:
    """A clock is an event that is left. Clock c takes the times `0..sizes[c] - 1`.

    Shifting a whole component changes nothing, so one clock of each, its root, is held at 0.
    """

    def __init__(self, edges: Sequence[Edge]) -> None:
        ends = np.array([edge[:2] for edge in edges], dtype=np.int64).reshape(-1, 2)
        self.events, clocks = np.unique(ends, return_inverse=True)
        self.tails, self.heads = clocks.reshape(-1, 2).T
        self.moduli = np.array([edge.table.modulus for edge in edges], dtype=np.int64)
        self.periods = np.ones(len(self.events), dtype=np.int64)
        for side in (self.tails, self.heads):
            np.lcm.at(self.periods, side, self.moduli)
        self._roots = self._choose_roots()
        self.sizes = self._own_sizes = np.where(self._roots == np.arange(len(self.events)), 1, self.periods)
        self.first_variables = 1 + starts_of(self.sizes - 1)
        self.num_variables = int((self.sizes - 1).sum())

    def at_most(self, clocks: Ints, times: Ints) -> Ints:
        """The variables "time <= t"; 0, which pads clauses, where that is settled without one."""
        return np.where((times >= 0) & (times < self.sizes[clocks] - 1), self.first_variables[clocks] + times, 0)

    def ladder(self) -> Ints:
        """The clauses "time <= t implies time <= t + 1"."""
        clocks, times = spread(np.maximum(self._own_sizes - 2, 0))
        variables = self.first_variables[clocks] + times
        return np.column_stack((-variables, variables + 1))

    def readings(self, times: Ints) -> Ints:
        """What the clocks show for these times of all events."""
        own = times[self.events]
        return (own - own[self._roots]) % self.periods

    def assignment(self, readings: Ints) -> NDArray[np.bool_]:
        clocks, times = spread(self._own_sizes - 1)
        return readings[clocks] <= times

    def times(self, model: NDArray[np.bool_], target: Ints) -> Ints:
        """The model's times for the events left, with the roots and all other events at their `target`."""
        times = target.copy()
        times[self.events] = self._shown(model) + target[self.events[self._roots]]
        return times

    def _shown(self, model: NDArray[np.bool_]) -> Ints:
        later = np.concatenate(([0], np.cumsum(~model[: self.num_variables])))
        return later[self.first_variables + self._own_sizes - 2] - later[self.first_variables - 1]

    def _choose_roots(self) -> Ints:
        """For each clock, the one in its component with the longest period and then the most edges."""
        neighbours: list[list[int]] = [[] for _ in self.events]
        for tail, head in zip(self.tails.tolist(), self.heads.tolist(), strict=True):
            neighbours[tail].append(head)
            neighbours[head].append(tail)
        roots = [-1] * len(neighbours)
        degrees = np.array([len(around) for around in neighbours], dtype=np.int64)
        for root in np.lexsort((-degrees, -self.periods)).tolist():
            stack = [root]
            while stack:
                if roots[clock := stack.pop()] < 0:
                    roots[clock] = root
                    stack.extend(neighbours[clock])
        return np.array(roots, dtype=np.int64)
