"""What a re-timed day keeps, as constraints on the plan.

A *node* is a series that may move, by whole minutes and up to half a period either way. Node 0 is all that stays.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pespsat.constraints import Gap, Round, Total, Windows
from pespsat.planning.draft import Draft
from pespsat.planning.gtfs.files.day import Day
from pespsat.planning.gtfs.files.records import TripRun
from pespsat.planning.gtfs.lines import Way
from pespsat.planning.gtfs.links import RunLink
from pespsat.planning.gtfs.pattern import clock
from pespsat.railway.names import route_name
from pespsat.values import Id

HEADWAY_SECONDS = 120
_REASONS = {
    "midnight": "{one} does not start before midnight",
    "block": "{one} is in time to go on as {other}, in its block",
    "vehicle": "{one} is in time to go on as {other}, which saves a vehicle",
    "transfer": "the feed's transfer from {one} to {other} is kept",
    "couple": "{one} and {other} run as one train",
}


class Limit(NamedTuple):
    """The shift of node `other` less that of node `one` is at least so many minutes."""

    one: int
    other: int
    least: int
    kind: str
    text: str


class Kept:
    def __init__(self, day: Day, period: int, node_of: Mapping[TripRun, int], links: Sequence[RunLink]) -> None:
        self._day, self._period, self._node_of = day, period, node_of
        self._least: dict[tuple[int, int], tuple[int, str, TripRun, TripRun | None]] = {}
        self._too_close: dict[tuple[int, int], set[int]] = defaultdict(set)
        """By pair of nodes, the differences of shifts at which two runs would lack their headway."""
        for run, node in node_of.items():
            self._note(0, node, -((run.start + run.course.arrivals[0]) // 60), "midnight", run, None)
        for link in links:
            self._keep(
                link.kind,
                link.one,
                link.other,
                link.least - link.today,
                None if link.most is None else link.most - link.today,
            )
        for departures in self._legs().values():
            self._keep_apart(sorted(departures, key=lambda departure: departure[0]))
        self.limits = [
            Limit(one, other, least, kind, self._text(kind, *runs))
            for (one, other), (least, kind, *runs) in self._least.items()
            if least > self._lowest(other) - self._highest(one) or (0 in (one, other) and least > -(period // 2))
        ]

    def add_to(self, draft: Draft, ways: Sequence[Way], nodes: Sequence[int]) -> None:
        """`ways` and `nodes` have an entry for each of the draft's services."""
        anchors: dict[int, tuple[Id, int]] = {0: (None, 0)}
        names = {0: "the trips that stay"}
        for service, way, node in zip(draft.services, ways, nodes, strict=True):
            anchors.setdefault(node, (service[0].departures[0], way.visits[0].departure))
            names.setdefault(node, route_name(service[0].line.name, draft.station_name(way.visits[-1].station)))
        for limit in self.limits:
            _add_limit(draft, limit, anchors[limit.one], anchors[limit.other])
        for (one, other), differences in self._too_close.items():
            (tail, since), (head, until) = anchors[one], anchors[other]
            allowed = sorted(set(range(self._period)) - {difference % self._period for difference in differences})
            clause = tuple(
                Gap(tail, head, until - since + first, until - since + last) for first, last in _stretches(allowed)
            )
            text = f"{names[other]} keeps its headway to {names[one]}"
            draft.constraints.append(Windows((clause,), **draft.label("headway", text)))

    def pins(self, node: int) -> bool:
        """Whether runs that stay hold it to today's minute."""
        return self._lowest(node) == self._highest(node)

    def _lowest(self, node: int) -> int:
        return max(-(self._period // 2), self._least.get((0, node), (-self._period,))[0]) if node else 0

    def _highest(self, node: int) -> int:
        return min((self._period - 1) // 2, -self._least.get((node, 0), (-self._period,))[0]) if node else 0

    def _note(self, one: int, other: int, least: int, kind: str, run: TripRun, other_run: TripRun | None) -> None:
        if one != other and least > self._least.get((one, other), (-self._period,))[0]:
            self._least[one, other] = least, kind, run, other_run

    def _keep(self, kind: str, run: TripRun, other_run: TripRun, least: int, most: int | None) -> None:
        """The time between the two may change by `least..most` seconds."""
        one, other = self._node_of.get(run, 0), self._node_of.get(other_run, 0)
        self._note(one, other, -(-least // 60), kind, run, other_run)
        if most is not None:
            self._note(other, one, -(most // 60), kind, run, other_run)

    def _legs(self) -> dict[object, list[tuple[int, int, TripRun]]]:
        """Departures and running times, by the stations at both ends. Buses of different routes need no headway."""
        feed = self._day.feed
        legs: dict[object, list[tuple[int, int, TripRun]]] = defaultdict(list)
        for run in [*self._day.runs, *self._day.overnight] if self._node_of else ():
            course, is_bus = run.course, feed.routes[run.trip.route].mode == "bus"
            stations = [] if run.headway else [feed.stops[stop].station for stop in course.stops]
            for call, ends in enumerate(pairwise(stations)):
                if ends[0] != ends[1]:
                    left = course.departures[call]
                    legs[ends, is_bus and run.trip.route].append(
                        (run.start + left, course.arrivals[call + 1] - left, run)
                    )
        return legs

    def _keep_apart(self, departures: list[tuple[int, int, TripRun]]) -> None:
        routes, period = self._day.feed.routes, self._period
        nodes = np.array([self._node_of.get(run, 0) for *_, run in departures])
        if (nodes == nodes[0]).all():
            return
        for (time, duration, run), following in pairwise(departures):
            if following[:2] == (time, duration) and routes[run.trip.route].mode == "rail":
                self._keep("couple", run, following[2], 0, 0)
        times = np.array([time for time, *_ in departures])
        pairs: set[tuple[int, int, int]] = set()
        for step in range(1, len(times)):
            gaps = times[step:] - times[:-step]
            if not (near := gaps < 60 * period + HEADWAY_SECONDS).any():
                break
            near &= nodes[step:] != nodes[:-step]
            pairs.update(
                zip(nodes[:-step][near].tolist(), nodes[step:][near].tolist(), gaps[near].tolist(), strict=True)
            )
        for one, other, gap in pairs:
            needed, reach = min(gap, HEADWAY_SECONDS), period - 1 if one and other else period // 2
            for difference in range(max(-reach, (-gap - needed) // 60 + 1), -((gap - needed) // 60)):
                self._too_close[min(one, other), max(one, other)].add(difference if one < other else -difference)

    def _text(self, kind: str, one: TripRun | None, other: TripRun | None) -> str:
        names = [self._name(run) for run in (one, other) if run]
        return _REASONS[kind].format(one=names[0], other=names[-1])

    def _name(self, run: TripRun) -> str:
        feed = self._day.feed
        origin = feed.stations[feed.stops[run.course.stops[0]].station]
        return f"the {clock(run.start)} {feed.routes[run.trip.route].name} from {origin.name}"


def _add_limit(draft: Draft, limit: Limit, start: tuple[Id, int], end: tuple[Id, int]) -> None:
    """`start` and `end` are an event of each node, with today's time."""
    (tail, since), (head, until), period = start, end, draft.period
    label, half = draft.label(limit.kind, limit.text), period // 2
    if tail is None:
        gap = Gap(None, head, until + limit.least, until + (period - 1) // 2)
    elif head is None:
        gap = Gap(None, tail, since - half, since - limit.least)
    else:  # The difference of two shifts may pass half a period, so the walk must not go round once more.
        walk = Gap(None, tail, since - half), Gap(tail, head, until - since + limit.least)
        draft.constraints.append(Total((Round(walk, period, (Gap(None, head, until - half),)),), 0, **label))
        return
    draft.constraints.append(Windows(((gap,),), **label))


def _stretches(numbers: list[int]) -> Iterator[tuple[int, int]]:
    """The first and last of each run of consecutive ones."""
    present = set(numbers)
    return zip((n for n in numbers if n - 1 not in present), (n for n in numbers if n + 1 not in present), strict=True)
