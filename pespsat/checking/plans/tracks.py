"""Trains between stations: headways, their order, and single track."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from operator import itemgetter
from typing import NamedTuple

from pespsat.checking.plans.coupling import Coupling
from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.service import Service, Train, followers
from pespsat.plan import Leg
from pespsat.values import Id


class _Passage(NamedTuple):
    start: int
    duration: int
    origin: Id
    leg: Leg
    headway: int
    """Without one, as on a road, vehicles may go side by side and overtake; but not on a single track."""
    train: Train
    call: int

    @property
    def row(self) -> int:
        return self.train.rows[self.call]


def track_faults(service: Service, coupling: Coupling) -> Iterator[Fault]:
    plan, period, sections = service.plan, service.period, service.plan.infrastructure.sections
    by_track: dict[Hashable, list[_Passage]] = defaultdict(list)
    for train in service.trains:
        calls, arrivals, departures = train.route.calls, train.arrivals, train.departures
        for call, leg in enumerate(train.route.legs):
            start, section = departures[call], sections[leg.section]
            headway = max(section.headway, leg.headway) or int(section.single)
            passage = _Passage(start % period, arrivals[call + 1] - start, calls[call].stop, leg, headway, train, call)
            by_track[leg.section].append(passage)
    for key, passages in by_track.items():
        is_single = sections[key].single
        passages.sort(key=itemgetter(0, 1))
        starts, fastest = [passage.start for passage in passages], min(passage.duration for passage in passages)
        widest = max(passage.headway for passage in passages)
        for index, first in enumerate(passages):
            horizon = first.duration + max(
                widest - fastest, plan.infrastructure.crossing_time if is_single else -fastest
            )
            for other, later in followers(starts, index, horizon, period):
                second = passages[other]
                if first.origin != second.origin:
                    if is_single and later < _occupation(service, first, second):
                        yield _meeting(service, first, second)
                elif cause := _too_close(service, first, second, later):
                    keys = frozenset((first.leg.key, second.leg.key))
                    is_excused = keys in plan.side_by_side or keys in plan.wished_apart
                    if not is_excused and (first.row, second.row) not in coupling.leave:
                        text = f"{_between(service, first)}, {service.name(second.train)} {cause}"
                        yield Fault(first.row, second.row, text)


def _too_close(service: Service, first: _Passage, second: _Passage, later: int) -> str | None:
    headway = max(first.headway, second.headway)
    closest = min(later, later + second.duration - first.duration)
    if closest >= headway or not headway:
        return None
    ahead = "that of the period before" if first is second else service.name(first.train)
    if closest < 0:
        return f"overtakes {ahead}"
    return f"is {service.minutes(closest)} min behind {ahead}, needs {service.minutes(headway)}"


def _occupation(service: Service, first: _Passage, opposite: _Passage) -> int:
    """How long one train keeps the other out. A vehicle that turns round does not wait for itself."""
    train, margin = first.train, service.plan.infrastructure.crossing_time
    if opposite.train is train and opposite.call == first.call + 1:
        margin = 0
    elif (first.call + 1, opposite.call) == (len(train.route.legs), 0) and train.goes_on_like(opposite.train):
        margin = min(margin, opposite.train.route.turn.least)
    return first.duration + margin


def _meeting(service: Service, first: _Passage, second: _Passage) -> Fault:
    enters = f"enters the single track {_between(service, second)} at {service.clock(second.start)}"
    free = service.clock(first.start + _occupation(service, first, second))
    text = f"{service.name(second.train)} {enters}, but {service.name(first.train)} frees it only at {free}"
    return Fault(first.row, second.row, text)


def _between(service: Service, passage: _Passage) -> str:
    route = passage.train.route
    return f"between {service.station(route, passage.call)} and {service.station(route, passage.call + 1)}"
