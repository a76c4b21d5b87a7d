"""Small changes that end a conflict: a wider window, one more track or vehicle, or a rule less."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from pespsat.conflicts.members import Member, can_hold
from pespsat.constraints import Gap, Total, Tracks, Windows
from pespsat.instance import MAX_PERIOD, Activity, Instance
from pespsat.plan import LinePlan
from pespsat.planning.changes import changed, ways_to_change
from pespsat.planning.loading import from_plan
from pespsat.planning.rules.kinds import Repair
from pespsat.runtime.budget import Budget
from pespsat.values import Id

# What a change counts as, in minutes of a wider window. A row of the rules gives way before a row of the lines.
_PRICES = {"vehicles": 10, "drop": 15, "station": 20, "crossing": 40}
_PER_MINUTE_OF_A_LINE, _PER_MINUTE_FASTER = 1.1, 3
_MOST_ADDED = 64
_ROUNDING = 1e-9


class Lever(NamedTuple):
    """One way to change a row of the plan; or, without a plan, the one member with that id."""

    target: Id
    type: str | None
    way: Repair


class Remedy(NamedTuple):
    lever: Lever
    amount: int
    member: Member
    """One that it changes, in `instance`."""
    instance: Instance


class Remedies:
    def __init__(self, instance: Instance, plan: LinePlan | None, hard: Collection[Id]) -> None:
        self._instance, self._plan = instance, plan
        members: list[Member] = [*instance.activities, *instance.constraints]
        self._hard = {(self._target(instance, item), item.type) for item in members if item.id in hard}
        self._rows = {rule.row for rule in plan.rules} if plan else set()
        self._counting = {item.id for item in instance.constraints if isinstance(item, Total | Tracks)}
        self._sizes = Counter(self._target(instance, item) for item in instance.constraints)

    def cheapest(
        self, instance: Instance, conflict: list[Member], below: float, barred: Collection[Lever], budget: Budget
    ) -> Remedy | None:
        """Of equally cheap ones, that of the last member."""
        best = None
        levers = {
            lever: item for item in conflict[::-1] for lever in self._levers(instance, item) if lever not in barred
        }
        for lever, item in sorted(levers.items(), key=lambda pair: self._price(pair[0])):

            def mends(amount: int, lever: Lever = lever) -> bool:
                return can_hold(instance, self._relaxed(instance, conflict, {lever: amount}), budget)

            most = {"drop": 1, "more": _MOST_ADDED}.get(lever.way, instance.period)
            if lever.way in ("lower", "both"):
                most = min(most, _room_below(item))
            amounts = range(1, math.ceil(min(most + 1, below / self._price(lever) - _ROUNDING)))
            if amounts and mends(amounts[-1]):
                amount = amounts[bisect_left(amounts, True, hi=len(amounts) - 1, key=mends)]
                below = self.price(best := Remedy(lever, amount, item, instance))
        return best

    def price(self, remedy: Remedy) -> float:
        return remedy.amount * self._price(remedy.lever)

    def applied(self, remedies: Iterable[Remedy]) -> Instance:
        """A plan is changed and built anew, since more follows from a row than the members that name it."""
        instance, plan, amounts = self._instance, self._plan, {item.lever: item.amount for item in remedies}
        if plan:
            for (row, kind, way), amount in amounts.items():
                plan = changed(plan, str(row), kind, way, amount)
            return from_plan(plan)
        activities, constraints = (
            self._relaxed(instance, members, amounts) for members in (instance.activities, instance.constraints)
        )
        return replace(instance, activities=tuple(activities), constraints=tuple(constraints), plan=None)  # type: ignore[arg-type]

    def _levers(self, instance: Instance, item: Member) -> Iterator[Lever]:
        target = self._target(instance, item)
        ways: Sequence[Repair] = ("upper", "lower", "drop") if isinstance(item, Windows) else ("upper", "lower")
        if self._plan:
            ways = ways_to_change(self._plan, str(target), item.type)
        elif isinstance(item, Total | Tracks):
            ways = ("more", "drop")
        if target is not None and (target, item.type) not in self._hard:
            yield from (Lever(target, item.type, way) for way in ways)

    def _target(self, instance: Instance, item: Member) -> Id:
        return instance.rows.get(item.id) if self._plan else item.id

    def _price(self, lever: Lever) -> float:
        if lever.way == "drop" and lever.target in self._counting:
            return _MOST_ADDED * _PRICES["station"]
        if lever.way == "drop" and lever.type != "crossing":
            return _PRICES["drop"] * math.sqrt(self._sizes[lever.target] or 1)
        if lever.way in ("more", "drop"):
            return _PRICES.get(lever.type or "", _PRICES["station"])
        is_faster = (lever.type, lever.way) == ("drive", "lower")
        price = 1 if lever.target in self._rows else _PER_MINUTE_FASTER if is_faster else _PER_MINUTE_OF_A_LINE
        return price / self._instance.units_per_minute

    def _relaxed(self, instance: Instance, members: Sequence[Member], amounts: Mapping[Lever, int]) -> list[Member]:
        for (target, kind, way), amount in amounts.items():
            relaxed = (
                _relax(item, way, amount) if (self._target(instance, item), item.type) == (target, kind) else item
                for item in members
            )
            members = [item for item in relaxed if item is not None]
        return list(members)


def _room_below(item: Member) -> int:
    """No duration is taken below 0. A time of day may go back into the period before."""
    if isinstance(item, Activity):
        return MAX_PERIOD if item.role == "fixed" else item.lower
    return min((MAX_PERIOD if gap.from_event is None else gap.lower for gap in item.all_gaps), default=0)


def _relax(item: Member, way: Repair, amount: int) -> Member | None:
    fall, rise = amount * (way != "upper"), amount * (way != "lower")

    def widened(gap: Gap) -> Gap:
        return gap._replace(lower=gap.lower - fall, upper=None if gap.upper is None else gap.upper + rise)

    if isinstance(item, Activity):
        return item._replace(lower=item.lower - fall, upper=item.upper + rise) if way in ("upper", "lower") else None
    if way == "drop":
        return None
    if isinstance(item, Windows):
        return replace(item, clauses=tuple(tuple(map(widened, clause)) for clause in item.clauses))
    if isinstance(item, Tracks):
        return replace(item, count=item.count + amount)
    assert isinstance(item, Total) and item.most is not None
    return replace(item, most=item.most + amount)
