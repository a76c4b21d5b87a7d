"""The choice among the slots built so far: an independent set in their conflict graph."""

from collections.abc import Sequence

import numpy as np

from pespsat._native import slots as native
from pespsat.independent_sets.graph import MAX_WEIGHT, ConflictGraph
from pespsat.independent_sets.resolving import resolve_conflicts
from pespsat.runtime.budget import Budget
from pespsat.slots.problem import SlotProblem


def choose(
    problem: SlotProblem,
    best: native.Slots,
    others: Sequence[native.Slots],
    shortens: bool,
    work: int,
    seed: int,
    budget: Budget,
) -> native.Slots:
    """By Conflict Resolving, which starts from `best`. With `shortens`, travel time breaks ties."""
    if budget.expired:
        return best
    pool = native.united([best, *others])
    pairs = problem.compiled.clashing_pairs(pool, budget)
    if budget.expired or len(pool) == len(best):
        return best
    requests = pool.requests()
    weights = problem.weights[requests]
    if shortens:
        times = pool.travel_times()
        scale = min(int(times.sum()) + 1, MAX_WEIGHT // 2 // int(weights.sum()))
        weights = np.maximum(weights * scale - times, 1)
    # A request's slots are a clique. Those of one slot are left out.
    counts = np.bincount(requests)
    members = np.argsort(requests, kind="stable")
    members = members[counts[requests[members]] > 1]
    sizes = np.concatenate([[0], counts[counts > 1], np.full(len(pairs) // 2, 2)])
    graph = ConflictGraph(weights, sizes.cumsum(), np.concatenate([members, pairs]))
    return pool.take(resolve_conflicts(graph, budget, np.arange(len(best)), work, seed))
