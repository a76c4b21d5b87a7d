"""Passenger loads as a network of cost tables, built quickly since the loads change at every step."""

from typing import NamedTuple

import networkx as nx
import numpy as np
from numpy.typing import NDArray

from pespsat._native.search import Network
from pespsat.errors import TooLargeError
from pespsat.instance import Arrays, Instance, Ints
from pespsat.passengers.routing import Floats
from pespsat.structure.cost_tables import MAX_TABLE_ENTRIES, Times


class Skeleton:
    """Events whose times differ by fixed amounts are one node, which takes out most activities once and for all."""

    def __init__(self, arrays: Arrays) -> None:
        self.arrays = arrays
        rigid = (arrays.spans == 0) & (arrays.periods[arrays.tails] == arrays.periods[arrays.heads])
        ties: nx.DiGraph[int] = nx.empty_graph(len(arrays.periods), nx.DiGraph)
        for tail, head, lower in zip(
            *(x[rigid].tolist() for x in (arrays.tails, arrays.heads, arrays.lower)), strict=True
        ):
            ties.add_weighted_edges_from([(tail, head, lower), (head, tail, -lower)])
        self.nodes = np.zeros(len(arrays.periods), np.int64)
        self.offsets = np.zeros(len(arrays.periods), np.int64)
        self.roots = np.array([min(group) for group in nx.weakly_connected_components(ties)], np.int64)
        for node, root in enumerate(self.roots.tolist()):
            self.nodes[root] = node
            for parent, child in nx.bfs_edges(ties, root):
                self.nodes[child] = node
                self.offsets[child] = (self.offsets[parent] + ties[parent][child]["weight"]) % arrays.periods[child]

    def project(self, times: Times) -> Times:
        return times[self.roots]

    def restore(self, times: Times) -> Times:
        return ((times[self.nodes] + self.offsets) % self.arrays.periods).astype(np.int32)


class LoadedCosts:
    """The weighted slack on a skeleton, with each activity taken modulo `moduli`. Equal activities share a table."""

    def __init__(self, skeleton: Skeleton, moduli: Ints, loaded: Ints) -> None:
        arrays = skeleton.arrays
        lower = (arrays.lower + skeleton.offsets[arrays.tails] - skeleton.offsets[arrays.heads]) % moduli
        ends = skeleton.nodes[arrays.tails], skeleton.nodes[arrays.heads]
        rows = np.stack([*ends, moduli, lower, np.minimum(arrays.spans, moduli - 1)]).astype(np.int32)
        self._kinds, kind_of_activity = np.unique(rows, axis=1, return_inverse=True)
        self._kind_of_load = kind_of_activity.reshape(-1)[loaded]
        self._periods = arrays.periods[skeleton.roots].astype(np.int32)

    def network(self, loads: Floats) -> Network:
        """`loads` has an entry for each of the activities `loaded`."""
        tails, heads, moduli, _, spans = self._kinds
        slopes = np.rint(np.bincount(self._kind_of_load, loads, len(tails))).astype(np.float64)
        matters = ((slopes > 0) | (spans < moduli - 1)) & (tails != heads)
        tails, heads, moduli, lower, spans = (column[matters] for column in self._kinds)
        if moduli.sum() > MAX_TABLE_ENTRIES:
            raise TooLargeError(f"the cost tables would pass {MAX_TABLE_ENTRIES:,} entries; use a coarser time unit")
        failures = np.full(len(tails), np.inf)
        return Network.from_activities(self._periods, tails, heads, moduli, lower, spans, slopes[matters], failures)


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
