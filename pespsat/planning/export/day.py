"""The front door of the export."""

import datetime
import functools
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from pespsat.clock import Clock
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath, plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS
from pespsat.formats.leftovers import listed, notify
from pespsat.formats.protection import protecting_inputs
from pespsat.formats.table_writer import table_seconds, write_table
from pespsat.formats.text import code_page
from pespsat.infrastructure import Station
from pespsat.instance import Instance
from pespsat.plan import plan_of
from pespsat.planning.attached import usable_assignment
from pespsat.planning.export.places import places_of
from pespsat.planning.export.publisher import publisher_and_route_type
from pespsat.planning.gtfs.files.new_feed import AGENCY, SERVICE, write_new_feed
from pespsat.planning.gtfs.files.records import Course, FeedRoute, Stop, Transfer, Trip, TripRun
from pespsat.planning.gtfs.files.transfers import IMPOSSIBLE, MINIMUM_TIME
from pespsat.planning.inputs import InstanceLike, to_instance, to_running
from pespsat.planning.timetables.named_table import DAY_HEADER
from pespsat.railway.day_times import DEFAULT_HOURS, to_hours
from pespsat.railway.names import CallName, named_calls
from pespsat.railway.roster import Roster
from pespsat.railway.service import Service, count_calls, require_few_calls
from pespsat.railway.trains import Call, Train
from pespsat.timetable import TimetableLike, from_times, to_times
from pespsat.values import Id

MOST_CALLS = 20_000_000
_FEED_SECONDS_PER_CALL = 3e-6


class FeedDetails(NamedTuple):
    date: str | datetime.date | None = None
    stations: FilePath | None = None
    agency: str | None = None
    agency_url: str | None = None
    timezone: str | None = None
    mode: str | None = None


def write_day(
    path: FilePath,
    instance: InstanceLike,
    timetable: TimetableLike,
    *,
    hours: str | None = None,
    date: str | datetime.date | None = None,
    stations: FilePath | None = None,
    agency: str | None = None,
    agency_url: str | None = None,
    timezone: str | None = None,
    mode: str | None = None,
    text_encoding: str | None = None,
) -> None:
    """Roll a line plan's timetable out over a day: as a GTFS feed for .zip, or as a table for .csv, .tsv and .xlsx.

    :param hours: in which trains leave, by default `05:00-24:00`. The other keywords are for a feed.
    :param date: the first of 365 days of service.
    :param stations: a table of `station; latitude; longitude`, where the plan has no coordinates.
    :param mode: of all lines: rail, bus, tram, metro or ferry.
    """
    details = FeedDetails(date, stations, agency, agency_url, timezone, mode)
    with protecting_inputs(), code_page(text_encoding):
        instance = to_instance(instance, "write_day", text_encoding=text_encoding)
        instance, times = to_running(instance, timetable, text_encoding)
        DayFiles([path], instance, hours, details).write(path, times)


