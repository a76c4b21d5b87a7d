"""How a timetable is operated: which vehicle runs each train, and which track it takes at each station."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple

from pespsat.checking.constraints import Judge
from pespsat.instance import Event, Gap, Id, Instance, Round, Tracks
from pespsat.structure.trains import follow


class LineFleet(NamedTuple):
    line: Id
    vehicles: int
    least: int
    """What the least running, dwell and turning times would need."""


class Turn(NamedTuple):
    """A vehicle from its arrival to the departure that it goes on as."""

    arrival: Id
    departure: Id
    duration: int


class Occupation(NamedTuple):
    """A train on a station track, from the time of `event` on."""

    stop: Id
    track: int
    """From 1; past the station's tracks where those are too few."""
    event: Id
    duration: int


class _Run(NamedTuple):
    events: list[Event]
    start: int
    duration: int


class Operations:
    """Only lines whose trains come back to where they began have vehicles, and only stations with `Tracks` tracks."""

    def __init__(self, instance: Instance, timetable: Mapping[Any, int]) -> None:
        self._instance, self._timetable, self._judge = instance, timetable, Judge(instance, timetable)
        self._events = {event.id: event for event in instance.events}
        self.fleets: list[LineFleet] = []
        self.turns: list[Turn] = []
        self.vehicle_of: dict[Id, int] = {}
        """By event: the number, from 1, of the vehicle that runs its train when that leaves in the first period."""
        if instance.fleet:
            runs = self._runs()
            for walk in instance.fleet.rounds:
                self._circulate(walk, runs)
        self.stations = {
            self._events[item.stays[0].to_event].stop: item
            for item in instance.constraints
            if isinstance(item, Tracks) and item.stays
        }
        self.occupations = [found for stop, item in self.stations.items() for found in self._occupy(stop, item)]
        self.track_of = {item.event: item.track for item in self.occupations}
        """By the event with which a call begins."""
        self.track_of |= {
            turn.departure: self.track_of[turn.arrival] for turn in self.turns if turn.arrival in self.track_of
        }

    def _runs(self) -> dict[tuple[Id, str | None], list[_Run]]:
        """By line and direction. A ring is cut where its round ends."""
        instance, activities = self._instance, self._instance.activities
        assert instance.fleet
        starts = {self._place(gap.to_event) for walk in instance.fleet.rounds for gap in _turns(walk)}
        firsts: dict[tuple[object, ...], Id] = {}
        for event in instance.events:
            firsts.setdefault((*self._place(event.id), event.repetition), event.id)
        heads = {event for key, event in firsts.items() if key[:-1] in starts}
        on_board = (
            index
            for index, item in enumerate(activities)
            if item.role in ("drive", "wait") and item.to_event not in heads
        )
        runs = defaultdict(list)
        for train in follow(instance, on_board):
            events = [instance.events[position] for position in train.events]
            duration = sum(self._judge.duration(Gap(*activities[index][:3])) for index in train.activities)
            runs[events[0].line, events[0].direction].append(_Run(events, self._timetable[events[0].id], duration))
        return runs

    def _place(self, event: Id) -> tuple[Id, str | None]:
        return self._events[event].line, self._events[event].direction

    def _circulate(self, walk: Round, runs: dict[tuple[Id, str | None], list[_Run]]) -> None:
        period = self._instance.period
        onward: dict[Id, tuple[_Run, _Run, int]] = {}
        for gap in _turns(walk):
            for run, following, wait in _first_in_first_out(
                runs[self._place(gap.from_event)], runs[self._place(gap.to_event)], gap.lower, period
            ):
                onward[run.events[0].id] = run, following, wait
                self.turns.append(Turn(run.events[-1].id, following.events[0].id, wait))
        before = used = sum(fleet.vehicles for fleet in self.fleets)
        while onward:
            run = min((run for run, _, _ in onward.values()), key=lambda run: run.start)
            time, visited = run.start, []
            while run.events[0].id in onward:
                _, following, wait = onward.pop(run.events[0].id)
                visited.append((run, time // period))
                run, time = following, time + run.duration + wait
            count = max(1, time // period)
            self.vehicle_of |= {
                event.id: used + 1 + periods % count for run, periods in visited for event in run.events
            }
            used += count
        self.fleets.append(
            LineFleet(self._events[walk.gaps[0].to_event].line, used - before, max(1, least_vehicles(walk)))
        )

    def _occupy(self, stop: Id, station: Tracks) -> Iterator[Occupation]:
        counts = range(station.count, max(station.count, len(station.stays)) + 1)
        tracks = next(filter(None, (self._judge.tracks(station, count) for count in counts)), range(len(station.stays)))
        waits = {turn.arrival: turn.duration for turn in self.turns}
        for stay, track in zip(station.stays, tracks, strict=True):
            yield Occupation(stop, track + 1, stay.from_event, waits.get(stay.from_event, self._judge.duration(stay)))


def least_vehicles(walk: Round) -> int:
    return math.ceil(Fraction(sum(gap.lower for gap in walk.gaps)) / walk.size)


def _turns(walk: Round) -> list[Gap]:
    """In a fleet's rounds, only the turns have no upper bound."""
    return [gap for gap in walk.gaps if gap.upper is None]


def _first_in_first_out(
    arriving: list[_Run], leaving: list[_Run], least: int, period: int
) -> list[tuple[_Run, _Run, int]]:
    """Each vehicle's next train and its wait for it, with the least waiting in all."""
    arriving = sorted(arriving, key=lambda run: (run.start + run.duration + least) % period)
    leaving = sorted(leaving, key=lambda run: run.start)

    def matching(shift: int) -> list[tuple[_Run, _Run, int]]:
        pairs = zip(arriving, leaving[shift:] + leaving[:shift], strict=False)
        return [(run, other, least + (other.start - run.start - run.duration - least) % period) for run, other in pairs]

    return min(
        map(matching, range(len(leaving))),
        key=lambda pairs: [sum(wait**power for _, _, wait in pairs) for power in (1, 2)],
        default=[],
    )
