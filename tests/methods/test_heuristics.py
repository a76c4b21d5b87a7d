import itertools
import math
import random
from fractions import Fraction

import numpy as np
import pytest

from pespsat import InputError, Instance, check, solve
from pespsat._native.heuristics import improved_locally
from pespsat.runtime.budget import Budget
from pespsat.search.heuristics.arcs import BreakableArcs
from pespsat.search.heuristics.greedy import VERTEX_ORDERS, greedy_times, ordered_events
from pespsat.search.heuristics.tree import TARGET_SPANS, SpanningForest

from generators.recipes import tighten_transfers
from support import brute_force, planted_instance, tiny_instance

METHODS = ("mst", "greedy", "cut")


def arcs_of(instance, weighted=False):
    return BreakableArcs.of(instance.arrays, weighted, np.zeros(len(instance.activities), dtype=bool))


def holding(arcs, times):
    return (times[arcs.heads] - times[arcs.tails] - arcs.lower) % arcs.moduli <= arcs.spans


def shifted_best(arcs, times, members, counted=True):
    """The paper's step, by trying every shift."""
    period = math.lcm(*arcs.moduli.tolist())
    options = [times + shift * members for shift in range(period)]
    return max(options, key=lambda option: (arcs.weights * holding(arcs, option) * counted).sum())


SMALL = [
    *map(tiny_instance, range(80)),
    *(tighten_transfers(planted_instance(seed, 20, 60, 12), 3) for seed in range(6)),
]


@pytest.mark.parametrize("order", VERTEX_ORDERS)
def test_theorem_3_greedy_satisfies_the_span_ratio(order):
    for seed in range(60):
        rng = random.Random(seed)
        period = rng.randint(2, 20)
        span = rng.randrange(period - 1)
        lowers = [rng.randrange(2 * period) for _ in range(rng.randint(1, 150))]
        instance = Instance.from_activities([(*rng.sample(range(6), 2), low, low + span) for low in lowers], period)
        violated = solve(instance, objective="violations", method="greedy", vertex_order=order).value
        assert len(lowers) - violated >= Fraction(span + 1, period) * len(lowers)


@pytest.mark.parametrize(("count", "period"), [(5, 4), (12, 4), (21, 60)])
def test_lemma_2_tight_lower_bounds_satisfy_only_the_tree(count, period):
    pairs = itertools.combinations(range(1, count + 1), 2)
    instance = Instance.from_activities([(a, b, 0, 1) if a == 1 else (a, b, 1, period - 1) for a, b in pairs], period)
    arcs = arcs_of(instance)
    times = SpanningForest(arcs).times(Fraction(0))
    assert len(set(times)) == 1
    assert holding(arcs, times).sum() == count - 1
    assert holding(arcs, np.arange(count) % 2).sum() == count - 1 + (count // 2) * ((count - 1) // 2)


def test_tree_arcs_get_the_target_share_of_their_span():
    instance = Instance.from_activities([(1, 2, 70, 80), (3, 2, 5, 25), (1, 3, 0, 40), (4, 5, 3, 3)], 60)
    forest = SpanningForest(arcs_of(instance))
    slacks = [instance.arrays.slacks(forest.times(target))[[0, 1, 3]].tolist() for target in TARGET_SPANS]
    assert slacks == [[tenths, 2 * tenths, 0] for tenths in range(11)]


def test_the_vertex_orders():
    arcs = arcs_of(Instance.from_activities([(0, 1, 0, 0), (1, 2, 0, 8), (2, 3, 0, 8), (2, 3, 1, 8)], 10))
    orders = [ordered_events(arcs, order).tolist() for order in VERTEX_ORDERS]
    assert orders == [[0, 1, 2, 3], [2, 1, 3, 0], [1, 0, 2, 3]]
    with pytest.raises(InputError, match="vertex order"):
        solve(planted_instance(0), objective="violations", method="greedy", vertex_order="random")


def test_greedy_and_local_improvement_are_algorithms_3_and_2():
    for instance in SMALL:
        arcs = arcs_of(instance, weighted=True)
        events = np.arange(arcs.num_events)
        times = np.zeros_like(events)
        for event in events:
            times = shifted_best(arcs, times, events == event, np.maximum(arcs.tails, arcs.heads) == event)
        assert (greedy_times(arcs, "index", Budget()) == times).all()
        improved, before = improved_locally(arcs, times, Budget()), None
        while not np.array_equal(before, times):
            before = times
            for event in events:
                times = shifted_best(arcs, times, events == event)
        assert (improved == times).all()


def test_cut_improvement_is_algorithm_4_in_the_order_of_the_score():
    for instance in SMALL:
        arcs = arcs_of(instance)
        forest, sides = SpanningForest(arcs), {}
        for event in forest.preorder[::-1]:
            below = sides.setdefault(event, np.arange(arcs.num_events) == event)
            if (arc := forest.parent_arcs[event]) < 0:
                del sides[event]
            else:
                parent = arcs.tails[arc] + arcs.heads[arc] - event
                sides[parent] = below | sides.get(parent, np.arange(arcs.num_events) == parent)
        start = times = forest.times(Fraction(3, 10))
        importance = np.where(arcs.span_ratios < 0.75, 3, 1)
        while sides:
            cuts = {event: importance * (side[arcs.tails] != side[arcs.heads]) for event, side in sides.items()}
            _, event = max((cut[~holding(arcs, times)].sum() / (2 + cut.sum()), event) for event, cut in cuts.items())
            below = sides.pop(event)
            times = shifted_best(arcs, times, below if arcs.tails[forest.parent_arcs[event]] == event else ~below)
        assert (instance.arrays.slacks(forest.improve_by_cuts(start, Budget())) == instance.arrays.slacks(times)).all()


@pytest.mark.parametrize("method", METHODS)
def test_hard_activities_hold_or_are_proved_to_clash(method):
    for seed, instance in enumerate(map(tiny_instance, range(80))):
        hard = [activity.id for activity in instance.activities[:6]]
        optimum = brute_force(instance, "weighted-violations", hard)
        result = solve(instance, objective="weighted-violations", method=method, hard=hard, local_improvement=seed % 2)
        if optimum is None:
            assert result.status == "infeasible"
        else:
            assert optimum <= result.value == check(instance, result.timetable, "weighted-violations").value
            assert set(hard).isdisjoint(result.violated)


def test_each_improvement_helps():
    instance = tighten_transfers(planted_instance(0))
    mst, mst_local, greedy, greedy_local, cut, cut_local = (
        solve(instance, objective="violations", method=method, local_improvement=local).value
        for method in METHODS
        for local in (False, True)
    )
    assert cut_local < cut < mst
    assert mst_local < mst
    assert greedy_local < greedy
