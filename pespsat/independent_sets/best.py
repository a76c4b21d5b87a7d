"""What the searches on one graph share: the best set, the bound and the budget."""

import math
import threading

import numpy as np

from pespsat._native import independent_sets as native
from pespsat.independent_sets.graph import Vertices
from pespsat.runtime.budget import Budget

TURN = 3_000_000
"""The work that a search does between reports, in entries of lists visited."""


class Best:
    """Safe to use from several threads. `budget` also ends once the set is proved or good enough."""

    def __init__(self, graph: native.Graph, limit: Budget) -> None:
        self.graph = graph
        self.weights = graph.weights()
        self.budget = limit.part()
        self.vertices: Vertices = np.zeros(0, np.int32)
        self.value = 0
        self.bound = int(self.weights.sum())
        self._enough = math.inf
        self._lock = threading.Lock()
        self._stop_if_done()

    def offer(self, vertices: Vertices) -> None:
        """Keep an independent set that is at least as heavy, so that the best one drifts."""
        value = int(self.weights[vertices].sum())
        with self._lock:
            if value >= self.value:
                self.vertices, self.value = vertices, value
                self._stop_if_done()

    def take_from(self, search: native.Resolving | native.Weighting | native.Swapping) -> None:
        if search.best_value > self.value:
            self.offer(search.best())

    def merge(self, vertices: Vertices) -> None:
        """Offer the heaviest independent set within the union of this one and the best."""
        self.offer(self.graph.merge(self.vertices, vertices, self.budget))

    def prove_bound(self, bound: int) -> None:
        with self._lock:
            self.bound = min(self.bound, bound)
            self._stop_if_done()

    def settle_for(self, value: int) -> None:
        self._enough = value
        self._stop_if_done()

    def _stop_if_done(self) -> None:
        if self.value >= min(self.bound, self._enough):
            self.budget.stop()
