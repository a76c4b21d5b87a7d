"""A dispatching problem in flat arrays, for the compiled search."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count

import numpy as np

from pespsat._native import dispatching as native
from pespsat.dispatching.problem import DispatchProblem, Operation, Start
from pespsat.errors import TooLargeError
from pespsat.values import Ints

UNUSED = -1
_MAX_HORIZON = 2**36
_MAX_COST = 2**61
_FOREVER = 2 * _MAX_HORIZON
"""The release time of a train's last operation."""


@dataclass(frozen=True, eq=False, repr=False)
class OperationNetwork:
    """Operations are numbered through. Each train gains a source before its own, and a sink and a bridge after them.

    The stub of the compiled `Network` names the tables' columns. A schedule is an array with the start of each
    operation in ticks, which network.hpp explains, or `UNUSED`.
    """

    first_ops: Ints
    ops: Ints
    arcs: Ints
    holds: Ints
    penalties: Ints

    @classmethod
    def of(cls, problem: DispatchProblem) -> "OperationNetwork":
        first_ops = np.cumsum([0, *(len(train) + 3 for train in problem.trains)], dtype=np.int64)
        horizon = _horizon(problem)
        ops: list[int] = []
        arcs: list[int] = []
        holds: list[int] = []
        resources: defaultdict[str, int] = defaultdict(count().__next__)
        for train, source in zip(problem.trains, first_ops.tolist(), strict=False):
            earliest = _earliest_starts(train)
            arcs += source, source + 1
            ops += 0, horizon, 0
            for op, (operation, start) in enumerate(zip(train, earliest, strict=True), source + 1):
                successors, duration, _, latest, uses = operation
                ops += start, horizon if latest is None else min(latest, horizon), duration if successors else 0
                for successor in sorted(set(successors)) or (len(train),):
                    arcs += op, source + 1 + successor
                # Of a resource that is listed twice, the longer release time stays.
                for name, release in dict(sorted(uses)).items() if len(uses) > 1 else uses:
                    holds += op, resources[name], release if successors else _FOREVER
            ops += earliest[-1], horizon, 0, 0, horizon, 0
        penalties = sorted(
            (first_ops[train] + 1 + operation, threshold, coeff, increment)
            for train, operation, threshold, coeff, increment in problem.objective
            if coeff or increment
        )
        return cls(first_ops, _table(ops, 3), _table(arcs, 2), _table(holds, 3), _table(penalties, 4))

    @cached_property
    def compiled(self) -> native.Network:
        return native.Network(self.first_ops, self.ops, self.arcs, self.holds, self.penalties)

    @property
    def num_trains(self) -> int:
        return len(self.first_ops) - 1

    def trains_of(self, ops: Ints) -> Ints:
        return np.searchsorted(self.first_ops, ops, side="right") - 1

    def ops_of(self, trains: Ints) -> Ints:
        return joined_ranges(self.first_ops[trains], self.first_ops[trains + 1])

    def part(self, trains: Ints) -> "OperationNetwork":
        """With only these trains, which are in rising order."""
        ops = self.ops_of(trains)

        def rows(table: Ints) -> Ints:
            starts, ends = (np.searchsorted(table[:, 0], self.first_ops[trains + step]) for step in (0, 1))
            kept = table[joined_ranges(starts, ends)]
            kept[:, 0] = np.searchsorted(ops, kept[:, 0])
            return kept

        arcs, holds = rows(self.arcs), rows(self.holds)
        arcs[:, 1] = np.searchsorted(ops, arcs[:, 1])
        holds[:, 1] = np.unique(holds[:, 1], return_inverse=True)[1]
        first_ops = np.append(np.searchsorted(ops, self.first_ops[trains]), len(ops))
        return OperationNetwork(first_ops, self.ops[ops], arcs, holds, rows(self.penalties))

    def leaving_out(self, trains: Ints, times: Ints) -> Ints:
        """The schedule without the paths of these trains."""
        others = times.copy()
        others[self.ops_of(trains)] = UNUSED
        others[self.first_ops[trains]], others[self.first_ops[trains + 1] - 2] = 0, 1
        return others

    def empty_schedule(self) -> Ints:
        return self.leaving_out(np.arange(self.num_trains), np.empty(len(self.ops), np.int64))

    def to_times(self, events: Sequence[Start]) -> Ints:
        """Only their order is kept, from which the search works out the times."""
        times = np.full(len(self.ops), UNUSED, np.int64)
        _, trains, operations = _table(events, 3).T
        times[self.first_ops[trains] + 1 + operations] = np.arange(1, len(events) + 1)
        times[self.first_ops[:-1]], times[self.first_ops[1:] - 2] = 0, len(events) + 1
        return times

    def to_events(self, times: Ints) -> tuple[Start, ...]:
        is_listed = times != UNUSED
        is_listed[self.first_ops[:-1]] = is_listed[self.first_ops[1:] - 2] = False
        ops = np.flatnonzero(is_listed)
        ops = ops[np.argsort(times[ops], kind="stable")]
        trains = self.trains_of(ops)
        columns = times[ops] >> native.TICK_BITS, trains, ops - self.first_ops[trains] - 1
        return tuple(map(Start, *(column.tolist() for column in columns)))


def _table(cells: Sequence[object], width: int) -> Ints:
    return np.array(cells, np.int64).reshape(-1, width)


def joined_ranges(starts: Ints, ends: Ints) -> Ints:
    """The numbers from each start until before its end, in one array."""
    lengths = ends - starts
    return np.asarray(np.arange(lengths.sum()) + np.repeat(ends - np.cumsum(lengths), lengths))


def _horizon(problem: DispatchProblem) -> int:
    """No operation starts later in a schedule in which each starts as early as it can."""
    operations = [operation for train in problem.trains for operation in train]
    horizon = max((operation.start_lb for operation in operations), default=0)
    horizon += sum(item.min_duration + sum(use.release_time for use in item.resources) for item in operations)
    if horizon > _MAX_HORIZON:
        raise TooLargeError(f"the durations and release times add up to {horizon:,}, past 2^36; use a coarser unit")
    if sum(item.coeff * horizon + item.increment for item in problem.objective) > _MAX_COST:
        raise TooLargeError("the cost of a solution could pass 2^61; use smaller coefficients or a coarser unit")
    return horizon


def _earliest_starts(train: Sequence[Operation]) -> list[int]:
    """If the train ran alone."""
    starts = [0] + [_FOREVER] * (len(train) - 1)
    for index, operation in enumerate(train):
        start = starts[index] = max(starts[index], operation.start_lb)
        for successor in operation.successors:
            starts[successor] = min(starts[successor], start + operation.min_duration)
    return starts
