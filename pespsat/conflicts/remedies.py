"""Small changes that end a conflict: a wider window, one more track or vehicle, or a rule or a line less."""

import math
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from pespsat.conflicts.excerpts import Excerpt, lines_in
from pespsat.conflicts.members import MOST_SHRUNK_MEMBERS, Member, can_hold
from pespsat.constraints import Choices, Gap, Total, Tracks, Windows
from pespsat.errors import InputError
from pespsat.formats.leftovers import without_notices
from pespsat.instance import MAX_PERIOD, Activity, Instance, events_of
from pespsat.plan import LinePlan, plan_of
from pespsat.planning.changes import (
    INTERVAL,
    LINE,
    Lever,
    changed,
    is_from_tables,
    levers_of_line,
    levers_of_row,
    longer_intervals,
    room_below,
)
from pespsat.planning.loading import from_plan
from pespsat.planning.overloads import Overfull, overfull_places
from pespsat.planning.rules.kinds import Repair
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.values import Id

SEPARATIONS = ("headway", "crossing", "junction", "station", "way")
"""The types of what keeps trains apart."""

# What a change counts as, in minutes of a wider window. A row of the rules gives way before a row of the lines.
_PRICES = {"vehicles": 10, "drop": 15, "station": 20, "crossing": 40, "junction": 40, INTERVAL: 45, LINE: 80}
_PER_MINUTE_OF_A_LINE, _PER_MINUTE_FASTER = 1.1, 3
_MOST_ADDED, _MOST_ADDED_PLATFORMS = 64, 4
_ROUNDING = 1e-9
_WORKED_IN: dict[str | None, tuple[str, ...]] = {
    **dict.fromkeys(("headway", "crossing", "way"), ("drive",)),
    **dict.fromkeys(("station", "couple", "turn"), ("wait", "turn", "handover")),
    "drive": ("wait",),
}
"""By the type of a member, those of the activities whose times its own bounds may follow from."""


class Remedy(NamedTuple):
    lever: Lever
    amount: int
    member: Member
    """One that it changes, in `instance`."""
    instance: Instance


