"""A feed's day together with its plan: from a timetable of the plan to the shifts of the day's runs, and back."""

import time
from collections import Counter
from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from pespsat.checking.journeys import journey_seconds
from pespsat.constraints import Total
from pespsat.errors import InputError, TooLargeError
from pespsat.instance import Instance
from pespsat.journeys import LOST_SECONDS, NEVER, DayCalls, Journeys
from pespsat.planning.draft import Draft
from pespsat.planning.fleet import rounds_of
from pespsat.planning.gtfs.calls import day_calls
from pespsat.planning.gtfs.demand import Travellers
from pespsat.planning.gtfs.files.day import Day
from pespsat.planning.gtfs.files.records import TripRun
from pespsat.planning.gtfs.kept import Kept
from pespsat.planning.gtfs.lines import FeedLine
from pespsat.planning.gtfs.links import RunLink, promised_transfers, vehicle_links
from pespsat.planning.gtfs.pattern import Window
from pespsat.planning.gtfs.recheck import DayCheck
from pespsat.planning.gtfs.retiming.routing import DayRouter
from pespsat.planning.gtfs.spacing import add_spacing
from pespsat.timetable import Timetable
from pespsat.values import Id, Ints, Rational, to_rational

MOST_CALLS = 1_000_000
"""Of a day that is re-timed."""
_CHECKED_JOURNEYS = 50_000
_CHECKING_WORK = 14_000_000
"""Calls and the walks from them, times destinations."""
_LEAST_DESTINATIONS = 16
_CHECKING_SEED = 2**40
_ROUTINGS_KEPT = 4


