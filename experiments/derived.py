"""Instances in finer time units, and as many copies, whose records follow from the original's."""

import random

from pespsat import Instance


def in_finer_units(instance, factor, most_cut=0, seed=0):
    """Each event is shifted at random, which hides the grid. A cut of the lower bounds leaves no grid to find."""
    rng, period = random.Random(seed), instance.period * factor
    shifts = {event.id: rng.randrange(period) for event in instance.events}
    activities = []
    for tail, head, lower, upper, weight, _, _ in instance.activities:
        cut = rng.randint(0, most_cut)
        span = period - 1 if upper - lower >= instance.period - 1 else (upper - lower) * factor + cut
        start = (lower * factor - cut + shifts[head] - shifts[tail]) % period
        activities.append((tail, head, start, start + span, weight))
    return Instance.from_activities(activities, period)


def in_a_chain(instance, copies, seed=0):
    """One transfer leads from each copy to the next. It costs nothing once the copies are shifted to suit it."""
    return linked(instance, dict.fromkeys((event.id for event in instance.events), 0), copies, copies - 1, seed)


def linked(instance, timetable, copies, transfers, seed=0):
    """Renumbered copies, with transfers between neighbours that have no slack if each copy keeps to the timetable, at a
    shift of its own. The transfers take their weights from the instance's own.
    """
    rng, period = random.Random(seed), instance.period
    events = [event.id for event in instance.events]
    names = [(copy, event) for copy in range(copies) for event in events]
    number = dict(zip(names, rng.sample(range(1, len(names) + 1), len(names)), strict=True))
    activities = [
        (number[copy, tail], number[copy, head], lower, upper, weight)
        for copy in range(copies)
        for tail, head, lower, upper, weight, _, _ in instance.activities
    ]
    weights = [item.weight for item in instance.activities if item.upper - item.lower >= period - 1 and item.weight]
    shifts = [rng.randrange(period) for _ in range(copies)]
    for count in range(transfers):
        copy, tail, head = count % (copies - 1), rng.choice(events), rng.choice(events)
        lower = (timetable[head] + shifts[copy + 1] - timetable[tail] - shifts[copy]) % period
        activities.append((number[copy, tail], number[copy + 1, head], lower, lower + period - 1, rng.choice(weights)))
    rng.shuffle(activities)
    return Instance.from_activities(activities, period, sorted(number.values()))
