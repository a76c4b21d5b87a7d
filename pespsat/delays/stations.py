"""Who waits for whose station track. Each train takes the track that, by the timetable, has been free longest."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from pespsat.delays.network import Arcs, Kind
from pespsat.delays.nodes import Nodes
from pespsat.instance import Gap, Ints, Tracks


class _Stay(NamedTuple):
    """Its times count from the start of a period, and may pass its end."""

    first: int
    last: int
    start: int
    end: int


def station_arcs(nodes: Nodes, times: Ints, turns: Arcs) -> Arcs:
    onward = dict(
        zip(turns.tails.tolist(), zip(turns.heads.tolist(), turns.duration.tolist(), strict=True), strict=True)
    )
    rows = []
    for station in nodes.instance.binding:
        if isinstance(station, Tracks):
            stays = [_stay(nodes, times, gap, onward) for gap in station.stays]
            groups = _sharing(nodes, times, station, stays)
            rows += [
                (leaving.last, coming.first, station.clearance, duration, int(Kind.STATION), -1)
                for leaving, coming, duration in _successions(groups, station, nodes.instance.period)
                if duration >= station.clearance
            ]
    return Arcs.of(rows)


def _stay(nodes: Nodes, times: Ints, gap: Gap, onward: dict[int, tuple[int, int]]) -> _Stay:
    first = int(nodes.firsts[nodes.positions[gap.from_event]])
    start = int(times[first])
    if gap.upper is None and first in onward:
        return _Stay(first, onward[first][0], start, start + onward[first][1])
    find = nodes.first_train_from if len(gap.repeats) > 1 else nodes.first_from
    (last,), (end,) = find(times, np.array([nodes.positions[gap.to_event]]), np.array([start + gap.lower]))
    return _Stay(first, int(last), start, int(end))


def _sharing(nodes: Nodes, times: Ints, station: Tracks, stays: list[_Stay]) -> list[list[_Stay]]:
    """Coupled trains have one track. They come together or leave together, and their times are shifted to show it."""
    period = nodes.instance.period
    groups = {index: {index: stay} for index, stay in enumerate(stays)}
    for one, other, gap in station.shared:
        tail, head = (times[nodes.firsts[nodes.positions[end]]] for end in gap[:2])
        if groups[one] is groups[other] or gap.lower + (head - tail - gap.lower) % period > (gap.upper or 0):
            continue
        own, its = groups[one][one], groups[other][other]
        shifts = (own.start - its.start, own.end - its.end, 0)
        shift = next(shift for shift in shifts if shift % period == 0)
        for index, stay in groups[other].items():
            groups[one][index] = stay._replace(start=stay.start + shift, end=stay.end + shift)
            groups[index] = groups[one]
    return [list(group.values()) for index, group in groups.items() if index == min(group)]


def _successions(groups: list[list[_Stay]], station: Tracks, period: int) -> Iterator[tuple[_Stay, _Stay, int]]:
    """With c tracks, the k-th train to come needs the (k - c)-th to have left. Yields the time between the two."""
    starts = [min(stay.start for stay in group) for group in groups]
    frees = [max(stay.end for stay in group) + station.clearance for group in groups]
    present = sum(free // period - start // period for start, free in zip(starts, frees, strict=True))
    coming, leaving = (sorted(range(len(groups)), key=lambda own: ends[own] % period) for ends in (starts, frees))
    for rank, later in enumerate(coming):
        periods, place = divmod(present + rank - station.count, len(groups))
        earlier = leaving[place]
        shift = period * (periods - frees[earlier] // period + starts[later] // period)
        for before in groups[earlier]:
            for after in groups[later]:
                yield before, after, after.start - before.end - shift
