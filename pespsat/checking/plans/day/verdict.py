"""A dispatched day, replayed on the plan, the timetable, the delays and the closures."""

from itertools import chain

from pespsat.checking.plans.day.meetings import junction_faults, section_faults, station_faults
from pespsat.checking.plans.day.running import coupling_faults, running_faults, vehicle_faults
from pespsat.checking.plans.day.trains import Day
from pespsat.checking.plans.day.trains import Disturbed as Disturbed
from pespsat.checking.plans.day.trains import Operated as Operated
from pespsat.checking.plans.day.trains import Visit as Visit


def replay_day(given: Disturbed, operated: Operated) -> tuple[int, str | None]:
    """The day's lateness, and its first fault if it has one.

    Lateness is summed over the arrivals at which passengers alight, and that of each train at its last station.
    """
    day = Day(given, operated)
    own_faults = (fault for journey in day.journeys for fault in running_faults(day, journey))
    others = (
        check(day) for check in (vehicle_faults, coupling_faults, section_faults, station_faults, junction_faults)
    )
    lateness = sum(
        journey.visits[call].arrival - day.planned(journey, call)[0]
        for journey in day.journeys
        for call in range(1, len(journey.visits))
        if journey.train.serves(call) or call == len(journey.visits) - 1
    )
    return lateness, next(chain(day.absences, own_faults, *others), None)
