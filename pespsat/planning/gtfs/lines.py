"""Series of runs as the named lines of a plan, in whole minutes."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from pespsat.plan import Leg, Line, Route, Waypoint
from pespsat.planning.gtfs.files.feed import Feed
from pespsat.planning.gtfs.files.records import TripRun
from pespsat.planning.gtfs.series import Series
from pespsat.planning.tables.line_rows import name_key
from pespsat.values import Pause, Span


def turn_minutes(feed: Feed, run: TripRun) -> int:
    """What a vehicle needs before this run, unless it has less today."""
    return 3 if feed.routes[run.trip.route].mode == "bus" else 5


class Visit(NamedTuple):
    """Of a series' first train of the period. Times are rounded down, so that errors do not add up."""

    station: str
    arrival: int
    departure: int
    passes: bool


class Way(NamedTuple):
    """One direction of a line."""

    series: Series
    visits: list[Visit]

    @property
    def stations(self) -> list[str]:
        return [visit.station for visit in self.visits]

    @property
    def is_ring(self) -> bool:
        return self.visits[0].station == self.visits[-1].station

    @property
    def goal(self) -> str:
        """The station that names its direction."""
        return self.visits[1 if self.is_ring else -1].station


class FeedLine(NamedTuple):
    name: str
    ways: tuple[Way, ...]

    @property
    def may_move(self) -> bool:
        return not all(way.series.fixed for way in self.ways)

    @property
    def vehicles(self) -> int | None:
        """Today's in a period, if it comes back to where it began."""
        if len(self.ways) == 1 and not self.ways[0].is_ring:
            return None
        interval, ends = (
            self.ways[0].series.interval,
            [(way.visits[0].departure, way.visits[-1].arrival) for way in self.ways],
        )
        minutes = sum(
            end - start + (onward - end) % interval for (start, end), (onward, _) in zip(ends, ends[::-1], strict=True)
        )
        return minutes // interval


def lines_of(feed: Feed, series: Sequence[Series]) -> list[FeedLine]:
    """A line is named after its route, with a number where that name has several."""
    paired = list(_paired(feed, [Way(own, _visits(feed, own)) for own in series]))
    names = [
        " / ".join(dict.fromkeys(" ".join(_route_name(feed, way).split()) or "-" for way in ways)) for ways in paired
    ]
    uses, taken = Counter(map(name_key, names)), set(map(name_key, names))
    numbers: Counter[str] = Counter()
    lines = []
    for name, ways in sorted(zip(names, paired, strict=True), key=lambda item: _place_in_list(*item)):
        unique = name
        while uses[name_key(name)] > 1 and name_key(unique) in taken:
            numbers[name_key(name)] += 1
            unique = f"{name} ({numbers[name_key(name)]})"
        lines.append(FeedLine(unique, ways))
    return lines


def plan_line(feed: Feed, number: int, line: FeedLine) -> Line:
    routes = tuple(
        _route(way, before, direction, turn_minutes(feed, way.series.runs[0]))
        for way, before, direction in zip(line.ways, line.ways[::-1], "><", strict=False)
    )
    return Line(number, line.name, routes, Fraction(line.ways[0].series.interval), line.ways[0].is_ring)


def _route(way: Way, before: Way, direction: str, turn: int) -> Route:
    first, end = way.visits[0], before.visits[-1]
    calls = [
        Waypoint(station, None if passes else Span(*[left - came] * 2)) for station, came, left, passes in way.visits
    ]
    if way.series.fixed:
        calls[0] = calls[0]._replace(departure=Span(first.departure, first.departure))
    legs = tuple(
        Leg(Span(*[other.arrival - one.departure] * 2), frozenset((one.station, other.station)))
        for one, other in pairwise(way.visits)
    )
    today = (first.departure - end.arrival) % way.series.interval if end.station == first.station else turn
    return Route(tuple(calls), legs, Pause(min(today, turn)), direction)


def _visits(feed: Feed, series: Series) -> list[Visit]:
    """Calls at one station in a row become one."""
    course = series.runs[0].course
    visits: list[Visit] = []
    for stop, arrival, departure, boards, alights in zip(
        course.stops, course.arrivals, course.departures, course.boards, course.alights, strict=True
    ):
        station, passes = feed.stops[stop].station, not (boards or alights)
        came, left = (series.start + arrival) // 60, (series.start + departure) // 60
        if visits and visits[-1].station == station:
            before = visits.pop()
            came, passes = before.arrival, passes and before.passes
        visits.append(Visit(station, left if passes and visits else came, left, passes))
    # Where the first calls were merged, the first train might leave only in the second interval.
    early = visits[0].departure // series.interval * series.interval
    return [
        Visit(station, came - early, left - early, passes and 0 < index < len(visits) - 1)
        for index, (station, came, left, passes) in enumerate(visits)
    ]


def _paired(feed: Feed, ways: list[Way]) -> Iterator[tuple[Way, ...]]:
    """Opposite ways of one route's name, first with the same stations and then with the same ends. Last come those
    of two routes with the same stations, since some feeds have a route for each direction.
    """
    for by_name, by_stations in ((True, True), (True, False), (False, True)):
        waiting: dict[object, list[Way]] = defaultdict(list)
        for way in ways:
            route, stations = feed.routes[way.series.runs[0].trip.route], way.stations
            kind = route.agency, route.type, by_name and route.name, way.series.interval, way.series.fixed
            places = tuple(stations) if by_stations else (stations[0], stations[-1])
            if not way.is_ring and (opposite := waiting.get((kind, places[::-1]))):
                yield opposite.pop(0), way
            else:
                waiting[kind, places].append(way)
        ways = [way for own in waiting.values() for way in own]
    yield from ((way,) for way in ways)


def _route_name(feed: Feed, way: Way) -> str:
    return feed.routes[way.series.runs[0].trip.route].name


def _place_in_list(name: str, ways: tuple[Way, ...]) -> tuple[object, ...]:
    """S 2 before S 10; and of one name, the line with the most runs first."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(12), name_key(name)), -sum(
        len(way.series.runs) for way in ways
    )
