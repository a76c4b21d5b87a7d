"""Small typed networks, and slow second methods for their delays and circuits."""

import math
import random
from collections import defaultdict
from fractions import Fraction

from pespsat import Activity, Event, Instance

BEST_SUPPLEMENTS = (0.72, 1.26, 1.36, 1.39, 1.37, 1.33, 1.24, 1.02, 0.30, 0)


def typed(period, *activities, events=None):
    """From `(type, from, to, lower, upper)`; the ids count from 1."""
    listed = [Activity(tail, head, lower, upper, type=kind) for kind, tail, head, lower, upper in activities]
    return Instance.from_activities(listed, period, events)


def ten_trips(supplements):
    """One train that starts on time, with its timetable. Times are hundredths of a minute."""
    times = [0]
    for supplement in supplements:
        times.append(times[-1] + 1000 + round(100 * supplement))
    trips = tuple(Activity(trip, trip + 1, 1000, 2000, type="drive") for trip in range(10))
    return Instance(30_000, tuple(map(Event, range(11))), trips, units_per_minute=100), dict(enumerate(times))


def small_network(seed, several_periods=False):
    """With a timetable that keeps it. Trains turn, cross, follow each other and have transfers."""
    rng = random.Random(seed)
    period = rng.choice([12, 20, 60])
    events, times, activities = [], {}, []

    def link(kind, tail, head, duration):
        activities.append((kind, tail.id, head.id, rng.randint(duration // 2, duration), duration + rng.randint(0, 2)))

    def between(tail, head):
        modulus = math.gcd(tail.period, head.period)
        return (times[head.id] - times[tail.id]) % modulus, modulus

    for line in range(rng.randint(1, 3)):
        own, time = period // (rng.choice([1, 2, 4]) if several_periods else 1), rng.randrange(period)
        for step in range(2 * rng.randint(1, 2)):
            time += (duration := rng.randint(2, 15) if step % 2 else rng.randint(0, 2))
            events.append(Event(len(events), "arrival" if step % 2 else "departure", line=line, period=own))
            times[events[-1].id] = time % own
            if step:
                link("drive" if step % 2 else "wait", *events[-2:], duration)
        if rng.random() < 0.7:
            link("turn", events[-1], events[-1 - step], between(events[-1], events[-1 - step])[0])
    for _ in range(rng.randint(0, 6)):
        tail, head = rng.sample(events, 2)
        kind, (gap, modulus) = rng.choice(["headway", "crossing", "change", "sync"]), between(tail, head)
        if kind in ("change", "sync"):
            lower = rng.randint(1, 4)
            activities.append((kind, tail.id, head.id, lower, lower + modulus - 1))
        elif gap:
            activities.append((kind, tail.id, head.id, rng.randint(1, gap), rng.randint(gap, modulus - 1)))
    return typed(period, *activities, events=events), times


def rolled_out(instance, timetable, periods):
    """The occurrences as (planned time, event), and by occurrence what comes into it."""
    own = {event.id: event.period or instance.period for event in instance.events}
    end = periods * instance.period
    occurrences = {event: range(timetable[event], end, own[event]) for event in own}
    into = defaultdict(list)
    for activity in instance.activities:
        tail, head, lower, upper = activity[:4]
        ways = [(tail, head, lower)] * (activity.type != "sync")
        ways += [(head, tail, math.gcd(own[tail], own[head]) - upper)] * (activity.type in ("headway", "crossing"))
        for first, second, least in ways:
            for time in occurrences[first]:
                later = next((other for other in occurrences[second] if other >= time + least), None)
                into[later, second].append((time, first, least, activity))
    return [(time, event) for event in own for time in occurrences[event]], into


def actual_times(instance, timetable, periods, extra, max_wait):
    """Event by event, with the number of missed changes. `extra(activity, planned start)` is the disturbance."""
    occurrences, into = rolled_out(instance, timetable, periods)
    actual = {}

    def requests(occurrence):
        return [
            (happens((time, tail)) + least + extra(item, time), item) for time, tail, least, item in into[occurrence]
        ]

    def happens(occurrence):
        if occurrence not in actual:
            latest = occurrence[0] + max_wait
            held = [time for time, item in requests(occurrence) if item.type != "change" or time <= latest]
            actual[occurrence] = max([occurrence[0], *held])
        return actual[occurrence]

    missed = sum(time > happens(own) + 1e-9 for own in sorted(occurrences) for time, _ in requests(own))
    return {own: happens(own) for own in occurrences}, missed


def by_enumeration(instance, timetable, with_changes):
    """The cycle time and the stability margin from all circuits, or two Nones. For a single period."""
    period, onward = instance.period, defaultdict(list)
    for tail, head, lower, upper, _, _, kind in instance.activities:
        duration = lower + (timetable[head] - timetable[tail] - lower) % period
        if kind != "sync" and (with_changes or kind != "change"):
            onward[tail].append((head, lower, duration))
        if kind in ("headway", "crossing"):
            onward[head].append((tail, period - upper, period - duration))

    def circuits(start, node, seen, least, planned):
        for head, lower, duration in onward[node]:
            if head == start:
                yield least + lower, planned + duration, len(seen)
            elif head > start and head not in seen:
                yield from circuits(start, head, seen | {head}, least + lower, planned + duration)

    found = [own for event in timetable for own in circuits(event, event, {event}, 0, 0)]
    return (
        max((Fraction(least * period, planned) for least, planned, _ in found), default=None),
        min((Fraction(planned - least, arcs) for least, planned, arcs in found), default=None),
    )
