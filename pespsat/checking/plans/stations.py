"""Trains in the stations that count their tracks."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from pespsat.checking.plans.coupling import Coupling
from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.service import Service, Train, followers
from pespsat.checking.plans.vehicles import Circulation
from pespsat.values import Id


class Stay(NamedTuple):
    """One that turns has two rows: the train that ends, and the one that it goes on as."""

    start: int
    duration: int
    rows: tuple[int, ...]
    train: Train


def stays_by_station(service: Service, circulation: Circulation) -> dict[Id, list[Stay]]:
    """In the order of their starts."""
    counted = {stop for stop, station in service.plan.stations.items() if station.tracks is not None}
    stays: dict[Id, list[Stay]] = defaultdict(list)
    turning: set[int] = set()
    for train, leaving, wait in circulation.turns:
        if (stop := train.route.calls[-1].stop) in counted:
            rows = train.rows[-1], leaving.rows[0]
            stays[stop].append(Stay(train.arrivals[-1] % service.period, wait, rows, train))
            turning.update(rows)
    for train in service.trains:
        for call, row, arrival, departure in zip(
            train.route.calls, train.rows, train.arrivals, train.departures, strict=True
        ):
            if call.stop in counted and row not in turning:
                stays[call.stop].append(Stay(arrival % service.period, departure - arrival, (row,), train))
    return {stop: sorted(found, key=lambda stay: stay.start) for stop, found in stays.items()}


def rivals(service: Service, coupling: Coupling, stays: list[Stay]) -> Iterator[tuple[Stay, Stay]]:
    """The pairs that cannot have the same track. A stay that lasts into its next period is its own rival.

    Coupled trains may share one; but a train that turns, only with the one that it came in with.
    """
    starts = [stay.start for stay in stays]
    for index, stay in enumerate(stays):
        for other, _ in followers(starts, index, stay.duration + service.plan.infrastructure.clearance, service.period):
            if (stay.rows[0], stays[other].rows[0]) not in coupling.together:
                yield stay, stays[other]


def station_faults(service: Service, circulation: Circulation, coupling: Coupling) -> Iterator[Fault]:
    for stop, stays in stays_by_station(service, circulation).items():
        station = service.plan.stations[stop]
        on_track: dict[int, list[Stay]] = defaultdict(list)
        for stay in stays:
            track, *others = {service.rows[row].track for row in stay.rows} - {None} or {None}
            if others:
                cause = f"turns at {station.name}, but leaves from another track"
            elif track is None:
                cause = f"has no track at {station.name}"
            elif not 1 <= track <= (station.tracks or 0):
                cause = f"takes track {track} at {station.name}, which has {station.tracks}"
            else:
                on_track[track].append(stay)
                continue
            yield Fault(stay.rows[0], stay.rows[-1], f"{service.name(stay.train)} {cause}")
        for track, sharing in on_track.items():
            for stay, following in rivals(service, coupling, sharing):
                enters = f"enters track {track} of {station.name} at {service.clock(following.start)}"
                free = service.clock(stay.start + stay.duration + service.plan.infrastructure.clearance)
                holder = "that of the period before" if stay is following else service.name(stay.train)
                text = f"{service.name(following.train)} {enters}, but {holder} frees it only at {free}"
                yield Fault(stay.rows[0], following.rows[0], text)
