"""`--method mst`, `greedy` and `cut`: each tries all its variants, and ends."""

from collections.abc import Iterable

from pespsat._native.heuristics import improved_locally
from pespsat.methods.run import Run
from pespsat.methods.sat import solve_by_sat
from pespsat.search.heuristics.arcs import BreakableArcs
from pespsat.search.heuristics.greedy import VERTEX_ORDERS, greedy_times
from pespsat.search.heuristics.tree import TARGET_SPANS, SpanningForest
from pespsat.values import Ints


def solve_by_mst(run: Run) -> None:
    arcs = arcs_of(run)
    offer_each(run, arcs, map(SpanningForest(arcs).times, TARGET_SPANS), "mst", run.settings.local_improvement)


def solve_by_greedy(run: Run) -> None:
    arcs = arcs_of(run)
    orders = VERTEX_ORDERS if run.settings.vertex_order is None else [run.settings.vertex_order]
    candidates = (greedy_times(arcs, order, run.budget) for order in orders)
    offer_each(run, arcs, candidates, "greedy", run.settings.local_improvement)


def solve_by_cut(run: Run) -> None:
    arcs = arcs_of(run)
    forest = SpanningForest(arcs)
    candidates = (forest.improve_by_cuts(forest.times(target), run.budget) for target in TARGET_SPANS)
    offer_each(run, arcs, candidates, "cut", run.settings.local_improvement)


def arcs_of(run: Run) -> BreakableArcs:
    return BreakableArcs.of(run.instance.arrays, run.objective == "weighted-violations", run.hard)


def offer_each(run: Run, arcs: BreakableArcs, candidates: Iterable[Ints], found_by: str, improve_locally: bool) -> None:
    """A heuristic may miss a hard activity. If all candidates do, a SAT solver repairs the best of them."""
    best = None
    for candidate in candidates:
        times = improved_locally(arcs, candidate, run.budget) if improve_locally else candidate
        if best is None or arcs.violated_weight(times) < arcs.violated_weight(best):
            best = times
            run.offer(times, found_by)
        if run.budget.expired:
            return
    if run.best is None:
        run.guide = best
        solve_by_sat(run)
    if run.best and run.best.found_by == "sat" and improve_locally:
        run.offer(improved_locally(arcs, run.best.times, run.budget), found_by)
