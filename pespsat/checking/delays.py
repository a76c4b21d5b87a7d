"""A simulated day against the instance's own activities, in plain Python."""

from collections.abc import Mapping
from math import gcd

from pespsat.instance import Instance
from pespsat.values import Id

_TOLERANCE = 1e-6


def fault_in_day(instance: Instance, timetable: Mapping[Id, int], actual: Mapping[tuple[Id, int], float]) -> str | None:
    """`actual` has the time of each occurrence, by its event and planned time.

    No train may be early, run or stop too briefly, or come too close to another. Turns and transfers depend on
    choices that the activities do not state, and are not judged.
    """
    for (event, planned), time in actual.items():
        if not time >= planned:
            return f"event {event} happens before its planned time {planned}"
    periods = {event.id: event.period or instance.period for event in instance.events}
    repetitions = {event.id: event.repetition for event in instance.events}
    end = max((planned for _, planned in actual), default=0)
    for activity in instance.activities:
        tail, head, lower, upper = activity[:4]
        modulus = gcd(periods[tail], periods[head])
        if activity.role in ("headway", "crossing"):
            lower, upper = lower % modulus, lower % modulus + upper - lower
            ways = [(tail, head, lower), *[(head, tail, modulus - upper)] * (lower > 0 and upper <= modulus)]
        elif activity.role == "drive" or (activity.role == "wait" and repetitions[tail] == repetitions[head]):
            ways = [(tail, head, lower)] * (activity.id not in instance.moduli)
        else:
            continue
        for first, second, least in ways:
            duration = least + (timetable[second] - timetable[first] - least) % modulus
            for planned in range(timetable[first] % periods[first], end + 1, periods[first]):
                later = actual.get((second, planned + duration))
                if later is not None and later - actual[first, planned] < least - _TOLERANCE * (1 + later):
                    return f"activity {activity.id} takes too little time from the planned time {planned}"
    return None
