"""Counting before searching: a track or a station that cannot hold its trains. Clause learning is slow to see that."""

from typing import NamedTuple

import numpy as np

from pespsat.clock import Clock, time_unit
from pespsat.constraints import Constraint, Tracks
from pespsat.cost_tables.tied.asked import Requirements
from pespsat.instance import Activity, Instance
from pespsat.runtime.budget import Budget
from pespsat.structure.crowding import Crowd, overcrowded


class Overload(NamedTuple):
    """Requirements that cannot hold together, and a sentence that says why."""

    members: list[Activity | Constraint]
    sentence: str


def find_overload(asked: Requirements, budget: Budget) -> Overload | None:
    """Among what must hold. None proves nothing."""
    instance = asked.instance
    hard_ids = {item.id for item, weight, _ in asked.asks if weight is None}
    if instance.plan and asked.hard_activities.all() and (of_plan := instance.plan.overload(instance)):
        members, sentence = of_plan
        if all(item.id in hard_ids for item in members if isinstance(item, Constraint)):
            return Overload(members, sentence)
    for item in instance.constraints:
        must_hold = item.id in hard_ids or (not item.binds and asked.hard_activities.all())
        if isinstance(item, Tracks) and must_hold and (overload := _of_station(instance, item)):
            return overload
    if crowd := overcrowded(instance.arrays, np.flatnonzero(asked.hard_activities), budget):
        return Overload([instance.activities[position] for position in crowd.activities], _of_track(instance, crowd))
    return None


def _of_station(instance: Instance, station: Tracks) -> Overload | None:
    """Of two trains that may be coupled, only the first counts."""
    coupled = {other for _, other, _ in station.shared}
    stays = [stay for position, stay in enumerate(station.stays) if position not in coupled]
    needed, room = sum(stay.lower + station.clearance for stay in stays), station.count * instance.period
    if needed <= room or not station.binds:
        return None
    duration = _clock(instance).duration
    return Overload(
        [station],
        f"{station.text or f'constraint {station.id} has {station.count} tracks'}, but its {len(stays)} trains need "
        f"{duration(needed)} of track time with their clearance, and there are {duration(room)} in a period",
    )


def _of_track(instance: Instance, crowd: Crowd) -> str:
    events, duration = [instance.events[position] for position in crowd.events], _clock(instance).duration
    count = f"{len(events)} trains need {duration(crowd.needed)} of headways in every {duration(crowd.modulus)}"
    if len({event.stop for event in events}) > 1 or events[0].stop is None:
        return count.replace("trains", "events that must keep apart").replace(" of headways", "")
    ids, stop_of = {event.id for event in events}, {event.id: event.stop for event in instance.events}
    drives = [item for item in instance.activities if item.role == "drive"]
    for end in (0, 1):
        legs = [tuple(stop_of[event] for event in drive[:2]) for drive in drives if drive[end] in ids]
        if len(legs) == len(events) and len(set(legs)) == 1:
            origin, goal = (instance.stop_names.get(stop, stop) for stop in legs[0])
            trains = _clock(instance).trains_in(len(events), crowd.modulus)
            return f"{origin} to {goal} has {trains}, whose headways add up to {duration(crowd.needed)}"
    return f"{instance.stop_names.get(events[0].stop, f'stop {events[0].stop}')} is overfull: its {count}"


def _clock(instance: Instance) -> Clock:
    units, is_known = time_unit(instance.period, instance.units_per_minute, instance.unit_stated)
    return Clock(units, instance.period, is_known)
