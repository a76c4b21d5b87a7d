"""The trains and turns of a period or a day, on their infrastructure."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from heapq import heappop, heappush
from itertools import pairwise
from typing import Any, NamedTuple

from pespsat.clock import Clock
from pespsat.errors import TooLargeError
from pespsat.infrastructure import Infrastructure, Key
from pespsat.instance import Assigned, Instance
from pespsat.railway.chosen import Chosen
from pespsat.railway.claims import SIDING
from pespsat.railway.closures import Closure
from pespsat.railway.names import route_name, train_name
from pespsat.railway.roster import Roster
from pespsat.railway.separations import Blocking
from pespsat.railway.stays import StationUse, Stay
from pespsat.railway.trains import Call, Train
from pespsat.railway.vehicles import Fleet, Turn, number_vehicles, turns_at
from pespsat.timetable import GapTimes, to_times
from pespsat.values import Id


class Passage(NamedTuple):
    """A train on a section, which it enters from the station `origin` after its call at `position`."""

    entry: int
    exit: int
    origin: Key
    blocking: Blocking
    train: Train
    position: int

    @property
    def section(self) -> Key:
        return self.train.sections[self.position]

    @property
    def from_call(self) -> Call:
        return self.train.calls[self.position]

    @property
    def to_call(self) -> Call:
        return self.train.calls[self.position + 1]

    @property
    def times(self) -> tuple[int, int]:
        """By `ENTRY` and `EXIT`."""
        return self.entry, self.exit


@dataclass(frozen=True, eq=False, repr=False)
class Service:
    """The trains of one period, each of which first leaves within it; or those of some `hours` of a day."""

    name: str
    infrastructure: Infrastructure
    trains: Sequence[Train] = ()
    period: int = 1
    turns: Mapping[Id, Turn] = field(default_factory=dict)
    """By the event with which a train ends."""
    stations: Sequence[StationUse] = ()
    """Those that count their tracks."""
    fleets: Sequence[Fleet] = ()
    hours: range | None = None
    """Of a day, in time units from midnight. The period repeats from midnight."""
    closures: Sequence[Closure] = ()
    """Those that slots keep clear of."""

    @classmethod
    def of(cls, instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None = None) -> "Service":
        """With a vehicle for each train, and a track for each call: that of `assigned`, or else our own choice."""
        return cls.operated(Roster(instance), timetable, assigned)

    @classmethod
    def timed(cls, roster: Roster, timetable: Mapping[Any, int], assigned: Assigned | None = None) -> "Service":
        """With ways, turns and named tracks; but without vehicles and counted tracks, which take longer to choose."""
        instance, period = roster.instance, roster.instance.period
        positions = to_times(instance, timetable)
        times = dict(zip((event.id for event in instance.events), positions.tolist(), strict=True))
        durations = instance.arrays.nearest_durations(positions).tolist()
        trains = [timed_train(train, times, durations) for train in roster.trains]
        turns = {turn.arrival: turn for terminus in roster.termini for turn in turns_at(terminus, trains, period)}
        stops, gaps = {event.id: event.stop for event in instance.events}, GapTimes(instance, times)
        named = []
        if roster.choices:
            chosen = Chosen(roster, gaps, turns, assigned)
            turns, calls = chosen.turns, {call.first_event.id: call for train in trains for call in train.pattern}
            sidings = {event: track for (role, event), track in chosen.resources.items() if role == SIDING}
            trains = [
                replace(roster.on_ways(train, chosen.resources), siding=sidings.get(train.pattern[-1].first_event.id))
                for train in trains
            ]
            tracks = ({claim: chosen.resources[claim] for claim in claims} for claims in chosen.stations)
            named = [StationUse.named(roster.infrastructure, own, calls, turns, period) for own in tracks]
        stations = [StationUse.of(stops[item.stays[0].to_event], item, times, gaps, turns) for item in roster.stations]
        # Where no vehicles are counted, a train's only turn or wait tells what it goes on as.
        for arrival, (position, *others) in (pair for pair in roster.exits.items() if pair[1]):
            if not others and stops[arrival] == stops[departure := instance.activities[position].to_event]:
                turns.setdefault(
                    arrival, Turn(arrival, departure, durations[position], instance.activities[position].lower)
                )
        return cls(instance.name, roster.infrastructure, trains, period, turns, stations + named)

    @classmethod
    def operated(cls, roster: Roster, timetable: Mapping[Any, int], assigned: Assigned | None = None) -> "Service":
        """As `of`, for a caller that keeps the roster for many timetables."""
        service, stated = cls.timed(roster, timetable, assigned), assigned.tracks if assigned else {}
        vehicles, fleets = number_vehicles(roster.circulations, service.trains, service.turns, service.period)
        stations = [use.on_tracks(service.period, stated) for use in service.stations]
        tracks: dict[Id, int] = {}
        in_siding = {train.pattern[-1].first_event.id for train in service.trains if train.siding}
        for use in stations:
            if use.is_in(stated) and not use.is_named:
                tracks |= {end: stated[end] for stay in use.stays for end in (stay.first, stay.last) if end in stated}
                continue
            for stay, track in zip(use.stays, use.taken, strict=True):
                if stay.first != stay.last and stay.first in in_siding:
                    continue
                tracks[stay.first] = track
                if (turn := service.turns.get(stay.first)) and turn.departure == stay.last:
                    tracks[stay.last] = track
        trains = [
            replace(train, pattern=_on_tracks(train.pattern, tracks), vehicle=vehicles.get(train))
            for train in service.trains
        ]
        return replace(service, trains=trains, stations=stations, fleets=fleets)

    @property
    def clock(self) -> Clock:
        return Clock(self.infrastructure.units_per_minute, self.period)

    def name_of(self, train: Train) -> str:
        """`S1 towards Brock, train 2` in a period, and `S1 towards Brock (7:34)` on a day."""
        if train.title or self.hours is None:
            return train.title or train_name(train.line_name, train.towards, train.number)
        start = train.start % (24 * self.clock.hour) if train.shift < 0 else train.start
        return f"{route_name(train.line_name, train.towards)} ({self.clock.time_of_day(start)})"

    def turn_after(self, train: Train) -> Turn | None:
        last = train.pattern[-1]
        return self.turns.get(last.last_event.id) if any(last.events) else None

    def during(self, start: int, end: int) -> "Service":
        """Each train that runs or turns at some time from `start` until before `end`, with its whole way."""
        trains = []
        for train in self.trains:
            turn, period = self.turn_after(train), train.period or self.period
            free = train.end + turn.duration if turn else train.pattern[-1].departure
            shifts = self._running(train, _shifts(train.start, free, period, start, end))
            trains += [replace(train, shift=shift) for shift in shifts]
        return replace(self, trains=trains, hours=range(start, end))

    def leaving(self, start: int, end: int) -> "Service":
        """The trains that leave in these times, line by line. The day's vehicles are numbered as they set out."""
        lines = {line: rank for rank, line in enumerate(dict.fromkeys(train.line for train in self.trains))}
        groups = dict(lines)
        for fleet in self.fleets:  # Lines that share vehicles are gone through together.
            merged = {groups[line] for line in fleet.lines}
            groups = {line: min(merged) if group in merged else group for line, group in groups.items()}
        departures = sorted(
            (groups[train.line], train.start + shift, train.end + shift, position, shift)
            for position, train in enumerate(self.trains)
            for shift in self._running(
                train, _shifts(train.start, train.start, train.period or self.period, start, end)
            )
        )
        waiting: dict[tuple[Id, int], int] = {}
        idle: dict[tuple[int, Key], list[tuple[int, int]]] = defaultdict(list)
        """By group and station, those whose next train does not run at that hour, each with when it is ready."""
        starting = {train.pattern[0].first_event.id: train for train in self.trains if train.hours}
        used, trains = 0, []
        for group, departure, arrival, position, shift in departures:
            train, vehicle = self.trains[position], None
            if train.vehicle and (turn := self.turn_after(train)):
                vehicle = waiting.pop((train.pattern[0].first_event.id, departure), None)
                if not vehicle and (there := idle[group, train.pattern[0].station]) and there[0][0] <= departure:
                    vehicle = heappop(there)[1]
                vehicle, onward = vehicle or (used := used + 1), starting.get(turn.departure)
                if onward is None or onward.runs_at(arrival + turn.duration, 24 * self.clock.hour):
                    waiting[turn.departure, arrival + turn.duration] = vehicle
                else:
                    heappush(idle[group, train.pattern[-1].station], (arrival + turn.least, vehicle))
            trains.append(replace(train, shift=shift, vehicle=vehicle))
        return replace(self, trains=sorted(trains, key=lambda train: lines[train.line]), hours=range(start, end))

    def _running(self, train: Train, shifts: range) -> Iterable[int]:
        """Those at which it sets out within its line's hours."""
        day = 24 * self.clock.hour
        return (shift for shift in shifts if train.runs_at(train.start + shift, day)) if train.hours else shifts

    def passages(self) -> defaultdict[Hashable, list[Passage]]:
        """By section, in the order of their entries."""
        passages: defaultdict[Hashable, list[Passage]] = defaultdict(list)
        for train in self.trains:
            for passage in passages_of(train):
                passages[passage.section].append(passage)
        for on_section in passages.values():
            on_section.sort(key=lambda passage: passage.times)
        return passages

    def stays(self) -> Iterator[tuple[StationUse, list[list[Stay]]]]:
        """By station, in groups that share a track. On a day, those that lie wholly within its hours."""
        for use in self.stations:
            groups = use.groups(self.period)
            if self.hours is not None:
                groups = [copy for group in groups for copy in _copies_within(group, self.period, self.hours)]
            yield use, groups


