"""Each compiled part against enumeration."""

import itertools
import random

import numpy as np
import pytest
from graph_support import any_independent_set, conflict_graph, optimum, planted_graph, tiny_graph, weight_of

from pespsat import InputError
from pespsat._native import independent_sets as native
from pespsat.checking.independent_sets import weight_if_clique, weight_if_independent
from pespsat.independent_sets.best import Best
from pespsat.independent_sets.covers import cheapen_covers
from pespsat.independent_sets.graph import ConflictGraph
from pespsat.independent_sets.resolving import resolve_conflicts
from pespsat.runtime.budget import Budget

NOTHING = np.zeros(0, np.int32)


def as_lists(kernel):
    starts, heads = kernel.neighbours()
    tails = np.repeat(np.arange(len(starts) - 1), np.diff(starts))
    return kernel.weights().tolist(), np.column_stack([tails, heads]).tolist()


def listed(weights, cliques):
    """Without time, no rule is applied."""
    return native.Reduction(conflict_graph(weights, cliques).compiled, Budget(0)).kernel


def test_an_alternating_tree_trades_two_for_three():
    path = conflict_graph([1] * 5, [[0, 1], [1, 2], [2, 3], [3, 4]])

    def after_one_round(seed, depth):
        search = native.Resolving(path.compiled, seed)
        search.fill(np.array([1, 3], np.int32), Budget())
        search.run(1, 0, depth, Budget())
        return tuple(search.best().tolist())

    found = [[after_one_round(seed, depth) for seed in range(200)].count((0, 2, 4)) for depth in (0, 1)]
    assert found[0] < 130 < 160 < found[1]


def test_conflict_resolving_finds_the_optimum():
    for seed in range(300):
        weights, cliques = tiny_graph(seed)
        found = resolve_conflicts(conflict_graph(weights, cliques), Budget(), work_limit=100_000, seed=seed)
        assert weight_of(weights, cliques, found) == optimum(weights, cliques), seed


def test_a_start_never_comes_back_lighter():
    for seed in range(100):
        weights, cliques = tiny_graph(seed, 40)
        start = any_independent_set(random.Random(seed), weights, cliques)
        found = resolve_conflicts(conflict_graph(weights, cliques), Budget(0 if seed % 9 else 99), start, 10 * seed)
        assert weight_of(weights, cliques, found) >= weight_of(weights, cliques, start)


def test_the_same_work_gives_the_same_set_and_a_target_ends_the_search():
    graph = conflict_graph(*planted_graph(0))
    first, second = (resolve_conflicts(graph, Budget(), work_limit=50_000, seed=4).tolist() for _ in range(2))
    assert first == second
    assert len(resolve_conflicts(graph, Budget(), target=12)) == 12


def test_huge_cliques_are_not_expanded():
    graph = ConflictGraph(np.arange(300_000), [0, 150_000, 300_000], np.arange(300_000))
    assert resolve_conflicts(graph, Budget(), work_limit=10**7).tolist() == [149_999, 299_999]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([1, -1], [0], []), "weights"),
        (([2**61] * 2, [0], []), "weights"),
        (([1], [0, 2], [0, 1]), "vertices"),
        (([1, 1], [0, 1], [0, 1]), "starts"),
    ],
)
def test_bad_arrays_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        ConflictGraph(*arguments)


def test_a_start_with_a_conflict_is_refused():
    with pytest.raises(InputError, match="not an independent set"):
        resolve_conflicts(conflict_graph([1, 1], [[0, 1]]), Budget(), [0, 1])


def test_reductions_keep_the_optimum_and_lift_every_set():
    for seed in range(1500):
        weights, cliques = tiny_graph(seed, 18)
        reduction = native.Reduction(conflict_graph(weights, cliques).compiled, Budget())
        kernel = as_lists(reduction.kernel)
        assert reduction.offset + optimum(*kernel) == optimum(weights, cliques), seed
        for chosen in (NOTHING, any_independent_set(random.Random(seed), *kernel)):
            assert weight_of(weights, cliques, reduction.lift(chosen)) >= reduction.offset + weight_of(*kernel, chosen)


def test_merging_finds_the_best_set_in_the_union():
    for seed in range(400):
        (weights, cliques), rng = tiny_graph(seed, 20), random.Random(seed)
        first, second = (any_independent_set(rng, weights, cliques) for _ in range(2))
        merged = conflict_graph(weights, cliques).compiled.merge(first, second, Budget())
        assert weight_of(weights, cliques, merged) == optimum(weights, cliques, {*first, *second}), seed


@pytest.mark.parametrize("seconds", [0, float("inf")])
def test_a_cover_is_made_of_cliques_that_pay_for_each_vertex(seconds):
    for seed in range(150):
        weights, cliques = tiny_graph(seed)
        best = Best(conflict_graph(weights, cliques).compiled, Budget(seconds))
        *_, cover = cheapen_covers(best, [np.arange(len(weights), dtype=np.int32)], seed)
        paid = [0] * len(weights)
        for price, members in zip(cover.prices.tolist(), np.split(cover.members, cover.starts[1:-1]), strict=False):
            assert all(any({*pair} <= {*given} for given in cliques) for pair in itertools.combinations(members, 2))
            for vertex in members:
                paid[vertex] += price
        assert paid == weights
        assert best.bound == cover.bound >= optimum(weights, cliques)


def test_edge_weighting_finds_the_optimum():
    for seed in range(200):
        graph = listed(*tiny_graph(seed))
        search = native.Weighting(graph, NOTHING, seed)
        search.run(100_000, Budget())
        assert weight_of(*as_lists(graph), search.best()) == search.best_value == optimum(*as_lists(graph)), seed


def test_swapping_finds_the_optimum():
    for seed in range(200):
        weights, cliques = tiny_graph(seed)
        graph = listed([3] * len(weights), cliques)
        search = native.Swapping(graph, seed)
        search.run(50_000, 8, 30, Budget())
        assert weight_of(*as_lists(graph), search.best()) == search.best_value == optimum(*as_lists(graph)), seed
    graph = listed(*planted_graph(1, 70, 9, 3000))
    search = native.Swapping(graph, 0)
    search.run(10**7, 8, 1000, Budget())
    assert weight_of(*as_lists(graph), search.best()) == 70


def test_the_checker_agrees_with_the_definition():
    for seed in range(300):
        (weights, cliques), rng = tiny_graph(seed), random.Random(seed)
        graph, chosen = conflict_graph(weights, cliques), rng.sample(range(len(weights)), min(len(weights), seed % 4))
        edges = [pair for clique in cliques for pair in itertools.permutations(clique, 2)]
        joined = [pair in edges for pair in itertools.combinations(chosen, 2)]
        total, array = sum(weights[vertex] for vertex in chosen), np.array(chosen, np.int32)
        independent = weight_if_independent(graph.weights, graph.starts, graph.members, array)
        assert independent == (None if any(joined) else total)
        clique = weight_if_clique(graph.weights, np.array(edges, np.int32).reshape(-1, 2), array)
        assert clique == (total if all(joined) else None)
