"""Algorithm 3: each event in turn takes the earliest time that suits the events before it best."""

import numpy as np

from pespsat._native.heuristics import placed_in_order
from pespsat.objectives import require_choice
from pespsat.runtime.budget import Budget
from pespsat.search.heuristics.arcs import BreakableArcs
from pespsat.values import Ints

VERTEX_ORDERS = ("index", "degree", "intensity")


def greedy_times(arcs: BreakableArcs, vertex_order: str, budget: Budget) -> Ints:
    """Satisfies at least the share of the weight that random times would on average (Theorem 3)."""
    return placed_in_order(arcs, np.zeros(arcs.num_events, dtype=np.int64), ordered_events(arcs, vertex_order), budget)


def ordered_events(arcs: BreakableArcs, vertex_order: str) -> Ints:
    require_choice("vertex order", vertex_order, VERTEX_ORDERS)
    priority = np.zeros(arcs.num_events)
    if vertex_order != "index":
        forbidden = (arcs.moduli - arcs.spans - 1) * (np.lcm.reduce(arcs.moduli, initial=1) // arcs.moduli)
        for ends in (arcs.tails, arcs.heads):
            np.add.at(priority, ends, 1.0 if vertex_order == "degree" else arcs.relative_weights * forbidden)
    return np.argsort(-priority, kind="stable")
