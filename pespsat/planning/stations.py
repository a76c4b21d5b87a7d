"""Stations whose tracks are counted and all alike: each train has one to itself while it stands, turns or passes."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

from pespsat.constraints import Gap, Tracks
from pespsat.planning.couples import Couples
from pespsat.planning.draft import Draft, Repetition, repeats
from pespsat.planning.tracks import keep_apart
from pespsat.values import Id


class _OnTrack(NamedTuple):
    """A train on a track at one of its calls, for the time of the gap."""

    gap: Gap
    train: Repetition
    position: int


def add_station_tracks(draft: Draft, couples: Couples) -> None:
    by_stop: dict[Id, list[_OnTrack]] = defaultdict(list)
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
            for gap in couples.at_call(*stays[one][1:], *stays[other][1:])
        )
        gaps = tuple(stay.gap for stay in stays)
        implied = station.tracks == 1 and not shared and _add_activities_if_exact(draft, gaps, station.row)
        text = f"{station.name} has {station.tracks} track{'s' * (station.tracks > 1)}"
        draft.constraints.append(
            Tracks(gaps, station.tracks, clearance, shared, implied, **draft.label("station", text, row=station.row))
        )


def _stays(draft: Draft, service: list[Repetition]) -> Iterator[_OnTrack]:
    """At the stations whose tracks are counted. A train that a vehicle goes on as has no stay of its own."""
    route, turning = service[0].route, draft.turns.after.get(service[0].route_key)
    for position, call in enumerate(route.calls):
        station = draft.plan.stations[call.stop]
        if (
            station.tracks is None
            or station.platforms
            or (position == 0 and service[0].route_key in draft.turns.before)
        ):
            continue
        for train in service:
            first = train.arrivals[position - 1] if position else train.departures[0]
            if position == len(route.legs) and train in draft.waits:
                gap = draft.waits[train]._replace(upper=None)
            elif position == len(route.legs) and turning:
                # With uneven gaps, the first train that it reaches may be taken; with a unit to spare it is not.
                spare, onward = train.line.interval.denominator > 1, draft.trains_of(turning.leaving)
                draft.conservative |= spare
                gap = Gap(first, onward[0].departures[0], turning.pause.least + spare, None, repeats(onward))
            elif 0 < position < len(route.legs) and call.dwell:
                gap = Gap(first, train.departures[position], *call.dwell)
            else:
                gap = Gap(first, first, 0, 0)
            yield _OnTrack(gap, train, position)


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
