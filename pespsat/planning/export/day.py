"""The front door of the export."""

import datetime
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

from pespsat.checking.plans.rows import Row
from pespsat.checking.plans.service import Train
from pespsat.clock import Clock
from pespsat.errors import InputError, import_extra
from pespsat.formats.compression import FilePath, plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS
from pespsat.formats.leftovers import listed, notify
from pespsat.formats.table_writer import write_table
from pespsat.formats.text import code_page
from pespsat.instance import Instance
from pespsat.planning.export.places import places_of
from pespsat.planning.export.publisher import publisher_and_route_type
from pespsat.planning.gtfs.files.new_feed import AGENCY, SERVICE, write_new_feed
from pespsat.planning.gtfs.files.records import Course, Route, Run, Stop, Transfer, Trip
from pespsat.planning.gtfs.files.transfers import IMPOSSIBLE, MINIMUM_TIME
from pespsat.planning.loading import plan_of, replay_rows
from pespsat.planning.rollout import DayTrain, require_few_calls, station_names, trains_of_a_day
from pespsat.planning.timetables.named_table import DAY_HEADER
from pespsat.railway.day_times import DEFAULT_HOURS, to_hours
from pespsat.railway.trains import named_calls
from pespsat.timetable import validated
from pespsat.values import Id


class FeedDetails(NamedTuple):
    date: str | datetime.date | None = None
    stations: FilePath | None = None
    agency: str | None = None
    agency_url: str | None = None
    timezone: str | None = None
    mode: str | None = None


def write_day(
    path: FilePath,
    instance: Instance,
    timetable: Mapping[Any, int],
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
    with code_page(text_encoding):
        DayFiles([path], instance, hours, details).write(timetable)


def is_feed_name(path: FilePath) -> bool:
    return Path(path).suffix.lower() == ".zip"


class DayFiles:
    """Refuses at once what it could not write later."""

    def __init__(self, paths: Sequence[FilePath], instance: Instance, hours: str | None, details: FeedDetails) -> None:
        for path in (path for path in paths if not is_feed_name(path) and plain_suffix(path) not in TABLE_ENDINGS):
            raise InputError.at(path, None, "for a day's timetable, name a .zip, .csv or .xlsx file")
        if any(plain_suffix(path) == ".xlsx" for path in paths):
            import_extra("openpyxl", "excel")
        if (plan := plan_of(instance)) is None:
            cause = "only a line plan, a Netzgrafik or a LinTim line concept can be rolled out over a day"
            raise InputError.at(paths[0], None, f"{cause}; name one, or write a .tim file")
        self._paths, self._instance, self._plan = paths, instance, plan
        self._start, self._end = (math.ceil(time * plan.units_per_minute) for time in to_hours(hours))
        require_few_calls(plan, self._start, self._end)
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

    def write(self, timetable: Mapping[Any, int]) -> None:
        rows = replay_rows(self._instance, validated(self._instance, timetable), None)
        trains = trains_of_a_day(self._plan, rows, self._start, self._end)
        for path in self._paths:
            if is_feed_name(path):
                self._write_feed(path, trains)
            else:
                write_table(path, "Timetable", DAY_HEADER, self._table_rows(rows, trains), for_people=True)

    def _table_rows(self, rows: Sequence[Row], trains: Sequence[DayTrain]) -> Iterator[tuple[object, ...]]:
        calls, units = [call for call in named_calls(self._instance) if call.station is not None], self._units
        for trip, (train, shift, vehicle) in enumerate(trains, 1):
            for index, (row, *times) in enumerate(zip(train.rows, train.arrivals, train.departures, strict=True)):
                call = calls[row]
                texts = [
                    event and Clock(units).time_of_day(time + shift)
                    for event, time in zip(call[-2:], times, strict=True)
                ]
                note = "passes" if index and not call.arrival else None
                yield (
                    *call[:4],
                    *texts,
                    note,
                    *(event and event.id for event in call[-2:]),
                    rows[row].track,
                    vehicle,
                    trip,
                )

    def _write_feed(self, path: FilePath, trains: Sequence[DayTrain]) -> None:
        plan, names = self._plan, station_names(self._plan)
        stops = [Stop(str(stop), names[stop], str(stop), *place) for stop, place in self._places.items()]
        routes = [Route(str(line.id), line.name, self._route_type, AGENCY) for line in plan.lines]
        courses: dict[tuple[int, int], Course] = {}
        runs = []
        for number, (train, shift, vehicle) in enumerate(trains, 1):
            block = f"trip-{number}" if vehicle is None else str(vehicle)
            sign = names[train.route.calls[-1].stop]
            trip = Trip(str(number), str(train.line.id), SERVICE, block, str(+(train.route.direction == "<")), sign)
            if (key := (train.rows[0], shift % self._units)) not in courses:  # A unit need not be whole seconds.
                courses[key] = self._course(train, shift)
            runs.append(Run(trip, self._seconds(train.departures[0] + shift), courses[key]))
        write_new_feed(path, self._publisher, stops, routes, runs, list(map(self._transfer, self._places)))

    def _transfer(self, stop: Id) -> Transfer:
        station = self._plan.stations[stop]
        if station.has_transfers:
            return Transfer(str(stop), str(stop), MINIMUM_TIME, self._seconds(station.change.least))
        return Transfer(str(stop), str(stop), IMPOSSIBLE, None)

    def _course(self, train: Train, shift: int) -> Course:
        """Without the stations that it passes."""
        calls, start = train.route.calls, self._seconds(train.departures[0] + shift)
        halts = [index for index, call in enumerate(calls) if call.dwell or index in (0, len(calls) - 1)]
        arrivals, departures = (
            tuple(self._seconds(times[index] + shift) - start for index in halts)
            for times in (train.arrivals, train.departures)
        )
        always = (True,) * len(halts)
        return Course(tuple(str(calls[index].stop) for index in halts), arrivals, departures, always, always, always)

    @property
    def _units(self) -> int:
        return self._plan.units_per_minute

    def _seconds(self, time: int) -> int:
        return round(Fraction(60 * time, self._units))
