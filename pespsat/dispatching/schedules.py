"""What a schedule costs train by train, and which of its trains are in the way of another schedule."""

from collections import Counter

import numpy as np

from pespsat._native.dispatching import TICK_BITS
from pespsat.dispatching.network import UNUSED, OperationNetwork, joined_ranges
from pespsat.values import Ints

_TIME_BITS = 38


class ScheduleView:
    def __init__(self, network: OperationNetwork, times: Ints) -> None:
        self._network, self.times = network, times
        ops, thresholds, coeffs, increments = network.penalties.T
        lateness = (times[ops] >> TICK_BITS) - thresholds
        self._costs = np.zeros(network.num_trains, np.int64)
        np.add.at(self._costs, network.trains_of(ops), np.where(lateness >= 0, increments + coeffs * lateness, 0))
        starts, ends, trains = self._occupations(times)
        order = np.argsort(starts, kind="stable")
        self._starts, self._ends, self._trains = starts[order], np.maximum.accumulate(ends[order]), trains[order]

    def cost_of(self, trains: Ints) -> int:
        return int(self._costs[trains].sum())

    def in_the_way(self, trains: Ints, own_times: Ints) -> Counter[int]:
        """The other trains that clash with a schedule of these alone, each with about the waiting that this takes.

        Those that only touch it count too, since the order of the events at that instant may not fit.
        """
        times = np.full(len(self.times), UNUSED)
        times[self._network.ops_of(trains)] = own_times
        starts, ends, _ = self._occupations(times)
        firsts = np.searchsorted(self._ends, starts)
        counts = np.maximum(np.searchsorted(self._starts, ends, side="right") - firsts, 0)
        own, others = np.repeat(np.arange(len(starts)), counts), joined_ranges(firsts, firsts + counts)
        amounts = np.minimum(ends[own] - self._starts[others], self._ends[others] - starts[own])
        is_other = ~np.isin(self._trains[others], trains)
        waiting: Counter[int] = Counter()
        for train, amount in zip(self._trains[others][is_other].tolist(), amounts[is_other].tolist(), strict=True):
            waiting[train] += amount
        return waiting

    def _occupations(self, times: Ints) -> tuple[Ints, Ints, Ints]:
        """The start, the end with the release time, and the train of each hold. Resources lie end to end in time."""
        used, holds = np.flatnonzero(times != UNUSED), self._network.holds
        ops, resources, releases = holds[times[holds[:, 0]] != UNUSED].T
        origins, next_ops = resources << _TIME_BITS, used[np.searchsorted(used, ops) + 1]
        starts, ends = origins + (times[ops] >> TICK_BITS), origins + (times[next_ops] >> TICK_BITS) + releases
        return starts, ends, self._network.trains_of(ops)
