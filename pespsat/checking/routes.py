"""The passengers' total travel time, for the checker: exact, and with no code of the solvers' router."""

from collections import defaultdict
from collections.abc import Sequence
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.instance import Demand, Instance
from pespsat.objectives import require_forward_activities
from pespsat.roles import PASSENGER_ACTIVITIES, role_of
from pespsat.values import Id, Ints, Rational, to_rational

_ORIGINS_AT_ONCE = 256


class _PassengerArc(NamedTuple):
    head: int
    tail: int
    length: int
    changes: bool


class _Stage(NamedTuple):
    """Arcs that are relaxed together. Those into `heads[i]` begin at `starts[i]`."""

    heads: Ints
    starts: Ints
    tails: Ints
    lengths: NDArray[Any]


def total_travel_time(instance: Instance, durations: Sequence[int]) -> Rational:
    """Each passenger takes a shortest route from any departure at the origin to any arrival at the destination.

    Whether there is a route does not depend on the timetable. Passengers without one add nothing, nor do those
    whose origin is their destination.
    """
    require_forward_activities(instance)
    scale = instance.change_penalty.denominator
    arcs = _passenger_arcs(instance, durations, scale)
    no_route = sum(arc.length for arc in arcs) + 1
    number_type = np.int32 if no_route < 2**30 else np.int64 if no_route < 2**62 else object
    stages = _stages(arcs, len(instance.events), number_type)
    at_stop: dict[tuple[str | None, Id], list[int]] = defaultdict(list)
    for position, event in enumerate(instance.events):
        at_stop[event.passenger_role, event.stop].append(position)
    by_origin: dict[Id, list[Demand]] = defaultdict(list)
    for demand in instance.demand:
        if demand.passengers and demand.origin != demand.destination:
            by_origin[demand.origin].append(demand)
    destinations = {demand.destination for demand in instance.demand}

    total: Rational = 0
    for first in range(0, len(by_origin), _ORIGINS_AT_ONCE):
        origins = list(by_origin)[first : first + _ORIGINS_AT_ONCE]
        distances = np.full((len(instance.events), len(origins)), no_route, number_type)
        for column, origin in enumerate(origins):
            distances[at_stop["departure", origin], column] = 0
        _shorten(distances, stages)
        nearest = {stop: distances[at_stop["arrival", stop]].min(0, initial=no_route).tolist() for stop in destinations}
        for column, origin in enumerate(origins):
            trips = ((passengers, nearest[stop][column]) for _, stop, passengers in by_origin[origin])
            total += sum(passengers * length for passengers, length in trips if length < no_route)
    return to_rational(Fraction(total, scale))


def _passenger_arcs(instance: Instance, durations: Sequence[int], scale: int) -> list[_PassengerArc]:
    """With lengths in units of 1 / scale, which makes a decimal change penalty whole."""
    position = {event.id: index for index, event in enumerate(instance.events)}
    penalty = int(instance.change_penalty * scale)
    arcs = []
    for (tail, head, _, _, _, _, kind), duration in zip(instance.activities, durations, strict=True):
        if (role := role_of(kind)) in PASSENGER_ACTIVITIES:
            changes = role == "change"
            arcs.append(_PassengerArc(position[head], position[tail], duration * scale + penalty * changes, changes))
    return arcs


def _stages(arcs: Sequence[_PassengerArc], num_events: int, number_type: Any) -> list[_Stage]:
    """Any order gives the same distances. In that of the trains' runs, a pass covers a whole ride."""
    onward = {arc.tail: arc.head for arc in arcs if not arc.changes}
    depths: dict[int, int] = {}
    for start in [*onward.keys() - onward.values(), *range(num_events)]:
        event, depth = start, 0
        while event not in depths:
            depths[event] = depth
            event, depth = onward.get(event, event), depth + 1
    by_depth: dict[int, list[_PassengerArc]] = defaultdict(list)
    for arc in arcs:
        by_depth[depths[arc.head]].append(arc)
    stages = []
    for depth in sorted(by_depth):
        heads, tails, lengths, _ = zip(*sorted(by_depth[depth]), strict=True)
        distinct, starts = np.unique(heads, return_index=True)
        stages.append(_Stage(distinct, starts, np.array(tails), np.array(lengths, number_type)[:, None]))
    return stages


def _shorten(distances: NDArray[Any], stages: Sequence[_Stage]) -> None:
    """The algorithm of Bellman and Ford, with a row for each event and a column for each origin."""
    while True:
        before = distances.copy()
        for heads, starts, tails, lengths in stages:
            distances[heads] = np.minimum(distances[heads], np.minimum.reduceat(distances[tails] + lengths, starts))
        if np.array_equal(before, distances):
            return
