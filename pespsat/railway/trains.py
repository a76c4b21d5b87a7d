"""Trains and their calls, and how they are found among the events of an instance."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import lcm
from typing import NamedTuple

from pespsat.infrastructure import Key
from pespsat.instance import Event, Instance
from pespsat.railway.separations import Blocking
from pespsat.roles import ON_BOARD
from pespsat.values import Id

RING = "ring via "
"""A ring has no last station, so it goes by its second."""


class Call(NamedTuple):
    """A train at a station. Its times count on past the end of the period, and are equal where it does not stand."""

    station: Key
    arrival: int
    departure: int
    track: int | None = None
    """The station's track, from 1, where those are counted."""
    arrival_event: Event | None = None
    departure_event: Event | None = None
    """Also the one event of a train that passes. A slot has no events."""

    @property
    def events(self) -> tuple[Event | None, Event | None]:
        return self.arrival_event, self.departure_event

    @property
    def passes(self) -> bool:
        """Whether the train has no stop here at all, not even one that takes no time."""
        return self.departure_event is not None and self.departure_event.role == "pass"

    @property
    def is_public(self) -> bool:
        """Whether passengers board or alight here."""
        return any(event and event.passenger_role not in (None, "pass") for event in self.events)

    @property
    def first_event(self) -> Event:
        event = self.arrival_event or self.departure_event
        assert event
        return event

    @property
    def last_event(self) -> Event:
        return self.departure_event or self.first_event


@dataclass(frozen=True, eq=False, slots=True, kw_only=True)
class Train:
    """A train of a line, from its first station to its last or once round a ring; or the train of a slot."""

    pattern: tuple[Call, ...]
    """Its calls when it leaves in the first period."""
    shift: int = 0
    """How much later it runs, as one of the trains of a day."""
    sections: tuple[Key, ...] = ()
    blocking: tuple[Blocking, ...] = ()
    """With `sections`, an entry for the way from each call to the next."""
    line: Id | None = None
    direction: str | None = None
    number: int | None = None
    """Among the trains of its line and direction in one period, from 1."""
    line_name: Id | None = None
    towards: Id | None = None
    """With `line_name`, as a timetable shows them. A line or station without a name goes by its id."""
    is_ring: bool = False
    period: int | None = None
    """After which it runs again."""
    activities: tuple[int, ...] = ()
    """The positions in the instance of the drive or wait from each of its events to the next."""
    vehicle: int | None = None
    """From 1; None on a line whose trains do not come back."""
    type: str | None = None
    siding: int | None = None
    """The track in which its vehicle waits after it has set down at its last station, if it leaves the platform."""
    hours: tuple[range, ...] = ()
    """In which it sets out on a day, from midnight; at all times if there are none."""
    title: str = ""
    """The name that it was given, as in a request for a slot."""

    @property
    def calls(self) -> tuple[Call, ...]:
        if not (shift := self.shift):
            return self.pattern
        return tuple(
            Call(station, arrival + shift, departure + shift, track, arrival_event, departure_event)
            for station, arrival, departure, track, arrival_event, departure_event in self.pattern
        )

    @property
    def start(self) -> int:
        return self.pattern[0].departure + self.shift

    @property
    def end(self) -> int:
        return self.pattern[-1].arrival + self.shift

    def runs_at(self, start: int, day: int) -> bool:
        """Whether it runs if it would set out then. Its hours repeat after a `day`."""
        return not self.hours or any((start - hours.start) % day < len(hours) for hours in self.hours)

    @property
    def stations(self) -> list[Key]:
        return [call.station for call in self.pattern]

    @property
    def events(self) -> list[Event]:
        return [event for call in self.pattern for event in call.events if event]


def trains_of(instance: Instance) -> list[Train]:
    """With all times at 0. Each event but a handover is in one call of one train, even if no drive leads to it."""
    events, activities = {event.id: event for event in instance.events if event.role != "handover"}, instance.activities
    onward: dict[Id, int] = {}
    for position, activity in enumerate(activities):
        if activity.role in ON_BOARD:
            onward.setdefault(activity.from_event, position)
    following = {event: activities[position].to_event for event, position in onward.items()}
    ring_starts = {following.pop(last) for last in _ring_ends(instance, following)}
    followers, trains = set(following.values()), []
    for start in sorted(events, key=lambda event: event in followers):
        path, event = [], start
        while event in events:
            path.append(events.pop(event))
            event = following.get(event)
        if path:
            steps = tuple(onward[event.id] for event in path[:-1])
            trains.append(_train(instance, path, steps, start in ring_starts and len(path) > 1))
    return trains


def with_branches(instance: Instance, trains: Sequence[Train]) -> list[Train]:
    """The trains with the drives and waits that none of them takes, as where two join or part, or a ring closes.

    Such an activity lengthens the train that ends before it or begins after it, or else is a train by itself.
    """
    events, taken = {event.id: event for event in instance.events}, {at for train in trains for at in train.activities}
    ending = {train.pattern[-1].last_event.id: number for number, train in enumerate(trains)}
    beginning = {train.pattern[0].first_event.id: number for number, train in enumerate(trains) if not train.is_ring}
    longer = list(trains)
    for position, activity in enumerate(instance.activities):
        if position in taken or activity.role not in ON_BOARD:
            continue
        tail, head = events[activity.from_event], events[activity.to_event]
        if (number := ending.pop(tail.id, None)) is not None:
            train = longer[number]
            is_ring = train.is_ring or head == train.pattern[0].first_event
            longer[number] = _train(instance, [*train.events, head], (*train.activities, position), is_ring)
        elif (number := beginning.pop(head.id, None)) is not None:
            train = longer[number]
            longer[number] = _train(instance, [tail, *train.events], (position, *train.activities), is_ring=False)
        else:
            longer.append(_train(instance, [tail, head], (position,), is_ring=False))
    return longer


def _train(instance: Instance, path: list[Event], activities: tuple[int, ...], is_ring: bool) -> Train:
    first, goal = path[0], path[1 if is_ring else -1].stop
    goal = instance.stop_names.get(goal, goal)
    return Train(
        pattern=tuple(_calls(path)),
        line=first.line,
        direction=first.direction,
        number=first.repetition,
        line_name=instance.line_names.get(first.line, first.line),
        towards=f"{RING}{goal}" if is_ring else goal,
        is_ring=is_ring,
        period=lcm(*(event.period or instance.period for event in path)),
        activities=activities,
    )


def _ring_ends(instance: Instance, following: dict[Id, Id]) -> list[Id]:
    """The events after which a ring's next round begins: as another train, or else with its first departure."""
    events, unvisited, ends = {event.id: event for event in instance.events}, dict(following), []
    for event in following.keys() - following.values():
        while event in unvisited:
            event = unvisited.pop(event)
    for event in (event.id for event in instance.events if event.role == "departure"):
        ring = []
        while event in unvisited:
            ring.append(event)
            event = unvisited.pop(event)
        steps = ((events[tail], events[following[tail]]) for tail in ring)
        changes = [tail.id for tail, head in steps if head.role == "departure" and head.repetition != tail.repetition]
        ends += changes or ring[-1:]
    return ends


def _calls(path: list[Event]) -> Iterator[Call]:
    arrival = None
    for event in path:
        if arrival and (event.role != "departure" or event.stop != arrival.stop):
            yield Call(arrival.stop, 0, 0, None, arrival)
            arrival = None
        if event.role == "arrival":
            arrival = event
        else:
            yield Call(event.stop, 0, 0, None, arrival, event)
            arrival = None
    if arrival:
        yield Call(arrival.stop, 0, 0, None, arrival)
