"""A DISPLIB problem for CP-SAT: a path of literals for each train, and a literal for each order on a resource.

Where a resource has no release time, the order of events at equal times counts. Times are then scaled, and a train
enters a resource one fine unit after another has left it. `add_no_overlap` would need no pairs, but on a deadlock it
raises the times unit by unit, and CP-SAT then finds next to nothing.
"""

import functools
import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from pespsat.benchmark.peers.periodic_model import cp_model
from pespsat.dispatching.problem import DispatchProblem, Operation, Penalty, Start

MAX_EXACT_PAIRS = 30_000
"""With more pairs of operations on a resource, each train is kept to a window around its path in the start."""

_Successors = tuple[int, ...]
_Paths = Sequence[Mapping[int, int]]
"""For each train, the scaled start of each operation that it uses."""


class _Span(NamedTuple):
    """A train keeps others off a resource from `start` to `end`, within the bounds `earliest` and `latest`."""

    start: Any
    end: Any
    is_used: Any
    earliest: int
    latest: int


def time_scale(problem: DispatchProblem) -> int:
    """No chain of events is long enough for its fine units to add up to a whole one."""
    uses = (use for train in problem.trains for operation in train for use in operation.resources)
    return sum(map(len, problem.trains)) + 1 if any(use.release_time == 0 for use in uses) else 1


