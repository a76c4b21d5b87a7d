"""The names of the objectives, which one an instance gets by default, and which activities must hold."""

from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from pespsat.arguments import to_ids
from pespsat.constraints import Constraint
from pespsat.errors import InputError
from pespsat.instance import Activity, DayPlan, Event, Instance
from pespsat.roles import ACTIVITY_ROLES, EVENT_ROLES, PASSENGER_ACTIVITIES, role_of
from pespsat.values import Id

OBJECTIVES = ("feasibility", "slack", "violations", "weighted-violations", "travel-time", "journey-time")
VIOLATION_OBJECTIVES = ("violations", "weighted-violations")


def require_choice(what: str, value: str, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"unknown {what} {value!r}; choose from {', '.join(choices)}")


def choose_objective(instance: Instance, objective: str | None) -> str:
    is_feed = isinstance(instance.plan, DayPlan)
    if objective == "journey-time" and not is_feed:
        raise InputError("journey-time is for a GTFS feed; for other input with demand, choose travel-time")
    if objective is None and is_feed:
        return "journey-time"
    if objective is None:
        return "travel-time" if instance.demand and not instance.weighted else "slack"
    require_choice("objective", objective, OBJECTIVES)
    if objective == "travel-time" and not instance.demand:
        raise InputError("travel-time needs an origin-destination table; add OD.csv to the instance's folder")
    return objective


def require_known_types(instance: Instance, objective: str) -> None:
    """Where passengers decide the value, refuse a type that they cannot use though it looks like part of a journey."""
    routed_weights = instance.demand and not instance.weighted and objective in ("slack", "weighted-violations")
    if objective != "travel-time" and not routed_weights:
        return
    events = {event.id: event for event in instance.events}
    roles = {activity.role for activity in instance.activities}
    unknown: dict[str, None] = {}
    for activity, modulus in zip(instance.activities, instance.arrays.moduli.tolist(), strict=True):
        ends = events[activity.from_event], events[activity.to_event]
        if activity.role in ("drive", "wait", "change"):
            unknown |= {f"event type {end.type!r}": None for end in ends if end.type and end.role not in EVENT_ROLES}
        elif activity.role not in ACTIVITY_ROLES:
            may_be_change = "change" not in roles or activity.upper - activity.lower >= modulus - 1
            if "drive" not in roles or (activity.type and _looks_like_travel(*ends, may_be_change)):
                unknown[f"activity type {activity.type!r}" if activity.type else "activities without a type"] = None
    if unknown:
        raise InputError(
            f"{instance.name or 'the instance'}: passengers cannot use the {', '.join(list(unknown)[:8])}; they use "
            "activities of the types drive, wait and change, from a departure to an arrival. Give each one of these "
            "types, or turn, sync, headway or crossing if it carries nobody"
        )


def _looks_like_travel(tail: Event, head: Event, may_be_change: bool) -> bool:
    same_train = (tail.line, tail.direction, tail.repetition) == (head.line, head.direction, head.repetition)
    if tail.stop != head.stop and tail.role != "arrival" and head.role != "departure":
        return same_train
    return (tail.role, head.role) == ("arrival", "departure") and (
        same_train or (may_be_change and tail.line != head.line)
    )


def hard_members(instance: Instance, objective: str, hard: Iterable[Id]) -> NDArray[np.bool_]:
    """For each activity and then each binding constraint, whether it must hold.

    `hard` names types or ids, and matters to the violation objectives.
    """
    members: list[Activity | Constraint] = [*instance.activities, *instance.binding]
    chosen = set(to_ids(hard, "`hard`"))
    types = {activity.type for activity in instance.activities if activity.type}
    types |= {item.type for item in instance.constraints if item.type}
    chosen |= {kind for kind in types if role_of(kind) in chosen}
    if unknown := chosen - types - set(map(role_of, types)) - {item.id for item in members}:
        known = f"its types are {', '.join(sorted(types))}" if types else "it states no types"
        raise InputError(f"no activity of the instance has the type or id {unknown.pop()!r}; {known}")
    named = np.array([item.type in chosen or item.id in chosen for item in members], dtype=np.bool_)
    must = np.array([isinstance(item, Activity) or item.weight is None for item in members], dtype=np.bool_)
    return must & named if objective in VIOLATION_OBJECTIVES else must


def require_no_rules(instance: Instance, constraints: Sequence[Constraint], user: str, instead: str) -> None:
    """For what knows only activities. Constraints that we derived from a plan's tracks and lines alone do not count."""
    if instance.plan and not instance.plan.has_rules:
        constraints = [item for item in constraints if item.type is None]
    for item in sorted(constraints, key=lambda item: item.id not in instance.rows):
        what = item.text or f"constraint {item.id}"
        raise InputError(f"{user} knows only activities, and cannot keep this: {what}; {instead}")


def require_forward_activities(instance: Instance) -> None:
    for _, _, lower, _, _, name, kind in instance.activities:
        if lower < 0 and role_of(kind) in PASSENGER_ACTIVITIES:
            raise InputError(f"{kind} activity {name} has lower bound {lower}; passengers need bounds from 0 up")
