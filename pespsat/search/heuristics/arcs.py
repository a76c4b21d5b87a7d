"""The activities that a heuristic can get wrong, and what each is worth."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pespsat.instance import Arrays
from pespsat.values import Ints

_SOFT_BITS = 36
"""The soft weights' sum keeps to so many bits, which leaves room for 2^26 hard arcs that each outweigh it."""


@dataclass(frozen=True)
class BreakableArcs:
    num_events: int
    tails: Ints
    heads: Ints
    moduli: Ints
    lower: Ints
    spans: Ints
    weights: Ints
    hard: NDArray[np.bool_]

    @classmethod
    def of(cls, arrays: Arrays, weighted: bool, hard: NDArray[np.bool_]) -> "BreakableArcs":
        """Leaves out loops, free activities and weightless ones, on which no choice of times gains anything."""
        wishes = arrays.weights if weighted else [1] * len(arrays.weights)
        unit = (sum(wishes) >> _SOFT_BITS) + 1
        weights = np.array([-(-wish // unit) for wish in wishes], dtype=np.int64)
        weights[hard] = weights[~hard].sum() + 1
        kept = (arrays.tails != arrays.heads) & (arrays.spans < arrays.moduli - 1) & (weights > 0)
        columns = (arrays.tails, arrays.heads, arrays.moduli, arrays.lower, arrays.spans, weights)
        tails, heads, moduli, lower, spans, weights = (column[kept] for column in columns)
        return cls(len(arrays.periods), tails, heads, moduli, lower, spans, weights, hard[kept])

    @property
    def span_ratios(self) -> NDArray[np.float64]:
        """The share of the time differences at which each arc holds."""
        return (self.spans + 1) / self.moduli

    @property
    def relative_weights(self) -> NDArray[np.float64]:
        """The weights in units of the mean soft weight, so all 1 for the paper's unweighted problem."""
        soft = self.weights[~self.hard]
        return self.weights / (float(soft.mean()) if len(soft) else 1.0)

    def violated_weight(self, times: Ints) -> int:
        return int(self.weights[(times[self.heads] - times[self.tails] - self.lower) % self.moduli > self.spans].sum())
