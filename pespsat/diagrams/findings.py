"""Conflicts and wishes that are not met: what is wrong, and where and when it happens."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from pespsat.checking.checker import REPLAYED
from pespsat.constraints import Constraint, Gap, Total, Tracks, Windows
from pespsat.diagrams.trips import Leg, Service, printable
from pespsat.instance import Event
from pespsat.result import Violation
from pespsat.timetable import GapTimes
from pespsat.values import Id

_BETWEEN_TRAINS = ("headway", "crossing", REPLAYED)
_VERBS: dict[str | None, str] = {"drive": "runs", "wait": "waits", "turn": "turns in", "sync": "follows by"}


class Spot(NamedTuple):
    """A `share` of the way from one station to another, at a time that repeats with `period`."""

    start: int
    end: int
    share: float
    time: float
    period: int


class Finding(NamedTuple):
    number: int
    is_wish: bool
    violation: Violation
    asked: str
    """The user's row, or else the activity."""
    fault: str
    events: list[Event]
    spots: list[Spot]
    colliding: list[Leg]


def findings(service: Service, violations: Sequence[Violation], unmet: Sequence[Violation]) -> list[Finding]:
    """Conflicts first. Two trains that collide are one finding, however many activities they break."""
    if not (violations or unmet):
        return []
    finder = _Finder(service)
    found: dict[object, Finding] = {}
    for index, violation in enumerate((*violations, *unmet)):
        finding = finder.find(len(found) + 1, violation, is_wish=index >= len(violations))
        found.setdefault(frozenset(finding.colliding) if finding.colliding and not finding.is_wish else index, finding)
    return list(found.values())


