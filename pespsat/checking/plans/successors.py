"""Which routes the vehicles of each route may go on as, and after what turnaround."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from fractions import Fraction

from pespsat.plan import Line, LinePlan, Route, Rule
from pespsat.values import Id, Pause

RouteKey = tuple[Id, str]


class Successors:
    """`pauses` has them by route and successor. The vehicles of a `chosen` route need not go on in order."""

    def __init__(self, plan: LinePlan) -> None:
        self._plan = plan
        self._routes = {(line.id, route.direction): (line, route) for line in plan.lines for route in line.routes}
        self._own = {
            key: (line.id, other.direction)
            for key, (line, route) in self._routes.items()
            for other in line.routes
            if (other is route if line.ring else other is not route and other.calls[0].stop == route.calls[-1].stop)
        }
        onward, stated = dict(self._own), {}
        rules = [rule for rule in plan.rules if rule.kind == "turn"]
        for rule in rules:
            arriving = self._route_of(rule, rule.line, rule.directions, -1)
            leaving = self._route_of(rule, rule.other, rule.other_directions, 0)
            # Whichever route went on as that one gets this one's successor in exchange.
            left_over = onward.pop(arriving, None)
            for other in [other for other in onward if onward[other] == leaving]:
                del onward[other]
                onward |= {other: left_over} if left_over else {}
            onward[arriving] = leaving
            least = self._routes[leaving][1].turn.least if rule.least is None else int(rule.least)
            stated[arriving] = Pause(least if rule.most is None else min(least, rule.most), rule.most)
        self.pauses = {key: {other: stated.get(key) or self._usual(key, other)} for key, other in onward.items()}
        for arriving_routes, leaving_routes in self._fleets_at_stations(onward, set(stated)):
            self.pauses |= {
                key: {other: self._usual(key, other) for other in leaving_routes} for key in arriving_routes
            }
        in_rules = {line for rule in rules for line in (rule.line, rule.other)}
        predecessors = Counter(other for own in self.pauses.values() for other in own)
        self.chosen = {
            key
            for key, own in self.pauses.items()
            if sum(predecessors[other] for other in own) > 1
            or self._is_uneven_and_free(self._routes[key][0], key[0] in in_rules)
        }

    def pause(self, arriving: RouteKey, leaving: RouteKey) -> Pause | None:
        """None if the one's vehicles cannot go on as the other."""
        return self.pauses.get(arriving, {}).get(leaving)

    def counted(self) -> Iterator[frozenset[RouteKey]]:
        """The sets of routes that keep their vehicles among them, if they are the operator's."""
        groups = {key: frozenset([key]) for key in self._routes}
        for key, onward in self.pauses.items():
            merged = groups[key].union(*(groups[other] for other in onward))
            groups |= dict.fromkeys(merged, merged)
        reached = {other for onward in self.pauses.values() for other in onward}
        for routes in dict.fromkeys(groups.values()):
            if routes <= reached & self.pauses.keys() and any(self._routes[key][0].is_counted for key in routes):
                yield routes

    def _route_of(self, rule: Rule, line: Id, directions: tuple[str, ...], end: int) -> RouteKey:
        meant = (key for key in self._routes if key[0] == line and key[1] in directions)
        return next(key for key in meant if self._routes[key][1].calls[end].stop == rule.station)

    def _usual(self, arriving: RouteKey, leaving: RouteKey) -> Pause:
        """The longer least turnaround of the two lines, and the shorter greatest one."""
        one, other = self._routes[leaving][1].turn, self._routes[self._own.get(arriving, leaving)][1].turn
        least, limits = max(one.least, other.least), [most for most in (one.most, other.most) if most is not None]
        return Pause(least, max(least, min(limits)) if limits else None)

    def _fleets_at_stations(
        self, onward: dict[RouteKey, RouteKey], stated: set[RouteKey]
    ) -> Iterator[tuple[list[RouteKey], list[RouteKey]]]:
        """The routes of a fleet that end at one station and those that start there, but for those of the rules."""
        places: dict[tuple[str, Id], tuple[list[RouteKey], list[RouteKey]]] = defaultdict(lambda: ([], []))
        for key, (line, route) in self._routes.items():
            if line.fleet and not line.ring:
                places[line.fleet, route.calls[-1].stop][0].append(key)
                places[line.fleet, route.calls[0].stop][1].append(key)
        for ending, starting in places.values():
            paired = [key for key in ending if key not in stated and onward.get(key) in starting]
            lone = [key for key in ending if key not in onward], [key for key in starting if key not in onward.values()]
            if sum(map(self._frequency, lone[0])) != sum(map(self._frequency, lone[1])):
                lone = [], []
            yield paired + lone[0], [onward[key] for key in paired] + lone[1]

    def _frequency(self, key: RouteKey) -> Fraction:
        return 1 / self._routes[key][0].interval

    def _is_uneven_and_free(self, line: Line, is_in_rule: bool) -> bool:
        def ends_at_named_tracks(route: Route) -> bool:
            return any(self._plan.stations[call.stop].platforms for call in (route.calls[0], route.calls[-1]))

        is_free = is_in_rule or bool(line.fleet) or any(map(ends_at_named_tracks, line.routes))
        return line.interval.denominator > 1 and not line.ring and is_free
