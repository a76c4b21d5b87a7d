import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from pespsat import Instance, TooLargeError, check
from pespsat.cost_tables.reduced import reduce_instance
from pespsat.runtime.budget import Budget
from pespsat.timetable import from_times

from support import brute_force, planted_instance, tiny_instance


def reduced_for(instance, objective):
    hard = np.full(len(instance.activities), "violations" not in objective)
    return reduce_instance(instance, objective, hard, Budget())


@pytest.mark.parametrize("objective", ["feasibility", "slack", "violations", "weighted-violations"])
def test_reduction_keeps_the_optimum_and_restores_it(objective):
    for seed in range(300):
        instance = tiny_instance(seed)
        reduced = reduced_for(instance, objective)
        network = reduced.network
        every = (np.array(times, dtype=np.int32) for times in itertools.product(*map(range, network.periods)))
        best = min(every, key=network.cost)
        optimum = brute_force(instance, objective)
        if optimum is None:
            assert network.cost(best) == math.inf, seed
        else:
            report = check(instance, from_times(instance, reduced.restore(best)), objective)
            assert reduced.value(network.cost(best)) == report.value == optimum, seed


def test_a_long_cycle_with_a_long_period_is_solved_by_elimination():
    # The lower bounds leave 3600 - 3000 to make up: 400 at weight 1, then 200 at weight 2.
    activities = [(0, 1, 1000, 1400, 1), (1, 2, 1000, 1300, 2), (2, 0, 1000, 4000, 5)]
    reduced = reduced_for(Instance.from_activities(activities, 3600), "slack")
    assert reduced.network.num_nodes == 0
    assert reduced.value(reduced.network.constant) == 800


def test_contraction_keeps_the_cost_of_each_timetable():
    network = reduce_instance(planted_instance(1), "slack", np.zeros(700, bool), Budget()).network
    rng = np.random.default_rng(1)
    first = rng.integers(network.periods, dtype=np.int32)
    second = first + (rng.random(len(first)) < 0.3) * rng.integers(60, size=len(first), dtype=np.int32)
    contracted = network.contract([first, second], Budget())
    assert 0 < contracted.network.num_nodes < network.num_nodes
    for times in (first, second):
        inner = contracted.project(times)
        assert network.cost(contracted.restore(inner)) == contracted.network.cost(inner) <= network.cost(times)


def test_weights_too_fine_for_doubles_are_rounded_down():
    instance = Instance.from_activities([(0, 1, 1, 5, 0.1 + 0.2), (1, 0, 1, 5, 1000)], 4)
    reduced = reduced_for(instance, "slack")
    assert 0 <= 2 * Fraction("0.30000000000000004") - reduced.value(reduced.network.constant) < 1e-9


def test_tables_past_the_limit_are_refused():
    instance = Instance.from_activities([(event, event + 1, 0, 5) for event in range(2000)], 86_400)
    with pytest.raises(TooLargeError, match="coarser time unit"):
        reduced_for(instance, "slack")
