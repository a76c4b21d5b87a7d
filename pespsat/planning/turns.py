"""Which trains the vehicles of each route go on as: those of their own line, of a stated line, or of their fleet."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import product
from typing import NamedTuple, NoReturn

from pespsat.errors import InputError
from pespsat.plan import Line, LinePlan, Route, Rule
from pespsat.values import Id, Pause

RouteKey = tuple[Id, str]
"""A line and a direction."""


class Turning(NamedTuple):
    """The vehicles of the `arriving` routes go on as trains of the `leaving` ones, at one station."""

    arriving: tuple[RouteKey, ...]
    leaving: tuple[RouteKey, ...]
    pauses: Mapping[tuple[RouteKey, RouteKey], Pause]
    row: str
    is_chosen: bool = False
    """Whether the solver pairs the trains off. If not, there is one route on each side, and they go in order."""

    @property
    def pause(self) -> Pause:
        """Of one that is not chosen."""
        return self.pauses[self.arriving[0], self.leaving[0]]


class Turns:
    def __init__(self, plan: LinePlan) -> None:
        self._plan = plan
        self._lines = {line.id: line for line in plan.lines}
        self._routes = {(line.id, route.direction): route for line in plan.lines for route in line.routes}
        self._own = {key: onward for key in self._routes if (onward := self._own_onward(key))}
        stated = list(self._stated())
        turnings = [*stated, *self._pooled(list(self._usual(stated)), stated)]
        named = {line for rule in plan.rules if rule.kind == "turn" for line in (rule.line, rule.other)}
        uneven = {line.id for line in plan.lines if self._needs_choosing(line, line.id in named)}
        turnings = [own._replace(is_chosen=True) if own.arriving[0][0] in uneven else own for own in turnings]
        self.after = {key: turning for turning in turnings for key in turning.arriving}
        self.before = {key: turning for turning in turnings for key in turning.leaving}
        self.circulations = list(self._circulations())
        """The sets of routes that keep their counted vehicles among them; without a choice, in order of travel."""

    def __iter__(self) -> Iterator[Turning]:
        """In the order of the routes that arrive."""
        return (turning for key in self._routes if (turning := self.after.get(key)) and key == turning.arriving[0])

    def _own_onward(self, key: RouteKey) -> RouteKey | None:
        """A ring goes on as itself, and another route as the opposite one if that starts where it ends."""
        line, route = self._lines[key[0]], self._routes[key]
        others = (other for other in line.routes if (other is route) == line.ring)
        return next(
            ((line.id, other.direction) for other in others if other.calls[0].stop == route.calls[-1].stop), None
        )

    def _stated(self) -> Iterator[Turning]:
        rows: dict[tuple[RouteKey, int], str] = {}
        for rule in (rule for rule in self._plan.rules if rule.kind == "turn"):
            arriving = self._route_at(rule, self._lines[rule.line], rule.directions, -1)
            leaving = self._route_at(rule, self._lines[rule.other], rule.other_directions, 0)
            if self._lines[rule.line].interval != self._lines[rule.other].interval:
                _fail(rule, "the two lines have different intervals; give them one name in the column fleet instead")
            for place, verb in (((arriving, -1), "go on as"), ((leaving, 0), "come from")):
                if rows.setdefault(place, rule.row) != rule.row:
                    name = self._lines[place[0][0]].name
                    _fail(rule, f"{rows[place]} says already which line the vehicles of {name} {verb}; keep one")
            least = self._routes[leaving].turn.least if rule.least is None else int(rule.least)
            pause = Pause(least if rule.most is None else min(least, rule.most), rule.most)
            yield Turning((arriving,), (leaving,), {(arriving, leaving): pause}, rule.row)

    def _route_at(self, rule: Rule, line: Line, directions: Iterable[str], end: int) -> RouteKey:
        routes = [route for route in line.routes if route.direction in directions]
        there = [route for route in routes if route.calls[end].stop == rule.station]
        station = self._plan.stations[rule.station].name
        if line.ring:
            _fail(rule, f"{line.name} is a ring, whose passengers ride through; list it as a line with two ends")
        if len(there) != 1:
            verb = "end" if end else "start"
            _fail(
                rule, f"{line.name} does not {verb} at {station} in just one of the directions meant; correct the rule"
            )
        return line.id, there[0].direction

    def _usual(self, stated: list[Turning]) -> Iterator[Turning]:
        """Where a rule has taken a route's own successor, it gets the one that the rules have left over."""
        sent_on, taken_by = {own.arriving[0] for own in stated}, {own.leaving[0]: own.arriving[0] for own in stated}
        for key in (key for key in self._own if key not in sent_on):
            onward: RouteKey | None = self._own[key]
            while onward in taken_by:
                onward = self._own.get(taken_by[onward])
            if onward:
                yield Turning(
                    (key,), (onward,), {(key, onward): self._pause(key, onward)}, self._routes[onward].turn_row
                )

    def _pause(self, arriving: RouteKey, leaving: RouteKey) -> Pause:
        """The turnaround times of both lines hold."""
        pauses = [self._routes[key].turn for key in (leaving, self._own.get(arriving, leaving))]
        least, limits = max(pause.least for pause in pauses), [pause.most for pause in pauses if pause.most is not None]
        return Pause(least, max(least, min(limits)) if limits else None)

    def _pooled(self, usual: list[Turning], stated: list[Turning]) -> Iterator[Turning]:
        """The routes of a fleet at one station turn together. Those that would not turn by themselves take part only
        if as many of their trains come as leave.
        """
        pools: dict[tuple[str, Id], tuple[list[RouteKey], list[RouteKey]]] = defaultdict(lambda: ([], []))
        for turning in usual:
            place = self._pool_of(turning.arriving[0], -1)
            if place and place == self._pool_of(turning.leaving[0], 0):
                pools[place][0].extend(turning.arriving)
                pools[place][1].extend(turning.leaving)
            else:
                yield turning
        turned = {(key, end) for own in (*usual, *stated) for end, key in ((-1, own.arriving[0]), (0, own.leaving[0]))}
        lone: dict[tuple[str, Id], tuple[list[RouteKey], list[RouteKey]]] = defaultdict(lambda: ([], []))
        for key, end in product(self._routes, (-1, 0)):
            if (key, end) not in turned and (place := self._pool_of(key, end)):
                lone[place][end + 1].append(key)
        for place, (arriving, leaving) in lone.items():
            if self._frequency(arriving) == self._frequency(leaving):
                pools[place][0].extend(arriving)
                pools[place][1].extend(leaving)
        for arriving, leaving in pools.values():
            pauses = {pair: self._pause(*pair) for pair in product(arriving, leaving)}
            yield Turning(tuple(arriving), tuple(leaving), pauses, self._routes[leaving[0]].turn_row, len(pauses) > 1)

    def _pool_of(self, key: RouteKey, end: int) -> tuple[str, Id] | None:
        line = self._lines[key[0]]
        return (line.fleet, self._routes[key].calls[end].stop) if line.fleet and not line.ring else None

    def _frequency(self, keys: list[RouteKey]) -> object:
        return sum(1 / self._lines[line].interval for line, _ in keys)

    def _needs_choosing(self, line: Line, is_in_rule: bool) -> bool:
        """Where trains are unevenly spaced, no one event stands for the train that a vehicle goes on as."""
        if line.interval.denominator == 1:
            return False
        at_named_tracks = any(map(self._has_named_end, line.routes))
        if line.ring and at_named_tracks:
            raise InputError(
                f"{line.routes[0].turn_row}: the ring {line.name} begins at a station with named tracks, so its trains "
                "must be evenly spaced; give an interval that is a whole number of time units"
            )
        return not line.ring and (at_named_tracks or is_in_rule or bool(line.fleet))

    def _has_named_end(self, route: Route) -> bool:
        return any(self._plan.stations[route.calls[end].stop].platforms for end in (0, -1))

    def _circulations(self) -> Iterator[list[RouteKey]]:
        seen: set[RouteKey] = set()
        for first in (key for key in self._routes if key not in seen):
            members = [first]
            for key in members:
                onward = self.after[key].leaving if key in self.after else ()
                members += [other for other in onward if other not in members]
            is_closed = all(key in self.after and key in self.before for key in members)
            if is_closed and all(other in members for key in members for other in self.before[key].arriving):
                seen.update(members)
                if any(self._lines[line].is_counted for line, _ in members):
                    yield members


def _fail(rule: Rule, cause: str) -> NoReturn:
    raise InputError(f"{rule.row}: {cause}")
