"""Formulas as graphs."""

import itertools
import random

import graph_support
import numpy as np
import pytest
from maxsat_support import cost_of, formula, medium_formula, optimum, random_clauses

from pespsat import TooLargeError, solve_maxsat
from pespsat._native import independent_sets as native
from pespsat.independent_sets.best import Best
from pespsat.independent_sets.covers import cheapen_covers
from pespsat.maxsat import conflict_resolving
from pespsat.maxsat.conflict_resolving import OccurrenceGraph
from pespsat.maxsat.cover_formula import CoverFormula
from pespsat.maxsat.graphs import as_graph
from pespsat.maxsat.solve import optimise
from pespsat.runtime.budget import Budget


def as_lists(graph):
    return graph.weights.tolist(), [clique.tolist() for clique in np.split(graph.members, graph.starts[1:-1])]


def test_the_textbook_example():
    given = formula([[-1, -2], [-2, -3]], [(2, [1]), (3, [2]), (2, [3])])
    weights, cliques = as_lists(OccurrenceGraph(given).graph)
    assert weights == [8, 8, 8, 8, 2, 3, 2]
    assert sum(len(clique) == 2 for clique in cliques) == 6
    assert graph_support.optimum(weights, cliques) == 20
    answer = optimise(given, "cr", Budget(), work_limit=10_000)
    assert (answer.cost, answer.model.tolist()) == (3, [True, False, True])


@pytest.mark.parametrize("edges_per_occurrence", [0, 0.6, 4])
def test_sets_and_models_correspond(edges_per_occurrence, monkeypatch):
    monkeypatch.setattr(conflict_resolving, "_MAX_EDGES_PER_OCCURRENCE", edges_per_occurrence)
    for seed in range(60):
        rng = random.Random(seed)
        soft = [(rng.randint(0, 9), clause) for clause in random_clauses(rng, 4, 6, [0, 1, 2, 3])]
        given = formula(random_clauses(rng, 4, 3, [2, 3]), soft, 4)
        reduction = OccurrenceGraph(given)
        graph = as_lists(reduction.graph)
        models = [np.array(values) for values in itertools.product([False, True], repeat=4)]
        weights = [graph_support.weight_of(*graph, reduction.vertices(model)) for model in models]
        assert cost_of(given, models[np.argmax(weights)]) == optimum(given)
        chosen = graph_support.any_independent_set(rng, *graph)
        again = reduction.vertices(reduction.model(chosen))
        assert graph_support.weight_of(*graph, again) >= graph_support.weight_of(*graph, chosen)


@pytest.mark.parametrize("seed", range(8))
def test_cr_finds_the_optimum(seed):
    given = medium_formula(seed, 12, 20, 25)
    assert optimise(given, "cr", Budget(), seed=seed, work_limit=10**7).cost == optimum(given)


def test_weights_too_large_for_the_graph_are_refused():
    with pytest.raises(TooLargeError, match="another method"):
        OccurrenceGraph(formula([[1, 2]], [(2**61, [-1])]))


def test_auto_solves_formulas_that_are_graphs_and_those_that_nearly_are():
    recognised = 0
    for seed in range(90):
        rng = random.Random(seed)
        wishes = [variable * rng.choice([-1, 1]) for variable in range(1, 11)]
        hard = [[-wish for wish in rng.sample(wishes, 2)] for _ in range(22)]
        soft = [(rng.randint(0, 5), [wish]) for wish in rng.choices(wishes, k=14)]
        if seed % 3 == 1:
            hard += random_clauses(rng, 10, 1, [2])
        if seed % 3 == 2:
            soft.append((3, [-wishes[0]]))
        given = formula(hard, soft, 10)
        recognised += as_graph(given) is not None
        answer = solve_maxsat(given, time_limit=None, workers=1)
        assert (answer.status, answer.cost, cost_of(given, answer.model)) == ("optimal", *[optimum(given)] * 2), seed
    assert 30 <= recognised < 60


def test_the_formula_of_a_cover_costs_what_the_optimum_lacks_to_the_bound():
    for seed in range(150):
        weights, cliques = graph_support.tiny_graph(seed, 10)
        kernel = native.Reduction(graph_support.conflict_graph(weights, cliques).compiled, Budget(0)).kernel
        best, heaviest = Best(kernel, Budget()), graph_support.optimum(weights, cliques)
        cover = next(cheapen_covers(best, [np.arange(len(best.weights), dtype=np.int32)], seed))
        assert cover.bound - optimum(CoverFormula(best, cover).formula) == heaviest, seed


@pytest.mark.parametrize(("size", "value"), [(5, 2), (6, 3)])
def test_a_sat_solver_meets_the_cover_of_a_ring_or_lowers_its_bound(size, value):
    ring = graph_support.conflict_graph([1] * size, [[vertex, (vertex + 1) % size] for vertex in range(size)])
    best = Best(native.Reduction(ring.compiled, Budget(0)).kernel, Budget())
    *_, cover = cheapen_covers(best, [np.arange(size, dtype=np.int32)], 0)
    CoverFormula(best, cover).meet_cover(Budget())
    assert (cover.bound, best.bound, best.value) == (3, value, 3 * (value == 3))