def is_feed_name(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".zip"


class DayFiles:
    """Refuses at once what it could not write later."""

    def __init__(self, paths: Sequence[FilePath], instance: Instance, hours: str | None, details: FeedDetails) -> None:
        for path in (path for path in paths if not is_feed_name(path) and plain_suffix(path) not in TABLE_ENDINGS):
            raise InputError.at(path, None, "for a day's timetable, name a .zip, .csv or .xlsx file")
        if (plan := plan_of(instance)) is None:
            cause = "only a line plan, a Netzgrafik or a LinTim line concept can be rolled out over a day"
            raise InputError.at(paths[0], None, f"{cause}; name one, or write a .tim file")
        self._instance, self._plan = instance, plan
        self._start, self._end = (math.ceil(time * plan.units_per_minute) for time in to_hours(hours))
        self._roster = Roster(instance)
        require_few_calls(self._roster.trains, self._end - self._start, MOST_CALLS)
        rare = [line.name for line in plan.lines if math.ceil(line.interval) > self._end - self._start]
        if len(rare) == len(plan.lines):
            raise InputError(
                f"the hours {hours or DEFAULT_HOURS} are shorter than the interval of every line; give more"
            )
        if rare:
            notify(plan.name, None, f"{listed(rare)} may have no train that leaves in so few hours")
        if hours is None:
            logging.getLogger(__name__).info("trains leave in the hours %s; --hours sets others", DEFAULT_HOURS)
        if any(map(is_feed_name, paths)):
            self._places = places_of(plan, details.stations)
            self._publisher, self._route_type = publisher_and_route_type(plan.name, details.date, *details[2:])
        elif given := [name for name, value in details._asdict().items() if value]:
            raise InputError(f"{given[0]} is for a feed; name a .zip file, or leave it out")

    def seconds(self, path: FilePath) -> float:
        """About how long `write` takes."""
        calls = count_calls(self._roster.trains, self._end - self._start)
        return calls * _FEED_SECONDS_PER_CALL if is_feed_name(path) else table_seconds(path, calls * len(DAY_HEADER))

    def write(self, path: FilePath, timetable: Mapping[Any, int]) -> None:
        instance = self._instance
        times, assigned = from_times(instance, to_times(instance, timetable)), usable_assignment(instance, timetable)
        service = Service.operated(self._roster, times, assigned)
        trains = [train for train in service.trains if train.sections]
        day = replace(service, trains=trains).leaving(self._start, self._end)
        if is_feed_name(path):
            self._write_feed(path, day)
        else:
            write_table(path, "Timetable", DAY_HEADER, self._table_rows(day), for_people=True)

    def _table_rows(self, day: Service) -> Iterator[tuple[object, ...]]:
        time_of_day = functools.cache(day.clock.time_of_day)
        calls_by_first_event: dict[Id, list[tuple[CallName, Call, tuple[object, ...]]]] = {}
        for trip, train in enumerate(day.trains, 1):
            if (first := train.pattern[0].first_event.id) not in calls_by_first_event:
                calls_by_first_event[first] = list(self._cells_of_every_period(train))
            for name, call, details in calls_by_first_event[first]:
                arrival = call.arrival_event and time_of_day(call.arrival + train.shift)
                departure = call.departure_event and time_of_day(call.departure + train.shift)
                yield *name, arrival, departure, *details, train.vehicle, trip

    def _cells_of_every_period(self, train: Train) -> Iterator[tuple[CallName, Call, tuple[object, ...]]]:
        for position, (name, call) in enumerate(named_calls(self._instance, [train])):
            note = "passes" if position and not call.arrival_event else None
            yield name, call, (note, *(event and event.id for event in call.events), call.track)

    def _write_feed(self, path: FilePath, day: Service) -> None:
        names, clock = day.infrastructure.distinct_names(), day.clock
        stops = [Stop(str(stop), names[stop], str(stop), *place) for stop, place in self._places.items()]
        routes = [FeedRoute(str(line.id), line.name, self._route_type, AGENCY) for line in self._plan.lines]
        courses: dict[tuple[Id, int], Course] = {}
        runs = []
        for number, train in enumerate(day.trains, 1):
            block = f"trip-{number}" if train.vehicle is None else str(train.vehicle)
            direction, sign = "1" if train.direction == "<" else "0", names[train.pattern[-1].station]
            # A unit need not be a whole number of seconds.
            if (key := (train.pattern[0].first_event.id, train.shift % clock.units_per_minute)) not in courses:
                courses[key] = _course(train, clock)
            trip = Trip(str(number), str(train.line), SERVICE, block, direction, sign)
            runs.append(TripRun(trip, clock.seconds(train.start), courses[key]))
        transfers = [_transfer(stop, day.infrastructure.stations[stop], clock) for stop in self._places]
        write_new_feed(path, self._publisher, stops, routes, runs, transfers)


def _transfer(stop: Id, station: Station, clock: Clock) -> Transfer:
    if station.has_transfers:
        return Transfer(str(stop), str(stop), MINIMUM_TIME, clock.seconds(station.change.least))
    return Transfer(str(stop), str(stop), IMPOSSIBLE, None)


def _course(train: Train, clock: Clock) -> Course:
    """Without the stations that it passes."""
    halts, start = [call for call in train.calls if call.first_event.role != "pass"], clock.seconds(train.start)
    arrivals = tuple(clock.seconds(call.arrival) - start for call in halts)
    departures = tuple(clock.seconds(call.departure) - start for call in halts)
    always = (True,) * len(halts)
    return Course(tuple(str(call.station) for call in halts), arrivals, departures, always, always, always)
