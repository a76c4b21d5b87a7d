"""The runs of one date."""

import dataclasses
import datetime
from array import array
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from operator import attrgetter

from pespsat.errors import InputError
from pespsat.formats.leftovers import listed, notify
from pespsat.planning.gtfs.files.courses import Courses
from pespsat.planning.gtfs.files.feed import Feed
from pespsat.planning.gtfs.files.records import Course, Stop, StopGroup, Trip, TripRun
from pespsat.planning.gtfs.files.stations import unused_name
from pespsat.planning.gtfs.files.stop_times import StopTimes
from pespsat.planning.gtfs.files.values import DAY, readable

_ONLY_HEADWAY = "only a headway is promised"


@dataclasses.dataclass(frozen=True, repr=False, eq=False)
class Day:
    feed: Feed
    date: datetime.date
    runs: list[TripRun]
    """By their start."""
    overnight: list[TripRun]
    """Those of the day before that are under way after its 24:00, in this day's times. They are fixed."""
    sequences: dict[str, Sequence[int]]
    """By trip, the `stop_sequence` of each call."""

    @cached_property
    def blocks(self) -> dict[str, list[TripRun]]:
        """The runs of each vehicle that has several, in their order."""
        blocks = defaultdict(list)
        for run in self.runs:
            if run.trip.block and run.trip.id not in self.feed.frequencies:
                blocks[run.trip.block].append(run)
        return {block: runs for block, runs in blocks.items() if len(runs) > 1}


def read_day(feed: Feed, date: datetime.date) -> Day:
    """Stops that only `stop_times.txt` knows are added to the feed."""
    today, yesterday = feed.calendar.services_on(date), feed.calendar.services_on(date, -1)
    if not today:
        cure = f"choose a date {feed.calendar.describe()}"
        raise InputError.at(feed.path, None, f"has no service on {date:%A} {date}; {cure}")
    services = today | yesterday
    stop_times = StopTimes(feed.archive, {trip.id for trip in feed.trips.values() if trip[2] in services}, feed.trips)
    courses = Courses(stop_times.stops, feed.stops)
    runs: list[TripRun] = []
    overnight: list[TripRun] = []
    faults = defaultdict(list)
    timeless = {trip.id: None for trip in feed.trips.values() if trip.service in today}
    sequences: dict[str, Sequence[int]] = {}
    numberings: dict[bytes, Sequence[int]] = {}
    for name, start, calls, numbers, distances in stop_times.by_trip():
        trip = feed.trips[name]
        if trip.service not in today and name not in feed.frequencies and start + calls[:, 1].max() < DAY:
            continue
        if (found := courses.of(calls, distances)) is None:
            continue
        for run in _runs(feed, trip, start, *found):
            if trip.service in today:
                runs.append(run)
            if trip.service in yesterday and run.start + run.course.arrivals[-1] >= DAY:
                overnight.append(dataclasses.replace(run, start=run.start - DAY, fixed="of the day before"))
        if (key := numbers.tobytes()) not in numberings:
            numberings[key] = array("I", key)
        sequences[trip.id] = numberings[key]
        if found[1] and trip.service in today:
            faults[found[1]].append(name)
        timeless.pop(name, None)
    place = feed.archive.place("stop_times.txt")
    if not runs:
        raise InputError.at(place, None, f"has no times for any trip of {date}; give them, or choose another date")
    for fault, names in (faults | ({"no times": list(timeless)} if timeless else {})).items():
        which = "the trip" if len(names) == 1 else f"{len(names):,} trips"
        notify(place, None, f"leaving {which} with {fault} untouched: {listed(names)}")
    _add_unknown_stops(feed, stop_times.stops, [*runs, *overnight])
    for own in (runs, overnight):
        own.sort(key=lambda run: (run.start, run.start + run.course.arrivals[-1], run.trip.id))
    return Day(feed, date, runs, overnight, sequences)


def _runs(feed: Feed, trip: Trip, start: int, course: Course, fault: str | None) -> Iterator[TripRun]:
    if trip.id not in feed.frequencies:
        yield TripRun(trip, start, course, 0, fault)
    for frequency in feed.frequencies.get(trip.id, ()):
        headway, fixed = (0, fault) if frequency.exact else (frequency.headway, _ONLY_HEADWAY)
        yield from (TripRun(trip, departure, course, headway, fixed) for departure in frequency.starts)


def _add_unknown_stops(feed: Feed, named: Sequence[str], runs: Sequence[TripRun]) -> None:
    if not (unknown := {stop for stop in named if stop not in feed.stops}):
        return
    used = sorted(unknown & {stop for stops in set(map(attrgetter("course.stops"), runs)) for stop in stops})
    place = feed.archive.place("stops.txt")
    taken = {station.name.casefold() for station in feed.stations.values()}
    for stop, text in zip(used, readable(used, place), strict=True):
        feed.stops[stop] = Stop(stop, text, stop, None, None)
        station = feed.stations.get(stop) or StopGroup(stop, unused_name("Stop", text, taken), None, None, ())
        feed.stations[stop] = station._replace(stops=(*station.stops, stop))
    if used:
        notify(place, None, f"lacks {listed(used)}, at which trips call; naming them by their ids")
