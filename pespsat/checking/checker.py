"""The last word on every timetable: exact arithmetic on the original records, with no code of the solvers."""

from collections.abc import Mapping
from math import gcd
from typing import Any

from pespsat.instance import Instance, Rational, to_rational
from pespsat.objectives import choose_objective, require_known_types
from pespsat.result import Report, Violation
from pespsat.timetable import validated


def check(instance: Instance, timetable: Mapping[Any, int], objective: str | None = None) -> Report:
    """The timetable's value under the objective, and the activities that it violates."""
    objective = choose_objective(instance, objective)
    require_known_types(instance, objective)
    return evaluate(instance, timetable, objective)


def evaluate(instance: Instance, timetable: Mapping[Any, int], objective: str) -> Report:
    time = validated(instance, timetable)
    period = {event.id: event.period or instance.period for event in instance.events}
    durations = []
    violations = []
    held_slack: Rational = 0
    for activity in instance.activities:
        tail, head, lower, upper, weight, _, _ = activity
        modulus = gcd(period[tail], period[head])
        slack = (time[head] - time[tail] - lower) % modulus
        durations.append(lower + slack)
        if lower + slack > upper:
            violations.append(Violation(activity, lower + slack, min(lower + slack - upper, modulus - slack)))
        elif slack:
            held_slack += weight * slack

    value: Rational = 0
    if objective == "slack":
        value = held_slack + sum(item.activity.weight * (item.duration - item.activity.lower) for item in violations)
    elif objective == "violations":
        value = len(violations)
    elif objective == "weighted-violations":
        value = sum(item.activity.weight for item in violations)
    elif objective == "travel-time":
        from pespsat.checking.routes import total_travel_time

        value = total_travel_time(instance, durations)
    return Report(objective, to_rational(value), tuple(violations), to_rational(held_slack))
