"""`cr`: a formula as a graph, solved by Conflict Resolving (Reisch, Großmann and Kliewer 2019)."""

import math

import numpy as np
from numpy.typing import NDArray

from pespsat.errors import TooLargeError
from pespsat.independent_sets.best import Best
from pespsat.independent_sets.graph import LIMITS, MAX_VERTICES, MAX_WEIGHT, ConflictGraph, Vertices
from pespsat.independent_sets.resolving import DEPTH, anneal
from pespsat.maxsat.formula import Clauses, Formula, Model
from pespsat.maxsat.oracle import solve_sat
from pespsat.maxsat.race import Race
from pespsat.maxsat.views import SimplifiedView

_MAX_EDGES_PER_OCCURRENCE = 4


class OccurrenceGraph:
    """A vertex for each occurrence of a literal, a clique for each clause, and edges between opposite literals.

    Where those edges would be many, the variable gets a heavy vertex for each value, which its opposites touch.
    """

    def __init__(self, formula: Formula) -> None:
        clauses = Clauses.concatenate([formula.hard, formula.soft])
        top = formula.total_weight + 1
        if len(clauses.literals) > MAX_VERTICES:
            raise TooLargeError(f"the formula's graph is too large; {LIMITS}. Choose another method")
        # The vertices of the variables at most double the weight.
        if 2 * (top * len(formula.hard.literals) + float(formula.weights @ formula.soft.lengths)) >= MAX_WEIGHT / 2:
            raise TooLargeError("the weights of the formula's graph would add up to 2^62; choose another method")
        clause_weights = np.concatenate([np.full(len(formula.hard), top), formula.weights.astype(np.int64)])
        self._clause_of = np.repeat(np.arange(len(clauses)), clauses.lengths)
        self._weights = clause_weights[self._clause_of]
        self._sides = 2 * (np.abs(clauses.literals).astype(np.int64) - 1) + (clauses.literals > 0)
        self._num_variables = formula.num_variables

        counts = np.bincount(self._sides, minlength=2 * formula.num_variables).reshape(-1, 2)
        is_busy = counts.prod(axis=1) > _MAX_EDGES_PER_OCCURRENCE * counts.sum(axis=1)
        self._busy = np.flatnonzero(is_busy)
        self._false_vertices = len(self._sides) + 2 * np.arange(len(self._busy))
        of_busy = is_busy[self._sides // 2]
        opposites = self._false_vertices[np.searchsorted(self._busy, self._sides[of_busy] // 2)]
        edges = np.concatenate(
            [
                self._opposite_pairs(np.flatnonzero(~of_busy & (self._sides % 2 == 0)), counts.ravel()),
                np.column_stack([np.flatnonzero(of_busy), opposites + 1 - self._sides[of_busy] % 2]),
                np.column_stack([self._false_vertices, self._false_vertices + 1]),
            ]
        )
        heavy = self._weights_by_value(np.arange(len(self._sides)))[self._busy].min(axis=1) + 1
        self.graph = ConflictGraph(
            np.concatenate([self._weights, np.repeat(heavy, 2)]),
            np.concatenate([clauses.starts, len(self._sides) + 2 + 2 * np.arange(len(edges))]),
            np.concatenate([np.arange(len(self._sides)), edges.ravel()]),
        )

    def vertices(self, model: Model) -> Vertices:
        true = np.flatnonzero(model[self._sides // 2] == self._sides % 2)
        firsts = true[np.unique(self._clause_of[true], return_index=True)[1]]
        return np.concatenate([firsts, self._false_vertices + model[self._busy]]).astype(np.int32)

    def model(self, vertices: Vertices) -> Model:
        """One whose own set is at least as heavy."""
        weights = self._weights_by_value(vertices[vertices < len(self._sides)])
        return weights[:, 1] > weights[:, 0]

    def _weights_by_value(self, occurrences: NDArray[np.integer]) -> NDArray[np.int64]:
        sums = np.zeros(2 * self._num_variables, np.int64)
        np.add.at(sums, self._sides[occurrences], self._weights[occurrences])
        return sums.reshape(-1, 2)

    def _opposite_pairs(self, negatives: NDArray[np.int64], counts: NDArray[np.int64]) -> NDArray[np.int64]:
        positive_sides = self._sides[negatives] + 1
        numbers = counts[positive_sides]
        shifts = (np.cumsum(counts) - counts)[positive_sides] - (np.cumsum(numbers) - numbers)
        places = np.arange(numbers.sum()) + np.repeat(shifts, numbers)
        return np.column_stack([np.repeat(negatives, numbers), np.argsort(self._sides, kind="stable")[places]])


def solve_by_cr(race: Race, seed: int, work_limit: int | None) -> None:
    SimplifiedView(race.formula, race.budget).report_bound(race)
    if race.answer.model is None and not race.budget.expired:
        race.report(solve_sat(race.formula.num_variables, race.formula.hard, race.budget))
    if race.answer.model is None or race.budget.expired:
        return
    reduction = OccurrenceGraph(race.formula)
    # Any set that is heavier than a model's has a vertex in each hard clause.
    best = Best(reduction.graph.compiled, race.budget)
    best.offer(reduction.vertices(race.answer.model))
    turns = anneal(best, reduction.graph.greedy_order(), seed, DEPTH, merging=False)
    left = math.inf if work_limit is None else work_limit
    while left > 0 and not best.budget.expired:
        before = best.value
        left -= next(turns)
        if best.value > before:
            race.offer(reduction.model(best.vertices))
