"""A timetable as trips from station to station, with the names and times that a reader sees."""

import logging
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

from pespsat.instance import Event, Id, Instance
from pespsat.structure.lines import with_recovered_lines
from pespsat.structure.trains import Train, trains
from pespsat.timetable import to_times

_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\ud800-\udfff\ufffe\uffff]")
_LONGEST_IN_MINUTES, _SHORTEST_IN_SECONDS = 240, 1200
_DAYS = (1440, 2880, 10080)
_MOST_PERIODS = 200
"""A longer activity would only blacken the picture, and is drawn without its whole periods."""


class Call(NamedTuple):
    """Times count on from the start of the trip's period, and do not wrap."""

    station: int
    arrival: int
    departure: int
    passes: bool
    violated: bool
    """Whether the drive to here or the wait here breaks its bounds."""


@dataclass(frozen=True)
class Trip:
    line: int
    calls: list[Call]
    period: int
    is_ring: bool

    @property
    def route(self) -> list[int]:
        return [call.station for call in self.calls]


class Service:
    """Stations and lines are numbered from 0, in the order of `station_ids` and `line_ids`."""

    def __init__(self, instance: Instance, timetable: Mapping[Any, int]) -> None:
        self.instance = instance = with_recovered_lines(instance)
        self.units_per_minute, self.is_in_minutes = _time_unit(instance)
        self.name = printable(instance.name) or "Timetable"
        times = to_times(instance, timetable)
        self._times = dict(zip((event.id for event in instance.events), times.tolist(), strict=True))
        self.station_ids = list(dict.fromkeys(event.stop for event in instance.events if event.stop is not None))
        self.station_names = [_name(stop, instance.stop_names, "Stop") for stop in self.station_ids]
        self.short_names = _without_descriptions(self.station_names)
        self.station_number = {stop: number for number, stop in enumerate(self.station_ids)}
        lines = dict.fromkeys(event.line for event in instance.events if event.stop is not None)
        self.line_ids = sorted(lines, key=lambda line: _natural(_name(line, instance.line_names, "Line")))
        self.line_names = [_name(line, instance.line_names, "Line") for line in self.line_ids]
        self.line_number = {line: number for number, line in enumerate(self.line_ids)}
        self.slacks: list[int] = instance.arrays.slacks(times).tolist()
        self.trips = [trip for train in trains(instance) if (trip := self._trip(train))]

    def time_of(self, event: Event) -> int:
        return int(self._times[event.id])

    def by_name(self, stations: Iterable[int]) -> list[int]:
        return sorted(stations, key=lambda station: _natural(self.station_names[station]))

    def minutes(self, duration: int) -> str:
        """Minutes, with seconds where the instance's unit is finer."""
        whole, rest = divmod(abs(duration) * 60 // self.units_per_minute, 60)
        return f"{'-' * (duration < 0)}{whole}{f':{rest:02}' if self.units_per_minute > 1 else ''}"

    def duration(self, duration: int) -> str:
        return f"{self.minutes(duration).removesuffix(':00')} {'min' if self.is_in_minutes else 'units'}"

    def clock(self, time: int) -> str:
        text = self.minutes(time % self.instance.period)
        return text.zfill(5 if ":" in text else 2)

    def _trip(self, train: Train) -> Trip | None:
        events = [self.instance.events[position] for position in train.events]
        if any(event.stop is None for event in events):
            return None
        steps = [(events[0], self.time_of(events[0]), False)]
        for event, activity in zip(events[1:], train.activities, strict=True):
            duration, violated = self._duration(activity)
            steps.append((event, steps[-1][1] + duration, violated))
        calls = []
        for stop, group in groupby(steps, key=lambda step: step[0].stop):
            here, times, violations = zip(*group, strict=True)
            calls.append(Call(self.station_number[stop], times[0], times[-1], here[0].role == "pass", any(violations)))
        period = max(event.period or self.instance.period for event in events)
        return Trip(self.line_number[events[0].line], calls, period, train.is_ring) if len(calls) > 1 else None

    def _duration(self, activity: int) -> tuple[int, bool]:
        """A train that is a minute too fast is drawn so, not as a period less a minute too slow."""
        _, _, lower, upper, *_ = self.instance.activities[activity]
        modulus = int(self.instance.arrays.moduli[activity])
        duration = lower + self.slacks[activity]
        violated = duration > upper
        if violated and duration >= modulus and lower - (duration - modulus) < duration - upper:
            duration -= modulus
        return (duration if 0 <= duration < _MOST_PERIODS * modulus else duration % modulus), violated


def _time_unit(instance: Instance) -> tuple[int, bool]:
    """The units in a minute, and whether that is known. No timetable repeats after 60 hours."""
    period = instance.period
    if instance.unit_stated or instance.units_per_minute > 1 or period <= _LONGEST_IN_MINUTES or period in _DAYS:
        return instance.units_per_minute, True
    seconds = period >= _SHORTEST_IN_SECONDS and period % 60 == 0
    logging.getLogger(__name__).warning(
        "the period is %d and no time unit is stated, so %s; the setting time_units_per_minute in Config states it",
        *(period, "times are shown as if they were seconds" if seconds else "times are shown as they are"),
    )
    return (60 if seconds else 1), seconds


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
