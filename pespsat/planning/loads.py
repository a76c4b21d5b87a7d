"""How much of the period the lines need on each track, by counting. Trains that need more than there is cannot fit."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterator
from typing import NamedTuple

from pespsat.infrastructure import Section
from pespsat.plan import Line, LinePlan, Route
from pespsat.railway.separations import Blocking, blocking_of, headway
from pespsat.values import Id

LegKey = tuple[Id, str, int]
"""A line, its direction, and the position of the leg."""


class Load(NamedTuple):
    """The trains from `origin` to `goal` that can take only these `ways`; on single track, those back too."""

    origin: Id
    goal: Id
    ways: frozenset[Hashable]
    is_both_ways: bool
    needs: dict[LegKey, int]
    """At least, in a period. It holds for any part of the legs too."""
    room: int


class _Use(NamedTuple):
    line: Line
    route: Route
    position: int

    @property
    def origin(self) -> Id:
        return self.route.calls[self.position].stop

    @property
    def ways(self) -> frozenset[Hashable]:
        return frozenset(self.route.legs[self.position].ways)

    @property
    def run(self) -> int:
        return self.route.legs[self.position].run.least


def loads_of(plan: LinePlan) -> Iterator[Load]:
    """Of two lines that may be coupled, one is left out."""
    coupled = {rule.line for rule in plan.rules if rule.kind == "couple"}
    by_ends: dict[frozenset[Id], list[_Use]] = defaultdict(list)
    for line in (line for line in plan.lines if line.id not in coupled):
        for route in line.routes:
            for position in range(len(route.legs)):
                ends = frozenset(call.stop for call in route.calls[position : position + 2])
                by_ends[ends].append(_Use(line, route, position))
    for all_uses in by_ends.values():
        origin, goal = (call.stop for call in all_uses[0].route.calls[all_uses[0].position :][:2])
        for ways in dict.fromkeys(
            [*(use.ways for use in all_uses), frozenset().union(*(use.ways for use in all_uses))]
        ):
            uses = [use for use in all_uses if use.ways <= ways]
            for start, end in ((origin, goal), (goal, origin)):
                if own := [use for use in uses if use.origin == start]:
                    gaps = [_least_headway(plan, use, own) for use in own]
                    yield Load(start, end, ways, False, _needs(plan, own, gaps), len(ways) * plan.period)
            if all(plan.infrastructure.sections[way].single for way in ways):
                # Lines that repeat sooner than the plan change the track's direction more often.
                cycles = {line.interval.numerator for line, _, _ in uses}
                for cycle in sorted({*cycles, math.lcm(*cycles)}, reverse=True):
                    own = [use for use in uses if cycle % use.line.interval.numerator == 0]
                    if len({use.origin for use in own}) > 1:
                        yield _on_single_track(plan, (origin, goal), ways, own, cycle)


def _least_headway(plan: LinePlan, use: _Use, others: list[_Use]) -> int:
    """To whichever train comes next in its direction."""

    def blocking(section: Section, own: _Use) -> Blocking:
        return blocking_of(section, own.route.legs[own.position], own.line)

    return min(
        headway(section, blocking(section, use), blocking(section, other), use.origin)
        for section in map(plan.infrastructure.sections.__getitem__, use.ways)
        for other in others
        if other.origin == use.origin
    )


def _needs(plan: LinePlan, uses: list[_Use], gaps: list[int]) -> dict[LegKey, int]:
    return {
        (line.id, route.direction, position): int(plan.period / line.interval) * gap
        for (line, route, position), gap in zip(uses, gaps, strict=True)
    }


def _on_single_track(
    plan: LinePlan, ends: tuple[Id, Id], ways: frozenset[Hashable], uses: list[_Use], cycle: int
) -> Load:
    """The next train follows by a headway, or waits for the whole run. With lines both ways, two in a cycle wait."""
    gaps = [min(_least_headway(plan, use, uses), use.run) for use in uses]
    directions: dict[Id, set[Id]] = defaultdict(set)
    for use in uses:
        directions[use.line.id].add(use.origin)
    # A line that is turned short loses the way there and back together only if the one is the other reversed.
    go_back = all(len(directions[line.id]) == 2 and (not line.cuts or _is_there_and_back(line)) for line, _, _ in uses)
    changes = 2 * (plan.period // cycle) if go_back and len(ways) == 1 else 0
    waiting = changes * min(use.run - gap for use, gap in zip(uses, gaps, strict=True))
    return Load(*ends, ways, True, _needs(plan, uses, gaps), max(0, len(ways) * plan.period - waiting))


def _is_there_and_back(line: Line) -> bool:
    stops = [[call.stop for call in route.calls] for route in line.routes]
    return stops[0] == stops[-1][::-1] and len(set(stops[0])) == len(stops[0])
