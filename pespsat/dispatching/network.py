"""A dispatching problem in flat arrays, for the compiled search."""

from collections.abc import Iterable, Sequence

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


class OperationNetwork:
    """Operations are numbered through. Each train gains a source before its own, and a sink and a bridge after them.

    A schedule is an array with the start of each operation in ticks, or `UNUSED`; network.hpp explains those.
    """

    def __init__(self, problem: DispatchProblem) -> None:
        self._first_ops: Ints = np.cumsum([0, *(len(train) + 3 for train in problem.trains)], dtype=np.int64)
        horizon = _horizon(problem)
        ops: list[tuple[int, int, int]] = []
        arcs: list[tuple[int, int]] = []
        holds: list[tuple[int, int, int]] = []
        resources: dict[str, int] = {}
        for train in problem.trains:
            first, earliest = len(ops) + 1, _earliest_starts(train)
            arcs.append((first - 1, first))
            ops.append((0, horizon, 0))
            for op, (operation, start) in enumerate(zip(train, earliest, strict=True), first):
                successors, duration, _, latest, uses = operation
                ops.append((start, horizon if latest is None else min(latest, horizon), duration if successors else 0))
                arcs += [(op, first + successor) for successor in sorted(set(successors)) or (len(train),)]
                # Of a resource that is listed twice, the longer release time stays.
                for name, release in dict(sorted(uses)).items() if len(uses) > 1 else uses:
                    holds.append((op, resources.setdefault(name, len(resources)), release if successors else _FOREVER))
            ops += [(earliest[-1], horizon, 0), (0, horizon, 0)]
        penalties = sorted(
            (int(self._first_ops[train]) + 1 + operation, threshold, coeff, increment)
            for train, operation, threshold, coeff, increment in problem.objective
            if coeff or increment
        )
        self.num_trains, self.num_operations = len(problem.trains), len(ops)
        self.penalties = _table(penalties, 4)
        tables = _table(ops, 3), _table(arcs, 2), _table(holds, 3), self.penalties
        self.compiled = native.Network(self._first_ops, *tables)

    def to_times(self, events: Sequence[Start]) -> Ints:
        """Only their order is kept, from which the search works out the times."""
        times = np.full(self.num_operations, UNUSED, np.int64)
        _, trains, operations = _table(events, 3).T
        times[self._first_ops[trains] + 1 + operations] = np.arange(1, len(events) + 1)
        times[self._first_ops[:-1]], times[self._first_ops[1:] - 2] = 0, len(events) + 1
        return times

    def to_events(self, times: Ints) -> tuple[Start, ...]:
        is_listed = times != UNUSED
        is_listed[self._first_ops[:-1]] = is_listed[self._first_ops[1:] - 2] = False
        ops = np.flatnonzero(is_listed)
        ops = ops[np.argsort(times[ops], kind="stable")]
        trains = np.searchsorted(self._first_ops, ops, side="right") - 1
        columns = times[ops] >> native.TICK_BITS, trains, ops - self._first_ops[trains] - 1
        return tuple(map(Start, *(column.tolist() for column in columns)))


def _table(rows: Iterable[Sequence[int]], width: int) -> Ints:
    return np.fromiter((cell for row in rows for cell in row), np.int64).reshape(-1, width)


def _horizon(problem: DispatchProblem) -> int:
    """No operation starts later in a schedule in which each starts as early as it can."""
    operations = [operation for train in problem.trains for operation in train]
    horizon = max((operation.start_lb for operation in operations), default=0)
    horizon += sum(item.min_duration + sum(use.release_time for use in item.resources) for item in operations)
    if horizon > _MAX_HORIZON or sum(item.coeff * horizon + item.increment for item in problem.objective) > _MAX_COST:
        cause = f"the durations and release times add up to {horizon:,}, so times could pass 2^36 or the cost 2^61"
        raise TooLargeError(f"{cause}; use a coarser unit")
    return horizon


def _earliest_starts(train: Sequence[Operation]) -> list[int]:
    """If the train ran alone."""
    starts = [0] + [_FOREVER] * (len(train) - 1)
    for index, operation in enumerate(train):
        start = starts[index] = max(starts[index], operation.start_lb)
        for successor in operation.successors:
            starts[successor] = min(starts[successor], start + operation.min_duration)
    return starts
