"""The rows of the table of rules, as docs/rules.md words them."""

from collections.abc import Callable, Iterator
from itertools import pairwise, permutations, product
from typing import NamedTuple

from pespsat.checking.plans.coupling import common_ways
from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.service import Service, Train
from pespsat.checking.plans.vehicles import Circulation
from pespsat.plan import Rule
from pespsat.values import Id


class _Moment(NamedTuple):
    time: int
    train: Train
    call: int

    @property
    def row(self) -> int:
        return self.train.rows[self.call]


def breach(service: Service, circulation: Circulation, rule: Rule) -> Fault | None:
    """The first place where the rule does not hold."""
    places = _vehicles(service, circulation, rule) if rule.kind == "vehicles" else _CHECKS[rule.kind](service, rule)
    found = next(places, None)
    return found and found._replace(text=f"{rule.row} asks that {rule.text}, but {found.text}")


def _moments(
    service: Service, line: Id, directions: tuple[str, ...], stop: Id, arriving: bool, passing: bool
) -> Iterator[list[_Moment]]:
    """For each direction that has any, its arrivals or departures at the station."""
    for route in service.lines[line].routes:
        last = len(route.legs)
        calls = [
            index
            for index, call in enumerate(route.calls)
            if call.stop == stop
            and index != (0 if arriving else last)
            and (passing or service.on(service.lines[line], route)[0].serves(index))
        ]
        if calls and route.direction in directions:
            yield [
                _Moment((train.arrivals if arriving else train.departures)[call], train, call)
                for train, call in product(service.on(service.lines[line], route), calls)
            ]


def _connection(service: Service, rule: Rule) -> Iterator[Fault]:
    least, most = int(rule.least or 0), rule.most or 0
    feeders = _moments(service, rule.line, rule.directions, rule.station, arriving=True, passing=False)
    onward = _moments(service, rule.other, rule.other_directions, rule.station, arriving=False, passing=False)
    for arrivals, departures in product(feeders, onward):
        for arrival in arrivals:
            waits = [least + (departure.time - arrival.time - least) % service.period for departure in departures]
            if min(waits) > most:
                first = departures[waits.index(min(waits))]
                arrives = f"{service.name(arrival.train)} arrives at {service.clock(arrival.time)}"
                leaves = f"{service.name(first.train)} leaves at {service.clock(first.time)}"
                yield Fault(arrival.row, first.row, f"{arrives} and {leaves}")


def _spacing(service: Service, rule: Rule) -> Iterator[Fault]:
    period, are_named = service.period, len(rule.directions) == len(rule.other_directions) == 1
    ours = _moments(service, rule.line, rule.directions, rule.station, arriving=False, passing=True)
    theirs = _moments(service, rule.other, rule.other_directions, rule.station, arriving=False, passing=True)
    for departures, others in product(ours, theirs):
        pairs = [pair for pair in product(departures, others) if are_named or _next(pair[0]) == _next(pair[1])]
        for one, other in pairs:
            apart = min((other.time - one.time) % period, (one.time - other.time) % period)
            least = rule.least
            if least is None:
                calls = one.call, other.call
                least = _most_even([b.time - a.time for a, b in pairs if (a.call, b.call) == calls], period)
            if apart < least:
                names = f"{service.name(one.train)} and {service.name(other.train)}"
                yield Fault(
                    one.row, other.row, f"{names} are {service.minutes(apart)} min apart, not {service.minutes(least)}"
                )


def _next(departure: _Moment) -> Id:
    return departure.train.route.calls[departure.call + 1].stop


def _most_even(differences: list[int], period: int) -> int:
    """How far from 0 a common shift can bring them all."""
    around = sorted(difference % period for difference in differences)
    return max(later - earlier for earlier, later in pairwise([*around, around[0] + period])) // 2


def _window(service: Service, rule: Rule) -> Iterator[Fault]:
    least, most = int(rule.least or 0), rule.most or 0
    for moments in _moments(service, rule.line, rule.directions, rule.station, rule.kind == "arrival", passing=True):
        if all((moment.time - least) % service.period > most - least for moment in moments):
            train, times = moments[0].train, ", ".join(service.clock(moment.time) for moment in moments)
            text = f"{service.route_name(train.line, train.route)} does so at {times}"
            yield Fault(moments[0].row, moments[0].row, text)


def _symmetry(service: Service, rule: Rule) -> Iterator[Fault]:
    total, period = int(2 * (rule.least or 0)), service.period
    for line in service.plan.lines if rule.line is None else [service.lines[rule.line]]:
        for route, back in permutations(line.routes, 2):
            stops, stops_back = ([call.stop for call in own.calls] for own in (route, back))
            returning, is_mirror = service.on(line, back), stops == stops_back[::-1]
            for call in range(1, len(stops)):
                if is_mirror:
                    opposite = [len(stops) - 1 - call]
                else:
                    opposite = [index for index, stop in enumerate(stops_back[:-1]) if stop == stops[call]]
                leaving = {train.departures[index] % period for train in returning for index in opposite}
                for train in service.on(line, route) if opposite else ():
                    if (needed := (total - train.arrivals[call]) % period) not in leaving:
                        arrives = f"reaches {service.station(route, call)} at {service.clock(train.arrivals[call])}"
                        text = (
                            f"{service.name(train)} {arrives}, and none leaves the other way at {service.clock(needed)}"
                        )
                        yield Fault(train.rows[call], returning[0].rows[opposite[0]], text)


def _couple(service: Service, rule: Rule) -> Iterator[Fault]:
    for way in common_ways(service, rule):
        side = int(len(way.others) < len(way.trains))
        partnered, call = {pair[side].number for pair in way.pairs(service.period)}, way.calls[0][side]
        for train in (way.trains, way.others)[side]:
            if train.number not in partnered:
                leaves = f"leaves {service.station(train.route, call)} alone at {service.clock(train.departures[call])}"
                yield Fault(train.rows[call], train.rows[call], f"{service.name(train)} {leaves}")


def _vehicles(service: Service, circulation: Circulation, rule: Rule) -> Iterator[Fault]:
    needed = sum(count for routes, count in circulation.counts.items() if rule.line in (None, *dict(routes)))
    if needed > (rule.most or 0):
        row = next(train.rows[0] for train in service.trains if rule.line in (None, train.line.id))
        yield Fault(row, row, f"it needs {needed}")


_CHECKS: dict[str, Callable[[Service, Rule], Iterator[Fault]]] = {
    "connection": _connection,
    "spacing": _spacing,
    "arrival": _window,
    "departure": _window,
    "symmetry": _symmetry,
    "couple": _couple,
    "turn": lambda service, rule: iter(()),  # `Circulation` replays these with the lines' own turns.
}
