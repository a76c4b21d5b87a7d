"""A judge of a table of slots that knows only the plan's tables and its planned trains. Times are in seconds."""

from itertools import groupby, pairwise, permutations, product
from typing import NamedTuple

from pespsat.plan import plan_of
from pespsat.railway.service import Service


class Visit(NamedTuple):
    """A train in a station. `way` is the section by which it has come."""

    train: object
    names: tuple[str, ...]
    station: int
    before: int | None
    after: int | None
    arrival: int | None
    departure: int | None
    track: int | None
    way: object

    @property
    def is_slot(self):
        return isinstance(self.train, str)


def judge_by_tables(instance, timetable, rows, hours):
    """Returns the kinds of rules that a slot has kept with no time to spare."""
    plan = plan_of(instance)
    unit, railway, binding = 60 // plan.units_per_minute, plan.infrastructure, set()
    day = Service.of(instance, timetable).during(hours.start * 3600 // unit, hours.stop * 3600 // unit)
    journeys = [list(_planned(plan, train, unit)) for train in day.trains if train.line is not None]
    slots = [list(_slot(plan, list(calls))) for _, calls in groupby(rows, key=lambda row: row["train"])]
    journeys += slots
    visits = [visit for journey in journeys for visit in journey]

    def need(kind, spare):
        assert spare >= 0, kind
        binding.update([kind] if spare == 0 else [])

    runs = [pair for journey in journeys for pair in pairwise(journey)]
    for (start, end), (other_start, other_end) in permutations(runs, 2):
        if end.way == other_end.way and (end.is_slot or other_end.is_slot) and start.departure <= other_start.departure:
            section = railway.sections[end.way]
            if start.station == other_start.station:
                stated = [
                    row.least
                    for row in section.pair_headways
                    if row.origin == start.station and row.first in start.names and row.second in other_start.names
                ]
                least = stated[0] if stated else max(section.headway, (section.slot_headway or 0) * 60 // unit, 1)
                gap = min(other_start.departure - start.departure, other_end.arrival - end.arrival)
                need("way" if section.way else "pair headway" if stated else "headway", gap - least * unit)
            elif section.single:
                need("crossing", other_start.departure - end.arrival - railway.crossing_time * unit)

    holdings = [holding for journey in journeys for visit in journey for holding in _holdings(visit, day, unit)]
    for visit in (visit for slot in slots for visit in slot):
        station = plan.stations[visit.station]
        _require_usable(station, visit)
        for (_, start, end), (other, other_start, other_end) in product(_holdings(visit, day, unit), holdings):
            if other is not visit and (other.station, other.track) == (visit.station, visit.track):
                need("platform", max(other_start - end, start - other_end) - railway.clearance * unit)
        for junction, other in product(station.junctions, visits):
            if other.station == visit.station and other.train != visit.train:
                for one, two in ((visit, other), (other, visit)):
                    first, second = _timed(one, junction.first), _timed(two, junction.second)
                    if None not in (first, second):
                        gap = second - first
                        need("junction", max(gap - junction.least * unit, -gap - junction.least_back * unit))
    return binding


def _planned(plan, train, unit):
    line = next(line for line in plan.lines if line.id == train.line)
    route = next(route for route in line.routes if route.direction == train.direction)
    for position, call in enumerate(train.calls):
        arrival, way = (call.arrival * unit, train.sections[position - 1]) if position else (None, None)
        departure = call.departure * unit if position < len(route.legs) else None
        names = "", line.name.casefold(), line.type.casefold()
        yield Visit(train, names, call.station, *line.neighbours(route, position), arrival, departure, call.track, way)


def _slot(plan, rows):
    numbers, railway = {station.name: stop for stop, station in plan.stations.items()}, plan.infrastructure
    stops = [None, *(numbers[row["station"]] for row in rows), None]
    for row, before, stop, after in zip(rows, stops, stops[1:], stops[2:], strict=False):
        names = [plan.stations[stop].track_name(track) for track in range(1, (plan.stations[stop].tracks or 0) + 1)]
        track = names.index(row["track"]) + 1 if names else None
        ways = (
            key for key, it in railway.sections.items() if {*it[:2]} == {before, stop} and it.way == row.get("way", "")
        )
        times = (_seconds(row[column]) for column in ("arrival", "departure"))
        yield Visit(
            row["train"], ("", railway.types[0].name), stop, before, after, *times, track, before and next(ways)
        )


def _seconds(clock):
    return sum(int(part) * size for part, size in zip(clock.split(":"), (3600, 60, 1), strict=False)) if clock else None


def _require_usable(station, visit):
    if station.platforms:
        track = station.platforms[visit.track - 1]
        assert (track.kind != "siding", track.lines) == (True, frozenset())
        assert not track.origins or visit.before in (None, *track.origins)
        assert not track.goals or visit.after in (None, *track.goals)


def _holdings(visit, day, unit):
    """The times for which it has its track. A train that turns has it for the whole turn, or else at both its ends."""
    times = [time for time in (visit.arrival, visit.departure) if time is not None]
    start, end, platform_time = times[0], times[-1], day.infrastructure.platform_time * unit
    if not visit.is_slot and visit.departure is None and (turn := day.turn_after(visit.train)):
        end += platform_time if visit.train.siding else turn.duration * unit
    if not visit.is_slot and visit.arrival is None:
        event = visit.train.pattern[0].first_event.id
        start -= platform_time * any(train.siding and day.turn_after(train).departure == event for train in day.trains)
    return [(visit, start, end)] if visit.track else []


def _timed(visit, movement):
    if movement.origin in (None, visit.before) and movement.goal in (None, visit.after):
        return visit.arrival if movement.goal is None else visit.departure
    return None
