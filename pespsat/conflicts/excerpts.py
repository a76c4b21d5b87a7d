"""A conflict as it would be after a change to the plan.

Headways, station tracks and turns have the times of runs and dwells worked into their bounds. So it is not enough to
widen the members that name a row: the conflict's lines are built anew.
"""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from pespsat.conflicts.members import Member, can_hold
from pespsat.errors import InputError
from pespsat.instance import Activity, Instance, events_of
from pespsat.plan import LinePlan
from pespsat.planning.build import build_instance
from pespsat.planning.changes import WIDENED, Lever, changed
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.values import Id

_SHARE_OF_A_TRIAL, _LEAST_TRIAL_SECONDS = 0.1, 1
_TYING_RULES = ("turn", "couple")


class Excerpt:
    """The lines and rules that a conflict speaks of, and the lines that share vehicles with them."""

    def __init__(self, plan: LinePlan, instance: Instance, conflict: Sequence[Member]) -> None:
        lines, rows = _with_partners(plan, lines_in(instance, conflict)), {instance.rows.get(m.id) for m in conflict}
        rules = (rule for rule in plan.rules if rule.row in rows or rule.kind in _TYING_RULES)
        stations = {stop: station._replace(has_transfers=False) for stop, station in plan.stations.items()}
        self._plan = replace(
            plan,
            infrastructure=replace(plan.infrastructure, stations=stations),
            lines=tuple(line for line in plan.lines if line.id in lines),
            rules=tuple(rule for rule in rules if lines.issuperset({rule.line, rule.other} - {None})),
            whole=plan,
        )
        self._conflict = set(_keys(instance, conflict))
        unchanged = build_instance(self._plan)
        self._others = set(_keys(unchanged, _members(unchanged))) - self._conflict

    def can_hold_after(self, lever: Lever, amount: int, budget: Budget) -> bool:
        """Whether its members can, with those that the change adds and those of the changed row."""
        if not (plan := changed(self._plan, lever, amount)).lines:
            return True
        try:
            instance = build_instance(plan)
        except InputError:
            return False
        members = _members(instance)
        kept = [
            item
            for item, key in zip(members, _keys(instance, members), strict=True)
            if key not in self._others or item.type == "sync" or (instance.rows.get(item.id), item.type) == lever[:2]
        ]
        # To show that a full track is still too full can take for ever, and other levers may do.
        trial = budget.part(max(_LEAST_TRIAL_SECONDS, _SHARE_OF_A_TRIAL * budget.remaining))
        try:
            return can_hold(instance, kept, trial)
        except OutOfTimeError:
            if budget.expired:
                raise
            return False


def lines_in(instance: Instance, members: Sequence[Member]) -> set[Id]:
    events = {end for item in members for end in events_of(item)}
    return {event.line for event in instance.events if event.id in events} - {None}


def _with_partners(plan: LinePlan, lines: set[Id]) -> set[Id]:
    groups = [{rule.line, rule.other} for rule in plan.rules if rule.kind in _TYING_RULES]
    fleets = {line.fleet for line in plan.lines} - {""}
    groups += [{line.id for line in plan.lines if line.fleet == fleet} for fleet in fleets]
    while touched := [group for group in groups if group & lines and group - lines]:
        lines = lines.union(*touched)
    return lines


def _members(instance: Instance) -> list[Member]:
    return [*instance.activities, *(item for item in instance.binding if item.weight is None)]


def _keys(instance: Instance, members: Sequence[Member]) -> list[Hashable]:
    """What tells a member whatever its bounds, and however the events are numbered."""
    calls = {event.id: event[1:6] for event in instance.events}

    def key(item: Member) -> Hashable:
        if isinstance(item, Activity):
            return item.type, instance.rows.get(item.id), calls[item.from_event], calls[item.to_event]
        if item.type == "station":
            return instance.rows.get(item.id)
        return type(item).__name__, item.text.replace(WIDENED, ""), frozenset(map(calls.get, events_of(item)))

    return list(map(key, members))
