"""Conflicts and wishes that are not met: what is wrong, and where and when it happens."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from pespsat.checking.checker import REPLAYED
from pespsat.constraints import Choices, Constraint, Gap, Total, Tracks, Windows
from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.wording import printable
from pespsat.instance import Event
from pespsat.railway.service import Passage
from pespsat.result import Violation
from pespsat.roles import ON_BOARD
from pespsat.timetable import GapTimes
from pespsat.values import Id

_BETWEEN_TRAINS = ("headway", "crossing", REPLAYED)
_VERBS: dict[str | None, str] = {"drive": "runs", "wait": "waits", "turn": "turns in", "sync": "follows by"}
_TOO_CLOSE: dict[str | None, str] = {
    "headway": "for the headway",
    "crossing": "on single track",
    "station": "on the station's track",
    "junction": "at the junction",
}
_LACKING: dict[str | None, str] = {"way": "no way is free", "turn": "the vehicle has no train to go on as"}


class FaultPlace(NamedTuple):
    """A `share` of the way from one station to another, at a time that repeats with `period`."""

    start: int
    end: int
    share: float
    time: float
    period: int

    @property
    def stations(self) -> tuple[int, int]:
        return self.start, self.end


class Finding(NamedTuple):
    number: int
    is_wish: bool
    violation: Violation
    source: str
    """The user's row, or else the activity."""
    fault: str
    events: list[Event]
    places: list[FaultPlace]
    colliding: list[Passage]


def findings(service: DrawnPeriod, violations: Sequence[Violation], unmet: Sequence[Violation]) -> list[Finding]:
    """Conflicts first. Two trains that collide are one finding, however many activities they break."""
    if not (violations or unmet):
        return []
    finder = _Finder(service)
    distinct: dict[object, Finding] = {}
    for index, violation in enumerate((*violations, *unmet)):
        finding = finder.find(len(distinct) + 1, violation, is_wish=index >= len(violations))
        distinct.setdefault(
            frozenset(finding.colliding) if finding.colliding and not finding.is_wish else index, finding
        )
    return list(distinct.values())


