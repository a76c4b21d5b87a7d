"""What a changed timetable must keep of the start, and the travel time that it takes."""

import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.checking.checker import evaluate
from pespsat.constraints import Constraint, Gap, Round, Total
from pespsat.cost_tables.tied.asked import Requirements
from pespsat.cost_tables.tied.tables import Tied
from pespsat.instance import Activity, Instance
from pespsat.objectives import hard_members
from pespsat.passengers.costs import find_services
from pespsat.passengers.routing import Floats, PassengerNetwork
from pespsat.search.frames import Frames
from pespsat.timetable import GapTimes, Timetable, to_times
from pespsat.values import Id, Ints

_FEW_TRAINS = 100
"""In a day."""


class Travel(NamedTuple):
    time: float
    """The passengers' travel time, or without demand the weighted slack; infinity if a rule is broken."""
    loads: Floats
    """The passengers on each activity; 0 without demand."""


def keeping(instance: Instance, start: Timetable, periods: int) -> Instance:
    """The wishes that the start meets become musts, and its vehicles a limit. Only time then has a cost."""
    measured = GapTimes(instance, start)
    counted = [("circuits", () if instance.fleet else _circuits(instance)), ("cuts", _cuts(instance, periods))]
    limits = (_as_before(rounds, name, measured) for name, rounds in counted if rounds)
    unmet = {wish.activity.id for wish in evaluate(instance, start, "feasibility").unmet}
    kept = (new for item in instance.constraints for new in _kept(item, measured, unmet))
    return replace(instance, constraints=(*kept, *limits), plan=None)


def _as_before(rounds: tuple[Round, ...], name: Id, measured: GapTimes) -> Total:
    return Total(rounds, sum(map(measured.count, rounds)), id=(name, "as before"))


def _walks(instance: Instance, roles: Collection[str], is_first: Callable[[Activity], bool]) -> Iterator[list[Gap]]:
    """Along activities of these roles, each from a first one on."""
    whole = instance.arrays.moduli == instance.period
    rides = [item for item, own in zip(instance.activities, whole, strict=True) if own and item.role in roles]
    onward = {item.from_event: item for item in rides}
    for first in filter(is_first, rides):
        walk, event = [], first.from_event
        while ride := onward.pop(event, None):
            walk.append(Gap(*ride[:4]))
            event = ride.to_event
        yield from filter(None, [walk])


def _circuits(instance: Instance) -> tuple[Round, ...]:
    """Of the vehicles. A turn that is missed, and so lasts a period longer, would absorb any delay."""
    walks = _walks(instance, ("drive", "wait", "turn"), lambda ride: ride.role == "turn")
    return tuple(Round(tuple(walk), instance.period) for walk in walks if walk[0].from_event == walk[-1].to_event)


def _cuts(instance: Instance, periods: int) -> tuple[Round, ...]:
    """They count the ends of periods that trains run across.

    A simulated day cuts such a train in two at its start and end, which hides delay. Among few trains that shows.
    """
    reached = {item.to_event for item in instance.activities if item.role in ("drive", "wait")}
    trains = list(_walks(instance, ("drive", "wait"), lambda ride: ride.from_event not in reached))
    return tuple(
        Round((Gap(None, walk[0].from_event, 0), *walk), instance.period, (Gap(None, walk[-1].to_event, 0),))
        for walk in trains
        if len(trains) * periods <= _FEW_TRAINS
    )


def _kept(item: Constraint, measured: GapTimes, unmet: Collection[Id]) -> Iterator[Constraint]:
    if isinstance(item, Total) and (item.price or item.type == "fleet"):
        yield _as_before(item.rounds, item.id, measured)
        item = replace(item, price=0)
    if item.binds and item.id not in unmet:
        yield replace(item, weight=None)


class Rules:
    """The instance of `keeping` as the searches need it. Times are given by the positions of events."""

    def __init__(self, instance: Instance, start: Timetable) -> None:
        self.instance, self.arrays = instance, instance.arrays
        self.start = to_times(instance, start)
        objective = "travel-time" if instance.demand else "slack"
        self.asked = Requirements(instance, objective, hard_members(instance, objective, ()))
        self.ties = self.asked.ties(self.asked.likely_equations(self.start))
        self.tied = Tied(self.asked, self.ties)
        self.frames = Frames(self.tied)
        self.intervals = find_services(instance).intervals
        self._passengers = PassengerNetwork(instance) if instance.demand else None

    def restore(self, nodes: NDArray[np.integer]) -> Ints:
        """The events' times. Where all may shift together, as many as possible keep those of the start."""
        times = self.ties.restore(nodes)
        shift = 0 if self.asked.is_absolute else np.bincount((times - self.start) % self.arrays.periods).argmax()
        return (times - shift) % self.arrays.periods

    def travel(self, times: Ints) -> Travel:
        """In floating point; only the checker's value is exact."""
        time = self.frames.cost(self.ties.project(times)) * float(self.tied.unit)
        loads = np.zeros(len(self.arrays.tails))
        if (passengers := self._passengers) and time < math.inf:
            routing = passengers.route(self.arrays.slacks(times)[passengers.activities])
            time += routing.travel_time / passengers.scale
            loads[passengers.activities] = routing.loads / passengers.scale
        return Travel(time, loads)
