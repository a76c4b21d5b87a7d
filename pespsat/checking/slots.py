"""Replays slots on the railway, with its closures and its fixed trains. Those are not judged among themselves."""

import itertools
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

from pespsat.traffic import Call, Closure, Leg, Railway, Slot, Station, Track


class _TrackUse(NamedTuple):
    """Of a track, which the train enters from `origin`; or of a station track."""

    start: int
    end: int
    train: int
    origin: int = -1
    leg: Leg = Leg(-1, 0)


class TimedCall(NamedTuple):
    """As a feed states it, in minutes from midnight."""

    station: str
    arrival: Fraction
    departure: Fraction


def lost_runs(railway: Railway, runs: Iterable[tuple[TimedCall, TimedCall]]) -> list[str]:
    """The runs from one call to another that no fixed train makes at just those times, along the railway's tracks."""
    leaving: dict[tuple[str, int | Fraction], set[int]] = defaultdict(set)
    arriving: dict[tuple[str, int | Fraction], set[int]] = defaultdict(set)
    for train, fixed in enumerate(railway.trains):
        for (here, there), leg in zip(itertools.pairwise(fixed.calls), fixed.legs, strict=True):
            if {here.station, there.station} != set(railway.tracks[leg.track][:2]) or there.arrival < here.departure:
                return [f"{fixed.name} takes no track from {railway.stations[here.station].name}"]
            leaving[railway.stations[here.station].name, here.departure].add(train)
            arriving[railway.stations[there.station].name, there.arrival].add(train)
    lost, units = [], railway.units_per_minute
    for (origin, _, departure), (goal, arrival, _) in runs:
        if leaving[origin, departure * units].isdisjoint(arriving[goal, arrival * units]):
            lost.append(f"no train runs from {origin} at {railway.clock(int(departure * units))} to {goal}")
    return lost


def slot_faults(railway: Railway, slots: Sequence[Slot]) -> list[str]:
    faults = [f"{slot.request.train} {fault}" for slot in slots for fault in _own_faults(railway, slot)]
    return faults or [*_trespasses(railway, slots), *_meetings(railway, slots), *_crossings(railway, slots)]


def _type(railway: Railway, slot: Slot) -> str:
    return next(iter(railway.timings)) if slot.request.type is None else slot.request.type


def _own_faults(railway: Railway, slot: Slot) -> Iterator[str]:
    request, calls, stations = slot.request, slot.calls, railway.stations
    names = [stations[call.station].name for call in calls]
    if len(calls) < 2 or len(slot.tracks) != len(calls) - 1 or (names[0], names[-1]) != request[1:3]:
        yield f"does not run from {request.origin} to {request.destination}"
        return
    rest = iter(names)
    if not all(name in rest for name, _ in itertools.groupby(request.via)):
        yield f"does not run by {', '.join(request.via)}"
    if not request.earliest <= calls[0].departure <= request.latest:
        yield f"leaves at {railway.clock(calls[0].departure)}, outside its window"
    if request.arrive_by is not None and calls[-1].arrival > request.arrive_by:
        yield f"arrives only at {railway.clock(calls[-1].arrival)}"
    stops = [None, *(call.station for call in calls), None]
    for name, (station, arrival, departure, track), before, after in zip(names, calls, stops, stops[2:], strict=False):
        if departure < arrival:
            yield f"leaves {name} before it arrives"
        if (count := stations[station].tracks) is not None and not 1 <= (track or 0) <= count:
            yield f"has none of the tracks of {name}"
        elif track and not _may_take(stations[station], track, before, after):
            yield f"may not take track {stations[station].track_name(track)} of {name}"
    timings = railway.timings[_type(railway, slot)]
    for index, number in enumerate(slot.tracks):
        here, there, (first, second, *_) = calls[index], calls[index + 1], railway.tracks[number]
        timing = timings[number][here.station != first]
        least = timing.run
        if index == 0 or here.departure > here.arrival:
            least += timing.starting
        if index + 2 == len(calls) or there.departure > there.arrival:
            least += timing.stopping
        if (here.station, there.station) not in ((first, second), (second, first)):
            yield f"takes no track from {names[index]} to {names[index + 1]}"
        elif there.arrival - here.departure < least:
            yield f"is too fast from {names[index]} to {names[index + 1]}"


