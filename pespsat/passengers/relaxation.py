"""Cost tables whose least cost is a lower bound on the travel time.

Give the arcs of a trip's shortest route leeways, by which they may all grow while it stays shortest. Whichever route
the trip takes, it then loses at least each arc's slack, up to the arc's leeway: on an arc that it uses, it has the
slack, and for the arcs that it avoids, its detour pays the leeways.

The repetitions of a line would leave each other no leeway, so they are pooled.
"""

from collections import Counter
from fractions import Fraction

import numpy as np

from pespsat._native.routing import leeways
from pespsat._native.search import Network
from pespsat.cost_tables.reduced import ReducedInstance
from pespsat.cost_tables.whole_weights import EXACT_SUMS, Scale
from pespsat.instance import Arrays, Demand, Instance
from pespsat.passengers.pools import Pools, pooled
from pespsat.passengers.routing import PassengerNetwork, numbered
from pespsat.runtime.budget import Budget
from pespsat.values import Ints, Rational

_MOST_ENTRIES = 2 * 10**7
_LEEWAY_BITS = 4
"""Each leeway of an arc needs a table, so long ones are rounded down."""


def relaxed_routes(instance: Instance, offset: Rational, budget: Budget) -> ReducedInstance | None:
    """Its values have `offset` added. None if the budget ends, or if the numbers or the tables are too large."""
    arrays, passengers, penalty = instance.arrays, PassengerNetwork(instance), instance.change_penalty
    longest = sum(arrays.lower[passengers.activities].tolist()) + (instance.period + penalty) * len(arrays.lower)
    if longest * penalty.denominator > EXACT_SUMS:
        return None
    pools = pooled(instance, passengers)
    unserved = set(passengers.route(np.zeros(len(passengers.activities))).unserved)
    trips = [trip for position, trip in enumerate(passengers.trips) if position not in unserved]
    lengths, *found = _leeways(instance, pools, trips, budget)
    if budget.expired:
        return None
    loads: Counter[tuple[int, int]] = Counter()
    counts = [int(trip.passengers * passengers.scale) for trip in trips]
    for trip, arc, leeway in zip(*(column.tolist() for column in found), strict=True):
        dropped = max(0, leeway.bit_length() - _LEEWAY_BITS)
        loads[arc, leeway >> dropped << dropped] += counts[trip]
    unit = loads.total() * instance.period // EXACT_SUMS + 1
    if (network := _network(arrays, pools, {key: load // unit for key, load in loads.items()})) is None:
        return None
    least = sum(count * length for count, length in zip(counts, lengths.tolist(), strict=True))
    offset += Fraction(least, passengers.scale * penalty.denominator)
    return ReducedInstance(network.reduce(budget), Scale(Fraction(unit, passengers.scale)), offset=offset)


def _leeways(instance: Instance, pools: Pools, trips: list[Demand], budget: Budget) -> tuple[Ints, Ints, Ints, Ints]:
    """The nodes are the pools, and then the stops as origins and as destinations."""
    penalty, num_pools = instance.change_penalty, int(pools.of_events.max(initial=0)) + 1
    origins, destinations = (
        [("departure", trip.origin) for trip in trips],
        [("arrival", trip.destination) for trip in trips],
    )
    stops = numbered(origins + destinations, num_pools)
    links = {
        (stops[place], pool, 0, 0) if event.role == "departure" else (pool, stops[place], 0, 0)
        for event, pool in zip(instance.events, pools.of_events.tolist(), strict=True)
        if (place := (event.passenger_role, event.stop)) in stops
    }
    rides = [
        pools.starts,
        pools.ends,
        pools.lengths * penalty.denominator + pools.changes * penalty.numerator,
        pools.spans,
    ]
    tails, heads, lengths, spans = np.hstack([rides, np.array(sorted(links), np.int64).reshape(-1, 4).T]).copy()
    starts, goals = (np.array([stops[end] for end in ends], np.int64) for ends in (origins, destinations))
    return leeways(num_pools + len(stops), tails, heads, lengths, spans, penalty.denominator, starts, goals, budget)


def _network(arrays: Arrays, pools: Pools, loads: dict[tuple[int, int], int]) -> Network | None:
    """`loads` are by arc and leeway."""
    tight = np.flatnonzero(arrays.spans < arrays.moduli - 1)
    loaded, leeway, slopes = np.array([(*key, load) for key, load in loads.items()], np.int64).reshape(-1, 3).T
    musts = np.stack([arrays.tails, arrays.heads, arrays.moduli, arrays.lower % arrays.moduli, arrays.spans])[:, tight]
    costs = np.stack([pools.tails, pools.heads, pools.moduli, pools.lower % pools.moduli])[:, loaded]
    tails, heads, moduli, lower, spans = np.hstack([musts, np.vstack([costs, leeway])]).astype(np.int32, order="C")
    if moduli.sum() > _MOST_ENTRIES:
        return None
    rates = np.append(np.zeros(len(tight)), slopes).astype(np.float64)
    failures = np.append(np.full(len(tight), np.inf), slopes * leeway)
    return Network.from_activities(arrays.periods.astype(np.int32), tails, heads, moduli, lower, spans, rates, failures)
