"""Who waits for whose station track. Each train takes the track that, by the timetable, has been free longest."""

from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np

from pespsat.constraints import Gap, Tracks
from pespsat.delays.network import ArcRow, Arcs, Kind
from pespsat.delays.nodes import Nodes
from pespsat.values import Ints


class Stay(NamedTuple):
    """Its times count from the start of a period, and may pass its end."""

    first: int
    last: int
    start: int
    end: int


def station_arcs(nodes: Nodes, times: Ints, turns: Arcs) -> Arcs:
    stations = stays_by_station(nodes, times, turns.tails, turns.heads, turns.duration)
    period = nodes.instance.period
    return Arcs.of([row for own, groups in stations for row in successions(groups, own.count, own.clearance, period)])


def stays_by_station(
    nodes: Nodes, times: Ints, arrivals: Ints, departures: Ints, waits: Ints
) -> Iterator[tuple[Tracks, list[list[Stay]]]]:
    """In groups that share a track. The last three arrays describe the vehicles' turns."""
    onward = dict(zip(arrivals.tolist(), zip(departures.tolist(), waits.tolist(), strict=True), strict=True))
    for station in nodes.instance.constraints:
        if isinstance(station, Tracks):
            yield station, _sharing(nodes, times, station, [_stay(nodes, times, gap, onward) for gap in station.stays])


def _stay(nodes: Nodes, times: Ints, gap: Gap, onward: dict[int, tuple[int, int]]) -> Stay:
    first = int(nodes.firsts[nodes.positions[gap.from_event]])
    start = int(times[first])
    if gap.upper is None and first in onward:
        return Stay(first, onward[first][0], start, start + onward[first][1])
    find = nodes.first_train_from if len(gap.repeats) > 1 else nodes.first_from
    (last,), (end,) = find(times, np.array([nodes.positions[gap.to_event]]), np.array([start + gap.lower]))
    return Stay(first, int(last), start, int(end))


def _sharing(nodes: Nodes, times: Ints, station: Tracks, stays: list[Stay]) -> list[list[Stay]]:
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


def successions(groups: list[list[Stay]], tracks: int, clearance: int, period: int) -> Iterator[ArcRow]:
    """With c tracks, the k-th train to come needs the (k - c)-th to have left."""
    starts = [min(stay.start for stay in group) for group in groups]
    frees = [max(stay.end for stay in group) + clearance for group in groups]
    present = sum(free // period - start // period for start, free in zip(starts, frees, strict=True))
    coming, leaving = (sorted(range(len(groups)), key=lambda own: ends[own] % period) for ends in (starts, frees))
    for rank, later in enumerate(coming):
        periods, place = divmod(present + rank - tracks, len(groups))
        earlier = leaving[place]
        shift = period * (periods - frees[earlier] // period + starts[later] // period)
        for before, after in product(groups[earlier], groups[later]):
            if (duration := after.start - before.end - shift) >= clearance:
                yield before.last, after.first, clearance, duration, Kind.STATION, -1
