"""Trains whose movements cross at a station."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from pespsat.checking.plans.coupling import Coupling
from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.service import Service, Train
from pespsat.infrastructure import Movement
from pespsat.values import Id


class _Moment(NamedTuple):
    time: int
    row: int
    train: Train


def junction_faults(service: Service, coupling: Coupling) -> Iterator[Fault]:
    period = service.period
    for stop, station in service.plan.stations.items():
        for junction in station.junctions:
            moves = (list(_moments(service, stop, move)) for move in (junction.first, junction.second))
            for one, other in product(*moves):
                if one.row == other.row or (one.row, other.row) in coupling.together:
                    continue
                after, before = (other.time - one.time) % period, (one.time - other.time) % period
                orders = [(after, period - after), (period - before, before)]
                if not any(later >= junction.least and earlier >= junction.least_back for later, earlier in orders):
                    is_late = after < junction.least
                    ahead, behind, apart = (one, other, after) if is_late else (other, one, before)
                    needs = service.minutes(junction.least if is_late else junction.least_back)
                    crosses = f"{service.name(behind.train)} crosses the way of {service.name(ahead.train)}"
                    text = f"at {station.name}, {crosses} {service.minutes(apart)} min after it, needs {needs}"
                    yield Fault(ahead.row, behind.row, text)


def _moments(service: Service, stop: Id, move: Movement) -> Iterator[_Moment]:
    for train in service.trains:
        for call in (call for call, own in enumerate(train.route.calls) if own.stop == stop):
            origin, goal = train.neighbours(call)
            if move.origin is not None and move.origin != origin:
                continue
            if move.goal is None and call > 0:
                yield _Moment(train.arrivals[call], train.rows[call], train)
            elif move.goal is not None and move.goal == goal and call < len(train.route.legs):
                yield _Moment(train.departures[call], train.rows[call], train)
