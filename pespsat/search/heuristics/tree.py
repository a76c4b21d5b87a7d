"""Algorithms 1 and 4: satisfy a spanning forest of the tightest arcs, then shift along its fundamental cuts."""

from fractions import Fraction

import numpy as np

from pespsat._native.heuristics import improved_by_cuts
from pespsat.runtime.budget import Budget
from pespsat.search.heuristics.arcs import BreakableArcs
from pespsat.values import Ints

TARGET_SPANS = tuple(Fraction(tenths, 10) for tenths in range(11))

# The parameters of the score, as the paper names and sets them.
_SHIFT = 2.0
_TIGHT_FACTOR = 3.0
_TIGHT_LIMIT = 0.75


class SpanningForest:
    """Of least span ratio, with the hard arcs first and the heavier of equally tight ones."""

    def __init__(self, arcs: BreakableArcs) -> None:
        self._arcs = arcs
        around = _kruskal(arcs)
        preorder, parent_arcs, seen = [], [-1] * arcs.num_events, [False] * arcs.num_events
        stack = [(root, -1) for root in reversed(range(arcs.num_events))]
        while stack:
            event, arc = stack.pop()
            if not seen[event]:
                seen[event], parent_arcs[event] = True, arc
                preorder.append(event)
                stack.extend(around[event])
        self.preorder = np.array(preorder, dtype=np.int64)
        self.parent_arcs = np.array(parent_arcs, dtype=np.int64)
        """For each event, the arc to its parent, or -1 for a root."""

    def times(self, target_span: Fraction) -> Ints:
        """The times that give each tree arc this share of its span as slack, rounded to the nearest unit."""
        arcs = self._arcs
        events = self.preorder[self.parent_arcs[self.preorder] >= 0]
        tree = self.parent_arcs[events]
        slacks = (2 * arcs.spans[tree] * target_span.numerator // target_span.denominator + 1) // 2
        durations = (arcs.lower[tree] + slacks) % arcs.moduli[tree]
        parents = arcs.tails[tree] + arcs.heads[tree] - events
        steps = np.where(arcs.heads[tree] == events, durations, -durations)
        times = [0] * arcs.num_events
        for event, parent, step in zip(events.tolist(), parents.tolist(), steps.tolist(), strict=True):
            times[event] = times[parent] + step
        return np.array(times, dtype=np.int64)

    def improve_by_cuts(self, times: Ints, budget: Budget) -> Ints:
        arcs = self._arcs
        importance = np.where(arcs.span_ratios < _TIGHT_LIMIT, _TIGHT_FACTOR, 1.0) * arcs.relative_weights
        return improved_by_cuts(arcs, times, self.preorder, self.parent_arcs, importance, _SHIFT, budget)


def _kruskal(arcs: BreakableArcs) -> list[list[tuple[int, int]]]:
    """For each event, its neighbours in the forest and the arcs to them."""
    leaders = list(range(arcs.num_events))

    def leader(event: int) -> int:
        while leaders[event] != event:
            leaders[event] = leaders[leaders[event]]
            event = leaders[event]
        return event

    around: list[list[tuple[int, int]]] = [[] for _ in leaders]
    order = np.lexsort((-arcs.weights, arcs.span_ratios, ~arcs.hard))
    for arc, tail, head in zip(order.tolist(), arcs.tails[order].tolist(), arcs.heads[order].tolist(), strict=True):
        if (first := leader(tail)) != (second := leader(head)):
            leaders[first] = second
            around[tail].append((head, arc))
            around[head].append((tail, arc))
    return around
