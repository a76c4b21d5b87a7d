"""What becomes of a trip with new times: itself, and perhaps copies for its other dates and single departures."""

import itertools
from collections.abc import Container, Iterator, Mapping, Sequence
from typing import NamedTuple

from pespsat.planning.gtfs.files.calendar import date_text
from pespsat.planning.gtfs.files.day import Day
from pespsat.planning.gtfs.files.records import Frequency, Trip, TripRun

NewTimes = Mapping[TripRun, tuple[Sequence[int], Sequence[int]]]
Times = tuple[tuple[int, int] | None, ...]
"""Arrival and departure at each call that has times."""


class Version(NamedTuple):
    id: str
    service: str
    block: str
    times: Times | None
    """None for the feed's own."""
    frequencies: Sequence[Frequency] = ()


class Versions:
    """New times hold on `dates`, on which the same trips run. On others they would meet unchecked trips."""

    def __init__(self, day: Day, times: NewTimes) -> None:
        self._feed = feed = day.feed
        self._times = {run: new for run, given in times.items() if (new := _checked(run, *given)) != _own_times(run)}
        self.dates = [date.toordinal() for date in feed.calendar.dates_like(day.date)]
        self._stamp = date_text(day.date.toordinal())
        self._new_ids: set[str] = set()
        self.service = self._unused(f"retimed-{self._stamp}", feed.calendar.services)
        """Of the new times, for trips that run on other dates too."""
        self.other_services: dict[str, str] = {}
        """For the services of such trips: a new one without `dates`."""
        for service in sorted({run.trip.service for run in self._times}):
            if self._has_other_dates(service):
                self.other_services[service] = self._unused(f"{service}-not-{self._stamp}", feed.calendar.services)
        self.runs: dict[str, list[TripRun]] = {run.trip.id: [] for run in self._times}
        for run in day.runs:
            if run.trip.id in self.runs:
                self.runs[run.trip.id].append(run)
        self.of = {trip: list(self._versions(feed.trips[trip])) for trip in sorted(self.runs)}
        """By trip. The first version keeps the id, and one for the other dates is the last."""

    def is_for_other_dates(self, version: Version, trip: str) -> bool:
        return version.service == self.other_services.get(self._feed.trips[trip].service)

    def _has_other_dates(self, name: str) -> bool:
        service, dates = self._feed.calendar.services[name], set(self.dates)
        weekly = (range(weeks.first, weeks.last + 1) for weeks in service.weeks if any(weeks.weekdays))
        return any(date not in dates and service.runs_on(date) for date in itertools.chain(service.added, *weekly))

    def _unused(self, wish: str, taken: Container[str]) -> str:
        names = itertools.chain([wish], (f"{wish}-{number}" for number in itertools.count(2)))
        name = next(name for name in names if name not in taken and name not in self._new_ids)
        self._new_ids.add(name)
        return name

    def _versions(self, trip: Trip) -> Iterator[Version]:
        other_service = self.other_services.get(trip.service)
        own = Version(trip.id, self.service if other_service else trip.service, trip.block, None)
        frequencies = self._feed.frequencies.get(trip.id, [])
        if frequencies:
            yield from self._of_frequencies(own, frequencies)
        else:
            yield own._replace(times=self._times[self.runs[trip.id][0]])
        if other_service:
            name = self._unused(f"{trip.id}-not-{self._stamp}", self._feed.trips)
            yield Version(name, other_service, trip.block, None, frequencies)

    def _of_frequencies(self, own: Version, frequencies: Sequence[Frequency]) -> Iterator[Version]:
        runs = [run for run in self.runs[own.id] if not run.headway]
        times = {run.start: self._times.get(run) or _own_times(run) for run in runs}
        inexact = [frequency for frequency in frequencies if not frequency.exact]
        if not inexact and (moved := _moved_frequencies(frequencies, times)):
            yield own._replace(times=times[runs[0].start], frequencies=moved)
            return
        if inexact:
            yield own._replace(frequencies=inexact)
        for number, run in enumerate(runs, bool(inexact)):
            name = self._unused(f"{own.id}-{number + 1}", self._feed.trips) if number else own.id
            yield Version(name, own.service, "", times[run.start])  # As one block, they would overlap.


def _moved_frequencies(frequencies: Sequence[Frequency], times: Mapping[int, Times]) -> list[Frequency] | None:
    """If all runs keep one course, and those of each row their headway."""
    starts = {old: new[0][1] for old, new in times.items() if new[0]}
    if len({_shifted(times[old], -start) for old, start in starts.items()}) > 1:
        return None
    moved = []
    for frequency in (frequency for frequency in frequencies if frequency.starts):
        shift, *others = {starts[old] - old for old in frequency.starts}
        if others:
            return None
        moved.append(frequency._replace(start=frequency.start + shift, end=frequency.end + shift))
    moved.sort()
    for index, (row, later) in enumerate(itertools.pairwise(list(moved))):
        if row.starts[-1] >= later.start:
            return None
        moved[index] = row._replace(end=min(row.end, later.start))
    return moved


def _shifted(times: Times, seconds: int) -> Times:
    return tuple(call and (call[0] + seconds, call[1] + seconds) for call in times)


def _own_times(run: TripRun) -> Times:
    calls = zip(run.course.arrivals, run.course.departures, run.course.timed, strict=True)
    return tuple((run.start + arrival, run.start + departure) if timed else None for arrival, departure, timed in calls)


def _checked(run: TripRun, arrivals: Sequence[int], departures: Sequence[int]) -> Times:
    calls = zip(arrivals, departures, run.course.timed, strict=True)
    times = tuple((int(arrival), int(departure)) if timed else None for arrival, departure, timed in calls)
    flat = [0, *itertools.chain.from_iterable(filter(None, times))]
    if (run.fixed or flat != sorted(flat)) and times != _own_times(run):
        raise ValueError(f"trip {run.trip.id} cannot be moved so: {run.fixed or 'its times fall, or are negative'}")
    return times
