"""Which trains run as one, and where."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.service import Service, Train
from pespsat.plan import Line, Route, Rule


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
        joined = []
        for rule in service.plan.rules:
            for way in common_ways(service, rule) if rule.kind == "couple" else ():
                for train, other in way.pairs(service.period):
                    self._join(service, way, train, other)
                    joined.append((rule, way, train, other))
        for rule, way, train, other in joined:
            self.faults += self._at_the_ends(service, rule, way, train, other)

    def _at_the_ends(self, service: Service, rule: Rule, way: CommonWay, *trains: Train) -> Iterator[Fault]:
        """Halves that come from two sides stand to be joined, and arrive a headway apart. So it is where they part."""
        sections, period = service.plan.infrastructure.sections, service.period
        for calls, back, verb in ((way.calls[0], 1, "joined"), (way.calls[-1], 0, "parted")):
            halves = [
                (train, call) for train, call in zip(trains, calls, strict=True) if 0 < call < len(train.route.legs)
            ]
            beyond = [(train, call - back) for train, call in zip(trains, calls, strict=True)]
            if all(0 <= leg < len(train.route.legs) for train, leg in beyond) and (
                tuple(train.rows[leg] for train, leg in beyond) in self.leave
            ):
                continue
            rows = [train.rows[call] for train, call in zip(trains, calls, strict=True)]
            what = (
                f"{' and '.join(map(service.name, trains))} are {verb} at {service.station(trains[0].route, calls[0])}"
            )
            for train, call in halves:
                if (stood := train.departures[call] - train.arrivals[call]) < (rule.least or 0):
                    needs = f"{service.minutes(stood)} min, needs {service.minutes(rule.least or 0)}"
                    yield Fault(rows[0], rows[1], f"{what}, but {train.line.name} stands there for {needs}")
            if len(halves) == 2:
                legs = [train.route.legs[call - back] for train, call in halves]
                headway = max(max(leg.headway, *(sections[key].headway for key in leg.ways)) for leg in legs)
                one, other = ((train.arrivals if back else train.departures)[call] for train, call in halves)
                if (apart := min((one - other) % period, (other - one) % period)) < headway:
                    needs = f"{service.minutes(apart)} min apart, not {service.minutes(headway)}"
                    yield Fault(rows[0], rows[1], f"{what}, but {'arrive' if back else 'leave'} {needs}")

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
    """From the rule's station to an end that both lines have, or else as far as they go together; and back."""
    line, other = service.lines[rule.line], service.lines[rule.other]
    meant = [
        (route, other_route)
        for route, other_route in product(line.routes, other.routes)
        if route.direction in rule.directions and other_route.direction in rule.other_directions
    ]
    to_the_end = [
        (*pair, length) for pair in meant if (length := _shared_calls(rule, *(_stops(own)[::-1] for own in pair)))
    ]
    for route, other_route, length in to_the_end:
        calls = [(len(route.calls) + back, len(other_route.calls) + back) for back in range(-length, 0)]
        yield CommonWay(service.on(line, route), service.on(other, other_route), calls)
        for back, other_back in _ways_back(line, route, other, other_route):
            if length := _shared_calls(rule, _stops(back), _stops(other_back)):
                yield CommonWay(
                    service.on(line, back), service.on(other, other_back), [(call, call) for call in range(length)]
                )
    for route, other_route in () if to_the_end else meant:
        starts = product(
            *([at for at, stop in enumerate(_stops(own)) if stop == rule.station] for own in (route, other_route))
        )
        ways = (list(_together(_stops(route), _stops(other_route), *start)) for start in starts)
        if calls := next((way for way in ways if len(way) > 1), []):
            yield CommonWay(service.on(line, route), service.on(other, other_route), calls)
            stops = [route.calls[call].stop for call, _ in reversed(calls)]
            for back, other_back in _ways_back(line, route, other, other_route):
                one, two = (_find(stops, _stops(own)) for own in (back, other_back))
                if one is not None and two is not None:
                    calls = [(one + step, two + step) for step in range(len(stops))]
                    yield CommonWay(service.on(line, back), service.on(other, other_back), calls)


def _ways_back(line: Line, route: Route, other: Line, other_route: Route) -> list[tuple[Route, Route]]:
    return [pair for pair in product(line.routes, other.routes) if pair[0] is not route and pair[1] is not other_route]


def _together(stops: list[object], others: list[object], call: int, other_call: int) -> Iterator[tuple[int, int]]:
    while call < len(stops) and other_call < len(others) and stops[call] == others[other_call]:
        yield call, other_call
        call, other_call = call + 1, other_call + 1


def _find(part: list[object], stops: list[object]) -> int | None:
    return next((start for start in range(len(stops)) if stops[start : start + len(part)] == part), None)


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
