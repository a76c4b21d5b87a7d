"""Trains in the stations that count or name their tracks."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from pespsat.checking.plans.coupling import Coupling
from pespsat.checking.plans.rows import Fault
from pespsat.checking.plans.service import Service, Train, followers
from pespsat.checking.plans.vehicles import Circulation
from pespsat.infrastructure import Station
from pespsat.values import Id


class Stay(NamedTuple):
    """One that turns has two rows: the train that ends, and the one that it goes on as."""

    start: int
    duration: int
    rows: tuple[int, ...]
    train: Train
    call: int
    leaving: Train | None = None


class Place(NamedTuple):
    """The tracks on which a stay begins and ends, and the siding between them if there is one."""

    first: int | None
    siding: int | None
    last: int | None


def stays_by_station(service: Service, circulation: Circulation) -> dict[Id, list[Stay]]:
    """In the order of their starts."""
    counted = {stop for stop, station in service.plan.stations.items() if station.tracks is not None}
    stays: dict[Id, list[Stay]] = defaultdict(list)
    turning: set[int] = set()
    for train, leaving, wait in circulation.turns:
        if (stop := train.route.calls[-1].stop) in counted:
            rows = train.rows[-1], leaving.rows[0]
            stays[stop].append(
                Stay(train.arrivals[-1] % service.period, wait, rows, train, len(train.route.legs), leaving)
            )
            turning.update(rows)
    for train in service.trains:
        for position, (call, row, arrival, departure) in enumerate(
            zip(train.route.calls, train.rows, train.arrivals, train.departures, strict=True)
        ):
            if call.stop in counted and row not in turning:
                stays[call.stop].append(Stay(arrival % service.period, departure - arrival, (row,), train, position))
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
        if station.platforms:
            places = (
                Place(
                    service.rows[stay.rows[0]].track,
                    service.rows[stay.rows[0]].siding,
                    service.rows[stay.rows[-1]].track,
                )
                for stay in stays
            )
            yield from platform_faults(service, coupling, station, list(zip(stays, places, strict=True)))
            continue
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
        yield from _overlaps(service, coupling, station, on_track)


def _overlaps(
    service: Service, coupling: Coupling, station: Station, on_track: dict[int, list[Stay]]
) -> Iterator[Fault]:
    for track, sharing in on_track.items():
        for stay, following in rivals(service, coupling, sorted(sharing, key=lambda stay: stay.start)):
            enters = f"enters track {station.track_name(track)} of {station.name} at {service.clock(following.start)}"
            free = service.clock(stay.start + stay.duration + service.plan.infrastructure.clearance)
            holder = "that of the period before" if stay is following else service.name(stay.train)
            text = f"{service.name(following.train)} {enters}, but {holder} frees it only at {free}"
            yield Fault(stay.rows[0], following.rows[0], text)


def platform_faults(
    service: Service, coupling: Coupling, station: Station, placed: Sequence[tuple[Stay, Place]]
) -> Iterator[Fault]:
    """At a station whose tracks are named."""
    time, on_track = service.plan.infrastructure.platform_time, defaultdict[int, list[Stay]](list)
    for stay, (first, siding, last) in placed:
        if cause := misplaced(service, station, stay, Place(first, siding, last)):
            yield Fault(stay.rows[0], stay.rows[-1], f"{service.name(stay.train)} {cause}")
        elif first and siding and last:
            parts = (first, 0, time), (siding, time, stay.duration - 2 * time), (last, stay.duration - time, time)
            for track, later, duration in parts:
                on_track[track].append(stay._replace(start=(stay.start + later) % service.period, duration=duration))
        elif first:
            on_track[first].append(stay)
    yield from _overlaps(service, coupling, station, on_track)
    for (one, place), (other, other_place) in combinations(placed, 2) if coupling.together else ():
        if (one.rows[0], other.rows[0]) in coupling.together and place.first != other_place.first:
            names = f"{service.name(one.train)} and {service.name(other.train)}"
            yield Fault(one.rows[0], other.rows[0], f"{names} are coupled, but have different tracks at {station.name}")


def misplaced(service: Service, station: Station, stay: Stay, place: Place) -> str | None:
    train, leaving = stay.train, stay.leaving or stay.train
    origin, goal = train.neighbours(stay.call)
    goal = leaving.route.calls[1].stop if stay.leaving else goal
    boards = train.serves(stay.call), leaving.serves(0 if stay.leaving else stay.call)
    uses: list[tuple[int | None, Id, Id, tuple[Train, ...], bool]] = [
        (place.first, origin, goal, (train, leaving), any(boards))
    ]
    if place.siding is None and place.first != place.last:
        return f"turns at {station.name}, but leaves from another track"
    if place.siding is not None:
        if not stay.leaving or train.line.ring or stay.duration < 2 * service.plan.infrastructure.platform_time:
            return f"goes into a siding at {station.name}, but has no turn that is long enough to set down and pick up"
        uses = [(place.first, origin, None, (train,), boards[0]), (place.last, None, goal, (leaving,), boards[1])]
        uses.append((place.siding, origin, goal, (train, leaving), False))
    for count, (number, before, after, trains, has_passengers) in enumerate(uses):
        if number is None or not 1 <= number <= len(station.platforms):
            return f"has none of the tracks of {station.name}"
        track = station.platforms[number - 1]
        takes = f"takes track {track.name} at {station.name}"
        if (track.kind == "siding") != (count == 2) or (track.kind == "through" and has_passengers):
            kind = "no siding" if count == 2 else "a siding" if track.kind == "siding" else "a through track"
            return f"{takes}, which is {kind}"
        if track.lines and any(own.line.id not in track.lines for own in trains):
            return f"{takes}, which is for other lines"
        is_free = station.by_direction and before == after
        if not is_free and any(
            end and ends and end not in ends for end, ends in ((before, track.origins), (after, track.goals))
        ):
            return f"{takes}, which is for another direction"
    return None