def _may_take(station: Station, track: int, before: int | None, after: int | None) -> bool:
    if not station.platforms:
        return True
    platform = station.platforms[track - 1]
    if platform.kind == "siding" or platform.lines:
        return False
    if station.by_direction and before == after:
        return True
    comes_right = before is None or not platform.origins or before in platform.origins
    return comes_right and (after is None or not platform.goals or after in platform.goals)


def _trespasses(railway: Railway, slots: Sequence[Slot]) -> Iterator[str]:
    at_station, on_section = defaultdict(list), _closures_by_section(railway)
    for closure in railway.closures:
        at_station[closure.station].append(closure)
    for slot in slots if railway.closures else ():
        for station, arrival, departure, track in slot.calls:
            if {None, track} & _closed_tracks(at_station[station], arrival, departure):
                place = railway.stations[station].name
                yield f"{slot.request.train} is on a closed track of {place} at {railway.clock(arrival)}"
        for (here, there), number in zip(itertools.pairwise(slot.calls), slot.tracks, strict=True):
            closed = _closed_tracks(on_section[number], here.departure, there.arrival)
            if None in closed or closed == {1, 2}:
                way = f"from {railway.stations[here.station].name} to {railway.stations[there.station].name}"
                yield f"{slot.request.train} has no open track {way} at {railway.clock(here.departure)}"


def _closures_by_section(railway: Railway) -> dict[int | None, list[Closure]]:
    closures = defaultdict(list)
    for closure in railway.closures:
        closures[closure.section].append(closure)
    return closures


def _closed_tracks(closures: Sequence[Closure], start: int, end: int) -> set[int | None]:
    """None stands for all."""
    return {closure.track for closure in closures if start < closure.end and end > closure.start}


def _is_on_other_track(section: Track, closures: Sequence[Closure], use: _TrackUse) -> bool:
    return (1 if use.origin == section.first else 2) in _closed_tracks(closures, use.start, use.end)


def _names(railway: Railway, slots: Sequence[Slot]) -> list[str]:
    return [slot.request.train for slot in slots] + [fixed.name for fixed in railway.trains]


def _meetings(railway: Railway, slots: Sequence[Slot]) -> Iterator[str]:
    on_track: dict[int, list[_TrackUse]] = defaultdict(list)
    in_station: dict[tuple[int, int], list[_TrackUse]] = defaultdict(list)

    def stand(train: int, calls: Sequence[Call]) -> None:
        for station, arrival, departure, track in calls:
            if track is not None and railway.stations[station].tracks is not None:
                in_station[station, track].append(_TrackUse(arrival, departure, train))

    for train, slot in enumerate(slots):
        stand(train, slot.calls)
        timings, called = railway.timings[_type(railway, slot)], (" ".join(_type(railway, slot).casefold().split()),)
        for (here, there), track in zip(itertools.pairwise(slot.calls), slot.tracks, strict=True):
            timing = timings[track][here.station != railway.tracks[track].first]
            leg = Leg(track, timing.headway, timing.approach, timing.block, timing.rest, timing.release, called)
            on_track[track].append(_TrackUse(here.departure, there.arrival, train, here.station, leg))
    for train, fixed in enumerate(railway.trains, len(slots)):
        stand(train, fixed.calls)
        for (here, there), leg in zip(itertools.pairwise(fixed.calls), fixed.legs, strict=True):
            on_track[leg.track].append(_TrackUse(here.departure, there.arrival, train, here.station, leg))

    names, closures = _names(railway, slots), _closures_by_section(railway)

    def fault(first: _TrackUse, second: _TrackUse, what: str) -> str:
        return f"{names[second.train]} and {names[first.train]} {what} at {railway.clock(second.start)}"

    for number, visits in on_track.items():
        section, legs = railway.tracks[number], {visit.leg for visit in visits}
        between = f"between {railway.stations[section.first].name} and {railway.stations[section.second].name}"
        behind = max(leg.headway + leg.release for leg in legs) + max(leg.approach + leg.block for leg in legs)
        reach = max(railway.crossing_time, behind, *(row.least for row in section.pair_headways))
        for first, second in _close_pairs(visits, reach, len(slots)):
            if first.origin != second.origin:
                if second.start >= first.end + railway.crossing_time:
                    continue
                if section.single:
                    yield fault(first, second, f"meet on the single track {between}")
                elif any(_is_on_other_track(section, closures[number], use) for use in (first, second)):
                    yield fault(first, second, f"meet on the one open track {between}")
            elif not _follows(section, first, second):
                yield fault(first, second, f"do not keep their headway and order {between}")
    for (station, track), visits in in_station.items():
        place = railway.stations[station]
        for first, second in _close_pairs(visits, railway.clearance, len(slots)):
            if first.train != second.train:
                yield fault(first, second, f"share track {place.track_name(track)} of {place.name}")


