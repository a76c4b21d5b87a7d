"""How a timetable is operated: which vehicle runs each train, and which track it takes at each station."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from pespsat.checking.circulation import Circulation, Step, turns_of
from pespsat.checking.constraints import Judge
from pespsat.constraints import Gap, Round, Tracks, least_count
from pespsat.instance import Event, Instance
from pespsat.values import Id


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


class Operations:
    """Only lines whose trains come back to where they began have vehicles, and only stations with `Tracks` tracks."""

    def __init__(self, instance: Instance, timetable: Mapping[Any, int]) -> None:
        self._instance, self._judge = instance, Judge(instance, timetable)
        self._positions = {event.id: position for position, event in enumerate(instance.events)}
        self.fleets: list[LineFleet] = []
        self.turns: list[Turn] = []
        self.vehicle_of: dict[Id, int] = {}
        """By event: the number, from 1, of the vehicle that runs its train when that leaves in the first period."""
        circulation = Circulation(instance, timetable)
        for walk in instance.fleet.rounds if instance.fleet else ():
            self._circulate(walk, [step for turn in turns_of(walk) for step in circulation.steps(turn)])
        self.stations = {
            self._event(item.stays[0].to_event).stop: item
            for item in instance.constraints
            if isinstance(item, Tracks) and item.stays
        }
        for turn in self._turns_at_one_end(circulation):
            self._note_turns(circulation.steps(turn))
        waits = {turn.arrival: turn.duration for turn in self.turns}
        self.occupations = [own for stop, item in self.stations.items() for own in self._occupy(stop, item, waits)]
        self.track_of = {item.event: item.track for item in self.occupations}
        """By the event with which a call begins."""
        self.track_of |= {
            turn.departure: self.track_of[turn.arrival] for turn in self.turns if turn.arrival in self.track_of
        }

    def _note_turns(self, steps: list[Step]) -> None:
        self.turns += [Turn(run.events[-1].id, following.events[0].id, wait) for run, following, wait in steps]

    def _turns_at_one_end(self, circulation: Circulation) -> list[Gap]:
        """A line that does not come back has no round, but it keeps a station track while it turns."""
        counted, turns = {fleet.line for fleet in self.fleets}, {}
        for stay in (stay for station in self.stations.values() for stay in station.stays if stay.upper is None):
            line, direction = circulation.places[stay.to_event]
            if line not in counted and direction and circulation.places.get(stay.from_event, (None,))[0] == line:
                spare = self._instance.period % len(stay.repeats) > 0  # The stays of uneven trains have a unit more.
                turns[stay.to_event] = stay._replace(lower=stay.lower - spare)
        return list(turns.values())

    def _circulate(self, walk: Round, steps: list[Step]) -> None:
        """Numbers the vehicles as they first appear, direction by direction and train by train."""
        self._note_turns(steps)
        period, onward = self._instance.period, {step.run.events[0].id: step for step in steps}
        vehicle_of: dict[Id, int] = {}
        used = 0
        while onward:
            first = next(iter(onward))
            time, visited = onward[first].run.start, {}
            while first in onward:
                run, following, wait = onward.pop(first)
                visited[first] = time // period
                first, time = following.events[0].id, time + run.duration + wait
            count = max(1, time // period)
            vehicle_of |= {first: used + periods % count for first, periods in visited.items()}
            used += count
        before, numbers = sum(fleet.vehicles for fleet in self.fleets), dict[int, int]()
        for run, _, _ in sorted(steps, key=lambda step: self._positions[step.run.events[0].id]):
            number = numbers.setdefault(vehicle_of[run.events[0].id], before + len(numbers) + 1)
            self.vehicle_of |= {event.id: number for event in run.events}
        self.fleets.append(LineFleet(self._event(walk.gaps[0].to_event).line, used, max(1, least_count(walk))))

    def _event(self, name: Id) -> Event:
        return self._instance.events[self._positions[name]]

    def _occupy(self, stop: Id, station: Tracks, waits: Mapping[Id, int]) -> Iterator[Occupation]:
        counts = range(station.count, max(station.count, len(station.stays)) + 1)
        tracks = next(filter(None, (self._judge.tracks(station, count) for count in counts)), range(len(station.stays)))
        for stay, track in zip(station.stays, tracks, strict=True):
            duration = waits[stay.from_event] if stay.from_event in waits else self._judge.duration(stay)
            yield Occupation(stop, track + 1, stay.from_event, duration)
