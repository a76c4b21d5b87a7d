"""Vehicles under a timetable: which train each goes on as, and how many each line needs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pespsat.constraints import Round, least_count
from pespsat.railway.roster import Terminus
from pespsat.railway.trains import Train
from pespsat.values import Id


class Turn(NamedTuple):
    """A vehicle from the event with which it arrives to the one with which it leaves as another train."""

    arrival: Id
    departure: Id
    duration: int
    least: int = 0


class Fleet(NamedTuple):
    """The vehicles of a line, of one way round a ring, or of lines that hand them to each other."""

    lines: tuple[Id, ...]
    vehicles: int
    least: int
    """What the least running, dwell and turning times would need."""


def turns_at(terminus: Terminus, trains: Sequence[Train], period: int) -> list[Turn]:
    """First in, first out. Of the ways to pair the trains off in order, that is the one with the least waiting."""
    least = terminus.least
    arriving = sorted((trains[at] for at in terminus.arriving), key=lambda train: (train.end + least) % period)
    leaving = sorted((trains[at] for at in terminus.leaving), key=lambda train: train.start)
    ready, starts = [train.end + least for train in arriving], [train.start for train in leaving]

    def waits(skipped: int) -> list[int]:
        onward = starts[skipped:] + starts[:skipped]
        return [least + (start - time) % period for time, start in zip(ready, onward, strict=True)]

    best = min(range(len(starts)), key=lambda skipped: (sum(some := waits(skipped)), sum(wait**2 for wait in some)))
    return [
        Turn(train.pattern[-1].last_event.id, following.pattern[0].first_event.id, wait, least)
        for train, following, wait in zip(arriving, leaving[best:] + leaving[:best], waits(best), strict=True)
    ]


def number_vehicles(
    circulations: Mapping[Round, Sequence[int]], trains: Sequence[Train], turns: Mapping[Id, Turn], period: int
) -> tuple[dict[Train, int], list[Fleet]]:
    """The vehicle that runs each train in the first period. They are numbered from 1 as they first appear."""
    vehicle_of: dict[Train, int] = {}
    fleets: list[Fleet] = []
    for walk, positions in circulations.items():
        members = [trains[at] for at in positions]
        if not all(train.pattern[-1].last_event.id in turns for train in members):
            continue
        vehicles, count = _vehicles_of(members, turns, period)
        before, numbers = sum(fleet.vehicles for fleet in fleets), dict[int, int]()
        vehicle_of |= {train: numbers.setdefault(vehicles[train], before + len(numbers) + 1) for train in members}
        fleets.append(Fleet(tuple(dict.fromkeys(train.line for train in members)), count, max(1, least_count(walk))))
    return vehicle_of, fleets


def _vehicles_of(trains: Sequence[Train], turns: Mapping[Id, Turn], period: int) -> tuple[dict[Train, int], int]:
    """A cycle of trains that takes n periods needs n vehicles. With the number of them all."""
    left = {train.pattern[0].first_event.id: train for train in trains}
    vehicles: dict[Train, int] = {}
    used = 0
    while left:
        event = next(iter(left))
        time, periods = left[event].start, {}
        while train := left.pop(event, None):
            periods[train] = time // period
            _, event, wait, _ = turns[train.pattern[-1].last_event.id]
            time += train.end - train.start + wait
        count = max(1, time // period)
        vehicles |= {train: used + passed % count for train, passed in periods.items()}
        used += count
    return vehicles, used
