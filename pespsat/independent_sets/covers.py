"""Upper bounds from covers by cliques."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.independent_sets.best import Best
from pespsat.independent_sets.graph import Vertices, Weights

_PATIENCE = 12
_WORTHWHILE = 0.002
"""Of the gap, for an attempt to count as a success."""


class Cover(NamedTuple):
    """The prices of a vertex's cliques add up to its weight, so a set weighs the prices of the cliques it meets."""

    prices: Weights
    starts: NDArray[np.int64]
    members: Vertices

    @property
    def bound(self) -> int:
        return int(self.prices.sum())


def cheapen_covers(best: Best, orders: list[Vertices], seed: int) -> Iterator[Cover]:
    """Yields the cheapest cover so far after each attempt, and ends when attempts have long been in vain.

    After a greedy cover in each order, the cliques are reordered and covered again (Culberson 1992).
    """
    random = np.random.default_rng(seed)

    def cover(order: Vertices, lookahead: bool) -> Cover:
        prices, cliques = best.graph.cover(order, lookahead, best.budget)
        found = Cover(prices, *cliques)
        best.prove_bound(found.bound)
        return found

    cheapest = min((cover(order, True) for order in orders), key=lambda found: found.bound)
    failures = 0
    while failures < _PATIENCE:
        yield cheapest
        sizes = np.diff(cheapest.starts)
        keys = random.random(len(sizes)) - sizes * random.integers(2)
        places = np.full(len(best.weights), np.inf)
        np.minimum.at(places, cheapest.members, np.repeat(keys, sizes))
        found = cover(np.argsort(places, kind="stable").astype(np.int32), False)
        failures = 0 if cheapest.bound - found.bound > _WORTHWHILE * (found.bound - best.value) else failures + 1
        cheapest = min(found, cheapest, key=lambda found: found.bound)
