"""A schedule train by train, which is how it is checked, written and drawn."""

from collections.abc import Mapping, Sequence

from pespsat.checking.plans.day.verdict import Disturbed, Operated, Visit, replay_day
from pespsat.checking.plans.verdict import Row
from pespsat.dispatching.day.duties import Duties, Schedule
from pespsat.railway.trains import Train
from pespsat.values import Id

Visits = Mapping[Train, Sequence[Visit]]


def visits_of(duties: Duties, schedule: Schedule) -> Visits:
    """The trains come as they are planned to set out."""
    trains = sorted(duties.day.trains, key=lambda train: train.start)
    return {train: [_visit(duties, schedule, train, at) for at in range(len(train.pattern))] for train in trains}


def _visit(duties: Duties, schedule: Schedule, train: Train, position: int) -> Visit:
    halt, times = duties.halt_at[train, position], schedule.times
    tracks, departure = [track for _, track in schedule.berths[halt]], times[halt.departure]
    if not position:
        return Visit(departure, departure, tracks[-1])
    drive, siding = duties.drive_from[train, position - 1], None
    lane = schedule.lanes[drive]
    if halt.shunting and len(tracks) > 1:
        siding = tracks[1] or 0, times[halt.shunting[0]], times[halt.shunting[1]], tracks[2] or 0
    is_opposite = lane != duties.own_lane(drive, lane.section)
    return Visit(times[halt.arrival], departure, tracks[0], lane.section, is_opposite, siding)


def replayed(duties: Duties, timetable: Sequence[Row], visits: Visits) -> tuple[int, str | None]:
    """The checker's verdict: the lateness, and the first fault."""

    def key(train: Train) -> tuple[Id, str | None, int | None, int]:
        return train.line, train.direction, train.number, train.start

    assert duties.day.hours is not None
    delays = [(key(train), position, kind, minutes) for train, position, kind, minutes in duties.delays]
    given = Disturbed(duties.plan, timetable, duties.day.hours, delays, list(duties.closures))
    vehicles = {key(train): vehicle for train, vehicle in duties.vehicle_of.items()}
    return replay_day(given, Operated(duties.scale, {key(train): own for train, own in visits.items()}, vehicles))
