"""Replays a DISPLIB solution, event by event, on the problem's own JSON document."""

import math
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

_Object = Mapping[str, Any]


class Replay(NamedTuple):
    """The value of a solution that keeps all rules, or else the first rule that it breaks."""

    value: int | None
    fault: str | None = None


class _BrokenRuleError(Exception):
    pass


def replay_dispatch(problem: _Object, events: Iterable[tuple[int, int, int]]) -> Replay:
    """`problem` is a well-formed document, and an event is a time, a train and the operation that it starts."""
    day = _Day(problem["trains"])
    for index, (time, train, operation) in enumerate(events):
        try:
            day.start(time, train, operation)
        except _BrokenRuleError as error:
            return Replay(None, f"events[{index}]: train {train} starts operation {operation} at {time}, but {error}")
    for train, starts in enumerate(day.starts):
        if not starts:
            return Replay(None, f"train {train} has no events")
        if (reached := max(starts)) != (last := len(day.trains[train]) - 1):
            return Replay(None, f"train {train} ends at operation {reached}, and never reaches its last, {last}")
    return Replay(sum(_cost(term, day.starts) for term in problem["objective"]))


def _cost(term: _Object, starts: list[dict[int, int]]) -> int:
    time, threshold = starts[int(term["train"])].get(term["operation"]), int(term.get("threshold") or 0)
    if time is None or time < threshold:
        return 0
    return int(term.get("increment") or 0) + int(term.get("coeff") or 0) * (time - threshold)


class _Day:
    def __init__(self, trains: list[list[_Object]]) -> None:
        self.trains = trains
        self.starts: list[dict[int, int]] = [{} for _ in trains]
        """For each train, the time of each operation so far."""
        self._current: list[int | None] = [None] * len(trains)
        self._now = -math.inf
        self._holders: dict[str, int] = {}
        self._releases: dict[str, tuple[int, int]] = {}
        """The last train to leave each resource, and when others may enter. Those before it had released it in time."""

    def start(self, time: int, train: int, number: int) -> None:
        if not 0 <= train < len(self.trains):
            raise _BrokenRuleError(f"there is no such train among the {len(self.trains)}, which count from 0")
        operations = self.trains[train]
        if not 0 <= number < len(operations):
            raise _BrokenRuleError(f"its operations are 0 to {len(operations) - 1}")
        if time < self._now:
            raise _BrokenRuleError(f"the event before it is at {self._now}, and events must be listed by time")
        operation = operations[number]
        if (previous := self._current[train]) is not None:
            self._end(time, train, previous, number)
        elif number != 0:
            raise _BrokenRuleError("it has not started its first operation, 0")
        if time < (earliest := operation.get("start_lb") or 0):
            raise _BrokenRuleError(f"that may not start before {earliest}")
        if (latest := operation.get("start_ub")) is not None and time > latest:
            raise _BrokenRuleError(f"that may not start after {latest}")
        for use in operation.get("resources") or ():
            self._take(time, train, use["resource"])
        self._now, self._current[train], self.starts[train][number] = time, number, time

    def _end(self, time: int, train: int, number: int, successor: int) -> None:
        operation, began = self.trains[train][number], self.starts[train][number]
        if successor not in operation["successors"]:
            raise _BrokenRuleError(f"that is no successor of its operation {number}")
        if time - began < (duration := operation.get("min_duration") or 0):
            raise _BrokenRuleError(f"its operation {number} began at {began} and lasts at least {duration}")
        for use in operation.get("resources") or ():
            resource, free_at = use["resource"], time + int(use.get("release_time") or 0)
            self._holders.pop(resource, None)
            if resource not in self._releases or free_at >= self._releases[resource][1]:
                self._releases[resource] = train, free_at

    def _take(self, time: int, train: int, resource: str) -> None:
        if (holder := self._holders.setdefault(resource, train)) != train:
            raise _BrokenRuleError(f"train {holder} still holds {resource!r}, in its operation {self._current[holder]}")
        leaver, free_at = self._releases.get(resource, (train, time))
        if leaver != train and time < free_at:
            raise _BrokenRuleError(f"train {leaver} does not release {resource!r} until {free_at}")
