"""Changes to a plan's tables that allow more timetables, and how far a railway can make them."""

import math
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import count
from typing import NamedTuple

from pespsat.infrastructure import Station
from pespsat.plan import Leg, Line, LinePlan, Route, Rule, Waypoint
from pespsat.planning.coupled_stretches import coupled_stretches
from pespsat.planning.rules.kinds import RULE_KINDS, Repair
from pespsat.values import Id, Pause, Span

WIDENED = ", but widened"
"""Ends the text of a rule that has been changed."""
LINE, INTERVAL = "line", "interval"
"""The types of the levers that drop a line, and that run it less often. Their target is the line's id."""

_REPAIRS: dict[str | None, tuple[Repair, ...]] = {
    **dict.fromkeys(("drive", "wait", "turn", "fixed"), ("upper", "lower")),
    "crossing": ("drop",),
    "junction": ("drop",),
    "station": ("more",),
}
"""Of a row that is no rule, by the type of what it gives. To drop a crossing is to double its track, and to drop a
junction is to build a flyover. Nothing shortens a headway."""
_SHORTEST_MINUTES = {"wait": 0.5, "turn": 2}
_MOST_SHARE_FASTER = Fraction(1, 10)


class Lever(NamedTuple):
    """One way to change a row of the plan; or, without a plan, the one member with that id."""

    target: Id
    type: str | None
    way: Repair
    like: int = 0
    """At a station with named tracks, the number of the track of which there are to be more."""


def is_from_tables(plan: LinePlan) -> bool:
    """Whether our table of lines states it, and not a feed or another program's file."""
    return all(line.routes[0].calls[0].row for line in plan.lines)


def levers_of_row(plan: LinePlan, row: str, kind: str | None) -> list[Lever]:
    for rule in (rule for rule in plan.rules if (rule.row, rule.kind) == (row, kind)):
        has_bounds = (rule.least, rule.most) != (None, None)
        ways = [way for way in RULE_KINDS[rule.kind].repairs if has_bounds or way == "drop"]
        if kind == "couple" and is_from_tables(plan):
            ways.append("upper")
        return [Lever(row, kind, way) for way in ways]
    for station in (station for station in plan.stations.values() if station.platforms and station.row == row):
        uses = [track._replace(name="", row="") for track in station.platforms]
        return [Lever(row, kind, "more", uses.index(use) + 1) for use in dict.fromkeys(uses)]
    return [Lever(row, kind, way) for way in _REPAIRS.get(kind, ())]


def levers_of_line(plan: LinePlan, line: Line) -> Iterator[Lever]:
    """The last line stays, and so does the only one on a track that a station's named tracks lead to."""
    yield Lever(line.id, INTERVAL, "more")
    others = {pair for other in plan.lines if other is not line for pair in neighbouring_stops(other)}
    served = {stop for stop, _ in others}
    is_needed = any(
        stop in served and neighbour in track.origins | track.goals
        for stop, neighbour in neighbouring_stops(line) - others
        for track in plan.stations[stop].platforms
    )
    if others and not is_needed:
        yield Lever(line.id, LINE, "drop")


def neighbouring_stops(line: Line) -> set[tuple[Id, Id]]:
    """In both orders."""
    pairs = {(a.stop, b.stop) for route in line.routes for a, b in zip(route.calls, route.calls[1:], strict=False)}
    return pairs | {(other, one) for one, other in pairs}


def longer_intervals(plan: LinePlan, line: Line) -> list[int]:
    """The whole minutes that fit the period."""
    minute = plan.units_per_minute
    return [time for time in range(minute, plan.period + 1, minute) if time > line.interval and not plan.period % time]


def room_below(plan: LinePlan, lever: Lever) -> int:
    """By how much a least time can fall. A run gives up its supplement, or without one a tenth of a stated time."""
    row, kind = lever[:2]
    shortest = math.ceil(_SHORTEST_MINUTES.get(kind or "", 0) * plan.units_per_minute)
    for rule in (rule for rule in plan.rules if rule.row == row):
        bounds = RULE_KINDS[rule.kind].bounds
        shortest = plan.stations[rule.station].change.least if bounds == "change" else shortest
        return plan.period if bounds == "minute" else int(rule.least or 0) - shortest
    routes = [(line, route) for line in plan.lines for route in line.routes]
    if kind == "drive":
        typed = {train.name.casefold() for train in plan.infrastructure.types}
        return min(
            leg.supplement or (0 if line.type.casefold() in typed else int(leg.run.least * _MOST_SHARE_FASTER))
            for line, route in routes
            for leg in route.legs
            if leg.row == row
        )
    times = [route.turn.least for _, route in routes if route.turn_row == row]
    times += [call.dwell.least for _, route in routes for call in route.calls[1:-1] if call.row == row and call.dwell]
    return plan.period if kind == "fixed" else min(times, default=0) - shortest


