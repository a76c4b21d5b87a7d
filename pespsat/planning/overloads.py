"""Tracks, junctions and platforms that have more trains than they can hold, by counting in the plan's terms."""

import math
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from itertools import chain, product
from typing import NamedTuple, TypeVar

from pespsat.clock import Clock
from pespsat.constraints import Constraint
from pespsat.infrastructure import Junction
from pespsat.instance import Activity, Instance, events_of
from pespsat.plan import Leg, Line, LinePlan, Route
from pespsat.planning.turns import Turns
from pespsat.railway.claims import kinds_for, usable_tracks
from pespsat.railway.separations import blocking_of, crossing_moves, headway
from pespsat.values import Id

_Item = TypeVar("_Item")

_ON_TRACKS = ("drive", "sync", "headway", "crossing", "way")
_IN_STATIONS = ("wait", "turn", "handover", "sync", "station")


class _Use(NamedTuple):
    """The trains of a route on one of its legs."""

    line: Line
    route: Route
    position: int

    @property
    def leg(self) -> Leg:
        return self.route.legs[self.position]

    @property
    def origin(self) -> Id:
        return self.route.calls[self.position].stop

    @property
    def goal(self) -> Id:
        return self.route.calls[self.position + 1].stop


class Overfull(NamedTuple):
    """The activities and constraints of these `types`, among the events at these `stops`, cannot hold together."""

    sentence: str
    stops: Collection[Id]
    types: Collection[str]
    place: Hashable
    excess: float
    """The share of the time that is lacking."""


def overload_in(plan: LinePlan, instance: Instance) -> tuple[list[Activity | Constraint], str] | None:
    """The requirements that cannot hold together at the first overfull place, and a sentence."""
    if (overfull := next(overfull_places(plan), None)) is None:
        return None
    events = {event.id for event in instance.events if event.stop in overfull.stops}
    members = chain[Activity | Constraint](instance.activities, instance.binding)
    there = [item for item in members if item.type in overfull.types and events.issuperset(events_of(item))]
    return there, overfull.sentence


def overfull_places(plan: LinePlan) -> Iterator[Overfull]:
    """Of two lines that may be coupled, one counts."""
    if plan.side_by_side or plan.wished_apart:
        return
    coupled = {rule.line for rule in plan.rules if rule.kind == "couple"}
    lines = [line for line in plan.lines if line.id not in coupled]
    by_ends: dict[tuple[Id, Id], list[_Use]] = defaultdict(list)
    for line, route in ((own, route) for own in lines for route in own.routes):
        for use in (_Use(line, route, position) for position in range(len(route.legs))):
            by_ends[use.origin, use.goal].append(use)
    yield from _directions(plan, by_ends)
    yield from _single_tracks(plan, by_ends)
    yield from _junctions(plan, by_ends)
    yield from _platforms(plan, lines)


