"""Cost tables whose least cost is a lower bound on the travel time.

Give the arcs of a trip's shortest route leeways, by which they may all grow while it stays shortest. Whichever route the
trip takes, it then loses at least each arc's slack, up to the arc's leeway: on an arc that it uses, it has the slack, and
for the arcs that it avoids, its detour pays the leeways.

The repetitions of a line would leave each other no leeway, so those that rigid activities tie together count as one.
"""

from collections import Counter
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pespsat._native.routing import leeways
from pespsat._native.search import Network
from pespsat.instance import Demand, Instance, Ints, Rational
from pespsat.passengers.routing import PassengerNetwork, numbered
from pespsat.runtime.budget import Budget
from pespsat.structure.cost_tables import ReducedInstance
from pespsat.structure.tied.ties import Ties, rigid_equations
from pespsat.structure.whole_weights import EXACT_SUMS, Scale

_MOST_ENTRIES = 2 * 10**7
_LEEWAY_BITS = 4
"""Each leeway of an arc needs a table, so long ones are rounded down."""


class _PooledArcs(NamedTuple):
    """Each stands for all arcs between two pools of events, none of which is shorter than its length plus its slack."""

    activities: Ints
    moduli: Ints
    lower: Ints
    spans: Ints
    changes: Ints


def relaxed_routes(instance: Instance, offset: Rational, budget: Budget) -> ReducedInstance | None:
    """Its values have `offset` added. None if the budget ends, or if the numbers or the tables are too large."""
    arrays, passengers, penalty = instance.arrays, PassengerNetwork(instance), instance.change_penalty
    longest = sum(arrays.lower[passengers.activities].tolist()) + (instance.period + penalty) * len(arrays.lower)
    if longest * penalty.denominator > EXACT_SUMS:
        return None
    ties = Ties(arrays, instance.period, rigid_equations(arrays, np.full(len(arrays.spans), True)))
    keys = [(node, event.role, event.stop, event.line, event.direction) for node, event in zip(ties.nodes.tolist(), instance.events, strict=False)]
    pools = numbered(keys, 0)
    pool_of = np.array([pools[key] for key in keys], np.int64)
    arcs = _pooled_arcs(instance, passengers, ties, pool_of)
    unserved = set(passengers.route(np.zeros(len(passengers.activities))).unserved)
    trips = [trip for position, trip in enumerate(passengers.trips) if position not in unserved]
    lengths, *found = _leeways(instance, len(pools), pool_of, arcs, trips, budget)
    if budget.expired:
        return None
    loads: Counter[tuple[int, int]] = Counter()
    counts = [int(trip.passengers * passengers.scale) for trip in trips]
    for trip, arc, leeway in zip(*(column.tolist() for column in found), strict=True):
        dropped = max(0, leeway.bit_length() - _LEEWAY_BITS)
        loads[arc, leeway >> dropped << dropped] += counts[trip]
    unit = loads.total() * instance.period // EXACT_SUMS + 1
    if (network := _network(instance, arcs, {key: load // unit for key, load in loads.items()})) is None:
        return None
    least = sum(count * length for count, length in zip(counts, lengths.tolist(), strict=True))
    offset += Fraction(least, passengers.scale * penalty.denominator)
    return ReducedInstance(network.reduce(budget), Scale(Fraction(unit, passengers.scale)), offset=offset)


def _pooled_arcs(instance: Instance, passengers: PassengerNetwork, ties: Ties, pool_of: Ints) -> _PooledArcs:
    arrays, used = instance.arrays, passengers.activities
    tails, heads = arrays.tails[used], arrays.heads[used]
    ends = np.stack([pool_of[tails], pool_of[heads], passengers.changes])
    _, first, pooled = np.unique(ends, axis=1, return_index=True, return_inverse=True)
    pooled, phases = pooled.reshape(-1), ties.offsets[heads] - ties.offsets[tails]
    moduli, lower, spans = (column[used[first]] for column in (arrays.moduli, arrays.lower, arrays.spans))
    np.gcd.at(moduli, pooled, np.gcd(arrays.moduli[used], phases - phases[first][pooled]))
    np.minimum.at(lower, pooled, arrays.lower[used])
    return _PooledArcs(used[first], moduli, lower, np.minimum(spans, moduli - 1), ends[2, first])


def _leeways(
    instance: Instance, num_pools: int, pool_of: Ints, arcs: _PooledArcs, trips: list[Demand], budget: Budget
) -> tuple[Ints, Ints, Ints, Ints]:
    """The nodes are the pools, and then each stop as an origin and as a destination."""
    arrays, penalty = instance.arrays, instance.change_penalty
    stops = numbered([*(("departure", trip.origin) for trip in trips), *(("arrival", trip.destination) for trip in trips)], num_pools)
    links = {
        (stops[place], pool) if event.role == "departure" else (pool, stops[place])
        for event, pool in zip(instance.events, pool_of.tolist(), strict=True)
        if (place := (event.role, event.stop)) in stops
    }
    lengths = arcs.lower * penalty.denominator + arcs.changes * penalty.numerator
    rides = np.stack([pool_of[arrays.tails[arcs.activities]], pool_of[arrays.heads[arcs.activities]], lengths, arcs.spans])
    columns = np.hstack([rides, np.array([(*link, 0, 0) for link in sorted(links)], np.int64).reshape(-1, 4).T])
    origins = np.array([stops["departure", trip.origin] for trip in trips], np.int64)
    destinations = np.array([stops["arrival", trip.destination] for trip in trips], np.int64)
    tails, heads, lengths, spans = np.ascontiguousarray(columns)
    return leeways(num_pools + len(stops), tails, heads, lengths, spans, penalty.denominator, origins, destinations, budget)


def _network(instance: Instance, arcs: _PooledArcs, loads: dict[tuple[int, int], int]) -> Network | None:
    """`loads` are by arc and leeway."""
    arrays = instance.arrays
    tight = np.flatnonzero(arrays.spans < arrays.moduli - 1)
    loaded, leeway, slopes = np.array([(*key, load) for key, load in loads.items()], np.int64).reshape(-1, 3).T
    activities = np.append(tight, arcs.activities[loaded])
    moduli = np.append(arrays.moduli[tight], arcs.moduli[loaded])
    if moduli.sum() > _MOST_ENTRIES:
        return None
    lower, spans = np.append(arrays.lower[tight], arcs.lower[loaded]) % moduli, np.append(arrays.spans[tight], leeway)
    columns = (arrays.periods, arrays.tails[activities], arrays.heads[activities], moduli, lower, spans)
    periods, tails, heads, moduli32, lower32, spans32 = (column.astype(np.int32) for column in columns)
    failures = np.append(np.full(len(tight), np.inf), slopes * leeway)
    return Network.from_activities(periods, tails, heads, moduli32, lower32, spans32, np.append(np.zeros(len(tight)), slopes), failures)
