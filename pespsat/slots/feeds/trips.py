"""The trips of a feed around one date."""

import datetime
import logging
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from pespsat.planning.gtfs.files.day import Schedule, read_schedule
from pespsat.planning.gtfs.files.feed import Feed
from pespsat.planning.gtfs.files.records import Course, TripRun
from pespsat.planning.gtfs.files.values import DAY
from pespsat.planning.gtfs.reader import choose_date
from pespsat.railway.day_times import LAST_HOUR

_DAYS = range(-2, LAST_HOUR // 24 + 2)
"""After the date. A night train may have set out two days before, and a slot may run for a day after `LAST_HOUR`."""
_SECONDS_BEFORE = 3600
"""A train that has arrived just before midnight may still be in a slot's way."""


class Visit(NamedTuple):
    """A train at a station of the feed, in seconds from the start of its trip."""

    station: str
    arrival: float
    departure: float


class FeedTrips:
    """Times count from the midnight with which `date` begins. `schedule` has all trips, if they are read already."""

    def __init__(self, feed: Feed, date: str | datetime.date | None, schedule: Schedule | None = None) -> None:
        self.feed, self.date = feed, choose_date(feed, date)
        if date is None:
            logging.getLogger(__name__).info("%s: taking %s as a usual day", feed.path, f"{self.date:%A} {self.date}")
        self._services = {day: feed.calendar.services_on(self.date, day) for day in _DAYS}
        self._schedule = schedule or read_schedule(feed, set[str]().union(*self._services.values()))
        day = self._schedule.day(self.date)
        self.of_the_date = [*day.overnight, *day.runs]
        self._visits: dict[Course, list[Visit]] = {}

    def days(self, end: int) -> Iterator[list[TripRun]]:
        """For each day, its runs from the night before the date until `end`, by their start."""
        for day, services in self._services.items():
            first, last = -_SECONDS_BEFORE - day * DAY, end - day * DAY
            runs = (run for run in self._schedule.runs if run.trip.service in services)
            yield [replace(run, start=run.start + day * DAY) for run in runs if run.end >= first and run.start <= last]

    def mode_of(self, run: TripRun) -> str:
        return self.feed.routes[run.trip.route].mode

    def route_of(self, run: TripRun) -> str:
        return self.feed.routes[run.trip.route].name

    def courses(self, modes: Collection[str]) -> list[Course]:
        """Of the date's trips of these modes."""
        return list({run.course: None for run in self.of_the_date if self.mode_of(run) in modes})

    def visits(self, course: Course) -> list[Visit]:
        """Calls at one station in a row become one."""
        if course not in self._visits:
            visits = self._visits[course] = []
            for stop, arrival, departure in zip(course.stops, course.arrivals, course.departures, strict=True):
                station = self.feed.stops[stop].station
                is_again = visits and visits[-1].station == station
                visits.append(Visit(station, visits.pop().arrival if is_again else arrival, departure))
        return self._visits[course]
