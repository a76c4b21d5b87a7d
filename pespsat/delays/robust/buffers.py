"""The arcs that pass on delay, as pairs of events whose buffers follow the times; and prices for those buffers."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pespsat.delays.network import DelayNetwork, Kind
from pespsat.delays.nodes import Floats
from pespsat.values import Ints


class Buffers(NamedTuple):
    """Each is the time from tail to head, less `lower`, modulo its modulus, plus `base`. All in time units."""

    tails: Ints
    heads: Ints
    lower: Ints
    moduli: Ints
    base: Ints

    @classmethod
    def of(cls, network: DelayNetwork, arcs: Ints, intervals: Ints) -> "Buffers":
        """`intervals` are by event. A vehicle or station track goes to whichever train of a line comes next."""
        arrays, activities, kinds = network.nodes.instance.arrays, network.activities[arcs], network.kinds[arcs]
        tails, heads = (network.nodes.events[ends[arcs]] for ends in (network.tails, network.heads))
        moduli = np.where(
            activities < 0, np.gcd(arrays.periods[tails], arrays.periods[heads]), arrays.moduli[activities]
        )
        any_train = (kinds == Kind.STATION) & (activities < 0) | (kinds == Kind.TURN) & bool(
            network.nodes.instance.fleet
        )
        moduli = np.where(any_train, np.gcd(intervals[tails], intervals[heads]), moduli)
        now, times = (network.duration - network.minimum)[arcs], network.times[network.nodes.firsts]
        return cls(tails, heads, (times[heads] - times[tails] - now) % moduli, moduli, now - now % moduli)

    def under(self, times: Ints) -> Ints:
        return (times[self.heads] - times[self.tails] - self.lower) % self.moduli + self.base

    def select(self, chosen: Ints) -> "Buffers":
        return Buffers._make(column[chosen] for column in self)


class Prices(NamedTuple):
    buffers: Buffers
    at: Callable[[Ints], Floats]
    """From a row of sizes for each buffer to their costs, which are convex in each row."""


def shortfalls(buffers: Buffers, needs: Floats) -> Prices:
    """Each unit by which a buffer falls short of its need costs 1."""
    needy = np.flatnonzero(needs > 0)
    return Prices(buffers.select(needy), lambda sizes: (needs[needy, None] - sizes).clip(0))
