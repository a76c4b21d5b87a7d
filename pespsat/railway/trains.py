"""The calls of each train, under the names that a planner knows them by."""

from collections.abc import Iterator
from typing import NamedTuple

from pespsat.instance import Event, Instance
from pespsat.values import Id


class NamedCall(NamedTuple):
    """A line or station without a name goes by its id."""

    line: Id
    towards: Id
    train: int | None
    station: Id
    arrival: Event | None
    departure: Event | None
    """Also the one event of a train that passes."""

    @property
    def event(self) -> Event:
        event = self.arrival or self.departure
        assert event
        return event


def named_calls(instance: Instance) -> Iterator[NamedCall]:
    """Train by train, in the order of travel. Each event is in one call."""

    def station(event: Event) -> Id:
        return instance.stop_names.get(event.stop, event.stop)

    for run, ring in _runs(instance):
        towards = f"ring via {station(run[1])}" if ring else station(run[-1])
        for arrival, departure in _calls(run):
            event = arrival or departure or run[0]
            line = instance.line_names.get(event.line, event.line)
            yield NamedCall(line, towards, event.repetition, station(event), arrival, departure)


def _runs(instance: Instance) -> Iterator[tuple[list[Event], bool]]:
    """The events of each train in the order of travel, and whether it goes round a ring."""
    left = {event.id: event for event in instance.events}
    following: dict[Id, Id] = {}
    ring_ends = set()
    position = {event.id: index for index, event in enumerate(instance.events)}
    for activity in instance.activities:
        if activity.role in ("drive", "wait"):
            following.setdefault(activity.from_event, activity.to_event)
    for first, last in _ring_closures(instance, following, position):
        del following[last]
        ring_ends.add(first)
    followers = set(following.values())
    for start in sorted(position, key=lambda event: event in followers):
        run = []
        event = start
        while event in left:
            run.append(left.pop(event))
            event = following.get(event)
        if run:
            yield run, start in ring_ends and len(run) > 1


def _ring_closures(instance: Instance, following: dict[Id, Id], position: dict[Id, int]) -> list[tuple[Id, Id]]:
    """The steps where a train on a ring begins its next round: back in the order of events, or as another train."""
    events = instance.events
    on_path = set()
    for event in position.keys() - following.values():
        while event is not None and event not in on_path:
            on_path.add(event)
            event = following.get(event)
    return [
        (head, tail)
        for tail, head in following.items()
        if tail not in on_path
        and events[position[head]].role == "departure"
        and (position[head] < position[tail] or events[position[head]].repetition != events[position[tail]].repetition)
    ]


def _calls(run: list[Event]) -> Iterator[tuple[Event | None, Event | None]]:
    arrival = None
    for event in run:
        if arrival and (event.role != "departure" or event.stop != arrival.stop):
            yield arrival, None
            arrival = None
        if event.role == "arrival":
            arrival = event
        else:
            yield arrival, event
            arrival = None
    if arrival:
        yield arrival, None
