"""A line plan, whichever format it came from. All times are in the unit of the period."""

import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any, NamedTuple

from pespsat.instance import Demand
from pespsat.values import Id, Rational


class Span(NamedTuple):
    least: int
    most: int


class Pause(NamedTuple):
    """A duration that may have no upper limit."""

    least: int
    most: int | None = None

    def within(self, cycle: int) -> Span:
        """Where there is no limit, the span that admits every time in the cycle."""
        return Span(self.least, self.least + cycle - 1 if self.most is None else self.most)


class Station(NamedTuple):
    name: str
    change: Pause
    tracks: int | None = None
    """None where there is room for any number of trains."""
    has_transfers: bool = True
    row: str = ""
    """Here and below: where the user's tables say so."""
    latitude: float | None = None
    longitude: float | None = None


class Call(NamedTuple):
    """A train at a station. `dwell` is None where it passes, and is not used at the ends of a route."""

    stop: Id
    dwell: Span | None
    arrival: Span | None = None
    departure: Span | None = None
    """With `arrival`, the fixed times of the route's first train."""
    row: str = ""


class Leg(NamedTuple):
    """From one call to the next. Legs with the same `track` share it; `key` is the source's name for the leg."""

    run: Span
    track: Hashable
    headway: int
    single: bool = False
    key: Hashable = None
    row: str = ""
    track_row: str = ""


class Route(NamedTuple):
    """One direction of a line. `turn` is the time before its first departure: a turnaround, or the dwell of a ring."""

    calls: tuple[Call, ...]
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
    name: str
    period: int
    stations: Mapping[Id, Station]
    lines: tuple[Line, ...]
    demand: tuple[Demand, ...] = ()
    change_penalty: Rational = 0
    crossing_time: int = 0
    connections: frozenset[tuple[Id, Hashable, Hashable]] = frozenset()
    """The transfers that matter most: the stop, and the keys of the arriving and the departing leg."""
    side_by_side: frozenset[frozenset[Hashable]] = frozenset()
    """Pairs of legs, by key, that need no headway: the trains are coupled, or on parallel tracks."""
    units_per_minute: int = 1
    unit_stated: bool = True
    weight_unit: int = 1
    """The units in the time that values count: more than 1 where the unit is ours, and values count minutes."""
    rules: tuple[Rule, ...] = ()
    clearance: int = 1
    """From one train leaving a station track to the next one entering it."""
    vehicle_cost: Rational = 0
    fixed_cycle: int | None = None
    """If set, a fixed time holds for the first train modulo this or else the period; as the minute of an hour does."""
    wished_apart: Mapping[frozenset[Hashable], Rational] = field(default_factory=dict)
    """Pairs of legs, by key, whose headway is only a wish, with its weight."""
    add_own_rules: Callable[[Any], None] | None = None
    """Adds to the `Draft` what only the plan's source can say."""


def common_period(base: int, intervals: list[Fraction]) -> int:
    """The least multiple of `base` in which every line runs a whole number of times."""
    return math.lcm(base, *(interval.numerator for interval in intervals))
