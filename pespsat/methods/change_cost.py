"""How far a timetable's departures lie from those of an earlier one."""

from collections.abc import Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any

from pespsat.constraints import Charge, Gap
from pespsat.errors import InputError
from pespsat.instance import Instance, with_plan
from pespsat.timetable import ReadTimetable, validated
from pespsat.values import MAX_WEIGHT, Id, Rational, to_text


def old_departures(instance: Instance, old: Mapping[Any, int]) -> dict[Id, int]:
    """Without those that were filled in. Where no event is a departure, all count."""
    times, guessed = validated(instance, old), old.guessed if isinstance(old, ReadTimetable) else ()
    start = next((times[event.id] for event in instance.events if event.type == "clock"), 0)
    events = [event for event in instance.events if event.role == "departure"] or instance.events
    return {event.id: times[event.id] - start for event in events if event.id not in guessed}


def with_change_cost(instance: Instance, old: Mapping[Any, int], cost: Rational) -> Instance:
    """`cost` is for each minute that a departure moves."""
    if not 0 <= cost <= MAX_WEIGHT:
        raise InputError(f"the change cost is {to_text(cost)}; it must lie between 0 and {MAX_WEIGHT:.0e}")
    if not (gaps := tuple(Gap(None, event, time) for event, time in old_departures(instance, old).items())):
        return instance
    price = Fraction(cost, instance.units_per_minute)
    charge = Charge(gaps, price, either_way=True, id=("change cost",), text="the cost of moving departures")
    charged = replace(instance, constraints=(*instance.constraints, charge), plan=None)
    return with_plan(charged, instance.plan)  # The charge forbids nothing, so the plan's checker still applies.


def moves(instance: Instance, old: Mapping[Any, int], new: Mapping[Any, int]) -> dict[Id, int]:
    """By departure, how much later it is now, the shorter way round its period."""
    periods = {event.id: event.period or instance.period for event in instance.events}
    halves = {event: (period - 1) // 2 for event, period in periods.items()}
    return {
        event: (new[event] - time + halves[event]) % periods[event] - halves[event]
        for event, time in old_departures(instance, old).items()
    }
