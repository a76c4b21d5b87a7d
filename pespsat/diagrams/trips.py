"""A timetable as trips from station to station, with the names and times that a reader sees."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby, pairwise
from typing import Any, NamedTuple, Protocol

from pespsat.clock import Clock
from pespsat.diagrams.ordering.turns import Track, track
from pespsat.instance import Event, Instance
from pespsat.railway import service as model
from pespsat.railway.vehicles import Turn
from pespsat.structure.lines import with_recovered_lines
from pespsat.structure.paths import Train, trains
from pespsat.timetable import to_times
from pespsat.values import Id

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_MOST_PERIODS = 200
"""A longer activity would only blacken the picture, and is drawn without its whole periods."""


class Call(NamedTuple):
    """Times count on from the start of the trip's period, and do not wrap."""

    station: int
    arrival: int
    departure: int
    violated: bool
    """Whether the drive to here or the wait here breaks its bounds."""
    first: Event
    last: Event
    """The same as `first` where the train passes, starts or ends."""

    @property
    def passes(self) -> bool:
        return self.first.role == "pass"


@dataclass(frozen=True, eq=False)
class Trip:
    line: int
    calls: list[Call]
    period: int
    is_ring: bool

    @property
    def route(self) -> list[int]:
        return [call.station for call in self.calls]

    @cached_property
    def legs(self) -> list["Leg"]:
        return [Leg(self, *ends) for ends in pairwise(self.calls)]


class Leg(NamedTuple):
    trip: Trip
    start: Call
    end: Call

    @property
    def track(self) -> Track:
        return track(self.start.station, self.end.station)


class _Step(NamedTuple):
    event: Event
    time: int
    violated: bool


class Traffic(Protocol):
    """What frames, corridors and styles need of a periodic `Service`, or of a day with slots."""

    clock: Clock
    trips: list[Trip]
    short_names: list[str]
    line_names: list[str]

    @property
    def single_tracks(self) -> set[Track]: ...
    @property
    def station_tracks(self) -> dict[int, int]: ...


