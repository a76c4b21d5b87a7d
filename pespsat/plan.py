"""A line plan, whichever format it came from. All times are in the unit of the period."""

import math
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from pespsat.infrastructure import Infrastructure, Section, Station
from pespsat.instance import Demand, Instance
from pespsat.values import Id, Pause, Rational, Span


class Waypoint(NamedTuple):
    """What a route asks at one of its stations. `dwell` is None where it passes, and is not used at its ends."""

    stop: Id
    dwell: Span | None
    arrival: Span | None = None
    departure: Span | None = None
    """With `arrival`, the fixed times of the route's first train."""
    row: str = ""
    """Here and below: where the user's tables say so."""


class Leg(NamedTuple):
    """What a route asks from one waypoint to the next, on a `section` of the infrastructure."""

    run: Span
    section: Hashable
    headway: int = 0
    """That of the line's own trains, which holds where it is more than the section's."""
    key: Hashable = None
    """The source's name for the leg."""
    row: str = ""


class Route(NamedTuple):
    """One direction of a line. `turn` is the time before its first departure: a turnaround, or the dwell of a ring."""

    calls: tuple[Waypoint, ...]
    legs: tuple[Leg, ...]
    turn: Pause
    direction: str = ">"
    turn_row: str = ""

    def duration(self, first: int, last: int) -> Span:
        """From the departure at one call to the arrival at a later one."""
        spans = [leg.run for leg in self.legs[first:last]]
        spans += [call.dwell for call in self.calls[first + 1 : last] if call.dwell]
        return Span(sum(span.least for span in spans), sum(span.most for span in spans))


class Line(NamedTuple):
    id: Id
    name: str
    routes: tuple[Route, ...]
    interval: Fraction
    ring: bool = False
    departures: tuple[int, ...] = ()
    """How long after the first each train leaves, where the source spaces only departures, and by a rule of its own."""


class Rule(NamedTuple):
    """A row of the table of rules; docs/rules.md has their meaning. `directions` are those of the routes meant."""

    kind: str
    row: str
    text: str
    line: Id | None = None
    directions: tuple[str, ...] = (">", "<")
    station: Id | None = None
    other: Id | None = None
    other_directions: tuple[str, ...] = (">", "<")
    least: Rational | None = None
    """Whole, but for the axis of a symmetry."""
    most: int | None = None
    weight: Rational | None = None


@dataclass(frozen=True)
class LinePlan:
    """The user's input as it was read. The builder of instances and the plan's checker both start from it."""

    name: str
    period: int
    infrastructure: Infrastructure
    lines: tuple[Line, ...]
    demand: tuple[Demand, ...] = ()
    change_penalty: Rational = 0
    connections: frozenset[tuple[Id, Hashable, Hashable]] = frozenset()
    """The transfers that matter most: the stop, and the keys of the arriving and the departing leg."""
    side_by_side: frozenset[frozenset[Hashable]] = frozenset()
    """Pairs of legs, by key, that need no headway: the trains are coupled, or on parallel tracks."""
    unit_stated: bool = True
    weight_unit: int = 1
    """The units in the time that values count: more than 1 where the unit is ours, and values count minutes."""
    rules: tuple[Rule, ...] = ()
    vehicle_cost: Rational = 0
    fixed_cycle: int | None = None
    """If set, a fixed time holds for the first train modulo this or else the period; as the minute of an hour does."""
    wished_apart: Mapping[frozenset[Hashable], Rational] = field(default_factory=dict)
    """Pairs of legs, by key, whose headway is only a wish, with its weight."""
    add_own_rules: Callable[[Any], None] | None = None
    """Adds to the `Draft` what only the plan's source can say."""
    known_times: Sequence[Sequence[tuple[int, int]]] = ()
    """A timetable that the source brings: for each route, the departure and arrival of its first train on each leg."""

    @property
    def stations(self) -> Mapping[Id, Station]:
        return self.infrastructure.stations

    @property
    def units_per_minute(self) -> int:
        return self.infrastructure.units_per_minute


def plan_of(instance: Instance) -> LinePlan | None:
    """The line plan that the instance was built from, if it has one."""
    return instance.plan.tables if instance.plan else None


def sections_of(lines: Iterable[Line]) -> dict[Hashable, Section]:
    """For a source that knows no tracks: a plain double track wherever a line runs."""
    sections: dict[Hashable, Section] = {}
    for route in (route for line in lines for route in line.routes):
        for leg, (start, end) in zip(route.legs, pairwise(route.calls), strict=True):
            sections.setdefault(leg.section, Section(start.stop, end.stop))
    return sections


def common_period(base: int, intervals: list[Fraction]) -> int:
    """The least multiple of `base` in which every line runs a whole number of times."""
    return math.lcm(base, *(interval.numerator for interval in intervals))