class PeriodicDay:
    """`shifts` have the minutes by which each node moves: node 0 stays, and the others are the series that may move."""

    def __init__(self, day: Day, window: Window, lines: Sequence[FeedLine], travellers: Travellers) -> None:
        self.day, self.window, self.lines, self.travellers = day, window, lines, travellers
        self.period = window.period
        self.ways = [way for line in lines for way in line.ways]
        self.moving = [way for way in self.ways if not way.series.fixed]
        """The nodes from 1 up."""
        self.node_of = {run: node for node, way in enumerate(self.moving, 1) for run in way.series.all_runs}
        self._nodes = [self.node_of.get(way.series.runs[0], 0) for way in self.ways]
        self.intervals = np.array([0, *(way.series.interval for way in self.moving)])
        self.routing_seconds = 0.0
        """How long the last check of the journeys took."""
        self._routed: dict[bytes, Ints] = {}

    def __getstate__(self) -> dict[str, Any]:
        """Without the router, which is compiled, and is built again at first use."""
        return {name: value for name, value in vars(self).items() if name != "router"}

    def has_runs_of(self, other: "PeriodicDay") -> bool:
        return self is other or Counter(map(described, self.day.runs)) == Counter(map(described, other.day.runs))

    @cached_property
    def kept(self) -> Kept:
        return Kept(self.day, self.period, self.node_of, self._links)

    @cached_property
    def transfers(self) -> list[RunLink]:
        return list(promised_transfers(self.day))

    @cached_property
    def router(self) -> DayRouter:
        return DayRouter(self.calls, self.run_nodes, 30 * self.period)

    @cached_property
    def check(self) -> DayCheck:
        return DayCheck(self.day)

    @cached_property
    def calls(self) -> DayCalls:
        return day_calls(self.day, self.travellers.stations, self._links)

    @cached_property
    def run_nodes(self) -> Ints:
        return np.array([self.node_of.get(run, 0) for run in [*self.day.runs, *self.day.overnight]])

    @cached_property
    def events(self) -> tuple[Ints, Ints]:
        """The node and today's time of each of the plan's events, at its id; id 0 is the start of the period."""
        nodes, times = [0], [0]
        for way, node in zip(self.ways, self._nodes, strict=True):
            own = [minute for visit in way.visits for minute in (visit.arrival, visit.departure)[visit.passes :]][1:-1]
            for offset in range(0, self.period, way.series.interval):
                nodes += [node] * len(own)
                times += [minute + offset for minute in own]
        return np.array([*nodes, 0]), np.array([*times, 0])  # The last is for the event of type clock, if there is one.

    def require_within_limit(self) -> None:
        if (count := sum(len(run.course.stops) for run in self.day.runs)) > MOST_CALLS:
            cause = (
                f"has {count:,} calls on {self.day.date}, past the limit of {MOST_CALLS:,} for all commands but build"
            )
            raise TooLargeError(f"{self.day.feed.path}: {cause}; cut the feed down to a region or an agency")

    def add_constraints(self, draft: Draft) -> None:
        self.kept.add_to(draft, self.ways, self._nodes)
        add_spacing(draft, self.ways, self._nodes)
        for line, own in zip(draft.plan.lines, self.lines, strict=True):
            if own.vehicles and len(own.ways) == 2 and own.may_move:
                label = draft.label("vehicles", f"{line.name} needs no more than today's {own.vehicles} vehicles")
                draft.constraints.append(Total(tuple(rounds_of(draft, line)), own.vehicles, **label))

    def timetable(self, instance: Instance, shifts: Ints | None = None) -> Timetable:
        """Today's by default."""
        nodes, times = self.events
        moved = (times if shifts is None else times + shifts[nodes]) % self.period
        return dict(zip((event.id for event in instance.events), moved[1:].tolist(), strict=False))

    def shifts(self, timetable: Mapping[Any, int]) -> Ints:
        """By the first departure of each node's first train, the shorter way round."""
        (nodes, times), half = self.events, self.period // 2
        start = timetable.get(len(nodes) - 1, 0)
        firsts = np.unique(nodes, return_index=True)[1][1:]
        new = np.array([timetable[event] for event in firsts.tolist()], np.int64) - start
        return np.append(0, (new - times[firsts] + half) % self.period - half)

    def later(self, shifts: Ints) -> dict[TripRun, int]:
        """The seconds by which runs move."""
        seconds = (60 * shifts).tolist()
        return {run: seconds[node] for run, node in self.node_of.items() if seconds[node]}

    def faults(self, timetable: Mapping[Any, int]) -> list[tuple[Id, Id, str]]:
        if not (later := self.later(self.shifts(timetable))):
            return []
        firsts = np.maximum(np.unique(self.events[0], return_index=True)[1], 1).tolist()
        return [
            (firsts[self.node_of.get(one, 0)], firsts[self.node_of.get(other, 0)], text)
            for one, other, text in self.check.faults(later)
        ]

    def draw_journeys(self, rng: np.random.Generator, destinations: int, count: int) -> Journeys:
        """Without those who can walk."""
        drawn, size = self.travellers.journeys(rng, destinations, count), len(self.travellers.stations)
        one, other = self.calls.stations[self.calls.walks[:2]]
        rides = ~np.isin(drawn.origins * size + drawn.destinations, one * size + other)
        return Journeys(*(column[rides] for column in drawn))

    def journey_seconds(self, shifts: Ints) -> tuple[Ints, Ints]:
        """Today and then, for those of the checker's journeys that are possible today."""
        today, new = self._route(0 * shifts), self._route(shifts)
        return today[today < NEVER], new[today < NEVER]

    def journey_time(self, timetable: Mapping[Any, int]) -> Rational:
        """The passengers of a period, times the mean minutes of a journey."""
        today, new = self.journey_seconds(self.shifts(timetable))
        minutes = Fraction(int(np.minimum(new, today + LOST_SECONDS).sum()), 60 * max(len(today), 1))
        return to_rational(round(self.travellers.passengers * minutes, 2))

    def shifts_in(self, other: Day) -> Ints:
        """Those that make this day the other one, which a re-timed feed has."""
        left = Counter(described(run) for run in other.runs)
        left.subtract(described(run) for run in self.day.runs if run not in self.node_of)
        shifts, half = [0], self.period // 2
        starts = {run.trip.id: run.start for run in reversed(other.runs)}
        for way in self.moving:
            own, first = Counter(described(run) for run in way.series.all_runs), way.series.runs[0]
            # A trip of frequencies.txt has many runs, and may have been written out under new ids.
            likely = (starts.get(first.trip.id, first.start) - first.start) // 60
            fitting = (
                shift
                for shift in sorted(range(-half, self.period - half), key=lambda shift: abs(shift - likely))
                if all(left[kind, start + 60 * shift] >= count for (kind, start), count in own.items())
            )
            shifts.append(next(fitting, 0))
            left.subtract({(kind, start + 60 * shifts[-1]): count for (kind, start), count in own.items()})
        if differing := sum(map(abs, left.values())):
            cause = f"differs from {self.day.feed.path} on {other.date} by more than shifts of its periodic lines"
            raise InputError.at(
                other.feed.path,
                None,
                f"{cause}, in {differing:,} runs; give the date and hours that it was solved with",
            )
        return np.array(shifts)

    @cached_property
    def _links(self) -> list[RunLink]:
        return [*vehicle_links(self.day), *self.transfers]

    @cached_property
    def checked_journeys(self) -> Journeys:
        walks = np.bincount(self.calls.walks[0], minlength=len(self.calls.stations))[self.calls.stops]
        destinations = max(_LEAST_DESTINATIONS, _CHECKING_WORK // int((1 + walks).sum()))
        return self.draw_journeys(np.random.default_rng(_CHECKING_SEED), destinations, _CHECKED_JOURNEYS)

    def _route(self, shifts: Ints) -> Ints:
        """The last few answers are kept, since today's and the best shifts are asked for again and again."""
        key, routed = shifts.astype(np.int64).tobytes(), dict(self._routed)
        if (seconds := routed.pop(key, None)) is None:
            calls, journeys, began = self.calls, self.checked_journeys, time.monotonic()
            seconds = journey_seconds(calls, 60 * shifts.astype(np.int64)[self.run_nodes], journeys)
            self.routing_seconds = time.monotonic() - began
        self._routed = dict([*routed.items(), (key, seconds)][-_ROUTINGS_KEPT:])
        return seconds


def described(run: TripRun) -> tuple[tuple[object, ...], int]:
    """What it is, and when it starts. Its trip's id may change when a feed is written."""
    course = run.course
    return (run.trip.route, run.trip.block, course.stops, course.arrivals, course.departures), run.start
