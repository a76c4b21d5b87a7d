"""Where bounds may be broken, a plan's trains still never arrive before they leave, or leave before they arrive."""

from dataclasses import replace

from pespsat.instance import Activity, Instance, with_plan
from pespsat.roles import ON_BOARD

FORWARD = "forward in time"
"""The type of the activities that see to it. They must hold."""


def with_forward_trains(instance: Instance) -> Instance:
    """Times repeat, so a duration that is nearer to the lower bound from below than to the upper reads as too short."""
    added = []
    for activity, modulus in zip(instance.activities, instance.arrays.moduli.tolist(), strict=True):
        tail, head, lower, upper, _, name, _ = activity
        longest = max(upper, (lower + upper + modulus) // 2)
        if activity.role in ON_BOARD and lower >= 0 and longest < modulus - 1 and modulus == instance.period:
            added.append(Activity(tail, head, 0, longest, 0, (FORWARD, name), FORWARD))
    if not added:
        return instance
    return with_plan(replace(instance, activities=(*instance.activities, *added), plan=None), instance.plan)
