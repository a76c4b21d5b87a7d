"""Trains between stations: their ways, headways and order, and single track."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Mapping
from operator import itemgetter
from typing import NamedTuple

from pespsat.checking.plans.coupling import Coupling
from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.service import Service, Train, followers
from pespsat.checking.plans.successors import RouteKey, Successors
from pespsat.infrastructure import Section
from pespsat.plan import Leg, Line
from pespsat.values import Id


class _Passage(NamedTuple):
    start: int
    duration: int
    origin: Id
    leg: Leg
    section: Section
    train: Train
    call: int

    @property
    def row(self) -> int:
        return self.train.rows[self.call]


Ways = Mapping[tuple[RouteKey, int], Hashable]
"""By route and leg, the section that its trains take."""


def fixed_ways(service: Service) -> Ways:
    """Those of the legs that have no choice."""
    return {
        (train.route_key, call): leg.section
        for train in service.trains
        for call, leg in enumerate(train.route.legs)
        if not leg.other_ways
    }


def stated_ways(service: Service) -> tuple[Ways, list[Fault]]:
    """Those that the rows name, and where they name none that the line may take, or two for one route."""
    sections, ways, faults = service.plan.infrastructure.sections, dict(fixed_ways(service)), []
    for train in service.trains:
        for call, (leg, row) in enumerate(zip(train.route.legs, train.rows[1:], strict=True)):
            if (name := service.rows[row].way) is None and not leg.other_ways:
                continue
            key = next((key for key in leg.ways if sections[key].way.casefold() == (name or "").casefold()), None)
            between = f"between {service.station(train.route, call)} and {service.station(train.route, call + 1)}"
            if key is None:
                allowed = " or ".join(sections[key].way or "the one without a name" for key in leg.ways)
                faults.append(Fault(row, row, f"{service.name(train)} takes the way {name!r} {between}, not {allowed}"))
            elif ways.setdefault((train.route_key, call), key) != key:
                faults.append(
                    Fault(row, row, f"{service.name(train)} takes another way {between} than its line's other trains")
                )
    return ways, faults


def track_faults(service: Service, coupling: Coupling, turns: Successors, ways: Ways) -> Iterator[Fault]:
    """Of the legs that have a way."""
    plan, period, sections = service.plan, service.period, service.plan.infrastructure.sections
    by_track: dict[Hashable, list[_Passage]] = defaultdict(list)
    way_after: dict[int, Hashable] = {}
    for train in service.trains:
        calls, arrivals, departures = train.route.calls, train.arrivals, train.departures
        for call, leg in enumerate(train.route.legs):
            if (key := ways.get((train.route_key, call))) is not None:
                start, way_after[train.rows[call]] = departures[call], key
                by_track[key].append(
                    _Passage(
                        start % period, arrivals[call + 1] - start, calls[call].stop, leg, sections[key], train, call
                    )
                )
    for one, other in sorted(coupling.leave):
        if one < other and way_after.get(one, way_after.get(other)) != way_after.get(other, way_after.get(one)):
            yield Fault(
                one, other, f"two coupled trains leave {plan.stations[service.rows[one].stop].name} by different ways"
            )
    for key, passages in by_track.items():
        is_single = sections[key].single
        passages.sort(key=itemgetter(0, 1))
        starts, fastest = [passage.start for passage in passages], min(passage.duration for passage in passages)
        stated = (row.least for row in sections[key].pair_headways)
        widest = max(1, sections[key].headway, *stated, *(passage.leg.headway for passage in passages))
        for index, first in enumerate(passages):
            horizon = first.duration + max(
                widest - fastest, plan.infrastructure.crossing_time if is_single else -fastest
            )
            for other, later in followers(starts, index, horizon, period):
                second = passages[other]
                if first.origin != second.origin:
                    if is_single and later < (held := _occupation(service, turns, first, second)):
                        yield _meeting(service, first, second, held)
                elif cause := _too_close(service, first, second, later):
                    keys = frozenset((first.leg.key, second.leg.key))
                    is_excused = keys in plan.side_by_side or keys in plan.wished_apart
                    if not is_excused and (first.row, second.row) not in coupling.leave:
                        text = f"{_between(service, first)}, {service.name(second.train)} {cause}"
                        yield Fault(first.row, second.row, text)


def headway_between(section: Section, origin: Id, first: tuple[Line, Leg], second: tuple[Line, Leg]) -> int:
    """Without one, as on a road, vehicles may go side by side and overtake; but not on a single track, and not if they
    have a headway in the other order.
    """

    def stated(ahead: Line, behind: Line) -> int | None:
        names = [("", line.name.casefold(), line.type.casefold()) for line in (ahead, behind)]
        rows = (row for row in section.pair_headways if row.origin == origin)
        return next((row.least for row in rows if row.first in names[0] and row.second in names[1]), None)

    usual = max(section.headway, first[1].headway, second[1].headway, int(section.single))
    if not section.pair_headways:
        return usual
    return stated(first[0], second[0]) or usual or int(bool(stated(second[0], first[0])))


def _too_close(service: Service, first: _Passage, second: _Passage, later: int) -> str | None:
    headway = headway_between(first.section, first.origin, *((own.train.line, own.leg) for own in (first, second)))
    closest = min(later, later + second.duration - first.duration)
    if closest >= headway or not headway:
        return None
    ahead = "that of the period before" if first is second else service.name(first.train)
    if closest < 0:
        return f"overtakes {ahead}"
    return f"is {service.minutes(closest)} min behind {ahead}, needs {service.minutes(headway)}"


def _occupation(service: Service, turns: Successors, first: _Passage, opposite: _Passage) -> int:
    """How long one train keeps the other out. A vehicle that turns round does not wait for itself."""
    train, margin = first.train, service.plan.infrastructure.crossing_time
    if opposite.train is train and opposite.call == first.call + 1:
        margin = 0
    elif (first.call + 1, opposite.call) == (len(train.route.legs), 0) and (
        pause := turns.pause(train.route_key, opposite.train.route_key)
    ):
        margin = min(margin, pause.least)
    return first.duration + margin


def _meeting(service: Service, first: _Passage, second: _Passage, held: int) -> Fault:
    enters = f"enters the single track {_between(service, second)} at {service.clock(second.start)}"
    free = service.clock(first.start + held)
    text = f"{service.name(second.train)} {enters}, but {service.name(first.train)} frees it only at {free}"
    return Fault(first.row, second.row, text)


def _between(service: Service, passage: _Passage) -> str:
    route = passage.train.route
    return f"between {service.station(route, passage.call)} and {service.station(route, passage.call + 1)}"
