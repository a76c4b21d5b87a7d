"""Passenger loads as a network of cost tables, built quickly since the loads change at every step."""

from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from pespsat._native.search import Network
from pespsat.cost_tables.reduced import MAX_TABLE_ENTRIES
from pespsat.cost_tables.tied.ties import Ties
from pespsat.errors import TooLargeError
from pespsat.instance import Arrays, Instance
from pespsat.passengers.routing import Floats
from pespsat.values import Ints


class LoadedCosts:
    """The weighted slack on tied nodes, with each activity taken modulo `moduli`. Equal activities share a table."""

    def __init__(self, arrays: Arrays, ties: Ties, moduli: Ints, loaded: Ints) -> None:
        *edges, shifts = ties.place(arrays.tails, arrays.heads)
        rows = np.stack([*edges, moduli, (arrays.lower - shifts) % moduli, np.minimum(arrays.spans, moduli - 1)])
        self._kinds, kind_of_activity = np.unique(rows.astype(np.int32), axis=1, return_inverse=True)
        self._kind_of_load = kind_of_activity.reshape(-1)[loaded]

    def network(self, loads: Floats, frame: Network) -> Network:
        """`loads` has an entry for each of the activities `loaded`."""
        *_, factors, moduli, _, spans = self._kinds
        slopes = np.rint(np.bincount(self._kind_of_load, loads, len(spans))).astype(np.float64)
        matters = ((slopes > 0) | (spans < moduli - 1)) & (factors != 0)
        if moduli[matters].sum() > MAX_TABLE_ENTRIES:
            raise TooLargeError(f"the cost tables would pass {MAX_TABLE_ENTRIES:,} entries; use a coarser time unit")
        columns = (column[matters] for column in (*self._kinds, slopes))
        return frame.with_activities(*columns, np.full(matters.sum(), np.inf))  # type: ignore[call-arg]


class Services(NamedTuple):
    """A service is a train with the repetitions that `sync` activities tie to it. Arrays have an entry per event."""

    numbers: Ints
    intervals: Ints
    """The time between the repetitions if they can be evenly spaced, and otherwise the event's period."""


def find_services(instance: Instance) -> Services:
    arrays = instance.arrays
    kinds = [activity.role for activity in instance.activities]
    rides, syncs = (np.array([kind in wanted for kind in kinds], np.bool_) for wanted in (("drive", "wait"), ("sync",)))
    trains, numbers = _components(arrays, rides), _components(arrays, rides | syncs)
    repetitions = np.bincount(numbers[np.unique(trains, return_index=True)[1]])[numbers]
    intervals = np.maximum(arrays.periods // repetitions, 1)
    tails, lower = arrays.tails[syncs], arrays.lower[syncs]
    unevenly = (lower % arrays.moduli[syncs] == 0) | (-lower % intervals[tails] > arrays.spans[syncs])
    uneven = np.concatenate([numbers[tails[unevenly]], numbers[arrays.periods % repetitions > 0]])
    return Services(numbers, np.where(np.isin(numbers, uneven), arrays.periods, intervals))


def pooled_moduli(arrays: Arrays, changes: Ints, intervals: Ints) -> Ints:
    """The activities' moduli if passengers who change take whichever repetitions of the two services fit best."""
    free = changes[arrays.spans[changes] == arrays.moduli[changes] - 1]
    moduli = arrays.moduli.copy()
    moduli[free] = np.gcd(intervals[arrays.tails[free]], intervals[arrays.heads[free]])
    return moduli


def _components(arrays: Arrays, chosen: NDArray[np.bool_]) -> Ints:
    graph: nx.Graph[int] = nx.empty_graph(len(arrays.periods))
    graph.add_edges_from(zip(arrays.tails[chosen].tolist(), arrays.heads[chosen].tolist(), strict=True))
    numbers = np.zeros(len(arrays.periods), np.int64)
    for number, component in enumerate(nx.connected_components(graph)):
        numbers[list(component)] = number
    return numbers
