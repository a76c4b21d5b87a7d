"""Graphs as lists of cliques, in flat arrays."""

import functools

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pespsat._native import independent_sets as native
from pespsat.errors import InputError, TooLargeError

Vertices = NDArray[np.int32]
Weights = NDArray[np.int64]

MAX_VERTICES = 20_000_000
MAX_MEMBERS = 200_000_000
MAX_WEIGHT = 2**62
"""Of all vertices together."""
LIMITS = f"the limits are {MAX_VERTICES:,} vertices, and {MAX_MEMBERS // 2:,} edges or twice as many members of cliques"


class ConflictGraph:
    """Vertices count from 0. Clique i is `members[starts[i]:starts[i + 1]]`, and an edge is a clique of two."""

    def __init__(self, weights: ArrayLike, starts: ArrayLike, members: ArrayLike) -> None:
        self.weights: Weights = np.ascontiguousarray(weights, np.int64)
        self.starts: NDArray[np.int64] = np.ascontiguousarray(starts, np.int64)
        given = np.asarray(members)
        if len(self.weights) > MAX_VERTICES or len(given) > MAX_MEMBERS:
            raise TooLargeError(f"the graph is too large; {LIMITS}")
        if self.weights.min(initial=0) < 0 or exact_sum(self.weights) >= MAX_WEIGHT:
            raise InputError("weights must be from 0 up, and add up to less than 2^62; scale them down")
        if not len(self.starts) or self.starts[0] or self.starts[-1] != len(given) or (self.sizes < 0).any():
            raise InputError("the starts of the cliques must rise from 0 to the number of members")
        self.members = self.to_vertices(given)

    @classmethod
    def from_edges(cls, weights: ArrayLike, edges: NDArray[np.integer]) -> "ConflictGraph":
        return cls(weights, np.arange(0, edges.size + 1, 2), edges.ravel())

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def sizes(self) -> NDArray[np.int64]:
        return np.diff(self.starts)

    @functools.cached_property
    def compiled(self) -> native.Graph:
        return native.Graph(self.weights, self.starts, self.members)

    def to_vertices(self, numbers: ArrayLike) -> Vertices:
        given = np.asarray(numbers)
        if given.size and not 0 <= given.min() <= given.max() < len(self):
            raise InputError(f"vertices must be from 0 to {len(self) - 1}")
        return np.ascontiguousarray(given, np.int32)

    def greedy_order(self) -> Vertices:
        """Those first that are heavy and have few conflicts. Vertices without weight are left out."""
        conflicts = np.bincount(self.members, np.repeat(self.sizes - 1, self.sizes), len(self))
        return by_promise(self.weights, conflicts)


def exact_sum(weights: Weights) -> int:
    """In two halves, since 64 bits could overflow and floats would round."""
    return (int((weights >> 32).sum()) << 32) + int((weights & 0xFFFFFFFF).sum())


def by_promise(weights: Weights, conflicts: NDArray[np.number]) -> Vertices:
    return np.argsort(-weights / (1 + conflicts), kind="stable")[: np.count_nonzero(weights)].astype(np.int32)