def _follows(section: Track, first: _TrackUse, second: _TrackUse) -> bool:
    ahead, behind, gap = first.leg, second.leg, min(second.start - first.start, second.end - first.end)
    for row in section.pair_headways:
        if row.origin == first.origin and row.first in ("", *ahead.names) and row.second in ("", *behind.names):
            return gap >= row.least
    if ahead.block:
        last_released = first.end + ahead.release
        first_released, last_entered = last_released - ahead.rest, second.end - behind.block
        if second.start - behind.approach < first_released or last_entered - behind.approach < last_released:
            return False
    return gap >= ahead.headway + behind.approach


def _crossings(railway: Railway, slots: Sequence[Slot]) -> Iterator[str]:
    """At junctions. A use's `origin` is here 0 or 1, for the movement that the train makes."""
    if not any(station.junctions for station in railway.stations):
        return
    moves: dict[tuple[int, int], list[_TrackUse]] = defaultdict(list)
    trains = [(slot.calls, False) for slot in slots] + [(fixed.calls, fixed.is_ring) for fixed in railway.trains]
    for train, (calls, is_ring) in enumerate(trains):
        stops = [calls[-2].station if is_ring else None, *(call.station for call in calls), None]
        for index, call in enumerate(calls):
            before, after = stops[index], stops[index + 2]
            for number, junction in enumerate(railway.stations[call.station].junctions):
                for side, (origin, goal) in enumerate((junction.first, junction.second)):
                    if origin in (None, before) and (index > 0 if goal is None else goal == after):
                        time = call.arrival if goal is None else call.departure
                        moves[call.station, number].append(_TrackUse(time, time, train, side))
    names = _names(railway, slots)
    for (station, number), visits in moves.items():
        junction = railway.stations[station].junctions[number]
        for pair in _close_pairs(visits, max(junction.least, junction.least_back), len(slots)):
            one, other = sorted(pair, key=lambda visit: visit.origin)
            is_too_close = -junction.least_back < other.start - one.start < junction.least
            if is_too_close and one.origin != other.origin and one.train != other.train:
                place = f"the junction at {railway.stations[station].name}"
                yield f"{names[one.train]} and {names[other.train]} cross on {place} at {railway.clock(one.start)}"


def _close_pairs(visits: list[_TrackUse], reach: int, first_fixed: int) -> Iterator[tuple[_TrackUse, _TrackUse]]:
    """Those in which the second starts less than `reach` after the first has ended, and one is a slot's."""
    visits.sort()
    recent: list[_TrackUse] = []
    for second in visits:
        recent = [first for first in recent if second.start < first.end + reach]
        for first in recent:
            if first.train < first_fixed or second.train < first_fixed:
                yield first, second
        recent.append(second)