def _directions(plan: LinePlan, by_ends: Mapping[tuple[Id, Id], list[_Use]]) -> Iterator[Overfull]:
    """Each train needs its headway on one of its ways."""
    for ends, all_uses in by_ends.items():
        for ways in _sets_and_their_union([use.leg.ways for use in all_uses]):
            uses = [use for use in all_uses if ways.issuperset(use.leg.ways)]
            gaps = [gap for use in uses for gap in [_headway(plan, use, uses)] * _trains(use.line, plan.period)]
            if len(set(gaps)) == 1 and gaps[0] and len(gaps) > (room := len(ways) * (plan.period // gaps[0])):
                lack, excess = f" and room for {room}", 1 - room / len(gaps)
            elif sum(gaps) > len(ways) * plan.period:
                lack = f", whose headways add up to {_clock(plan).duration(sum(gaps))}"
                excess = 1 - len(ways) * plan.period / sum(gaps)
            else:
                continue
            place = " to ".join(plan.stations[stop].name for stop in ends)
            count = _clock(plan).trains_in(len(gaps), plan.period)
            yield Overfull(f"{place} has {count}{_on_ways(plan, ways)}{lack}", ends, _ON_TRACKS, (ends, ways), excess)


def _single_tracks(plan: LinePlan, by_ends: Mapping[tuple[Id, Id], list[_Use]]) -> Iterator[Overfull]:
    """The last train in one direction must have arrived before the first in the other can leave."""
    sections = plan.infrastructure.sections
    singles = {key: section for key, section in sections.items() if section.single}
    turning = _turning_stops(plan) if singles else set()
    for key, section in singles.items():
        ends = section.first, section.second
        sides = [[use for use in by_ends.get(way, ()) if use.leg.ways == (key,)] for way in (ends, ends[::-1])]
        waits = [0 if stop in turning else plan.infrastructure.crossing_time for stop in ends[::-1]]
        changes = [{use: use.leg.run.least + wait for use in side} for side, wait in zip(sides, waits, strict=True)]
        if lack := _lack_of_two_sides(plan, changes):
            place = " and ".join(plan.stations[stop].name for stop in ends)
            sentence = f"the single track between {place}{_on_ways(plan, [key])} has {lack[0]}"
            yield Overfull(sentence, ends, _ON_TRACKS, key, lack[1])


def _turning_stops(plan: LinePlan) -> set[Id]:
    """Where a vehicle goes back, it need not wait for itself."""
    stops = [[call.stop for call in route.calls] for line in plan.lines for route in line.routes]
    reversing = (stop for own in stops for a, stop, b in zip(own, own[1:], own[2:], strict=False) if a == b)
    return {*reversing, *(own[-1] for own in stops)}


def _junctions(plan: LinePlan, by_ends: Mapping[tuple[Id, Id], list[_Use]]) -> Iterator[Overfull]:
    for stop, station in plan.stations.items():
        for junction in station.junctions:
            changes: list[dict[_Use, int]] = [{}, {}]
            for use, side in _crossing_uses(stop, junction, by_ends):
                changes[side][use] = (junction.least, junction.least_back)[side]
            if lack := _lack_of_two_sides(plan, changes):
                stops = {end for side in changes for use in side for end in (use.origin, use.goal)}
                sentence = f"the junction at {station.name} ({junction.row}) has {lack[0]}"
                yield Overfull(sentence, stops, (*_ON_TRACKS, "junction"), junction, lack[1])


def _crossing_uses(
    stop: Id, junction: Junction, by_ends: Mapping[tuple[Id, Id], list[_Use]]
) -> Iterator[tuple[_Use, int]]:
    """The legs at whose ends the trains are timed, each with its movement. A call that makes both is left out."""
    for use in (use for ends, uses in by_ends.items() if stop in ends for use in uses):
        leaves = use.origin == stop
        moves = list(crossing_moves(junction, *use.line.neighbours(use.route, use.position + (not leaves))))
        if len(moves) == 1 and moves[0][1] == leaves:
            yield use, moves[0][0]


def _lack_of_two_sides(plan: LinePlan, changes: Sequence[Mapping[_Use, int]]) -> tuple[str, float] | None:
    """Trains of one side follow each other by a headway, and at least once in a cycle the other side takes over.
    Gives the trains and their needs in words, and the excess.

    :param changes: for each side, how long after each of its trains one of the other side can come.
    """
    lines = [use.line for side in changes for use in side]
    intervals = {line.interval.numerator for line in lines if not line.departures}
    for cycle in sorted({*intervals, math.lcm(*intervals), plan.period}):
        sides = [{use: time for use, time in side.items() if _repeats_in(plan, use.line, cycle)} for side in changes]
        needed = 0
        for side in sides if all(sides) else ():
            is_one_track = len({way for use in side for way in use.leg.ways}) == 1
            gaps = {use: min(time, _headway(plan, use, side) * is_one_track) for use, time in side.items()}
            needed += sum(gap * _trains(use.line, cycle) for use, gap in gaps.items())
            needed += min(side[use] - gap for use, gap in gaps.items())
        if needed > cycle:
            count = _clock(plan).trains_in(sum(_trains(use.line, cycle) for side in sides for use in side), cycle)
            return f"{count}, and they need at least {_clock(plan).duration(needed)}", 1 - cycle / needed
    return None


def _repeats_in(plan: LinePlan, line: Line, cycle: int) -> bool:
    is_even = line.interval.denominator == 1 and not line.departures
    return cycle == plan.period or (is_even and cycle % line.interval == 0)


def _platforms(plan: LinePlan, lines: Sequence[Line]) -> Iterator[Overfull]:
    """Each stay needs its time and the clearance on one of the named tracks that it can use."""
    if not any(station.platforms for station in plan.stations.values()):
        return
    turns, stays = Turns(plan), defaultdict[Id, list[tuple[list[int], int]]](list)
    for line, route in ((own, route) for own in lines for route in own.routes):
        for position, call in enumerate(route.calls[1:], 1):
            if not (station := plan.stations[call.stop]).platforms:
                continue
            (origin, goal), least = line.neighbours(route, position), call.dwell.least if call.dwell else 0
            if position == len(route.legs):
                turning = turns.after.get((line.id, route.direction))
                least = min(pause.least for pause in turning.pauses.values()) if turning else 0
                if any(track.kind == "siding" for track in station.platforms):
                    least = min(least, plan.infrastructure.platform_time)
                goal = origin if station.by_direction else None  # It may go back, from any track.
            tracks = usable_tracks(station, origin, goal, [line.id], kinds_for(line.serves(route, position)))
            stays[call.stop] += [(tracks, least + plan.infrastructure.clearance)] * _trains(line, plan.period)
    for stop, there in stays.items():
        for usable in _sets_and_their_union([tracks for tracks, _ in there]):
            times = [time for tracks, time in there if usable.issuperset(tracks)]
            if sum(times) > len(usable) * plan.period:
                station, clock = plan.stations[stop], _clock(plan)
                names = " and ".join(map(station.track_name, sorted(usable)))
                sentence = (
                    f"{station.name} has {clock.trains_in(len(times), plan.period)} for track"
                    f"{'s' * (len(usable) > 1)} {names}, and they need {clock.duration(sum(times))}"
                )
                excess = 1 - len(usable) * plan.period / sum(times)
                yield Overfull(sentence, [stop], _IN_STATIONS, (stop, min(usable, default=0)), excess)


def _sets_and_their_union(groups: Sequence[Collection[_Item]]) -> list[frozenset[_Item]]:
    return list(dict.fromkeys([*map(frozenset, groups), frozenset(chain(*groups))]))


def _headway(plan: LinePlan, use: _Use, followers: Collection[_Use]) -> int:
    """The least by which any of them can follow it."""
    sections = [plan.infrastructure.sections[way] for way in use.leg.ways]
    return min(
        headway(
            section, blocking_of(section, use.leg, use.line), blocking_of(section, other.leg, other.line), use.origin
        )
        for section, other in product(sections, followers if sections[0].pair_headways else [use])
    )


def _trains(line: Line, cycle: int) -> int:
    return cycle * line.interval.denominator // line.interval.numerator


def _on_ways(plan: LinePlan, ways: Collection[Hashable]) -> str:
    names = sorted(filter(None, (plan.infrastructure.sections[way].way for way in ways)))
    return f" on the way{'s' * (len(names) > 1)} {' and '.join(names)}" if len(names) == len(ways) else ""


def _clock(plan: LinePlan) -> Clock:
    return Clock(plan.units_per_minute)