class Remedies:
    def __init__(self, instance: Instance, plan: LinePlan | None, hard: Collection[Id]) -> None:
        self._instance, self._plan = instance, plan
        self._is_from_tables = plan is not None and is_from_tables(plan)
        members: list[Member] = [*instance.activities, *instance.constraints]
        self._hard = {(self._target(instance, item), item.type) for item in members if item.id in hard}
        self._rows = {rule.row for rule in plan.rules} if plan else set()
        self._counting = {item.id for item in instance.constraints if isinstance(item, Total | Tracks | Choices)}
        self._sizes = Counter(self._target(instance, item) for item in instance.constraints)

    def cheapest(
        self, instance: Instance, conflict: list[Member], below: float, barred: Collection[Lever], budget: Budget
    ) -> Remedy | None:
        """Of equally cheap ones, that of the last member."""
        plan = plan_of(instance) if self._plan else None
        levers = {lever: item for item in conflict[::-1] for lever in self._levers(instance, item)}
        if plan and self._is_from_tables:
            levers |= {own: item for own, item in self._further(plan, instance, conflict) if own not in levers}
        largest = [
            Remedy(lever, self._most(plan, lever, item), item, instance)
            for lever, item in sorted(levers.items(), key=lambda pair: self._price(pair[0]))
            if lever not in barred
        ]
        overfull = next(overfull_places(plan), None) if plan and self._is_from_tables else None
        if plan and overfull and len(conflict) > MOST_SHRUNK_MEMBERS:
            return self._by_counting(plan, overfull, largest, below, budget)
        excerpt = Excerpt(plan, instance, conflict) if plan and self._is_from_tables else None

        def mends(lever: Lever, amount: int) -> bool:
            if excerpt is None or self._is_only_in_its_members(lever):
                return can_hold(instance, self._relaxed(instance, conflict, {lever: amount}), budget)
            return excerpt.can_hold_after(lever, amount, budget)

        best = self._cheapest_that(mends, largest, below)
        return self._by_counting(plan, overfull, largest, below, budget) if plan and overfull and not best else best

    def _cheapest_that(self, mends: Callable[[Lever, int], bool], largest: list[Remedy], below: float) -> Remedy | None:
        best = None
        for remedy in largest:
            lever = remedy.lever
            amounts = range(1, math.ceil(min(remedy.amount + 1, below / self._price(lever) - _ROUNDING)))
            if amounts and mends(lever, amounts[-1]):
                amount = amounts[bisect_left(amounts, True, hi=len(amounts) - 1, key=partial(mends, lever))]
                below = self.price(best := remedy._replace(amount=amount))
        return best

    def _by_counting(
        self, plan: LinePlan, overfull: Overfull, largest: list[Remedy], below: float, budget: Budget
    ) -> Remedy | None:
        """The cheapest that makes room. If none does by itself, the step that makes most room for its price."""

        def excess(lever: Lever, amount: int) -> float:
            if budget.expired:
                raise OutOfTimeError
            try:
                places = overfull_places(changed(plan, lever, amount))
                return next((own.excess for own in places if own.place == overfull.place), 0)
            except InputError:
                return overfull.excess

        largest = [remedy for remedy in largest if remedy.amount > 0 and remedy.lever.way != "upper"]
        if enough := self._cheapest_that(lambda lever, amount: not excess(lever, amount), largest, below):
            return enough
        steps = (remedy._replace(amount=1) for remedy in largest if remedy.lever.way in ("more", "drop"))
        gains = [
            ((overfull.excess - excess(step.lever, 1)) / self.price(step), step)
            for step in steps
            if self.price(step) < below
        ]
        gain, step = max(gains, key=lambda pair: pair[0], default=(0, None))
        return step if gain > 0 else None

    def price(self, remedy: Remedy) -> float:
        return remedy.amount * self._price(remedy.lever)

    def applied(self, remedies: Iterable[Remedy]) -> Instance:
        """A plan is changed and built anew, since more follows from a row than the members that name it."""
        instance, plan, amounts = self._instance, self._plan, {item.lever: item.amount for item in remedies}
        if plan:
            for lever, amount in amounts.items():
                plan = changed(plan, lever, amount)
            with without_notices():
                return from_plan(plan)
        activities, constraints = (
            self._relaxed(instance, members, amounts) for members in (instance.activities, instance.constraints)
        )
        return replace(instance, activities=tuple(activities), constraints=tuple(constraints), plan=None)  # type: ignore[arg-type]

    def _levers(self, instance: Instance, item: Member) -> Iterable[Lever]:
        target, kind = self._target(instance, item), "turn" if item.type == "handover" else item.type
        if target is None or (target, kind) in self._hard:
            return ()
        if self._plan:
            return levers_of_row(plan_of(instance) or self._plan, str(target), kind)
        ways: Sequence[Repair] = ("upper", "lower", "drop") if isinstance(item, Windows) else ("upper", "lower")
        if isinstance(item, Total | Tracks | Choices):
            ways = ("drop",) if isinstance(item, Choices) else ("more", "drop")
        return (Lever(target, item.type, way) for way in ways)

    def _further(self, plan: LinePlan, instance: Instance, conflict: list[Member]) -> Iterator[tuple[Lever, Member]]:
        """Those of the rows that no member names, though its bounds follow from them, and those of whole lines."""
        near = {
            (end, kind)
            for item in conflict
            if not (isinstance(item, Activity) and item.type in ("drive", "turn"))
            for end in events_of(item)
            for kind in _WORKED_IN.get(item.type, ())
        }
        for item in instance.activities[::-1]:
            if (item.from_event, item.type) in near or (item.to_event, item.type) in near:
                yield from ((lever, item) for lever in self._levers(instance, item))
        yield from (pair for pair in _levers_of_choices(plan, instance, conflict) if pair[0][:2] not in self._hard)
        lines = lines_in(instance, [item for item in conflict if item.type in SEPARATIONS])
        for rule in (rule for rule in plan.rules if (rule.row, rule.kind) in self._hard):
            lines -= {rule.line, rule.other}
        for line in (line for line in plan.lines[::-1] if line.id in lines):
            if (line.routes[0].calls[0].row, "sync") not in self._hard:
                yield from ((lever, conflict[0]) for lever in levers_of_line(plan, line))

    def _is_only_in_its_members(self, lever: Lever) -> bool:
        is_plain_rule = lever.target in self._rows and (lever.way == "drop" or lever.type not in ("turn", "couple"))
        return is_plain_rule or lever.type == "fixed"

    def _most(self, plan: LinePlan | None, lever: Lever, item: Member) -> int:
        if plan and lever.type == INTERVAL:
            return len(longer_intervals(plan, next(line for line in plan.lines if line.id == lever.target)))
        if lever.way in ("lower", "both"):
            return min(self._instance.period, room_below(plan, lever) if plan else _room_below(item))
        if plan and lever.like:
            return _MOST_ADDED_PLATFORMS
        return {"drop": 1, "more": _MOST_ADDED}.get(lever.way, self._instance.period)

    def _target(self, instance: Instance, item: Member) -> Id:
        return instance.rows.get(item.id) if self._plan else item.id

    def _price(self, lever: Lever) -> float:
        if lever.way == "drop" and lever.target in self._counting:
            return _MOST_ADDED * _PRICES["station"]
        if lever.way == "drop" and lever.type not in ("crossing", "junction", LINE):
            return _PRICES["drop"] * math.sqrt(self._sizes[lever.target] or 1)
        if lever.way in ("more", "drop"):
            return _PRICES.get(lever.type or "", _PRICES["station"])
        is_faster = (lever.type, lever.way) == ("drive", "lower")
        price = 1 if lever.target in self._rows else _PER_MINUTE_FASTER if is_faster else _PER_MINUTE_OF_A_LINE
        if self._plan and lever.type == "couple":
            price = 2 * _PER_MINUTE_OF_A_LINE
        return price / self._instance.units_per_minute

    def _relaxed(self, instance: Instance, members: Sequence[Member], amounts: Mapping[Lever, int]) -> list[Member]:
        for (target, kind, way, _), amount in amounts.items():
            relaxed = (
                _relax(item, way, amount) if (self._target(instance, item), item.type) == (target, kind) else item
                for item in members
            )
            members = [item for item in relaxed if item is not None]
        return list(members)


def _levers_of_choices(plan: LinePlan, instance: Instance, conflict: list[Member]) -> Iterator[tuple[Lever, Member]]:
    """A choice names one row for all the ways that it has, or for all the turns at its station."""
    for item in (item for item in conflict if isinstance(item, Choices)):
        events = set(events_of(item))
        calls = {(event.line, event.stop) for event in instance.events if event.id in events}
        for line, route in ((own, route) for own in plan.lines for route in own.routes):
            if item.type != "way" and line.fleet and (line.id, route.calls[0].stop) in calls:
                yield from ((lever, item) for lever in levers_of_row(plan, route.turn_row, "turn"))
            legs = (leg for leg, call in zip(route.legs, route.calls, strict=False) if (line.id, call.stop) in calls)
            sections = (plan.infrastructure.sections[way] for leg in legs if item.type == "way" for way in leg.ways)
            yield from ((Lever(section.row, "crossing", "drop"), item) for section in sections if section.single)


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