def events_of(paths: _Paths, scale: int) -> list[Start]:
    starts = sorted((time, train, number) for train, path in enumerate(paths) for number, time in path.items())
    return [Start(time // scale, train, number) for time, train, number in starts]


class DispatchModel:
    def __init__(self, problem: DispatchProblem, start: _Paths | None, width: int) -> None:
        """`width` is that of the windows, if any, in mean waits of the start."""
        self.model, self.scale = cp_model.CpModel(), time_scale(problem)
        operations = [operation for train in problem.trains for operation in train]
        # A solution in which nothing waits without need ends by then, even if the trains run one after another.
        last = max((operation.start_lb for operation in operations), default=0) + sum(map(_longest_run, problem.trains))
        last = max([last, *(max(path.values()) // self.scale for path in start or ())])
        self.horizon = self.scale * (last + 1) - 1
        counts = Counter(use.resource for operation in operations for use in operation.resources)
        is_small = sum(math.comb(count, 2) for count in counts.values()) <= MAX_EXACT_PAIRS
        waits = [last] * len(problem.trains) if not start or is_small else self._longest_waits(problem, start, width)
        self.is_exact = min(waits, default=last) >= last
        self._trains = [
            _TrainModel(self.model, train, self.scale, self.horizon, wait)
            for train, wait in zip(problem.trains, waits, strict=True)
        ]
        self._add_orders()
        self.model.minimize(sum(self._cost(penalty) for penalty in problem.objective))
        if start:
            self._hint(start)

    def events(self, values: Sequence[int]) -> list[Start]:
        return events_of(self.paths(values), self.scale)

    def paths(self, values: Sequence[int]) -> list[dict[int, int]]:
        """From the values of all variables."""
        return [
            {
                number: values[start.index]
                for number, start in enumerate(train.starts)
                if values[train.used[number].index]
            }
            for train in self._trains
        ]

    def _longest_waits(self, problem: DispatchProblem, start: _Paths, width: int) -> list[int]:
        """How far behind its earliest times each train may run: as in the start, and a margin more."""
        waits = []
        for earliest, path in zip(map(_earliest_starts, problem.trains), start, strict=True):
            waits.append(max(time // self.scale - earliest[number] for number, time in path.items()))
        margin = width * math.floor(fmean(waits) + 1)
        return [wait + margin for wait in waits]

    def _add_orders(self) -> None:
        """Two spans that share several resources get one literal."""
        sharing: dict[str, list[tuple[int, _Span]]] = defaultdict(list)
        ordered = set()
        for number, train in enumerate(self._trains):
            for resource, spans in train.spans().items():
                sharing[resource] += [(number, span) for span in spans]
        for listed in sharing.values():
            for (number, one), (other_number, other) in itertools.combinations(listed, 2):
                may_meet = number != other_number and one.earliest < other.latest and other.earliest < one.latest
                if may_meet and (id(one), id(other)) not in ordered:
                    ordered.add((id(one), id(other)))
                    is_first = self.model.new_bool_var("")
                    self.model.add(one.end <= other.start).only_enforce_if(is_first, one.is_used, other.is_used)
                    self.model.add(other.end <= one.start).only_enforce_if(~is_first, one.is_used, other.is_used)

    def _hint(self, paths: _Paths) -> None:
        values: dict[int, int] = {}
        for train, path in zip(self._trains, paths, strict=True):
            values |= {used.index: int(number in path) for number, used in enumerate(train.used)}
            values |= {train.starts[number].index: time for number, time in path.items()}
        for index, value in values.items():
            self.model.add_hint(self.model.get_int_var_from_proto_index(index), value)

    def _cost(self, penalty: Penalty) -> Any:
        model, scale, train = self.model, self.scale, self._trains[penalty.train]
        start, used, cost = train.starts[penalty.operation], train.used[penalty.operation], 0
        if penalty.coeff:
            delay = model.new_int_var(0, max(0, self.horizon // scale - penalty.threshold), "")
            model.add(start < scale * (penalty.threshold + delay + 1)).only_enforce_if(used)
            cost += penalty.coeff * delay
        if penalty.increment:
            is_late = model.new_bool_var("")
            model.add(start < scale * penalty.threshold).only_enforce_if(used, ~is_late)
            cost += penalty.increment * is_late
        return cost


def _longest_run(train: Sequence[Operation]) -> int:
    """With every release time waited for."""
    to_exit = [0] * len(train)
    for number, operation in reversed(list(enumerate(train))):
        release = max((use.release_time for use in operation.resources), default=0)
        rest = max((to_exit[successor] for successor in operation.successors), default=0)
        to_exit[number] = operation.min_duration + release + rest
    return to_exit[0]


class _TrainModel:
    """Operations with the same successors meet at a junction, and share a variable for their end."""

    def __init__(self, model: Any, operations: Sequence[Operation], scale: int, horizon: int, wait: int) -> None:
        self._model, self._operations, self._scale, self._horizon = model, operations, scale, horizon
        self._earliest = _earliest_starts(operations)
        self._latest = [min(horizon, scale * (time + wait + 1) - 1) for time in self._earliest]
        self.used = [model.new_bool_var("") for _ in operations]
        self.starts: list[Any] = []
        self._ends: dict[_Successors, Any] = {(): horizon + 1}
        junctions: dict[_Successors, list[int]] = defaultdict(list)
        for number, operation in enumerate(operations):
            junctions[tuple(sorted(operation.successors))].append(number)
        del junctions[()]
        self._add_path(junctions)
        for number, operation in enumerate(operations):
            self._add_bounds(number, operation)

    def spans(self) -> dict[str, list[_Span]]:
        """One for each resource; or, where a path takes it twice, one for each operation."""
        uses: dict[str, dict[int, int]] = defaultdict(dict)
        for number, operation in enumerate(self._operations):
            for resource, release_time in operation.resources:
                uses[resource][number] = self._scale * release_time or 1
        span_of = functools.cache(lambda *gaps: self._span(dict(gaps)))
        return {
            resource: list(map(span_of, gaps.items())) if self._comes_back(gaps) else [span_of(*gaps.items())]
            for resource, gaps in uses.items()
        }

    def _span(self, gaps: dict[int, int]) -> _Span:
        """`gaps` has the operations, and how long other trains must wait after each."""
        model, first = self._model, min(gaps)
        earliest = self._scale * min(self._earliest[number] for number in gaps)
        latest = max(self._latest_end(number) + gap for number, gap in gaps.items())
        if len(gaps) == 1:
            return _Span(self.starts[first], self._end(first) + gaps[first], self.used[first], earliest, latest)
        start, end, is_used = self._time(*gaps), model.new_int_var(earliest, latest, ""), model.new_bool_var("")
        model.add_max_equality(is_used, [self.used[number] for number in gaps])
        for number, gap in gaps.items():
            model.add(start <= self.starts[number]).only_enforce_if(self.used[number])
            model.add(end >= self._end(number) + gap).only_enforce_if(self.used[number])
        return _Span(start, end, is_used, earliest, latest)

    def _add_path(self, junctions: dict[_Successors, list[int]]) -> None:
        model, entries = self._model, defaultdict(list)
        for successors in junctions:
            self._ends[successors] = self._time(*successors)
            for successor in successors:
                entries[successor].append(successors)
        model.add(self.used[0] == 1)
        model.add(self.used[-1] == 1)
        exits = defaultdict(list)
        for number, used in enumerate(self.used):
            has_one_entry = len(entries[number]) == 1
            shared = entries[number][0] if has_one_entry else (number,)
            self.starts.append(self._ends[shared] if shared in self._ends else self._time(number))
            steps = [used if has_one_entry else model.new_bool_var("") for _ in entries[number]]
            for junction, step in zip(entries[number], steps, strict=True):
                exits[junction].append(step)
                if junction != shared:
                    model.add(self.starts[number] == self._ends[junction]).only_enforce_if(step)
            if len(steps) > 1:
                model.add_exactly_one(~used, *steps)
        for junction, arriving in junctions.items():
            is_passed = model.new_bool_var("")
            model.add_exactly_one(~is_passed, *(self.used[number] for number in arriving))
            model.add_exactly_one(~is_passed, *exits[junction])
            if len(arriving) > 1 and len({self.starts[number].index for number in arriving}) == 1:
                # Time passes on parallel tracks before it is known which is taken.
                least = self._scale * min(self._operations[number].min_duration for number in arriving)
                model.add(self._ends[junction] >= self.starts[arriving[0]] + least).only_enforce_if(is_passed)

    def _add_bounds(self, number: int, operation: Operation) -> None:
        model, scale, start, used = self._model, self._scale, self.starts[number], self.used[number]
        model.add(start >= scale * self._earliest[number]).only_enforce_if(used)
        if operation.start_ub is not None:
            model.add(start < scale * (operation.start_ub + 1)).only_enforce_if(used)
        if operation.successors:
            model.add(self._end(number) >= start + scale * operation.min_duration).only_enforce_if(used)

    def _comes_back(self, uses: dict[int, int]) -> bool:
        """Whether a path leaves the resource and takes it again."""
        has_left = set()
        for number in range(min(uses), max(uses)):
            if number in uses or number in has_left:
                for successor in self._operations[number].successors:
                    if successor not in uses:
                        has_left.add(successor)
                    elif number in has_left:
                        return True
        return False

    def _end(self, number: int) -> Any:
        return self._ends[tuple(sorted(self._operations[number].successors))]

    def _time(self, *numbers: int) -> Any:
        """For the start of one of these operations."""
        earliest = self._scale * min(self._earliest[number] for number in numbers)
        return self._model.new_int_var(earliest, max(self._latest[number] for number in numbers), "")

    def _latest_end(self, number: int) -> int:
        successors = self._operations[number].successors
        return max((self._latest[successor] for successor in successors), default=self._horizon + 1)


def _earliest_starts(operations: Sequence[Operation]) -> list[int]:
    arrivals: dict[int, int] = {0: 0}
    earliest = []
    for number, operation in enumerate(operations):
        earliest.append(max(arrivals[number], operation.start_lb))
        end = earliest[-1] + operation.min_duration
        for successor in operation.successors:
            arrivals[successor] = min(end, arrivals.get(successor, end))
    return earliest
