"""An instance while it is being built from a line plan."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count, product
from typing import Any

from pespsat.constraints import Constraint, Gap, Windows
from pespsat.errors import TooLargeError
from pespsat.instance import Activity, Event, Instance
from pespsat.plan import Line, LinePlan, Route
from pespsat.planning.turns import RouteKey, Turns
from pespsat.roles import OPERATING
from pespsat.timetable import Timetable
from pespsat.values import Id, Rational, Span

MAX_ACTIVITIES = 2_000_000


@dataclass(eq=False)
class Repetition:
    """The events that one train of a route gets: `departures[k]` and `arrivals[k]` are the ids at the ends of leg k."""

    line: Line
    route: Route
    offset: int
    """How long after the route's first train it runs."""
    departures: list[int] = field(default_factory=list)
    arrivals: list[int] = field(default_factory=list)

    @property
    def route_key(self) -> RouteKey:
        return self.line.id, self.route.direction

    def event_ids(self) -> range:
        return range(self.departures[0], self.arrivals[-1] + 1)


def repeats(service: list[Repetition]) -> tuple[int, ...]:
    return tuple(train.offset for train in service)


def even_interval(line: Line) -> int | None:
    """If all its trains are exactly so far apart, everywhere."""
    return line.interval.numerator if line.interval.denominator == 1 and len(line.departures) < 2 else None


class Draft:
    """The events of a plan, and the activities as they are added."""

    def __init__(self, plan: LinePlan) -> None:
        self.plan = plan
        self.period = plan.period
        self.events: list[Event] = []
        self.activities: list[Activity] = []
        self.moduli: dict[Id, int] = {}
        self.rows: dict[Id, str] = {}
        self.constraints: list[Constraint] = []
        self.conservative = False
        self.require_room(sum(len(route.legs) * self._count(line) for line in plan.lines for route in line.routes))
        self._numbers = _EventNumbers(plan)
        self.services = [self._service(line, route) for line in plan.lines for route in line.routes]
        """For each route, its trains in the order of departure."""
        self._by_line: dict[Id, list[list[Repetition]]] = defaultdict(list)
        for service in self.services:
            self._by_line[service[0].line.id].append(service)
        self.trains = [train for service in self.services for train in service]
        self.turns = Turns(plan)
        self.waits: dict[Repetition, Gap] = {}
        """By the train that arrives, until its vehicle leaves again; only where a single event marks that."""

    @cached_property
    def is_any_numbering(self) -> bool:
        """Whether it must not matter which train is called the first. Rules and fleets pair trains off.

        Other plans do without moduli, so that their instances keep the first format.
        """
        plan = self.plan.whole or self.plan
        has_choices = any(line.fleet or line.cuts for line in plan.lines)
        return bool(plan.rules or plan.fixed_cycle or has_choices)

    def add(
        self, kind: str, tail: Id, head: Id, span: Span, weight: Rational = 0, row: str = "", modulus: int | None = None
    ) -> None:
        self.require_room(1)
        number = len(self.activities) + 1
        self.activities.append(Activity(tail, head, *span, weight, number, kind))
        if row:
            self.rows[number] = row
        if modulus is not None and modulus < self.period:
            self.moduli[number] = modulus

    def label(self, kind: str, text: str, weight: Rational | None = None, row: str = "") -> dict[str, Any]:
        """The fields that every constraint has, for the next one."""
        name = f"{kind} {len(self.constraints) + 1}"
        if row:
            self.rows[name] = row
        return {"id": name, "type": kind, "text": f"{row}: {text}" if row else text, "weight": weight}

    def describe(self, kind: str, text: str, gaps: Sequence[Gap]) -> None:
        """Notes least times that every timetable keeps anyway, but that late trains must keep too."""
        if gaps:
            self.constraints.append(Windows(tuple((gap,) for gap in gaps), **self.label(kind, text)))

    def station_name(self, stop: Id) -> str:
        return self.plan.stations[stop].name

    def services_of(self, line: Id, directions: Collection[str] = "><") -> list[list[Repetition]]:
        return [trains for trains in self._by_line[line] if trains[0].route.direction in directions]

    def trains_of(self, routes: Iterable[RouteKey]) -> list[Repetition]:
        return [train for line, direction in routes for train in self.services_of(line, direction)[0]]

    def require_room(self, more: int) -> None:
        if len(self.activities) + more > MAX_ACTIVITIES:
            limit = f"the limit of {MAX_ACTIVITIES:,} activities"
            raise TooLargeError(
                f"the line plan {self.plan.name} has too many pairs of trains for {limit}; use fewer trains per period"
            )

    def new_event(self, kind: str, *place: object) -> int:
        """One that is no train's call."""
        return self._add_event(self._numbers.next_other(), kind, *place)

    def _add_event(self, number: int, kind: str, *place: object) -> int:
        self.events.append(Event._make((number, kind, *place, *[None] * (5 - len(place)))))
        return number

    def _count(self, line: Line) -> int:
        return int(self.period / line.interval)

    def _service(self, line: Line, route: Route) -> list[Repetition]:
        return [self._train(line, route, index) for index in range(self._count(line))]

    def _train(self, line: Line, route: Route, index: int) -> Repetition:
        train = Repetition(line, route, line.departures[index] if line.departures else int(index * line.interval))
        numbers = count(self._numbers.first_of(line, route, index))
        for position, call in enumerate(route.calls):
            place = (call.stop, line.id, route.direction, index + 1)
            types = OPERATING if call.is_operating or not line.has_passengers else {}
            if call.dwell is None and 0 < position < len(route.legs):
                train.arrivals.append(self._add_event(next(numbers), "pass", *place))
                train.departures.append(train.arrivals[-1])
                continue
            if position > 0:
                train.arrivals.append(self._add_event(next(numbers), types.get("arrival", "arrival"), *place))
            if position < len(route.legs):
                train.departures.append(self._add_event(next(numbers), types.get("departure", "departure"), *place))
        return train


class _EventNumbers:
    """They count train by train through the whole plan, so that a call keeps its numbers when others are cancelled."""

    def __init__(self, plan: LinePlan) -> None:
        self._cuts = dict(plan.cancelled)
        self._routes: dict[RouteKey, tuple[int, int]] = {}
        """The number of its first event, and the events of each train."""
        self._used = 0
        for line in (plan.whole or plan).lines:
            for route in line.routes:
                self._routes[line.id, route.direction] = self._used + 1, _events_of_a_train(route)
                self._used += _events_of_a_train(route) * int(plan.period / line.interval)

    def first_of(self, line: Line, route: Route, index: int) -> int:
        first, size = self._routes[line.id, route.direction]
        starts_later = line.id in self._cuts and self._cuts[line.id].direction != route.direction
        return first + index * size + (size - _events_of_a_train(route) if starts_later else 0)

    def next_other(self) -> int:
        self._used += 1
        return self._used


def _events_of_a_train(route: Route) -> int:
    return 2 + sum(1 if call.dwell is None else 2 for call in route.calls[1:-1])


def repeated_times(
    instance: Instance, services: Iterable[tuple[Sequence[tuple[int, int]], list[Repetition]]]
) -> Timetable:
    """The timetable in which the trains of each route repeat these departures and arrivals of its legs."""
    timetable: Timetable = {event.id: 0 for event in instance.events}
    for times, service in services:
        for train, (index, (departure, arrival)) in product(service, enumerate(times)):
            timetable[train.departures[index]] = (departure + train.offset) % instance.period
            timetable[train.arrivals[index]] = (arrival + train.offset) % instance.period
    return timetable
