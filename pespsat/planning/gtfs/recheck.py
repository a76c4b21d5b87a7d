"""The last word on a re-timed day: its runs as the feed lists them, with no code of the plan or the search."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import pairwise

from pespsat.planning.gtfs.files.day import Day
from pespsat.planning.gtfs.files.records import TripRun
from pespsat.planning.gtfs.files.transfers import MINIMUM_TIME, SAME_VEHICLE, SEATED, TIMED

_BUS_TURN, _TURN, _HEADWAY, _CHANGE, _TIMED_WAIT = 180, 300, 120, 120, 900

Fault = tuple[TripRun, TripRun, str]


class DayCheck:
    """On new times for the runs, given as seconds later. Nothing is asked of them that today's times do not keep."""

    def __init__(self, day: Day) -> None:
        self._day, self._feed = day, day.feed
        self._station = {stop.id: stop.station for stop in day.feed.stops.values()}
        self._legs: dict[object, list[tuple[int, TripRun]]] = defaultdict(list)
        for run in (run for run in [*day.runs, *day.overnight] if not run.headway):
            own_road = self._feed.routes[run.trip.route].mode == "bus" and run.trip.route
            stations = [self._station[stop] for stop in run.course.stops]
            for (at, to), left in zip(pairwise(stations), run.course.departures, strict=False):
                if at != to:
                    self._legs[at, to, own_road].append((run.start + left, run))
        self._transfers = list(self._stated_transfers())
        self._vehicles_today = self.vehicles({})

    def faults(self, later: Mapping[TripRun, int]) -> Iterator[Fault]:
        if not any(later.values()):
            return
        for run in (run for run, seconds in later.items() if seconds):
            if run.fixed:
                yield run, run, f"{self._name(run)} is moved, although {run.fixed}"
            if run.start + run.course.arrivals[0] + later[run] < 0:
                yield run, run, f"{self._name(run)} would start before midnight"
        for block, runs in self._day.blocks.items():
            for one, other in pairwise(runs):
                today = other.start - one.start - one.course.arrivals[-1]
                now = today + later.get(other, 0) - later.get(one, 0)
                if now < min(today, self._turn(other)) or _overlap_anew(one, other, now - today):
                    names = f"{self._name(one)} to {self._name(other)}"
                    yield one, other, f"block {block} has {now / 60:g} min from {names}"
        for one, other, today, least, most in self._transfers:
            now = today + later.get(other, 0) - later.get(one, 0)
            if now < least or (most is not None and now > most):
                names = f"{self._name(one)} to {self._name(other)}"
                yield one, other, f"the transfer from {names} has {now / 60:g} min, and has {today / 60:g} today"
        yield from self._headways(later)
        moved = next(run for run, seconds in later.items() if seconds)
        for pool, count in self.vehicles(later).items():
            if count > self._vehicles_today[pool]:
                which = f"route {self._feed.routes[pool].name}" if isinstance(pool, str) else f"the {pool[1]} routes"
                yield moved, moved, f"{count} vehicles are needed for {which}, and {self._vehicles_today[pool]} today"

    def vehicles(self, later: Mapping[TripRun, int]) -> dict[str | tuple[str, str], int]:
        """By route, and by agency and mode: the fewest, if blocks are kept and no vehicle runs empty between them."""
        followed = {run for runs in self._day.blocks.values() for run in runs[:-1]}
        following = {run for runs in self._day.blocks.values() for run in runs[1:]}
        steps: dict[tuple[str | tuple[str, str], str], list[tuple[int, int]]] = defaultdict(list)
        for run in self._day.runs:
            route, start = self._feed.routes[run.trip.route], run.start + later.get(run, 0)
            for pool in (route.id, (route.agency, route.mode)):
                if run not in following:
                    steps[pool, self._station[run.course.stops[0]]].append((start, 1))
                if run not in followed:
                    steps[pool, self._station[run.course.stops[-1]]].append((start + run.course.arrivals[-1], -1))
        counts: dict[str | tuple[str, str], int] = defaultdict(int)
        for (pool, _), own in steps.items():
            gone = most = 0
            for _, step in sorted(own):
                gone += step
                most = max(most, gone)
            counts[pool] += most
        return counts

    def _headways(self, later: Mapping[TripRun, int]) -> Iterator[Fault]:
        for departures in self._legs.values():
            new = sorted(((time + later.get(run, 0), time, run) for time, run in departures), key=lambda item: item[0])
            for index, (time, was, run) in enumerate(new):
                ahead = index - 1
                while ahead >= 0 and (gap := time - new[ahead][0]) < _HEADWAY:
                    if gap < abs(was - new[ahead][1]):
                        other = new[ahead][2]
                        yield other, run, f"{self._name(run)} follows {self._name(other)} by only {gap / 60:g} min"
                    ahead -= 1

    def _stated_transfers(self) -> Iterator[tuple[TripRun, TripRun, int, int, int | None]]:
        """Two runs, with the seconds from one to the other today, at least and at most."""
        rows = [row for row in self._feed.transfers.rows if row.type == TIMED or (row.from_trip and row.to_trip)]
        if not rows:
            return
        by_trip = {run.trip.id: run for run in self._day.runs}
        calls = defaultdict(list)
        for run in (run for run in self._day.runs if not run.headway):
            for call, stop in enumerate(run.course.stops):
                for key in ((self._station[stop], ""), (self._station[stop], run.trip.id)):
                    calls[key].append((run, call, stop))
        for row in rows:
            if row.type in (SEATED, SAME_VEHICLE) and row.from_trip in by_trip and row.to_trip in by_trip:
                one, other = by_trip[row.from_trip], by_trip[row.to_trip]
                today = other.start - one.start - one.course.arrivals[-1]
                yield one, other, today, min(today, self._turn(other)), today if row.type == SEATED else None
            if row.type > MINIMUM_TIME:
                continue
            departures = sorted(
                (
                    (run.start + run.course.departures[call], run, call, stop)
                    for run, call, stop in calls[self._station.get(row.to_stop, row.to_stop), row.to_trip]
                    if call + 1 < len(run.course.stops)
                    and run.course.boards[call]
                    and row.to_route in ("", run.trip.route)
                ),
                key=lambda departure: departure[0],
            )
            for one, call, stop in calls[self._station.get(row.from_stop, row.from_stop), row.from_trip]:
                if call == 0 or not one.course.alights[call] or row.from_route not in ("", one.trip.route):
                    continue
                came, ways = one.start + one.course.arrivals[call], set()
                for left, other, other_call, other_stop in departures:
                    wait, way = left - came, (other.trip.route, self._station[other.course.stops[other_call + 1]])
                    is_meant = bool(row.from_trip and row.to_trip) or (wait <= _TIMED_WAIT and way not in ways)
                    if (
                        wait >= (row.seconds or 0)
                        and is_meant
                        and other is not one
                        and self._feed.transfers.between(one.trip, stop, other.trip, other_stop) == row
                    ):
                        ways.add(way)
                        yield one, other, wait, min(wait, row.seconds or _CHANGE), wait if row.type == TIMED else None

    def _turn(self, run: TripRun) -> int:
        return _BUS_TURN if self._feed.routes[run.trip.route].mode == "bus" else _TURN

    def _name(self, run: TripRun) -> str:
        station = self._feed.stations[self._station[run.course.stops[0]]]
        start = f"{run.start // 3600:02}:{run.start // 60 % 60:02}"
        return f"the {start} {self._feed.routes[run.trip.route].name} from {station.name}"


def _overlap_anew(one: TripRun, other: TripRun, apart: int) -> bool:
    """With so many seconds more between them. Two trips of a block may share a call, if both give it the same times."""
    last, first = (
        (run.start + run.course.arrivals[call], run.start + run.course.departures[call])
        for run, call in ((one, -1), (other, 0))
    )
    if last == first and last[0] < last[1]:
        return apart != 0
    return apart < 0 and first[0] + apart < last[1]
