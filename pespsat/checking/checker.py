"""The last word on every timetable: exact arithmetic on the original records, with no code of the solvers."""

from collections.abc import Mapping
from dataclasses import replace
from math import gcd
from typing import Any

from pespsat.checking.circulation import VehicleRotation, inexact_rounds
from pespsat.checking.constraints import ConstraintChecker
from pespsat.instance import Activity, Assigned, DayPlan, Instance
from pespsat.objectives import choose_objective, require_known_types
from pespsat.result import Report, Violation
from pespsat.timetable import validated
from pespsat.values import Rational, to_rational

REPLAYED = "conflict"
"""The type of a violation that the replay has found; its id says what is wrong."""


def check(
    instance: Instance, timetable: Mapping[Any, int], objective: str | None = None, *, assigned: Assigned | None = None
) -> Report:
    """The timetable's value under the objective, and the activities that it violates.

    :param assigned: for a line plan, tracks and vehicles to judge in place of our own choice.
    """
    objective = choose_objective(instance, objective)
    require_known_types(instance, objective)
    return replayed(instance, timetable, evaluate(instance, timetable, objective), assigned)


def replayed(
    instance: Instance, timetable: Mapping[Any, int], report: Report, assigned: Assigned | None = None
) -> Report:
    """With the faults that only the line plan's own checker sees, if the instance has let the timetable through."""
    if instance.plan is None or report.violations:
        return report
    faults = instance.plan.faults(instance, timetable, assigned)
    found = (Violation(Activity(tail, head, 0, 0, 0, text, REPLAYED), 0, 0) for tail, head, text in faults)
    return replace(report, violations=tuple(found))


def evaluate(instance: Instance, timetable: Mapping[Any, int], objective: str) -> Report:
    time = validated(instance, timetable)
    period = {event.id: event.period or instance.period for event in instance.events}
    moduli = instance.moduli
    durations = []
    violations = []
    held_slack: Rational = 0
    for activity in instance.activities:
        tail, head, lower, upper, weight, name, _ = activity
        modulus = gcd(period[tail], period[head], moduli.get(name, 0) if moduli else 0)
        slack = (time[head] - time[tail] - lower) % modulus
        durations.append(lower + slack)
        if lower + slack > upper:
            violations.append(Violation(activity, lower + slack, min(lower + slack - upper, modulus - slack)))
        elif slack:
            held_slack += weight * slack

    value: Rational = 0
    if objective == "slack":
        value = held_slack + sum(item.activity.weight * (item.duration - item.activity.lower) for item in violations)
    elif objective == "travel-time":
        from pespsat.checking.routes import total_travel_time

        value = total_travel_time(instance, durations)
    elif objective == "journey-time":
        assert isinstance(instance.plan, DayPlan)
        value = instance.plan.journey_time(time)
    unmet: list[Violation] = []
    vehicles = None
    if instance.constraints:
        judge = ConstraintChecker(instance, time)
        for constraint in instance.binding:
            if violation := judge.violation(constraint):
                (violations if constraint.weight is None else unmet).append(violation)
        if objective in ("slack", "travel-time", "journey-time"):
            value += sum(map(judge.cost, instance.binding)) + sum(item.activity.weight for item in unmet)
        if fleet := instance.fleet:
            inexact = inexact_rounds(instance, fleet.rounds)
            vehicles = sum(judge.count(walk) for walk in fleet.rounds if walk not in inexact)
            vehicles += sum(map(VehicleRotation(instance, time).vehicles, inexact)) if inexact else 0
    if objective == "violations":
        value = len(violations)
    elif objective == "weighted-violations":
        value = sum(item.activity.weight for item in (*violations, *unmet))
    return Report(objective, to_rational(value), tuple(violations), to_rational(held_slack), tuple(unmet), vehicles)
