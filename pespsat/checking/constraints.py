"""An instance's constraints under one timetable, one by one and in exact arithmetic."""

from collections.abc import Mapping
from fractions import Fraction
from math import ceil, gcd
from typing import Any

from pespsat.checking import choices, colouring
from pespsat.constraints import Charge, Choices, Constraint, Gap, Round, Total, Tracks, Windows
from pespsat.instance import Activity, Instance
from pespsat.result import Violation
from pespsat.values import Id, Rational


class ConstraintChecker:
    def __init__(self, instance: Instance, timetable: Mapping[Any, int]) -> None:
        self._period = instance.period
        start = next((timetable[event.id] for event in instance.events if event.type == "clock"), 0)
        self._times: dict[Id, int] = {None: 0} | {event: time - start for event, time in timetable.items()}
        self._periods = {event.id: event.period for event in instance.events if event.period}

    def duration(self, gap: Gap) -> int:
        return gap.lower + min(self._slacks(gap))

    def holds(self, gap: Gap) -> bool:
        return gap.upper is None or self.duration(gap) <= gap.upper

    def count(self, walk: Round) -> int:
        along, against = walk.closers
        length = sum(map(self.duration, walk.gaps + along)) - sum(map(self.duration, walk.against + against))
        return ceil(Fraction(length) / walk.size)

    def has_room(self, station: Tracks) -> bool:
        return colouring.have_room(self._stays(station), station.count, self._period, self._coupled(station))

    def cost(self, constraint: Constraint) -> Rational:
        """What it costs whether it holds or not."""
        if isinstance(constraint, Total) and constraint.price:
            return constraint.price * sum(map(self.count, constraint.rounds))
        if isinstance(constraint, Charge):
            measure = self._distance if constraint.either_way else lambda gap: min(self._slacks(gap))
            return constraint.price * sum(map(measure, constraint.gaps))
        return 0

    def violation(self, constraint: Constraint) -> Violation | None:
        match constraint:
            case Windows():
                failing = next((clause for clause in constraint.clauses if not any(map(self.holds, clause))), None)
                if failing is not None:
                    return self._of_gap(constraint, failing[-1])
            case Total(most=int(most)) if not (constraint.unless and self.holds(constraint.unless)):
                if (count := sum(map(self.count, constraint.rounds))) > most:
                    ends = next((gap[:2] for gap in constraint.all_gaps), (None, None))
                    return _violation(constraint, *ends, 0, most, count)
            case Tracks() if not self.has_room(constraint):
                return self._of_station(constraint)
            case Choices():
                if clash := choices.clash_in(constraint, self.holds):
                    return _violation(constraint, *clash, 0, 0, 1)
        return None

    def _slacks(self, gap: Gap) -> list[int]:
        tail, head = self._times[gap.from_event], self._times[gap.to_event]
        difference = (head + tail if gap.mirrored else head - tail) - gap.lower
        return [(difference + repeat) % self._modulus(gap) for repeat in gap.repeats]

    def _modulus(self, gap: Gap) -> int:
        if not self._periods:
            return self._period
        return gcd(self._periods.get(gap.from_event, self._period), self._periods.get(gap.to_event, self._period))

    def _distance(self, gap: Gap) -> int:
        slacks = self._slacks(gap)
        return min(*slacks, self._modulus(gap) - max(slacks))

    def _of_gap(self, constraint: Constraint, gap: Gap) -> Violation:
        assert gap.upper is not None
        duration = self.duration(gap)
        found = _violation(constraint, gap.from_event, gap.to_event, gap.lower, gap.upper, duration)
        return found._replace(excess=min(found.excess, self._modulus(gap) - max(self._slacks(gap))))

    def _stays(self, station: Tracks) -> list[colouring.Stay]:
        return [(self._times[gap.from_event], self.duration(gap) + station.clearance) for gap in station.stays]

    def _coupled(self, station: Tracks) -> list[tuple[int, int]]:
        return [(one, other) for one, other, gap in station.shared if self.holds(gap)]

    def _of_station(self, station: Tracks) -> Violation:
        """The train that comes when the station is fullest, and one that is there."""
        stays, coupled = self._stays(station), self._coupled(station)
        crowds = [
            (
                index,
                [
                    one
                    for one in colouring.present(stays, start, self._period)
                    if one != index and (min(one, index), max(one, index)) not in coupled
                ],
            )
            for index, (start, _) in enumerate(stays)
        ]
        newcomer, others = max(crowds, key=lambda crowd: len(crowd[1]))
        ends = (station.stays[index].from_event for index in ([*others, newcomer][0], newcomer))
        return _violation(station, next(ends), next(ends), 0, station.count, max(len(others), station.count) + 1)


def _violation(constraint: Constraint, tail: Id, head: Id, lower: int, upper: int, found: int) -> Violation:
    weight = 1 if constraint.weight is None else constraint.weight
    activity = Activity(head if tail is None else tail, head, lower, upper, weight, constraint.id, constraint.type)
    return Violation(activity, found, found - upper)
