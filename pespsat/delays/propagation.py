"""Passing delay through the periods of a day, for many days side by side."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from pespsat.delays.model import Model
from pespsat.delays.network import DelayNetwork
from pespsat.delays.nodes import Floats, without_repeats
from pespsat.instance import Ints

TOLERANCE = 1e-9
"""Minutes. Sums of seconds are not exact in floating point."""


class Level(NamedTuple):
    """Nodes that wait only for earlier levels and periods, those with most arcs first."""

    nodes: Ints
    arcs: Ints
    """The first arc into each node, then the second into each that has one, and so on."""
    widths: list[int]
    """How many first arcs there are, how many second ones, and so on."""


class Propagation:
    def __init__(self, model: Model, network: DelayNetwork) -> None:
        self.model, self.network = model, network
        size, places = len(model.nodes), model.places
        holding = network.holding(model.max_wait)
        self.leaders = network.leaders(holding)
        """Nodes that always have the same delay, as those of coupled trains, are computed as the first of them."""
        self._followers = np.flatnonzero(self.leaders != np.arange(size))
        tails, heads = self.leaders[network.tails], self.leaders[network.heads]
        self.arcs = holding[((tails != heads) | (network.duration > 0))[holding]]
        """Those that hold, and do not lie within such a group."""
        self.levels = _levels(self.arcs, tails, heads, network.crossings, size)
        self._tails = tails
        rows = {
            place: row for row, place in enumerate(zip(places.activities.tolist(), places.nodes.tolist(), strict=True))
        }
        ends = zip(network.activities.tolist(), network.tails.tolist(), strict=True)
        self.arc_places = np.array([rows.get(own, -1) if own[0] >= 0 else -1 for own in ends], np.int64)
        """With `node_places`: the row of each in the drawn arrays, or -1. An arc's is drawn in its tail's period."""
        self.node_places = np.full(size, -1)
        self.node_places[places.nodes[places.activities < 0]] = np.flatnonzero(places.activities < 0)

    def delays(self, drawn: Floats, buffers: Floats | None = None) -> Floats:
        """By period, node and day. `buffers` replace the arcs' own, to try other reserves with the same orders."""
        late = self.late_events(drawn)
        for period, own in enumerate(late):
            for nodes, arcs, widths in self.levels:
                asked, most, first = self.requests(late, drawn, arcs, period, buffers), own[nodes], 0
                for width in widths:
                    np.maximum(most[:width], asked[first : first + width], out=most[:width])
                    first += width
                own[nodes] = most
            own[self._followers] = own[self.leaders[self._followers]]
        return late

    def late_events(self, drawn: Floats) -> Floats:
        """The delays before any has spread, for all periods or for one."""
        late = np.zeros((*drawn.shape[:-2], len(self.leaders), drawn.shape[-1]))
        nodes = np.flatnonzero(self.node_places >= 0)
        for own in without_repeats(self.leaders[nodes]):
            leaders = self.leaders[nodes[own]]
            late[..., leaders, :] = np.maximum(late[..., leaders, :], drawn[..., self.node_places[nodes[own]], :])
        return late

    def requests(self, late: Floats, drawn: Floats, arcs: Ints, period: int, buffers: Floats | None = None) -> Floats:
        """By arc and day, the delay that it asks of its head in that period. One of 0 or less asks for nothing."""
        network, places = self.network, self.arc_places[arcs]
        periods = period - network.crossings[arcs]
        within = np.maximum(periods, 0)
        asked: Floats = late[within, self._tails[arcs]]
        if len(disturbed := np.flatnonzero(places >= 0)):
            asked[disturbed] += drawn[within[disturbed], places[disturbed]]
        asked -= np.where(periods < 0, np.inf, (network.buffers if buffers is None else buffers)[arcs])[:, None]
        if self.model.max_wait:
            limits = np.where(network.is_transfer[arcs], self.model.max_wait + TOLERANCE, np.inf)
            np.putmask(asked, asked > limits[:, None], -np.inf)
        return asked

    def mean_delays(self, late: Floats) -> Floats:
        """By day, over all arrivals."""
        arrivals = self.model.nodes.is_arrival
        total: Floats = late.sum(axis=0)[arrivals].sum(axis=0)
        return total / max(1, len(late) * int(arrivals.sum()))


def daily_delays(model: Model, timetable: Mapping[Any, int], seed: int, days: range) -> Floats:
    """The mean delay of each day."""
    propagation = Propagation(model, model.network(timetable))
    means = [propagation.mean_delays(propagation.delays(model.draw(seed, own))) for own in model.batches(days)]
    return np.concatenate([np.zeros(0), *means])


def _levels(arcs: Ints, tails: Ints, heads: Ints, crossings: Ints, size: int) -> list[Level]:
    depths = _depths(tails[inner := arcs[crossings[arcs] == 0]], heads[inner], size)
    degrees = np.bincount(heads[arcs], minlength=size)
    arcs = arcs[np.argsort(heads[arcs], kind="stable")]
    ends = heads[arcs]
    ranks = np.arange(len(arcs)) - (np.cumsum(degrees) - degrees)[ends]
    order = np.lexsort((ends, -degrees[ends], ranks, depths[ends]))
    arcs, ends, ranks = arcs[order], ends[order], ranks[order]
    levels = []
    for first, last in pairwise([*np.unique(depths[ends], return_index=True)[1].tolist(), len(arcs)]):
        widths = np.bincount(ranks[first:last]).tolist()
        levels.append(Level(ends[first : first + widths[0]], arcs[first:last], widths))
    return levels


def _depths(tails: Ints, heads: Ints, size: int) -> Ints:
    """The most arcs on a path to each node."""
    waiting = np.bincount(heads, minlength=size).tolist()
    onward: list[list[int]] = [[] for _ in range(size)]
    for tail, head in zip(tails.tolist(), heads.tolist(), strict=True):
        onward[tail].append(head)
    depths, ready = [0] * size, [node for node in range(size) if not waiting[node]]
    for node in ready:  # Breadth first, so the last arc into a node comes from the deepest.
        for head in onward[node]:
            waiting[head] -= 1
            if not waiting[head]:
                depths[head] = depths[node] + 1
                ready.append(head)
    return np.array(depths, np.int64)
