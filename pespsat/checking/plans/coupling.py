"""Which trains run as one, and where."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.service import Service, Train
from pespsat.plan import Route, Rule


class CommonWay(NamedTuple):
    """The trains of two routes, and pair by pair their calls on the way that they share."""

    trains: list[Train]
    others: list[Train]
    calls: list[tuple[int, int]]

    def pairs(self, period: int) -> Iterator[tuple[Train, Train]]:
        """Those that leave its start together."""
        start, other_start = self.calls[0]
        for train, other in product(self.trains, self.others):
            if (train.departures[start] - other.departures[other_start]) % period == 0:
                yield train, other


class Coupling:
    """Pairs of rows, in both orders: where two trains are `together` at a station, and where they `leave` as one."""

    def __init__(self, service: Service) -> None:
        self.together: set[tuple[int, int]] = set()
        self.leave: set[tuple[int, int]] = set()
        self.faults: list[Fault] = []
        for rule in service.plan.rules:
            for way in common_ways(service, rule) if rule.kind == "couple" else ():
                for train, other in way.pairs(service.period):
                    self._join(service, way, train, other)

    def _join(self, service: Service, way: CommonWay, train: Train, other: Train) -> None:
        rows = [(train.rows[call], other.rows[other_call]) for call, other_call in way.calls]
        self.together.update(rows, (pair[::-1] for pair in rows))
        self.leave.update(rows[:-1], (pair[::-1] for pair in rows[:-1]))
        offset = train.departures[way.calls[0][0]] - other.departures[way.calls[0][1]]
        for pair, (call, other_call) in zip(rows[1:], way.calls[1:], strict=True):
            arrive_apart = train.arrivals[call] - other.arrivals[other_call] != offset
            if arrive_apart or (pair != rows[-1] and train.departures[call] - other.departures[other_call] != offset):
                names = f"{service.name(train)} and {service.name(other)}"
                text = f"{names} are coupled, but have different times at {service.station(train.route, call)}"
                self.faults.append(Fault(*pair, text))
                return


def common_ways(service: Service, rule: Rule) -> Iterator[CommonWay]:
    """From the rule's station to an end that both lines have, and from there back."""
    line, other = service.lines[rule.line], service.lines[rule.other]
    for route, other_route in product(line.routes, other.routes):
        if route.direction not in rule.directions or other_route.direction not in rule.other_directions:
            continue
        length = _shared_calls(rule, _stops(route)[::-1], _stops(other_route)[::-1])
        if not length:
            continue
        calls = [(len(route.calls) + back, len(other_route.calls) + back) for back in range(-length, 0)]
        yield CommonWay(service.on(line, route), service.on(other, other_route), calls)
        for back, other_back in product(line.routes, other.routes):
            is_way_back = back is not route and other_back is not other_route
            if is_way_back and (length := _shared_calls(rule, _stops(back), _stops(other_back))):
                calls = [(call, call) for call in range(length)]
                yield CommonWay(service.on(line, back), service.on(other, other_back), calls)


def _stops(route: Route) -> list[object]:
    return [call.stop for call in route.calls]


def _shared_calls(rule: Rule, stops: list[object], other_stops: list[object]) -> int:
    """How many lead from the start of both lists to the rule's station; 0 if they part before it."""
    for index, (stop, other_stop) in enumerate(zip(stops, other_stops, strict=False)):
        if stop != other_stop:
            break
        if index and stop == rule.station:
            return index + 1
    return 0
