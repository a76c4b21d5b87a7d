"""The stretches of two routes on which a rule `couple` lets their trains run as one."""

from collections.abc import Collection, Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from pespsat.errors import InputError
from pespsat.infrastructure import Infrastructure, Section
from pespsat.plan import Leg, Line, Route, Rule, Waypoint
from pespsat.values import Id, Span


class Stretch(NamedTuple):
    """So many legs of two routes, from these calls on."""

    route: Route
    other_route: Route
    start: int
    other_start: int
    length: int


def coupled_stretches(line: Line, other: Line, rule: Rule, station: str) -> list[Stretch]:
    """From the rule's station to the lines' common end, or else to where they part; and back, if both go back so."""
    pairs = [
        (route, other_route)
        for route, other_route in product(line.routes, other.routes)
        if route.direction in rule.directions and other_route.direction in rule.other_directions
    ]
    by_pair = [list(_from_station(*pair, rule.station)) for pair in pairs]
    to_the_end = [own[-1] for all_ in by_pair if (own := list(filter(_ends_with_both, all_)))]
    found = to_the_end or [own[0] for own in by_pair if own]
    if len(found) != 1:
        cause = (
            "go on together in both directions; say which in `towards`"
            if found
            else "do not list the same station next; correct the rule or the lines"
        )
        raise InputError(f"{rule.row}: at {station}, the two lines {cause}")
    if max(line.interval, other.interval) % min(line.interval, other.interval):
        raise InputError(f"{rule.row}: the intervals of the two lines do not fit; make one a multiple of the other")
    out = found[0]
    for back, other_back in product(line.routes, other.routes):
        if back is not out.route and other_back is not out.other_route:
            found += _way_back(out, back, other_back, rule.station)
    return found


def _from_station(route: Route, other: Route, station: Id) -> Iterator[Stretch]:
    stops, other_stops = _stops(route), _stops(other)
    for start, other_start in product(_places(stops, station), _places(other_stops, station)):
        length = 0
        for stop, other_stop in zip(stops[start + 1 :], other_stops[other_start + 1 :], strict=False):
            if stop != other_stop:
                break
            length += 1
        if length:
            yield Stretch(route, other, start, other_start, length)


def _ends_with_both(stretch: Stretch) -> bool:
    route, other, start, other_start, length = stretch
    return (start + length, other_start + length) == (len(route.legs), len(other.legs))


def _way_back(out: Stretch, back: Route, other_back: Route, station: Id) -> list[Stretch]:
    """After a common end, it leads from their common start to the station. Otherwise it is the way out, reversed."""
    stops, other_stops = _stops(back), _stops(other_back)
    if _ends_with_both(out):
        length = stops.index(station, 1) if station in stops[1:] else 0
        is_common = length and stops[: length + 1] == other_stops[: length + 1]
        return [Stretch(back, other_back, 0, 0, length)] if is_common else []
    way = _stops(out.route)[out.start : out.start + out.length + 1][::-1]
    starts = ([at for at in _places(own, way[0]) if own[at : at + len(way)] == way] for own in (stops, other_stops))
    return [Stretch(back, other_back, one, other, out.length) for one, other in product(*starts)][:1]


def _stops(route: Route) -> list[Id]:
    return [call.stop for call in route.calls]


def _places(stops: list[Id], station: Id) -> list[int]:
    return [position for position, stop in enumerate(stops) if stop == station]


def halves_apart(sections: Mapping[Hashable, Section], legs: Iterable[Leg]) -> int:
    """The headway between two halves that come, or leave, by these legs."""
    return max((max(sections[way].headway, leg.headway) for leg in legs for way in leg.ways), default=0)


def with_time_to_couple(
    lines: Sequence[Line], rules: Iterable[Rule], infrastructure: Infrastructure, open_rows: Collection[str]
) -> tuple[Line, ...]:
    """Where trains join or part, a dwell whose row states no greatest one may last as long as that takes."""
    by_id, needed = {line.id: line for line in lines}, dict[tuple[Id, str, int], int]()
    for rule in (rule for rule in rules if rule.kind == "couple"):
        station = infrastructure.stations[rule.station].name
        for route, other, start, other_start, length in coupled_stretches(
            by_id[rule.line], by_id[rule.other], rule, station
        ):
            for step, beyond in ((0, -1), (length, 0)):
                calls = (rule.line, route, start + step), (rule.other, other, other_start + step)
                going_on = [(line, own, call) for line, own, call in calls if 0 < call < len(own.legs)]
                legs = [own.legs[call + beyond] for _, own, call in going_on]
                dwells = [dwell.least for _, own, call in going_on if (dwell := own.calls[call].dwell)]
                longest = max([int(rule.least or 0), *dwells] if len(legs) == 2 else [int(rule.least or 0)])
                longest += halves_apart(infrastructure.sections, legs) if len(legs) == 2 else 0
                for line, own, call in going_on:
                    needed[line, own.direction, call] = max(longest, needed.get((line, own.direction, call), 0))

    def longer(call: Waypoint, most: int) -> Waypoint:
        is_open = call.dwell and call.row in open_rows and call.dwell.most < most
        return call._replace(dwell=Span(call.dwell.least, most)) if call.dwell and is_open else call

    def with_longer_dwells(line: Line, route: Route) -> Route:
        calls = (longer(call, needed.get((line.id, route.direction, at), 0)) for at, call in enumerate(route.calls))
        return route._replace(calls=tuple(calls))

    if not needed:
        return tuple(lines)
    return tuple(
        line._replace(routes=tuple(with_longer_dwells(line, route) for route in line.routes)) for line in lines
    )
