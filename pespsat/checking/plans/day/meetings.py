"""Trains of a day against each other and against closures: on sections, on station tracks and at junctions.

A vehicle is never in its own way, and neither are coupled trains in each other's.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from pespsat.checking.plans.day.trains import Day, Journey
from pespsat.checking.plans.stations import Place, Stay, misplaced
from pespsat.checking.plans.tracks import headway_between
from pespsat.infrastructure import Section
from pespsat.values import Id


class _Use(NamedTuple):
    start: int
    end: int
    journey: Journey
    call: int
    track: int | None
    """Of the section or the station; or at a junction, 0 or 1 for the movement."""
    company: set[Journey]
    vehicles: set[int]

    @property
    def station(self) -> Id:
        return self.journey.train.route.calls[self.call].stop


def _close_pairs(uses: list[_Use], reach: int) -> Iterator[tuple[_Use, _Use]]:
    recent: list[_Use] = []
    for second in sorted(uses, key=lambda use: use[:2]):
        recent = [first for first in recent if second.start < first.end + reach]
        for first in recent:
            if not (first.vehicles & second.vehicles or first.company & second.company):
                yield first, second
        recent.append(second)


def _vehicles(journey: Journey, leg: int) -> set[int]:
    return {own.vehicle for own in journey.company(leg)}


def _fault(day: Day, first: _Use, second: _Use, what: str) -> str:
    names = f"{day.name(first.journey)} and {day.name(second.journey)}"
    return f"{names} {what} {day.place(second.journey, second.call)} at {day.clock.time_of_day(second.start)}"


def section_faults(day: Day) -> Iterator[str]:
    sections, by_way = day.plan.infrastructure.sections, defaultdict[Hashable, list[_Use]](list)
    for journey in day.journeys:
        for call, (here, there) in enumerate(zip(journey.visits, journey.visits[1:], strict=False)):
            section = sections[there.way]
            own = 0 if section.single else 1 if journey.train.route.calls[call].stop == section.first else 2
            track = 3 - own if there.is_opposite else own
            use = _Use(here.departure, there.arrival, journey, call, track, set(), _vehicles(journey, call))
            by_way[there.way].append(use)
            closed = [
                closure.track
                for start, end, closure in day.closures
                if closure.section == there.way and start < use.end and use.start < end
            ]
            if None in closed or track in closed:
                yield f"{day.name(journey)} leaves {day.place(journey, call)} on a closed track"
            if there.is_opposite and own not in closed:
                yield f"{day.name(journey)} leaves {day.place(journey, call)} on the opposite track without need"
    crossing = day.scale * day.plan.infrastructure.crossing_time
    for way, uses in by_way.items():
        section, legs = sections[way], (use.journey.train.route.legs[use.call] for use in uses)
        headways = (section.headway, *(row.least for row in section.pair_headways), *(leg.headway for leg in legs))
        for first, second in _close_pairs(uses, max(crossing, day.scale * max(1, *headways))):
            if first.station == second.station:
                if not _follows(day, section, first, second):
                    yield _fault(day, first, second, "do not keep their headway and order after")
            elif first.track == second.track and second.start < first.end + crossing:
                yield _fault(day, first, second, "meet on one track after")


def _follows(day: Day, section: Section, first: _Use, second: _Use) -> bool:
    """On two tracks, one may overtake the other."""

    def headway(ahead: _Use, behind: _Use) -> int:
        lines = (use.journey.train.line for use in (ahead, behind))
        legs = (use.journey.train.route.legs[use.call] for use in (ahead, behind))
        return day.scale * headway_between(section, ahead.station, *zip(lines, legs, strict=True))

    if not (least := headway(first, second)):
        return True
    has_overtaken = first.track != second.track and first.end - second.end >= headway(second, first)
    return second.start - first.start >= least and (second.end - first.end >= least or has_overtaken)


def station_faults(day: Day) -> Iterator[str]:
    by_track, turned = defaultdict[tuple[Id, int | None], list[_Use]](list), {own.onward for own in day.journeys}
    for journey in day.journeys:
        for call in range(journey in turned, len(journey.visits)):
            if cause := _misplaced(day, journey, call):
                yield f"{day.name(journey)} {cause}"
                continue
            if not call and journey.train.rows[0] in day.after_coupled_arrivals:
                continue  # The day lacks that arrival, and so cannot tell with whom the train shares its track.
            arrival, departure, track, *_, siding = journey.visits[call]
            parts = [(arrival, departure, track)]
            if siding:
                number, into, out_of, last = siding
                parts = [(arrival, into, track), (into, out_of, number), (out_of, departure, last)]
            for start, end, track in parts:
                use = _Use(start, end, journey, call, track, journey.company(call - 1, call), {journey.vehicle})
                by_track[use.station, track].append(use)
    clearance = day.scale * day.plan.infrastructure.clearance
    for (station, track), uses in by_track.items():
        for since, until, closure in day.closures:
            if closure.section is None and closure.station == station and closure.track in (None, track):
                closed = (use for use in uses if since < use.end and use.start < until)
                yield from (f"{day.name(use.journey)} is on a closed track at {day.place(*use[2:4])}" for use in closed)
        for first, second in _close_pairs(uses, clearance) if track else ():
            yield _fault(day, first, second, "share a track of")


def _misplaced(day: Day, journey: Journey, call: int) -> str | None:
    visit, train = journey.visits[call], journey.train
    station, turn = (
        day.plan.stations[train.route.calls[call].stop],
        journey.turn if call == len(train.route.legs) else None,
    )
    if not station.platforms:
        fits = visit.track in (range(1, station.tracks + 1) if station.tracks else [None]) and not visit.siding
        return None if fits else f"has none of the tracks of {station.name}"
    if not turn and not visit.siding and visit.track == day.service.rows[train.rows[call]].track:
        return None  # The timetable's track may be meant for a turn, of which the day has only this half.
    place = Place(visit.track, None, visit.track)
    if visit.siding:
        siding, into, out_of, last = visit.siding
        place, least = Place(visit.track, siding, last), day.scale * day.plan.infrastructure.platform_time
        if into - visit.arrival < least or out_of < into or visit.departure - out_of < least:
            return f"has too little time to set down and pick up at {station.name}"
    duration = (visit.departure - visit.arrival) // day.scale
    return misplaced(day.service, station, Stay(0, duration, (), train, call, turn.leaving if turn else None), place)


def junction_faults(day: Day) -> Iterator[str]:
    by_junction = defaultdict(list)
    for journey in day.journeys:
        train = journey.train
        for call, (stop, visit) in enumerate(zip(train.route.calls, journey.visits, strict=True)):
            for junction in day.plan.stations[stop.stop].junctions:
                origin, goal = train.neighbours(call)
                for side, move in enumerate((junction.first, junction.second)):
                    is_made = call > 0 if move.goal is None else move.goal == goal and call < len(train.route.legs)
                    if is_made and move.origin in (None, origin):
                        time, leg = (visit.arrival, call - 1) if move.goal is None else (visit.departure, call)
                        company = journey.company(call - 1, call)
                        use = _Use(time, time, journey, call, side, company, _vehicles(journey, leg))
                        by_junction[stop.stop, junction].append(use)
    for (_, junction), uses in by_junction.items():
        least, least_back = day.scale * junction.least, day.scale * junction.least_back
        for first, second in _close_pairs(uses, max(least, least_back)):
            one, other = (first, second) if first.track == 0 else (second, first)
            if one.track != other.track and -least_back < other.start - one.start < least:
                yield _fault(day, first, second, "cross too closely at")
