"""A line plan's vehicles from train to train, in its instance."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from pespsat.constraints import Gap, Round
from pespsat.instance import Event, Instance
from pespsat.values import Id

Place = tuple[Id, str | None]
"""A line and its direction."""


class _TrainEvents(NamedTuple):
    """A train, with its events in the order of travel."""

    events: list[Event]
    start: int
    duration: int


class _Handover(NamedTuple):
    """A vehicle's train, the one that it goes on as, and its wait for that."""

    run: _TrainEvents
    following: _TrainEvents
    wait: int


class VehicleRotation:
    def __init__(self, instance: Instance, timetable: Mapping[Any, int]) -> None:
        self._period = period = instance.period
        self.places: dict[Id, Place] = {event.id: (event.line, event.direction) for event in instance.events}
        trains: dict[tuple[Id, ...], list[Event]] = defaultdict(list)
        for event in instance.events:
            trains[event.line, event.direction, event.repetition].append(event)
        arriving = {
            head: lower + (timetable[head] - timetable[tail] - lower) % period
            for tail, head, lower, *_ in [item for item in instance.activities if item.type in ("drive", "wait")]
        }
        self._runs: dict[Place, list[_TrainEvents]] = defaultdict(list)
        for events in trains.values():
            duration = sum(arriving.get(event.id, 0) for event in events[1:])
            self._runs[self.places[events[0].id]].append(_TrainEvents(events, timetable[events[0].id], duration))

    def steps(self, turn: Gap) -> list[_Handover]:
        """Of all trains between the two directions that the gap joins: first in, first out, with the least waiting."""
        period, least = self._period, turn.lower
        arriving, leaving = (self._runs[self.places[event]] for event in turn[:2])
        arriving = sorted(arriving, key=lambda run: (run.start + run.duration + least) % period)
        leaving = sorted(leaving, key=lambda run: run.start)

        def matching(shift: int) -> list[_Handover]:
            return [
                _Handover(run, other, least + (other.start - run.start - run.duration - least) % period)
                for run, other in zip(arriving, leaving[shift:] + leaving[:shift], strict=False)
            ]

        return min(
            map(matching, range(len(leaving))),
            key=lambda steps: [sum(step.wait**power for step in steps) for power in (1, 2)],
        )

    def vehicles(self, walk: Round) -> int:
        steps = (step for turn in turns_of(walk) for step in self.steps(turn))
        return sum(step.run.duration + step.wait for step in steps) // self._period


def turns_of(walk: Round) -> list[Gap]:
    """In a fleet's rounds, only the turns have no upper bound."""
    return [gap for gap in walk.gaps if gap.upper is None]


def inexact_rounds(instance: Instance, rounds: Sequence[Round]) -> set[Round]:
    """A round follows one train, which cannot speak for trains that arrive unlike it, or less than 2 units apart."""
    spaced = {activity.from_event for activity in instance.activities if activity.type == "sync"}
    return {
        walk
        for walk in rounds
        for turn in turns_of(walk)[:1]
        if turn.to_event in spaced and (turn.from_event not in spaced or walk.size < 2)
    }