class Service:
    """Stations and lines are numbered from 0, in the order of `station_ids` and `line_ids`."""

    def __init__(self, instance: Instance, timetable: Mapping[Any, int]) -> None:
        self.instance = instance = with_recovered_lines(instance)
        self.clock = Clock.of(instance)
        self.name = printable(instance.name) or "Timetable"
        times = to_times(instance, timetable)
        self.events = {event.id: event for event in instance.events}
        self.times: dict[Id, int] = dict(zip(self.events, times.tolist(), strict=True))
        self.station_ids = list(dict.fromkeys(event.stop for event in instance.events if event.stop is not None))
        self.station_names = [_name(stop, instance.stop_names, "Stop") for stop in self.station_ids]
        self.short_names = _without_descriptions(self.station_names)
        self.station_number = {stop: number for number, stop in enumerate(self.station_ids)}
        lines = dict.fromkeys(event.line for event in instance.events if event.stop is not None)
        self.line_ids = sorted(lines, key=lambda line: _natural(_name(line, instance.line_names, "Line")))
        self.line_names = [_name(line, instance.line_names, "Line") for line in self.line_ids]
        self.line_number = {line: number for number, line in enumerate(self.line_ids)}
        self.slacks: list[int] = instance.arrays.slacks(times).tolist()
        self.trips = [trip for train in trains(instance) for trip in self._trips(train)]
        self.leg_into = {leg.end.first.id: leg for trip in self.trips for leg in trip.legs}
        self.leg_from = {leg.start.last.id: leg for trip in self.trips for leg in trip.legs}

    @cached_property
    def operations(self) -> model.Service:
        return model.Service.of(self.instance, self.times)

    @cached_property
    def turns(self) -> dict[Id, Turn]:
        return dict(self.operations.turns)

    @cached_property
    def single_tracks(self) -> set[Track]:
        """Those on which a `crossing` keeps opposite trains apart."""
        crossings = (item for item in self.instance.activities if item.role == "crossing")
        pairs = ((self.leg_into.get(item.from_event), self.leg_from.get(item.to_event)) for item in crossings)
        return {one.track for one, other in pairs if one and other and one.track == other.track}

    @cached_property
    def station_tracks(self) -> dict[int, int]:
        """By station, where they are counted."""
        counted = self.operations.stations
        return {self.station_number[use.station]: use.tracks for use in counted if use.station is not None}

    @cached_property
    def hourly(self) -> set[Id]:
        """The events that their line repeats in every hour."""
        if self.clock.hours < 2:
            return set()
        minutes = {kind: self.clock.hourly_minutes(set(times)) for kind, times in self._by_kind.items()}
        return {key for key, event in self.events.items() if self.times[key] % self.clock.hour in minutes[_kind(event)]}

    @cached_property
    def _by_kind(self) -> dict[object, dict[int, Event]]:
        found: defaultdict[object, dict[int, Event]] = defaultdict(dict)
        for event in self.instance.events:
            found[_kind(event)].update(dict.fromkeys(self.occurrences(event), event))
        return found

    def like(self, event: Event) -> dict[int, Event]:
        """By time, the events at which the trains of its line do the same, there and in that direction."""
        return self._by_kind[_kind(event)]

    def occurrences(self, event: Event) -> range:
        return range(self.times[event.id], self.instance.period, event.period or self.instance.period)

    def when(self, event: Event, later: int = 0) -> str:
        return self.clock.time(self.times[event.id] + later, event.id in self.hourly)

    def trip_of(self, event: Event) -> Trip | None:
        leg = self.leg_from.get(event.id) or self.leg_into.get(event.id)
        return leg.trip if leg else None

    def way(self, trip: Trip) -> str:
        """What follows the line's name to tell a train's direction."""
        if trip.is_ring:
            return f"(ring via {self.short_names[trip.calls[1].station]})"
        return f"to {self.short_names[trip.calls[-1].station]}"

    def by_name(self, stations: Iterable[int]) -> list[int]:
        return sorted(stations, key=lambda station: _natural(self.station_names[station]))

    def _trips(self, train: Train) -> Iterator[Trip]:
        events = [self.instance.events[position] for position in train.events]
        if any(event.stop is None for event in events):
            return
        rounds = [[_Step(events[0], self.times[events[0].id], False)]]
        for event, activity in zip(events[1:], train.activities, strict=True):
            duration, violated = self._duration(activity)
            rounds[-1].append(_Step(event, rounds[-1][-1].time + duration, violated))
            if self.instance.activities[activity].id in self.instance.moduli:  # The vehicle may go on as another train.
                rounds.append([_Step(event, self.times[event.id], False)])
        period = max(event.period or self.instance.period for event in events)
        for steps in rounds:
            calls = [self._call(list(here)) for _, here in groupby(steps, key=lambda step: step.event.stop)]
            if len(calls) > 1:
                yield Trip(self.line_number[events[0].line], calls, period, train.is_ring)

    def _call(self, steps: list[_Step]) -> Call:
        first, last, violated = steps[0], steps[-1], any(step.violated for step in steps)
        return Call(self.station_number[first.event.stop], first.time, last.time, violated, first.event, last.event)

    def _duration(self, activity: int) -> tuple[int, bool]:
        """A train that is a minute too fast is drawn so, not as a period less a minute too slow."""
        _, _, lower, upper, *_ = self.instance.activities[activity]
        modulus = int(self.instance.arrays.moduli[activity])
        duration = lower + self.slacks[activity]
        violated = duration > upper
        if violated and duration >= modulus and lower - (duration - modulus) < duration - upper:
            duration -= modulus
        return (duration if 0 <= duration < _MOST_PERIODS * modulus else duration % modulus), violated


def _kind(event: Event) -> object:
    return event.line, event.direction, event.stop, event.role


def printable(text: object) -> str:
    """Without the characters that XML forbids."""
    return _UNPRINTABLE.sub(" ", str(text))


def _name(identifier: Id, names: Mapping[Id, str], kind: str) -> str:
    if identifier is None:
        return "Unnamed"
    return printable(names.get(identifier) or (f"{kind} {identifier}" if isinstance(identifier, int) else identifier))


def _without_descriptions(names: list[str]) -> list[str]:
    """A long name ends at its first comma, if that still tells it from the others."""
    starts = [name.partition(", ")[0] for name in names]
    uses = Counter(starts)
    return [
        start if start and uses[start] == 1 and len(name) > 24 else name
        for name, start in zip(names, starts, strict=True)
    ]


def _natural(name: str) -> list[tuple[int, str]]:
    """Sorts S2 before S10."""
    return [(len(part) if index % 2 else 0, part) for index, part in enumerate(re.split(r"(\d+)", name.casefold()))]
