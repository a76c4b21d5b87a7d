"""The passengers' network with the repetitions of each line as one, in which no route is longer than the true one."""

from collections import Counter
from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from pespsat.cost_tables.tied.ties import Ties, rigid_equations
from pespsat.instance import Instance
from pespsat.passengers.routing import PassengerNetwork, numbered
from pespsat.values import Ints


class Pools(NamedTuple):
    """An arc lasts at least its `length` plus the slack of an activity from `tails` to `heads`, which are events."""

    of_events: Ints
    starts: Ints
    ends: Ints
    lengths: Ints
    changes: Ints
    tails: Ints
    heads: Ints
    moduli: Ints
    lower: Ints
    spans: Ints


def pooled(instance: Instance, passengers: PassengerNetwork) -> Pools:
    """Events of one line and stop form a pool if rigid activities tie them, or the departures that lead to them."""
    arrays, used = instance.arrays, passengers.activities
    ties = Ties(arrays, instance.period, rigid_equations(arrays, np.full(len(arrays.spans), True)))
    tails, heads = arrays.tails[used], arrays.heads[used]
    timed_by = _timed_by(instance, ties, tails, heads)
    keys = _keys(instance, ties.nodes[timed_by], timed_by != np.arange(len(timed_by)))
    numbers = numbered(keys, 0)
    pools = np.array([numbers[key] for key in keys], np.int64)
    columns = np.stack([pools[tails], pools[heads], passengers.changes])
    (starts, ends, changes), first, arcs = np.unique(columns, axis=1, return_index=True, return_inverse=True)
    arcs, phases = arcs.reshape(-1), ties.offsets[heads] - ties.offsets[timed_by[tails]]
    moduli, lengths, spans = (column[used[first]] for column in (arrays.moduli, arrays.lower, arrays.spans))
    np.gcd.at(moduli, arcs, np.gcd(arrays.moduli[used], phases - phases[first][arcs]))
    np.minimum.at(lengths, arcs, arrays.lower[used])

    # A drive to an arrival that its departure times is counted with the arc that follows it.
    is_lead = timed_by[heads[first]] != heads[first]
    leads, lead_spans, lead_moduli = np.full((3, len(numbers)), [[lengths.max(initial=0)], [0], [0]])
    np.minimum.at(leads, ends[is_lead], lengths[is_lead])
    np.maximum.at(lead_spans, ends[is_lead], spans[is_lead])
    np.gcd.at(lead_moduli, pools[heads[is_lead[arcs]]], arrays.moduli[used[is_lead[arcs]]])
    moduli, lower = np.gcd(moduli, lead_moduli[starts]), lengths + leads[starts] * (lead_moduli[starts] > 0)
    spans = np.minimum(spans + lead_spans[starts], moduli - 1) * ~is_lead
    return Pools(pools, starts, ends, lengths, changes, timed_by[tails[first]], heads[first], moduli, lower, spans)


def _keys(instance: Instance, *columns: np.ndarray) -> list[Hashable]:
    rows = zip(instance.events, *(column.tolist() for column in columns), strict=True)
    return [(event.role, event.stop, event.line, event.direction, *more) for event, *more in rows]


def _timed_by(instance: Instance, ties: Ties, tails: Ints, heads: Ints) -> Ints:
    """Each event itself; but for an arrival that only one arc leads to, its departure, if that makes a larger pool."""
    events = np.arange(len(instance.events))
    roles = np.array([event.role for event in instance.events], dtype=object)
    is_only = (np.bincount(heads, minlength=len(events))[heads] == 1) & (roles[heads] == "arrival")
    is_only &= roles[tails] == "departure"
    before = events.copy()
    before[heads[is_only]] = tails[is_only]
    own, by_departure = _keys(instance, ties.nodes[events]), _keys(instance, ties.nodes[before])
    alone, together = Counter(own), Counter(by_departure)
    gains = [together[wide] > alone[narrow] for narrow, wide in zip(own, by_departure, strict=True)]
    return np.where(gains, before, events)
