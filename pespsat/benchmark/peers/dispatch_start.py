"""A first solution for CP-SAT, which seldom finds one without deadlocks: each train in turn takes its earliest path.

Times are those of `DispatchModel`. The code shares nothing with our own search.
"""

import bisect
import math
import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pespsat.dispatching.problem import DispatchProblem, Operation
from pespsat.runtime.budget import Budget

_SHARE_FOR_BETTER_ORDERS = 0.2

_Spans = dict[str, list[tuple[float, float]]]
"""For each resource, when it is taken and when it is free again. The spans are sorted, and do not overlap."""
Path = dict[int, int]
"""The start of each operation that a train uses."""


class _Arrival(NamedTuple):
    time: int
    operation: int
    previous: "_Arrival | None"


def first_paths(problem: DispatchProblem, scale: int, budget: Budget, seed: int) -> list[Path] | None:
    """The best of several orders, beginning with that of departure. A train that was stuck then comes earlier."""
    trains, rng = problem.trains, random.Random(seed)
    order = sorted(range(len(trains)), key=lambda number: max(step.start_lb for step in trains[number][:2]))
    longest = max((sum(step.min_duration for step in train) for train in trains), default=0)
    best, least_cost, best_order = None, math.inf, order
    for attempt in range(len(trains) ** 2):
        paths = _insert_all(trains, order, int(longest * rng.random() ** 3) if attempt else 0, scale, budget)
        stuck = [number for number in order if number not in paths]
        listed = [paths[number] for number in sorted(paths)]
        if not stuck and (cost := cost_of(problem, listed, scale)) < least_cost:
            best, least_cost, best_order = listed, cost, order
        if budget.expired or (best and budget.elapsed > _SHARE_FOR_BETTER_ORDERS * budget.seconds):
            break
        order = list(best_order if best else order)
        place = order.index(stuck[0]) if stuck else rng.randrange(len(order))
        order.insert(rng.randint(0, place), order.pop(place))
    return best


def cost_of(problem: DispatchProblem, paths: Sequence[Path], scale: int) -> int:
    delays = ((term, paths[term.train].get(term.operation, -1) // scale - term.threshold) for term in problem.objective)
    return sum(term.increment + term.coeff * delay for term, delay in delays if delay >= 0)


def _insert_all(
    trains: Sequence[Sequence[Operation]], order: list[int], patience: int, scale: int, budget: Budget
) -> dict[int, Path]:
    """A train that starts on a resource keeps it until its turn, unless no train can then get through.

    In that case it is given `patience` to get out of the way.
    """
    paths: dict[int, Path] = {}
    taken: _Spans = defaultdict(list)
    while waiting := [number for number in order if number not in paths]:
        for number, is_cautious in [*((number, True) for number in waiting), (waiting[0], False)]:
            if budget.expired:
                return paths
            standing: _Spans = defaultdict(list)
            for entry in (trains[other][0] for other in waiting if other != number):
                for resource, release in entry.resources if entry.start_ub is not None else ():
                    leaves = scale * (entry.start_lb + entry.min_duration + release + patience + 1)
                    end = math.inf if is_cautious else leaves
                    _take(standing.setdefault(resource, list(taken[resource])), scale * entry.start_lb, end)
            if path := _earliest_path(trains[number], taken | standing, scale):
                break
        else:
            return paths
        paths[number] = path
        for (operation, start), end in zip(path.items(), [*list(path.values())[1:], math.inf], strict=True):
            for resource, release in trains[number][operation].resources:
                _take(taken[resource], start, end + (scale * release or 1))
    return paths


def _take(spans: list[tuple[float, float]], start: float, end: float) -> None:
    first = bisect.bisect_left(spans, start, key=lambda span: span[1])
    last = bisect.bisect_right(spans, end, key=lambda span: span[0])
    joined = [(start, end), *spans[first:last]]
    spans[first:last] = [(min(span[0] for span in joined), max(span[1] for span in joined))]


def _earliest_path(train: Sequence[Operation], taken: _Spans, scale: int) -> Path | None:
    """Keeps the earliest arrival in each gap of each operation. A gap goes by the time at which it must be left."""
    arrivals: list[dict[float, _Arrival]] = [{} for _ in train]

    def reach(number: int, earliest: int, latest: float, previous: _Arrival | None) -> None:
        for time, leave_by in _gaps(train[number], earliest, latest, taken, scale):
            if leave_by not in arrivals[number] or time < arrivals[number][leave_by].time:
                arrivals[number][leave_by] = _Arrival(time, number, previous)

    reach(0, 0, math.inf, None)
    for operation, gaps in zip(train, arrivals, strict=True):
        for leave_by, arrival in gaps.items():
            for successor in operation.successors:
                reach(successor, arrival.time + scale * operation.min_duration, leave_by, arrival)
    step, steps = arrivals[-1].get(math.inf), []
    while step:
        steps.append((step.operation, step.time))
        step = step.previous
    return dict(reversed(steps)) or None


def _gaps(operation: Operation, earliest: int, latest: float, taken: _Spans, scale: int) -> Iterator[tuple[int, float]]:
    time: float = max(earliest, scale * operation.start_lb)
    if operation.start_ub is not None:
        latest = min(latest, scale * (operation.start_ub + 1) - 1)
    while time <= latest and time < math.inf:
        leave_by = next_time = math.inf
        for resource, release in operation.resources:
            spans = taken.get(resource, ())
            if (index := bisect.bisect_right(spans, time, key=lambda span: span[1])) < len(spans):
                limit = spans[index][0] - (scale * release or 1)
                leave_by, next_time = min((leave_by, next_time), (limit, spans[index][1]))
        if time <= leave_by:
            yield int(time), leave_by
        time = next_time
