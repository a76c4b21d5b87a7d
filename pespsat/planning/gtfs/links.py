"""Pairs of runs that depend on each other: by a vehicle, or by a transfer that the feed promises."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator
from itertools import accumulate, pairwise
from typing import NamedTuple

from pespsat.planning.gtfs.files.day import Day
from pespsat.planning.gtfs.files.records import TripRun
from pespsat.planning.gtfs.files.transfers import IMPOSSIBLE, MINIMUM_TIME, SAME_VEHICLE, SEATED, TIMED
from pespsat.planning.gtfs.lines import turn_minutes
from pespsat.planning.gtfs.walks import CHANGE_SECONDS

LONGEST_TIMED_WAIT = 15 * 60


class RunLink(NamedTuple):
    """From the arrival at a call of one run to the departure at a call of another, `least..most` seconds pass."""

    kind: str
    one: TripRun
    call: int
    other: TripRun
    other_call: int
    least: int
    most: int | None = None
    carries: bool = False
    """Whether passengers can rely on it."""

    @property
    def today(self) -> int:
        return self.other.start + self.other.course.departures[self.other_call] - _arrival(self.one, self.call)


def vehicle_links(day: Day) -> list[RunLink]:
    """Without blocks, vehicles may stay on their routes or change between them. Neither way may need more."""
    routes = day.feed.routes
    duties = [*day.blocks.values()]
    in_blocks = {run for runs in duties for run in runs}
    duties += [[run] for run in day.runs if run not in in_blocks]
    return [
        *(_in_block(day, *pair) for runs in day.blocks.values() for pair in pairwise(runs)),
        *_turns(day, duties, lambda run: run.trip.route, rests=True),
        *_turns(day, duties, lambda run: (routes[run.trip.route].agency, routes[run.trip.route].mode), rests=False),
        *_stated_turns(day),
    ]


def _arrival(run: TripRun, call: int = -1) -> int:
    return run.start + run.course.arrivals[call]


def _turn(day: Day, kind: str, one: TripRun, other: TripRun, rests: bool = True) -> RunLink:
    least = min(other.start - _arrival(one), 60 * turn_minutes(day.feed, other) * rests)
    return RunLink(kind, one, len(one.course.stops) - 1, other, 0, least)


def _in_block(day: Day, one: TripRun, other: TripRun) -> RunLink:
    """A trip has its vehicle from its first arrival to its last departure. A through train lists that call twice."""
    link, stops = _turn(day, "block", one, other), day.feed.stops
    standing = one.course.departures[-1] - one.course.arrivals[-1], -other.course.arrivals[0]
    stays = stops[one.course.stops[-1]].station == stops[other.course.stops[0]].station
    return link._replace(
        least=max(link.least, min(link.today, sum(standing))),
        most=link.today if standing == (link.today, link.today) != (0, 0) else None,
        carries=stays and link.today >= 0,
    )


def _turns(
    day: Day, duties: list[list[TripRun]], pool: Callable[[TripRun], Hashable], rests: bool
) -> Iterator[RunLink]:
    """Each station begins the day with the vehicles of a pool that it needs, and sends them out first in, first out."""
    stops = day.feed.stops
    moves: dict[Hashable, list[tuple[int, bool, TripRun]]] = defaultdict(list)
    for first, last in ((runs[0], runs[-1]) for runs in duties):
        moves[pool(first), stops[first.course.stops[0]].station].append((first.start, True, first))
        moves[pool(last), stops[last.course.stops[-1]].station].append((_arrival(last), False, last))
    for own in moves.values():
        own.sort(key=lambda move: move[:2])
        needed = max(0, *accumulate(1 if leaves else -1 for _, leaves, _ in own))
        arriving, leaving = ([run for _, leaves, run in own if leaves == side] for side in (False, True))
        yield from (_turn(day, "vehicle", *pair, rests) for pair in zip(arriving, leaving[needed:], strict=False))


def _stated_turns(day: Day) -> Iterator[RunLink]:
    rows = [row for row in day.feed.transfers.rows if row.type in (SEATED, SAME_VEHICLE)]
    by_trip = {run.trip.id: run for run in day.runs} if rows else {}
    for row in rows:
        if row.from_trip in by_trip and row.to_trip in by_trip:
            link = _turn(day, "block", by_trip[row.from_trip], by_trip[row.to_trip])
            yield link._replace(most=link.today if row.type == SEATED else None, carries=link.today >= 0)


def promised_transfers(day: Day) -> Iterator[RunLink]:
    """A timed transfer gets no longer. One that names both trips stays possible."""
    feed = day.feed
    stations = {stop.id: stop.station for stop in feed.stops.values()}
    onward: dict[str, dict[str, None]] = defaultdict(dict)
    named = defaultdict(set)
    for row in feed.transfers.rows:
        if (
            row.from_stop
            and row.to_stop
            and (row.type == TIMED or (row.type < IMPOSSIBLE and row.from_trip and row.to_trip))
        ):
            onward[stations.get(row.from_stop, row.from_stop)][stations.get(row.to_stop, row.to_stop)] = None
            named[row.from_trip].add(row.to_trip)
    departures: dict[str, list[tuple[int, TripRun, int]]] = {station: [] for own in onward.values() for station in own}
    arrivals = []
    for run in day.runs if onward else ():
        for call, stop in enumerate(() if run.headway else run.course.stops):
            if stations[stop] in departures and run.course.boards[call] and call + 1 < len(run.course.stops):
                departures[stations[stop]].append((run.start + run.course.departures[call], run, call))
            if stations[stop] in onward and run.course.alights[call] and call and ("" in named or run.trip.id in named):
                arrivals.append((run, call))
    for own in departures.values():
        own.sort(key=lambda departure: departure[0])
    for run, call in arrivals:
        time, stop, partners = _arrival(run, call), run.course.stops[call], named.get(run.trip.id, set())
        reached: set[object] = set()
        for own in map(departures.__getitem__, onward[stations[stop]]):
            for left, other, other_call in own[bisect_left(own, time, key=lambda departure: departure[0]) :]:
                if left - time > LONGEST_TIMED_WAIT and other.trip.id not in partners:
                    if partners:
                        continue
                    break
                stated = feed.transfers.between(run.trip, stop, other.trip, other.course.stops[other_call])
                way = stated, other.trip.route, stations[other.course.stops[other_call + 1]]
                if stated is None or other is run or left - time < (stated.seconds or 0):
                    continue
                least, names_both = (
                    min(left - time, stated.seconds or CHANGE_SECONDS),
                    stated.from_trip and stated.to_trip,
                )
                if stated.type == TIMED and (names_both or way not in reached):
                    reached.add(way)
                    yield RunLink("transfer", run, call, other, other_call, least, left - time, carries=True)
                elif stated.type <= MINIMUM_TIME and names_both:
                    yield RunLink("transfer", run, call, other, other_call, least, carries=True)
