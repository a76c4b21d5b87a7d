"""Times for the events that an edit has added to a plan, beside those that are known."""

from collections import defaultdict, deque

from pespsat.instance import Instance
from pespsat.planning.timetables.handovers import with_handovers
from pespsat.timetable import ReadTimetable, Timetable, validated
from pespsat.values import Id

_BINDING = ("drive", "wait", "sync", "fixed")


def filled_in(instance: Instance, known: Timetable) -> Timetable:
    """Each train runs on from its known times, and back from them, as fast as it may. That need not be feasible."""
    steps: dict[Id, list[tuple[Id, int]]] = defaultdict(list)
    for activity in instance.activities:
        if activity.role in _BINDING:
            steps[activity.from_event].append((activity.to_event, activity.lower))
            steps[activity.to_event].append((activity.from_event, -activity.lower))
    times = dict(known)

    def spread(pending: deque[Id]) -> None:
        while pending:
            event = pending.popleft()
            for other, duration in steps[event]:
                if other not in times:
                    times[other] = (times[event] + duration) % instance.period
                    pending.append(other)

    spread(deque(known))
    for event in sorted(instance.events, key=lambda event: event.role != "clock"):
        if event.id not in times:
            times[event.id] = 0
            spread(deque([event.id]))
    return times


def carried_over(instance: Instance, old: Timetable) -> ReadTimetable:
    """For an instance of the same plan with other trains cancelled: the calls keep their times, or get ours."""
    calls = {event.id for event in instance.events if event.role in ("arrival", "departure", "pass")}
    known = {event: time for event, time in old.items() if event in calls}
    clock = {event.id: 0 for event in instance.events if event.role == "clock"}
    times = ReadTimetable(validated(instance, with_handovers(instance, filled_in(instance, known | clock), {})))
    times.guessed = frozenset(times.keys() - known.keys())
    return times