def passages_of(train: Train) -> list[Passage]:
    """In the order of travel."""
    legs = zip(train.blocking, pairwise(train.calls), strict=True)
    return [
        Passage(here.departure, there.arrival, here.station, blocking, train, position)
        for position, (blocking, (here, there)) in enumerate(legs)
    ]


def count_calls(trains: Sequence[Train], duration: int) -> int:
    """About how many calls the trains of a period make in so long a time."""
    return sum(len(train.pattern) * duration // train.period for train in trains if train.period)


def require_few_calls(trains: Sequence[Train], duration: int, most: int) -> None:
    """Refuses hours in which the trains of a period would make more than `most` calls."""
    calls = count_calls(trains, duration)
    if calls > most:
        raise TooLargeError(f"the trains make {calls:,} calls, past the limit of {most:,}; take fewer hours")


def timed_train(train: Train, times: Mapping[Id, int], durations: Sequence[int]) -> Train:
    """It sets out at the time of its first event. The durations are those of the instance's activities."""
    steps = (durations[activity] for activity in train.activities)
    time, calls = times[train.pattern[0].first_event.id], []
    for station, _, _, _, arrival, departure in train.pattern:
        leaves = time + next(steps) if arrival and departure else time
        calls.append(Call(station, time, leaves, None, arrival, departure))
        time = leaves + next(steps, 0)
    return replace(train, pattern=tuple(calls))


def _on_tracks(calls: tuple[Call, ...], tracks: Mapping[Id, int]) -> tuple[Call, ...]:
    return tuple(call._replace(track=tracks.get(call.first_event.id)) for call in calls) if tracks else calls


def _shifts(first: int, last: int, period: int, start: int, end: int) -> range:
    """The whole periods by which `first..last` meets the times from `start` until before `end`."""
    return range(-((last - start) // period) * period, end - first, period)


def _copies_within(group: list[Stay], period: int, hours: range) -> Iterator[list[Stay]]:
    first, last = min(stay.start for stay in group), max(stay.end for stay in group)
    for shift in _shifts(first, first, period, hours.start, hours.stop - (last - first)):
        yield [stay.later(shift) for stay in group]
