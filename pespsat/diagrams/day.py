"""A day of slots among the trains of a timetable, as trips, and the corridors that show them."""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from pespsat import traffic
from pespsat.clock import Clock
from pespsat.diagrams.corridors import BusiestCorridors, running_times
from pespsat.diagrams.ordering.turns import track
from pespsat.diagrams.trips import Call, Trip, printable
from pespsat.instance import Event
from pespsat.traffic import Assignment, Rejection

_NO_EVENT = Event(0)
_MOST_GUIDES = 300
"""The trains from which corridors are chosen."""


class Run(NamedTuple):
    """`line` is None for a slot."""

    name: str
    line: int | None
    calls: Sequence[traffic.Call]


class Day:
    """From the full hour `start` to the full hour `end`. Its `trips` are a sample of the trains."""

    def __init__(self, assignment: Assignment) -> None:
        self.assignment = assignment
        self.railway = railway = assignment.railway
        self.name = printable(railway.name)
        self.clock = Clock(railway.units_per_minute, 24 * 60 * railway.units_per_minute)
        self.short_names = [printable(station.name) for station in railway.stations]
        self.single_tracks = {track(*item[:2]) for item in railway.tracks if item.single}
        self.station_tracks = {at: item.tracks for at, item in enumerate(railway.stations) if item.tracks}
        lines = {line: number for number, line in enumerate(sorted({train.line for train in railway.trains}))}
        self.line_names = list(map(printable, lines))
        self.fixed = [Run(printable(train.name), lines[train.line], train.calls) for train in railway.trains]
        self.slots = [Run(printable(slot.request.train), None, slot.calls) for slot in assignment.slots]
        numbers = {station.name: number for number, station in enumerate(railway.stations)}
        self.rejected: list[tuple[int, Rejection]] = [
            (numbers[item.request.origin], item) for item in assignment.rejected if item.cause != "request"
        ]
        """With their origins. Those that could never run have no place in the picture."""
        self.trips = self._sample(list({(run.line, run.calls[0].station): run for run in self.fixed}.values()))
        self._guides = self._sample(self.slots)
        runs = next(iter(railway.timings.values()))
        self.times = {track(*item[:2]): float(both[0].run) for item, both in zip(railway.tracks, runs, strict=True)}
        self.times |= running_times(self.trips)
        self.start, self.end = self._hours()

    def corridors(self) -> Iterator[list[int]]:
        """Those with the most slots first, and then where requests were rejected."""
        seen: set[int] = set()
        for rows in BusiestCorridors(self, self._guides) if self._guides else ():
            seen.update(rows)
            yield self._along_a_line(rows)
        missing = {origin for origin, _ in self.rejected} - seen
        for rows in BusiestCorridors(self, self.trips) if self.trips else ():
            if not seen or not missing.isdisjoint(rows):
                seen.update(rows)
                missing -= seen
                yield rows

    def _along_a_line(self, rows: list[int]) -> list[int]:
        """Turned so that most lines run down it as their tables list them."""
        forward = Counter(item[:2] for item in self.railway.tracks)
        return rows if sum(forward[a, b] - forward[b, a] for a, b in pairwise(rows)) >= 0 else rows[::-1]

    def _sample(self, runs: Sequence[Run]) -> list[Trip]:
        return [
            Trip(
                run.line or 0,
                [Call(*call[:3], False, _NO_EVENT, _NO_EVENT) for call in run.calls],
                self.clock.period,
                False,
            )
            for run in runs[:: 1 + len(runs) // _MOST_GUIDES]
        ]

    def _hours(self) -> tuple[int, int]:
        spans = [(run.calls[0].departure, run.calls[-1].arrival) for run in self.slots]
        spans += [(item.request.earliest, item.request.latest) for _, item in self.rejected]
        spans = spans or [(run.calls[0].departure, run.calls[-1].arrival) for run in self.fixed] or [(0, 0)]
        hour, (starts, ends) = self.clock.hour, zip(*spans, strict=True)
        start = max(0, min(starts)) // hour * hour
        return start, max(start + hour, -(-max(ends) // hour) * hour)
