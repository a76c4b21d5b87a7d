"""The timetable search with the price of each buffer in its cost tables, so that trains can change their order."""

from fractions import Fraction

import numpy as np
from numpy.random import Generator

from pespsat.cost_tables.tied.gaps import Key
from pespsat.cost_tables.tied.tables import Tied
from pespsat.delays.robust.buffers import Prices
from pespsat.delays.robust.rules import Rules
from pespsat.passengers.breeding import RoutingBreeder
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import FOR_SLOPES
from pespsat.search.choosing import FrameBreeder
from pespsat.search.frames import Frames, Surcharges
from pespsat.search.population import Breeder
from pespsat.values import Ints

MAX_PRICE_ENTRIES = 20_000_000
_MERGES = 0.25
"""The share of steps that may choose tracks and vehicles anew."""
_FINER = 1024
"""Tables hold whole numbers, and prices are not as round as weights."""


class Reordering:
    """Its cost is the travel time plus the prices over `rate`. It knows no limit on travel time."""

    def __init__(self, rules: Rules, prices: Prices, rate: float) -> None:
        self._rules, surcharges = rules, _surcharges(rules, prices, rate)
        self._breeder: Breeder
        if rules.instance.demand:
            self._breeder = RoutingBreeder(rules.asked, rules.ties, surcharges)
        else:
            tied = Tied(rules.asked, rules.ties, Fraction(rules.tied.unit, _FINER))
            self._breeder = FrameBreeder(Frames(tied, surcharges), FOR_SLOPES)

    def improved(self, times: Ints, steps: int, rng: Generator, budget: Budget) -> Ints:
        breeder, nodes = self._breeder, self._rules.ties.project(times)
        for _ in range(steps):
            if budget.expired:
                break
            if isinstance(breeder, RoutingBreeder) and not (self._rules.frames.has_choices and rng.random() < _MERGES):
                child = breeder.mutant(nodes, rng, budget)
            else:
                child = breeder.merge(nodes, nodes, rng, budget)
            nodes = min(nodes, child, key=breeder.cost)
        return self._rules.restore(nodes)


def _surcharges(rules: Rules, prices: Prices, rate: float) -> Surcharges:
    buffers = prices.buffers
    *ends, factors, shifts = rules.ties.place(buffers.tails, buffers.heads)
    spans = factors[:, None] * np.arange(rules.instance.period) + (shifts - buffers.lower)[:, None]
    costs = prices.at(spans % buffers.moduli[:, None] + buffers.base[:, None]) / rate
    keys, edges = np.unique(np.column_stack(ends), axis=0, return_inverse=True)
    order = np.argsort(edges.ravel(), kind="stable")
    tables = np.add.reduceat(costs[order], np.flatnonzero(np.diff(edges.ravel()[order], prepend=-1)))
    return [
        (Key(tail, head, bool(mirrored)), table)
        for (tail, head, mirrored), table in zip(keys.tolist(), tables, strict=True)
    ]
