"""What keeps trains apart within stations: each has a track to itself while it stands, turns or passes."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from pespsat.constraints import Gap, Tracks
from pespsat.planning.couples import Couples
from pespsat.planning.draft import Draft, Repetition, repeats
from pespsat.planning.tracks import keep_apart
from pespsat.values import Id


class _Claim(NamedTuple):
    """A train's claim to a track at one of its calls, for the time of the gap."""

    gap: Gap
    train: Repetition
    position: int


def add_station_tracks(draft: Draft, couples: Couples) -> None:
    by_stop: dict[Id, list[_Claim]] = defaultdict(list)
    for service in draft.services:
        for stay in _stays(draft, service):
            by_stop[stay.train.route.calls[stay.position].stop].append(stay)
    for stop, stays in by_stop.items():
        station, clearance = draft.plan.stations[stop], draft.plan.infrastructure.clearance
        assert station.tracks
        draft.require_room(len(stays) ** 2)
        shared = tuple(
            (one, other, gap)
            for one, other in combinations(range(len(stays)), 2)
            for gap in _coupled(couples, stays[one], stays[other])
        )
        gaps = tuple(stay.gap for stay in stays)
        implied = station.tracks == 1 and not shared and _add_activities_if_exact(draft, gaps, station.row)
        text = f"{station.name} has {station.tracks} track{'s' * (station.tracks > 1)}"
        draft.constraints.append(
            Tracks(gaps, station.tracks, clearance, shared, implied, **draft.label("station", text, row=station.row))
        )


def _stays(draft: Draft, service: list[Repetition]) -> Iterator[_Claim]:
    """At the stations whose tracks are counted. A train that a vehicle goes on as has no stay of its own."""
    route, onward = service[0].route, draft.onward(service)
    is_turned_into = any(draft.onward(other) is service for other in draft.services_of(service[0].line.id))
    for position, call in enumerate(route.calls):
        if draft.plan.stations[call.stop].tracks is None or (position == 0 and is_turned_into):
            continue
        for train in service:
            first = train.arrivals[position - 1] if position else train.departures[0]
            if position == len(route.legs) and onward:
                # With uneven gaps, the first train that it reaches may be taken; with a unit to spare it is not.
                spare = train.line.interval.denominator > 1
                draft.conservative |= spare
                gap = Gap(first, onward[0].departures[0], onward[0].route.turn.least + spare, None, repeats(onward))
            elif 0 < position < len(route.legs) and call.dwell:
                gap = Gap(first, train.departures[position], *call.dwell)
            else:
                gap = Gap(first, first, 0, 0)
            yield _Claim(gap, train, position)


def _coupled(couples: Couples, one: _Claim, other: _Claim) -> list[Gap]:
    """They leave as one train, or come in as one. A train that turns counts as the one that came in."""
    gaps = (couples.on_leg(one.train, one.position - back, other.train, other.position - back) for back in (0, 1))
    return list(dict.fromkeys(filter(None, gaps)))


def _add_activities_if_exact(draft: Draft, stays: tuple[Gap, ...], row: str) -> bool:
    """On one track, short stays need only activities, which every method takes."""
    clearance = draft.plan.infrastructure.clearance
    margins = [
        None if stay.upper is None or stay.upper + clearance > draft.period else stay.upper - 2 * stay.lower
        for stay in stays
    ]
    known = sorted(margin for margin in margins if margin is not None)
    if len(known) < len(stays) or (len(stays) > 1 and known[-2] + known[-1] >= 2 * clearance):
        return False
    for pair in combinations(stays, 2):
        for earlier, later in (pair, pair[::-1]):
            keep_apart(
                draft,
                "station",
                earlier.to_event,
                later.from_event,
                clearance,
                clearance + earlier.lower + later.lower,
                row,
            )
    return True
