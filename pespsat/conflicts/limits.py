"""What the lines need of a track or of a station under each of their cuts, and how much there is."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pespsat.plan import Cut, Line, LinePlan, Route
from pespsat.planning.loads import Load, loads_of
from pespsat.planning.works import cut_short, runs_leg
from pespsat.railway.claims import usable_tracks
from pespsat.values import Id

Cuts = Mapping[Id, Cut]
Nogood = Mapping[Id, frozenset[Cut | None]]
"""There is no timetable while each of these lines has one of these cuts. None is the whole line."""


class Limit(NamedTuple):
    needs: Mapping[Id, Mapping[Cut | None, int]]
    """By line and cut, at least."""
    room: int
    load: Load | None = None
    """That of its track; None for the turns at a station."""

    def used(self, cuts: Cuts) -> int:
        return sum(own.get(cuts.get(line), 0) for line, own in self.needs.items())

    @property
    def least_used(self) -> int:
        return sum(min(own.values()) for own in self.needs.values())


def limits_of(plan: LinePlan) -> Iterator[Limit]:
    lines = {line.id: line for line in plan.lines}
    for load in loads_of(plan):
        needs: dict[Id, dict[Cut | None, int]] = {}
        for (key, direction, position), need in load.needs.items():
            own = needs.setdefault(key, dict.fromkeys((None, *lines[key].cuts), 0))
            for cut in own:
                own[cut] += need if cut is None or runs_leg(lines[key], cut, direction, position) else 0
        yield Limit(needs, load.room, load)
    yield from _of_turns(plan)


def _of_turns(plan: LinePlan) -> Iterator[Limit]:
    """Lines whose turnaround a rule may shorten, or that may share a track as coupled trains, are left out."""
    left_out = {line for rule in plan.rules if rule.kind == "turn" for line in (rule.line, rule.other)}
    left_out |= {rule.line for rule in plan.rules if rule.kind == "couple"}
    turns: dict[Id, list[tuple[Line, Cut | None, Route, Route]]] = defaultdict(list)
    goals: dict[Id, set[Id]] = defaultdict(set)
    for line in (line for line in plan.lines if not line.ring):
        for cut in (None, *(cut for cut in line.cuts if cut.position)):
            routes = (line if cut is None else cut_short(line, cut)).routes
            for route, back in zip(routes, routes[::-1], strict=True):
                goals[route.calls[0].stop].add(route.calls[1].stop)
                if route is not back and route.calls[-1].stop == back.calls[0].stop and line.id not in left_out:
                    turns[route.calls[-1].stop].append((line, cut, route, back))
    infrastructure = plan.infrastructure
    has_turn_rules = any(rule.kind == "turn" for rule in plan.rules)
    for stop, there in turns.items():
        station = plan.stations[stop]
        if not station.tracks or not any(cut for _, cut, _, _ in there):
            continue
        tracks = {
            track
            for line, _, route, back in there
            for goal in (goals[stop] if line.fleet or has_turn_rules else [back.calls[1].stop])
            for track in usable_tracks(
                station, route.calls[-2].stop, goal, [line.id], ("platform", "through", "siding")
            )
        }
        has_sidings = any(station.platforms[track - 1].kind == "siding" for track in tracks)
        needs = {line.id: dict.fromkeys((None, *line.cuts), 0) for line, *_ in there}
        for line, cut, _, back in there:
            standing = max(0, back.turn.least - 2 * infrastructure.platform_time * has_sidings)
            needs[line.id][cut] += int(plan.period / line.interval) * (standing + infrastructure.clearance)
        yield Limit(needs, plan.period * (len(tracks) if station.platforms else station.tracks))