class _Finder:
    def __init__(self, service: DrawnPeriod) -> None:
        self.service, self.clock, instance = service, service.clock, service.instance
        self._gaps = GapTimes(instance, service.times)
        self._activities = {item.id: item for item in instance.activities}
        self._constraints = {item.id: item for item in instance.constraints}

    def find(self, number: int, violation: Violation, is_wish: bool) -> Finding:
        # The service's activity may have a type that was recovered.
        activity = self._activities.get(violation.activity.id, violation.activity)
        violation, constraint = violation._replace(activity=activity), self._constraints.get(activity.id)
        groups = [self._events(ids) for ids in self._involved(violation, constraint)]
        places: list[FaultPlace] = []
        colliding: list[Passage] = []
        for events in groups:
            meetings = dict(self._collisions(events, activity.role)) if activity.role in _BETWEEN_TRAINS else {}
            colliding += [leg for legs in meetings.values() for leg in legs]
            # A rule is asked of its first train; otherwise it is the last that comes at the wrong time.
            ranked = events if isinstance(constraint, Windows) else events[::-1]
            places += meetings or [self._place(event) for event in ranked if event.stop is not None][:1]
        if constraint:
            source, fault = constraint.text or f"constraint {constraint.id}", self._of_constraint(violation, constraint)
        elif activity.id in self._activities:
            source = self.service.instance.rows.get(activity.id, f"activity {activity.id}")
            fault = self._of_activity(violation)
        else:
            source, fault = "the line plan", str(activity.id)
        if colliding and activity.type != REPLAYED:
            overtakes = colliding[0].origin == colliding[1].origin
            fault = "one overtakes the other between stations" if overtakes else "they meet head-on on single track"
        events = groups[0] if groups else []
        return Finding(number, is_wish, violation, printable(source), printable(fault), events, places, colliding)

    def _involved(self, violation: Violation, constraint: Constraint | None) -> list[Sequence[Id]]:
        """The events of each place where it fails. A count of vehicles has no place."""
        if isinstance(constraint, Windows):
            failing = (clause for clause in constraint.clauses if clause and not any(map(self._gaps.holds, clause)))
            return [self._nearest_miss(clause[-1]) for clause in failing]
        if isinstance(constraint, Total):
            legs = ((self.service.leg_from.get(gap.from_event), gap.to_event) for gap in constraint.all_gaps)
            leaving = [leg.from_call.last_event.id for leg, end in legs if leg and leg.to_call.first_event.id == end]
            return [leaving] if constraint.type in _BETWEEN_TRAINS else []
        tail, head = violation.activity.from_event, violation.activity.to_event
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
        named = self.service.events[event]
        return event if named.stop is None else self.service.like(named).get(time % self.clock.period, named).id

    def _events(self, ids: Iterable[Id]) -> list[Event]:
        """A handover belongs to no train, so the arrival before it stands for it."""
        of_trains = dict.fromkeys(self.service.arrival_before.get(event, event) for event in ids)
        events = (self.service.events[event] for event in of_trains if event is not None)
        return [event for event in events if event.role != "clock"]

    def _place(self, event: Event) -> FaultPlace:
        station = self.service.station_number[event.stop]
        return FaultPlace(station, station, 0, self.service.times[event.id], event.period or self.clock.period)

    def _collisions(
        self, events: Sequence[Event], role: str | None
    ) -> Iterator[tuple[FaultPlace, tuple[Passage, Passage]]]:
        legs = dict.fromkeys(leg for event in events for leg in self._legs_at(event, whole_call=role == REPLAYED))
        service = self.service
        for one, other in combinations(legs, 2):
            same_way = one.origin == other.origin
            may_not_meet = role != "crossing" if same_way else role != "headway" and service.is_on_single_track(one)
            same_track = one.section == other.section and service.way_of(one) == service.way_of(other)
            if same_track and may_not_meet and (place := self._meeting(one, other)):
                yield place, (one, other)

    def _legs_at(self, event: Event, whole_call: bool) -> Iterator[Passage]:
        """The replay names a call by its first event, whichever of its legs is at fault."""
        arriving = self.service.leg_into.get(event.id)
        leaving = self.service.leg_from.get(arriving.to_call.last_event.id if arriving and whole_call else event.id)
        return filter(None, (arriving, leaving))

    def _of_activity(self, violation: Violation) -> str:
        activity, clock = violation.activity, self.clock
        excess, actual = clock.duration(violation.excess), violation.nearest_duration
        if activity.role in _TOO_CLOSE:
            return f"{excess} too close {_TOO_CLOSE[activity.role]}"
        if activity.role == "fixed":
            return f"{excess} too {'early' if actual < activity.lower else 'late'} for its fixed time"
        if activity.role == "handover":
            return f"the vehicle is {excess} off the train that it goes on as"
        if actual < 0 and activity.role in (*ON_BOARD, "turn"):  # No train leaves before it arrives.
            actual = violation.duration
        verb = _VERBS.get(activity.role) or f"{activity.type or 'duration'} of"
        return f"{verb} {clock.duration(actual)}, needs {clock.span(activity.lower, activity.upper)}"

    def _of_constraint(self, violation: Violation, constraint: Constraint) -> str:
        if isinstance(constraint, Tracks):
            return f"it needs {violation.duration} tracks"
        if isinstance(constraint, Choices):
            return _LACKING.get(constraint.type, "no track is free")
        if isinstance(constraint, Total):
            if constraint.type in _BETWEEN_TRAINS:
                return "they come too close"
            noun = " vehicles" if constraint.type in ("fleet", "vehicles") else ""
            return f"it takes {violation.duration}{noun}"
        return f"{self.clock.duration(violation.excess)} off"

    def _meeting(self, one: Passage, other: Passage) -> FaultPlace | None:
        """Where two trains on one track are level, between its stations."""
        other_at_start, other_at_end = other.times if one.origin == other.origin else (other.exit, other.entry)
        lead_at_start, lead_at_end = one.entry - other_at_start, one.exit - other_at_end
        one_period, other_period = self.service.period_of(one.train), self.service.period_of(other.train)
        modulus, period = math.gcd(one_period, other_period), math.lcm(one_period, other_period)
        level = (min(lead_at_start, lead_at_end) // modulus + 1) * modulus
        if level >= max(lead_at_start, lead_at_end):
            return None
        share = (level - lead_at_start) / (lead_at_end - lead_at_start)
        # Where their periods differ, only some runs of the one meet the other.
        earlier = next(shift for shift in range(0, period, one_period) if (level - shift) % other_period == 0)
        time = one.entry + share * (one.exit - one.entry) - earlier
        return FaultPlace(one.origin, one.to_call.station, share, time, period)