class _Finder:
    def __init__(self, service: Service) -> None:
        self.service, self.clock, instance = service, service.clock, service.instance
        self._gaps = GapTimes(instance, service.times)
        self._activities = {item.id: item for item in instance.activities}
        self._constraints = {item.id: item for item in instance.constraints}

    def find(self, number: int, violation: Violation, is_wish: bool) -> Finding:
        # The service's activity may have a type that was recovered.
        activity = self._activities.get(violation.activity.id, violation.activity)
        violation, constraint = violation._replace(activity=activity), self._constraints.get(activity.id)
        groups = [self._events(ids) for ids in self._involved(violation, constraint)]
        spots: list[Spot] = []
        colliding: list[Leg] = []
        for events in groups:
            meetings = dict(self._collisions(events, activity.role)) if activity.role in _BETWEEN_TRAINS else {}
            colliding += [leg for legs in meetings.values() for leg in legs]
            # A rule is asked of its first train; otherwise it is the last that comes at the wrong time.
            ranked = events if isinstance(constraint, Windows) else events[::-1]
            spots += meetings or [self._spot(event) for event in ranked if event.stop is not None][:1]
        if constraint:
            asked, fault = constraint.text or f"constraint {constraint.id}", self._of_constraint(violation, constraint)
        elif activity.id in self._activities:
            asked = self.service.instance.rows.get(activity.id, f"activity {activity.id}")
            fault = self._of_activity(violation)
        else:
            asked, fault = "the line plan", str(activity.id)
        if colliding and activity.type != REPLAYED:
            overtakes = colliding[0].start.station == colliding[1].start.station
            fault = "one overtakes the other between stations" if overtakes else "they meet head-on on single track"
        events = groups[0] if groups else []
        return Finding(number, is_wish, violation, printable(asked), printable(fault), events, spots, colliding)

    def _involved(self, violation: Violation, constraint: Constraint | None) -> list[Sequence[Id]]:
        """The events of each place where it fails. A count of vehicles has no place."""
        if isinstance(constraint, Windows):
            failing = (clause for clause in constraint.clauses if clause and not any(map(self._gaps.holds, clause)))
            return [self._nearest_miss(clause[-1]) for clause in failing]
        if isinstance(constraint, Total):
            legs = ((self.service.leg_from.get(gap.from_event), gap.to_event) for gap in constraint.all_gaps)
            leaving = [leg.start.last.id for leg, end in legs if leg and leg.end.first.id == end]
            return [leaving] if constraint.type in _BETWEEN_TRAINS else []
        tail, head = violation.activity[:2]
        if violation.activity.id in self.service.instance.moduli:
            head = self._train_at(head, self.service.times[tail] + violation.nearest_duration)
        return [(tail, head)]

    def _nearest_miss(self, gap: Gap) -> tuple[Id, Id]:
        """Of the trains that would do, the one that comes nearest."""

        def miss(repeat: int) -> int:
            duration = self._gaps.duration(gap._replace(repeats=(repeat,)))
            return min(duration - (gap.upper or 0), self.clock.period - duration + gap.lower)

        time = self.service.times[gap.to_event] + min(gap.repeats, key=miss)
        return gap.from_event, self._train_at(gap.to_event, time)

    def _train_at(self, event: Id, time: int) -> Id:
        """The same event of the line's train at that time."""
        own = self.service.events[event]
        return event if own.stop is None else self.service.like(own).get(time % self.clock.period, own).id

    def _events(self, ids: Iterable[Id]) -> list[Event]:
        events = (self.service.events[event] for event in dict.fromkeys(ids) if event is not None)
        return [event for event in events if event.role != "clock"]

    def _spot(self, event: Event) -> Spot:
        station = self.service.station_number[event.stop]
        return Spot(station, station, 0, self.service.times[event.id], event.period or self.clock.period)

    def _collisions(self, events: Sequence[Event], role: str | None) -> Iterator[tuple[Spot, tuple[Leg, Leg]]]:
        legs = dict.fromkeys(leg for event in events for leg in self._legs_at(event, whole_call=role == REPLAYED))
        for one, other in combinations(legs, 2):
            same_way = one.start.station == other.start.station
            may_not_meet = (
                role != "crossing" if same_way else role != "headway" and one.track in self.service.single_tracks
            )
            if one.track == other.track and may_not_meet and (spot := _meeting(one, other)):
                yield spot, (one, other)

    def _legs_at(self, event: Event, whole_call: bool) -> Iterator[Leg]:
        """The replay names a call by its first event, whichever of its legs is at fault."""
        arriving = self.service.leg_into.get(event.id)
        leaving = self.service.leg_from.get(arriving.end.last.id if arriving and whole_call else event.id)
        return filter(None, (arriving, leaving))

    def _of_activity(self, violation: Violation) -> str:
        activity, clock = violation.activity, self.clock
        excess, actual = clock.duration(violation.excess), violation.nearest_duration
        if activity.role in ("headway", "crossing", "station"):
            where = {"crossing": "on single track", "station": "on the station's track"}
            return f"{excess} too close {where.get(activity.role, 'for the headway')}"
        if activity.role == "fixed":
            return f"{excess} too {'early' if actual < activity.lower else 'late'} for its fixed time"
        verb = _VERBS.get(activity.role) or f"{activity.type or 'duration'} of"
        return f"{verb} {clock.duration(actual)}, needs {clock.span(activity.lower, activity.upper)}"

    def _of_constraint(self, violation: Violation, constraint: Constraint) -> str:
        if isinstance(constraint, Tracks):
            return f"it needs {violation.duration} tracks"
        if isinstance(constraint, Total):
            noun = " vehicles" * (constraint.type in ("fleet", "vehicles"))
            return (
                "they come too close" if constraint.type in _BETWEEN_TRAINS else f"it takes {violation.duration}{noun}"
            )
        return f"{self.clock.duration(violation.excess)} off"


def _meeting(one: Leg, other: Leg) -> Spot | None:
    """Where two trains on one track are level, between its stations."""
    own = one.start.departure, one.end.arrival
    its = (other.start.departure, other.end.arrival)[:: 1 if one.start.station == other.start.station else -1]
    lead_at_start, lead_at_end = own[0] - its[0], own[1] - its[1]
    modulus = math.gcd(one.trip.period, other.trip.period)
    level = (min(lead_at_start, lead_at_end) // modulus + 1) * modulus
    if level >= max(lead_at_start, lead_at_end):
        return None
    share = (level - lead_at_start) / (lead_at_end - lead_at_start)
    period = math.lcm(one.trip.period, other.trip.period)
    # Where their periods differ, only some runs of the one meet the other.
    earlier = next(shift for shift in range(0, period, one.trip.period) if (level - shift) % other.trip.period == 0)
    return Spot(one.start.station, one.end.station, share, own[0] + share * (own[1] - own[0]) - earlier, period)
