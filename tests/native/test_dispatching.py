"""The two compiled searches for dispatching, each against the checker, enumeration and the other."""

import numpy as np
import pytest

from pespsat._native import dispatching as native
from pespsat.checking.dispatch import replay_dispatch
from pespsat.dispatching.displib import to_problem
from pespsat.dispatching.network import OperationNetwork
from pespsat.runtime.budget import Budget

from dispatching.single_lines import crowded_line, single_line
from dispatching.tiny_problems import enumerate_best, tiny_problem


def replayed(document, network, times):
    value, fault = replay_dispatch(document, network.to_events(times))
    assert not fault
    return value


def optimum_by_the_complete_search(document):
    network = OperationNetwork.of(to_problem(document))
    count, best = network.num_trains, None
    prover = native.Prover(network.compiled, [count] * count, [0] * (count + 1))
    while answer := prover.solve(2**62 if best is None else best, 2**62, Budget()):
        assert best is None or prover.cost < best
        best = prover.cost
        assert replayed(document, network, prover.times()) == best
    assert answer is False
    return best


def started_walk(network, seed):
    walk = native.Walk(network.compiled, seed)
    return walk if any(walk.load(network.empty_schedule(), Budget()) for _ in range(20)) else None


def test_the_complete_search_alone_agrees_with_enumeration():
    for seed in range(1000, 1120):
        document = tiny_problem(seed)
        assert optimum_by_the_complete_search(document) == enumerate_best(document)[0], seed


def test_the_annealing_alone_mostly_meets_the_complete_search_and_never_passes_it():
    outcomes = []
    for seed in range(30):
        document = single_line(seed)
        network, optimum = OperationNetwork.of(to_problem(document)), optimum_by_the_complete_search(document)
        if walk := started_walk(network, seed):
            for temperature in (50, 10, 0):
                walk.anneal(100, temperature, Budget())
                assert replayed(document, network, walk.best_times()) == walk.best_cost >= optimum, seed
        outcomes.append((walk.best_cost if walk else None) == optimum)
    assert sum(outcomes) >= 25


@pytest.mark.parametrize("seed", range(3))
def test_trains_that_share_lanes_never_deadlock(seed):
    """There are more trains than lanes, and the heat makes nearly every move count."""
    document = crowded_line(seed)
    network = OperationNetwork.of(to_problem(document))
    walk = started_walk(network, seed)
    first = walk.best_cost
    for temperature in (10**6, 100, 0):
        walk.anneal(100, temperature, Budget())
    assert replayed(document, network, walk.best_times()) == walk.best_cost < first


def test_trains_that_are_left_out_of_a_schedule_are_routed_again():
    document = single_line(3)
    network = OperationNetwork.of(to_problem(document))
    walk = started_walk(network, 0)
    assert walk.load(network.leaving_out(np.array([1, 4]), walk.best_times()), Budget())
    assert replayed(document, network, walk.best_times()) == walk.best_cost


def test_times_since_1970_are_routed_like_small_ones():
    costs = []
    for shift in (1000, 1_800_000_000):
        document = crowded_line()
        for operation in (operation for train in document["trains"] for operation in train[1:]):
            operation["start_lb"] = operation.get("start_lb", 0) + shift
        for term in document["objective"]:
            term["threshold"] += shift
        costs.append(started_walk(OperationNetwork.of(to_problem(document)), 0).best_cost)
    assert costs[1] == costs[0]
