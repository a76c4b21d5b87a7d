"""The passengers of a day's transfers, as costs on the shifts of the lines that they join."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat._native.search import Network
from pespsat.planning.gtfs.retiming.routing import Changes
from pespsat.values import Ints

JOURNEY_MINUTE = 100
"""What a minute of one journey costs in the tables, which hold whole numbers."""
_SPAN = 1 << 20


class Loads(NamedTuple):
    """Passengers take whichever runs of two nodes fit best, so a wait counts modulo both of their `intervals`."""

    intervals: Ints
    keys: Ints
    """Two nodes, and the difference of their shifts at which nobody waits."""
    passengers: NDArray[np.float64]

    @classmethod
    def of(cls, changes: Changes, nodes: Ints, intervals: Ints, shifts: Ints) -> "Loads":
        """`nodes` are by call."""
        tails, heads = nodes[changes.arriving], nodes[changes.leaving]
        moduli = np.maximum(np.gcd(intervals[tails], intervals[heads]), 1)
        keys = (tails * _SPAN + heads) * _SPAN + (shifts[heads] - shifts[tails] - changes.spare // 60) % moduli
        matter = (tails != heads) & (moduli > 1)
        return cls(intervals, keys[matter], changes.passengers[matter])._merged()

    @property
    def ends(self) -> tuple[Ints, Ints]:
        return np.divmod(self.keys // _SPAN, _SPAN)

    @property
    def scale(self) -> float:
        """Half of what a node's transfers cost at random times."""
        return JOURNEY_MINUTE * max(float((self.passengers * self._moduli).sum()) / len(self.intervals) / 4, 1)

    def blend(self, other: "Loads", share: float) -> "Loads":
        passengers = np.append((1 - share) * self.passengers, share * other.passengers)
        return Loads(self.intervals, np.append(self.keys, other.keys), passengers)._merged()

    def cost(self, shifts: Ints) -> float:
        tails, heads = self.ends
        waits = (shifts[heads] - shifts[tails] - self.keys % _SPAN) % self._moduli
        return JOURNEY_MINUTE * float((waits * self.passengers).sum())

    def added_to(self, network: Network) -> Network:
        slopes = np.rint(self.passengers * JOURNEY_MINUTE)
        return with_windows(network, *self.ends, self._moduli, self.keys % _SPAN, self._moduli - 1, slopes=slopes)

    @property
    def _moduli(self) -> Ints:
        tails, heads = self.ends
        return np.gcd(self.intervals[tails], self.intervals[heads])

    def _merged(self) -> "Loads":
        keys, places = np.unique(self.keys, return_inverse=True)
        passengers = np.bincount(places, self.passengers).astype(np.float64)
        matter = passengers * JOURNEY_MINUTE >= 0.5
        return Loads(self.intervals, keys[matter], passengers[matter])


def with_windows(
    network: Network,
    tails: Ints | int,
    heads: Ints | int,
    moduli: Ints | int,
    lower: Ints | int,
    spans: Ints | int,
    *,
    slopes: NDArray[np.float64] | float = 0.0,
    failure: float = np.inf,
) -> Network:
    """With these activities too. A single number stands for all of them."""
    columns = np.broadcast_arrays(np.atleast_1d(tails), heads, 0, 1, moduli, lower, spans, slopes, failure)
    typed: list[NDArray[Any]] = [np.array(own, np.int32 if n < 7 else np.float64) for n, own in enumerate(columns)]
    return network.with_activities(*typed)