def changed(plan: LinePlan, lever: Lever, amount: int) -> LinePlan:
    """The amount counts time units, tracks, vehicles, or steps through `longer_intervals`."""
    if lever.type == LINE:
        return _without_line(plan, lever.target)
    if lever.type == INTERVAL:
        lines = (_less_often(plan, line, amount) if line.id == lever.target else line for line in plan.lines)
        return replace(plan, lines=tuple(lines))
    if (lever.type, lever.way) == ("couple", "upper"):
        for row in _rows_of_joining(plan, next(rule for rule in plan.rules if rule.row == lever.target)):
            plan = changed(plan, Lever(row, "wait", "upper"), amount)
        return plan
    if lever.type in ("station", "junction", "crossing"):
        return _with_more_track(plan, lever, amount)
    return _with_other_times(plan, lever, amount)


def _less_often(plan: LinePlan, line: Line, steps: int) -> Line:
    return line._replace(interval=Fraction(longer_intervals(plan, line)[:steps][-1]))


def _without_line(plan: LinePlan, dropped: Id) -> LinePlan:
    """Its rules go with it, and the tracks that were kept for it are free for all."""
    lines = tuple(line for line in plan.lines if line.id != dropped)
    served = {call.stop for line in lines for route in line.routes for call in route.calls}
    stations = {
        stop: old._replace(platforms=tuple(track._replace(lines=track.lines - {dropped}) for track in old.platforms))
        for stop, old in plan.stations.items()
    }
    return replace(
        plan,
        infrastructure=replace(plan.infrastructure, stations=stations),
        lines=lines,
        demand=tuple(trip for trip in plan.demand if served.issuperset(trip[:2])),
        rules=tuple(rule for rule in plan.rules if dropped not in (rule.line, rule.other)),
    )


def _rows_of_joining(plan: LinePlan, rule: Rule) -> set[str]:
    """Those of the calls at which the two lines join or part, and go on."""
    lines = {line.id: line for line in plan.lines}
    return {
        route.calls[position].row
        for stretch in coupled_stretches(lines[rule.line], lines[rule.other], rule, plan.stations[rule.station].name)
        for route, start in ((stretch.route, stretch.start), (stretch.other_route, stretch.other_start))
        for position in (start, start + stretch.length)
        if 0 < position < len(route.legs)
    }


def _with_more_track(plan: LinePlan, lever: Lever, amount: int) -> LinePlan:
    def station(old: Station) -> Station:
        if lever.type == "junction":
            return old._replace(junctions=tuple(own for own in old.junctions if own.row != lever.target))
        if old.tracks and (old.row, "station") == lever[:2]:
            return _with_platforms(old, lever.like, amount)._replace(tracks=old.tracks + amount)
        return old

    stations = {stop: station(old) for stop, old in plan.stations.items()}
    sections = {
        key: old._replace(single=False) if (old.row, "crossing") == lever[:2] else old
        for key, old in plan.infrastructure.sections.items()
    }
    return replace(plan, infrastructure=replace(plan.infrastructure, stations=stations, sections=sections))


def _with_platforms(station: Station, like: int, amount: int) -> Station:
    """The new ones come last, and are called by the next free numbers."""
    if not like:
        return station
    taken = {track.name for track in station.platforms}
    names = (name for name in map(str, count(len(taken) + 1)) if name not in taken)
    added = (station.platforms[like - 1]._replace(name=next(names)) for _ in range(amount))
    return station._replace(platforms=(*station.platforms, *added))


def _with_other_times(plan: LinePlan, lever: Lever, amount: int) -> LinePlan:
    row, kind, way, _ = lever
    fall, rise = amount * (way in ("lower", "both")), amount * (way in ("upper", "more"))

    def wider(old: Span) -> Span:
        return Span(max(0, old.least - fall), old.most + rise)

    def moved(old: Span | None) -> Span | None:
        return old and Span(old.least + rise - fall, old.most + rise - fall)

    def call(old: Waypoint) -> Waypoint:
        if (old.row, kind) == (row, "fixed"):
            return old._replace(arrival=moved(old.arrival), departure=moved(old.departure))
        return old._replace(dwell=wider(old.dwell)) if old.dwell and (old.row, kind) == (row, "wait") else old

    def leg(old: Leg) -> Leg:
        if (old.row, kind) != (row, "drive"):
            return old
        return old._replace(run=wider(old.run), supplement=max(0, old.supplement - fall))

    def route(old: Route, ring: bool) -> Route:
        least, most = turn = old.turn
        if (old.turn_row, kind) == (row, "wait" if ring else "turn"):
            turn = Pause(max(0, least - fall), None if most is None else most + rise)
        return old._replace(calls=tuple(map(call, old.calls)), legs=tuple(map(leg, old.legs)), turn=turn)

    def rule(old: Rule) -> Rule:
        if old.row != row:
            return old
        least, most = (
            None if bound is None else bound + shift for bound, shift in ((old.least, -fall), (old.most, rise))
        )
        text = old.text.removesuffix(WIDENED) + WIDENED
        return old._replace(least=least, most=None if most is None else int(most), text=text)

    return replace(
        plan,
        lines=tuple(line._replace(routes=tuple(route(old, line.ring) for old in line.routes)) for line in plan.lines),
        rules=tuple(rule(old) for old in plan.rules if (old.row, way) != (row, "drop")),
    )
