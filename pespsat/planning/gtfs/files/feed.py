"""All of a feed but its stop times."""

import sys
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path

from pespsat.errors import InputError, TooLargeError
from pespsat.formats.compression import FilePath
from pespsat.formats.leftovers import listed, notify
from pespsat.planning.gtfs.files.archive import Archive
from pespsat.planning.gtfs.files.calendar import Calendar, read_services
from pespsat.planning.gtfs.files.records import FeedRoute, Frequency, Stop, StopGroup, Trip
from pespsat.planning.gtfs.files.stations import read_stops
from pespsat.planning.gtfs.files.table import FeedTable
from pespsat.planning.gtfs.files.transfers import Transfers, read_transfers
from pespsat.planning.gtfs.files.values import readable, to_code, to_count, to_seconds

MOST_FREQUENCY_RUNS = 10_000_000
_REQUIRED = ("stop_times.txt", "trips.txt", "stops.txt", "routes.txt")
_BUS = 3


@dataclass(frozen=True, repr=False, eq=False)
class Feed:
    archive: Archive
    stops: dict[str, Stop]
    stations: dict[str, StopGroup]
    routes: dict[str, FeedRoute]
    trips: dict[str, Trip]
    frequencies: dict[str, list[Frequency]]
    """By trip."""
    transfers: Transfers
    calendar: Calendar

    @property
    def path(self) -> Path:
        return self.archive.path


def read_feed(path: FilePath) -> Feed:
    archive = Archive(path)
    for name in (name for name in _REQUIRED if name not in archive.sizes):
        others = f", only {listed(archive.sizes, _REQUIRED)}" if archive.sizes and name == _REQUIRED[0] else ""
        raise InputError.at(path, None, f"has no {name}{others}; name a whole GTFS feed, as a zip or a folder")
    stops, stations = read_stops(archive)
    trips = _read_trips(archive)
    routes = _read_routes(archive, trips)
    frequencies = _read_frequencies(archive)
    calendar = _read_calendar(archive, trips, frequencies)
    transfers = read_transfers(archive, stops, routes, trips)
    return Feed(archive, stops, stations, routes, trips, frequencies, transfers, calendar)


def _read_trips(archive: Archive) -> dict[str, Trip]:
    columns = ("trip_id", "route_id", "service_id", "block_id", "direction_id", "trip_headsign")
    table = FeedTable(archive, "trips.txt", *columns[:3])
    trips: dict[str, Trip] = {}
    for name, *cells in table.rows(*columns):
        trip = Trip(name, *map(sys.intern, cells))
        if name and trips.setdefault(name, trip)[:4] != trip[:4]:
            table.fail_here(f"the trip_id {name[:60]!r} is that of another trip too; give each trip its own")
    if not trips:
        table.fail(None, "has no trips; name a feed that has some")
    signs = list({trip.headsign: None for trip in trips.values()})
    mended = {old: new for old, new in zip(signs, readable(signs, table.place), strict=True) if old != new}
    trips |= {trip.id: trip._replace(headsign=mended[trip.headsign]) for trip in trips.values() if trip[5] in mended}
    return trips


def _read_routes(archive: Archive, trips: dict[str, Trip]) -> dict[str, FeedRoute]:
    table = FeedTable(archive, "routes.txt", "route_id")
    routes: dict[str, FeedRoute] = {}
    for route, short, long, kind, agency in table.rows(
        "route_id", "route_short_name", "route_long_name", "route_type", "agency_id"
    ):
        route_type = table.parsed(to_count, kind, "route_type") if kind else _BUS
        routes.setdefault(route, FeedRoute(route, short or long or route, route_type, agency))
    if absent := {trip.route: None for trip in trips.values() if trip.route not in routes}:
        notify(table.place, None, f"lacks {listed(absent)}, which trips.txt names; taking them as bus routes")
        routes |= {route: FeedRoute(route, route, _BUS, "") for route in absent}
    names = readable([route.name for route in routes.values()], table.place)
    return {route.id: route._replace(name=name) for route, name in zip(routes.values(), names, strict=True)}


def _read_frequencies(archive: Archive) -> dict[str, list[Frequency]]:
    columns = ("trip_id", "start_time", "end_time", "headway_secs", "exact_times")
    table = FeedTable(archive, "frequencies.txt", *columns[:4])
    frequencies: dict[str, list[Frequency]] = defaultdict(list)
    runs = 0
    for trip, start, end, headway, exact in table.rows(*columns):
        frequency = Frequency(
            table.parsed(to_seconds, start, "start_time"),
            table.parsed(to_seconds, end, "end_time"),
            table.parsed(to_count, headway, "headway_secs"),
            table.parsed(to_code, exact, "exact_times") == 1,
        )
        if not frequency.headway:
            table.fail_here("headway_secs is 0; write the seconds between two departures")
        if frequency.end < frequency.start:
            table.fail_here("end_time is before start_time; past midnight, count on, as in 25:00:00")
        if (runs := runs + len(frequency.starts)) > MOST_FREQUENCY_RUNS:
            cause = f"makes more than the limit of {MOST_FREQUENCY_RUNS:,} runs; check headway_secs, which is seconds"
            raise TooLargeError(f"{table.place}: {cause}")
        frequencies[trip].append(frequency)
    return {trip: sorted(set(rows)) for trip, rows in frequencies.items()}


def _read_calendar(archive: Archive, trips: dict[str, Trip], frequencies: dict[str, list[Frequency]]) -> Calendar:
    runs = Counter(trip.service for trip in trips.values())
    for trip in frequencies.keys() & trips.keys():
        runs[trips[trip].service] += sum(len(frequency.starts) for frequency in frequencies[trip]) - 1
    calendar = Calendar(read_services(archive), runs)
    if not calendar.runs_by_date:
        cure = "give the dates of each service_id of trips.txt in calendar.txt or calendar_dates.txt"
        raise InputError.at(archive.path, None, f"has no date on which a trip runs; {cure}")
    if absent := [service for service in runs if service not in calendar.services]:
        notify(archive.place("trips.txt"), None, f"no calendar has the service {listed(absent)}; its trips never run")
    return calendar
