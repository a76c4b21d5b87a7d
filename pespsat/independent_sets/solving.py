"""One run on a graph, by either method."""

import math
import time
from collections.abc import Callable

import numpy as np

from pespsat._native import independent_sets as native
from pespsat.independent_sets.best import Best
from pespsat.independent_sets.graph import ConflictGraph, Vertices
from pespsat.independent_sets.portfolio import ToClauses, search_cliques, search_kernel
from pespsat.independent_sets.resolving import anneal, filled, take_turns
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import run_together

METHODS = ("auto", "cr")

_MAX_PAIRS_TO_LIST = 60_000_000
_REDUCING_SHARE = 0.3
_REPORTING_SHARE = 0.05


class GraphRun:
    """`report` is called on the calling thread with the best set and bound, when they have changed."""

    def __init__(self, graph: ConflictGraph, limit: Budget, report: Callable[[Vertices, int], object]) -> None:
        self._graph, self._limit, self._report = graph, limit, report
        self._whole: Best | None = None
        self._reduced: tuple[native.Reduction, Best] | None = None
        self._reported: tuple[Vertices, int] | None = None
        self._next_report_at = 0.0

    def by_cr(self, seed: int, depth: int, work_limit: float = math.inf) -> None:
        def search(whole: Best) -> None:
            take_turns(anneal(whole, self._graph.greedy_order(), seed, depth, merging=False), whole, work_limit)

        self._supervise(search)

    def by_auto(self, seed: int, workers: int, to_clauses: ToClauses, work_limit: float = math.inf) -> None:
        def search(whole: Best) -> None:
            order, sizes = self._graph.greedy_order(), self._graph.sizes
            filled(whole, order, seed)
            places = self._places_by_clique()
            if float(sizes @ (sizes - 1.0)) > _MAX_PAIRS_TO_LIST:
                search_cliques(whole, order, np.argsort(places).astype(np.int32), seed, workers, work_limit)
            elif not whole.budget.expired:
                reduction = native.Reduction(whole.graph, whole.budget.part(_REDUCING_SHARE * whole.budget.remaining))
                kernel = Best(reduction.kernel, whole.budget)
                self._reduced = reduction, kernel
                by_clique = np.argsort(places[reduction.origins()], kind="stable").astype(np.int32)
                search_kernel(kernel, by_clique, seed, workers, work_limit, to_clauses)

        self._supervise(search)

    def _places_by_clique(self) -> Vertices:
        """For each vertex, the rank of its largest given clique. In this order a cover finds those cliques again."""
        sizes = self._graph.sizes
        ranks = np.empty(len(sizes), np.int32)
        ranks[np.argsort(-sizes, kind="stable")] = np.arange(len(sizes))
        places = np.full(len(self._graph), len(sizes), np.int32)
        np.minimum.at(places, self._graph.members, np.repeat(ranks, sizes))
        return places

    def _supervise(self, search: Callable[[Best], None]) -> None:
        def compile_and_search() -> None:
            self._whole = Best(self._graph.compiled, self._limit)
            search(self._whole)

        run_together([compile_and_search], self._limit, self._report_if_due, grace=0.2)
        self._update(is_last=True)

    def _report_if_due(self) -> None:
        if (started := time.monotonic()) >= self._next_report_at:
            self._update(is_last=False)
            self._next_report_at = started + (time.monotonic() - started) / _REPORTING_SHARE

    def _update(self, is_last: bool) -> None:
        """The last update takes an equal set too, so that the answer does not depend on when the others came."""
        if not (whole := self._whole):
            return
        if self._reduced:
            reduction, kernel = self._reduced
            if is_last or reduction.offset + kernel.value > whole.value:
                whole.offer(reduction.lift(kernel.vertices))
            whole.prove_bound(reduction.offset + kernel.bound)
        vertices, bound = whole.vertices, whole.bound
        is_old = self._reported and bound == self._reported[1] and np.array_equal(vertices, self._reported[0])
        if not is_old and (is_last or len(vertices)):
            self._reported = vertices, bound
            self._report(vertices, bound)
