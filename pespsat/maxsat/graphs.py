"""Formulas that are independent-set problems."""

import numpy as np

from pespsat.independent_sets.graph import MAX_MEMBERS, MAX_VERTICES, MAX_WEIGHT, ConflictGraph, Vertices
from pespsat.independent_sets.solving import GraphRun
from pespsat.maxsat.cover_formula import CoverFormula
from pespsat.maxsat.formula import Formula, Model
from pespsat.maxsat.race import Race


def as_graph(formula: Formula) -> tuple[ConflictGraph, Model] | None:
    """The graph and the wished values, if soft clauses are single wishes and each hard one forbids a pair of them."""
    hard, soft, size = formula.hard, formula.soft, formula.num_variables
    if not len(hard) or (hard.lengths != 2).any() or (soft.lengths != 1).any():
        return None
    if size > MAX_VERTICES or len(hard.literals) > MAX_MEMBERS or formula.total_weight >= MAX_WEIGHT // 2:
        return None
    wishers, edges = np.abs(soft.literals) - 1, np.abs(hard.literals).reshape(-1, 2) - 1
    wished = np.zeros(size, np.bool_)
    wished[edges.ravel()] = hard.literals < 0
    wished[wishers] = soft.literals > 0
    if (wished[wishers] != (soft.literals > 0)).any() or (wished[edges.ravel()] != (hard.literals < 0)).any():
        return None
    if (edges[:, 0] == edges[:, 1]).any():
        return None
    weights = np.zeros(size, np.int64)
    np.add.at(weights, wishers, formula.weights.astype(np.int64))
    return ConflictGraph.from_edges(weights, edges), wished


def solve_as_graph(race: Race, graph: ConflictGraph, wished: Model, seed: int, workers: int) -> None:
    def report(vertices: Vertices, bound: int) -> None:
        model = ~wished
        model[vertices] = wished[vertices]
        race.offer(model)
        race.prove_bound(race.formula.total_weight - bound)

    race.offer(~wished)
    GraphRun(graph, race.budget, report).by_auto(seed, workers, CoverFormula)
