"""The compiled timetable search on arbitrary cost tables, against plain arithmetic and enumeration."""

import itertools
import math

import numpy as np
import pytest

from pespsat._native.search import Landscape, Network, Walker, colour_each
from pespsat.runtime.budget import Budget


class Tables:
    """A random network of one period. An anchored one holds node 0 at time 0, and has edges on sums of times."""

    def __init__(self, seed, num_nodes, num_edges, period, anchored, forbidden_share):
        self.rng = rng = np.random.default_rng(seed)
        self.shape = (num_nodes, period, anchored)
        self.ends = np.int32([rng.choice(num_nodes, 2, replace=False) for _ in range(num_edges)])
        self.mirrored = np.int32(rng.random(num_edges) < 0.4 * anchored)
        self.costs = np.array([random_table(rng, period, forbidden_share) for _ in range(num_edges)])
        tails, heads = self.ends.T.copy()
        self.network = Network.from_tables(*self.shape, tails, heads, self.mirrored, self.costs.ravel())

    def differences(self, times):
        tails, heads = self.ends.T
        return (times[..., heads] + np.where(self.mirrored, 1, -1) * times[..., tails]) % self.shape[1]

    def cost(self, times):
        return self.costs[np.arange(len(self.costs)), self.differences(times)].sum(axis=-1)

    def random_times(self):
        num_nodes, period, anchored = self.shape
        times = self.rng.integers(period, size=num_nodes, dtype=np.int32)
        times[: int(anchored)] = 0
        return times


def random_table(rng, period, forbidden_share):
    """A sawtooth, a plateau with a notch, or noise; `forbidden_share` of the tables allow only a stretch."""
    slack = np.arange(period, dtype=float)
    shapes = [slack * rng.integers(1, 9), 40.0 * (slack > period // 8), rng.integers(50, size=period).astype(float)]
    table = shapes[rng.integers(len(shapes))]
    if rng.random() < forbidden_share:
        table[rng.integers(1, period + 1) :] = np.inf
    return np.roll(table, rng.integers(period))


def all_times(periods, anchored):
    choices = [[0] if anchored and node == 0 else range(period) for node, period in enumerate(periods)]
    return np.array(list(itertools.product(*choices)), dtype=np.int32)


def tiny_tables(seed, anchored):
    return Tables(seed, 5, 3 + seed % 8, 2 + seed % 4, anchored, forbidden_share=0.3)


def least_restored_cost(tables, reduction):
    """The optimum of the reduced network, whose timetables must cost the same when restored."""
    network = reduction.network
    best = min(all_times(network.periods, network.anchored), key=network.cost)
    assert tables.cost(reduction.restore(best)) == network.cost(best)
    return network.cost(best)


@pytest.mark.parametrize("anchored", [False, True])
def test_reducing_keeps_the_optimum(anchored):
    for seed in range(150):
        tables = tiny_tables(seed, anchored)
        optimum = tables.cost(all_times(tables.network.periods, anchored)).min()
        assert least_restored_cost(tables, tables.network.reduce(Budget())) == optimum


@pytest.mark.parametrize("anchored", [False, True])
def test_contracting_keeps_both_timetables_within_reach(anchored):
    for seed in range(150):
        tables = tiny_tables(seed, anchored)
        parents = [tables.random_times(), tables.random_times()]
        reduction = tables.network.contract(parents, Budget())
        for parent in parents:
            assert reduction.network.cost(reduction.project(parent)) <= tables.cost(parent)
        assert least_restored_cost(tables, reduction) <= min(map(tables.cost, parents))


def test_a_region_gets_its_best_times_while_the_rest_keeps_its_differences():
    for seed in range(150):
        tables = tiny_tables(seed, anchored=False)
        times, region = tables.random_times(), np.int32([seed % 5, seed // 5 % 5])
        reduction = tables.network.restrict(region, times, np.zeros(len(tables.ends), bool), Budget())
        grid, is_kept = all_times(tables.network.periods, False), ~np.isin(tables.ends, region).any(axis=1)
        allowed = (tables.differences(grid) == tables.differences(times))[:, is_kept].all(axis=1)
        assert least_restored_cost(tables, reduction) == tables.cost(grid[allowed]).min()


@pytest.mark.parametrize("anchored", [False, True])
def test_a_reduction_that_is_stopped_is_larger_and_still_right(anchored):
    tables = Tables(0, 200, 230, 12, anchored, forbidden_share=0)
    stopped, whole = tables.network.reduce(Budget(0)), tables.network.reduce(Budget())
    assert stopped.network.num_nodes > whole.network.num_nodes
    times = stopped.project(tables.random_times())
    assert tables.cost(stopped.restore(times)) == stopped.network.cost(times)


@pytest.mark.parametrize("anchored", [False, True])
@pytest.mark.parametrize("period", [1, 2, 15, 17, 60, 64, 65, 130, 400])
def test_sweeps_without_noise_never_cost_more_and_end_where_no_node_can_do_better(period, anchored):
    for seed in range(3):
        tables = Tables(seed, 24, 50, period, anchored, forbidden_share=0)
        walker = Walker(Landscape(tables.network.merged(), 10, 2, 100, math.inf), seed)
        times = walker.anneal(tables.random_times(), Budget(), sweeps=30, hot=2, cold=0.1, shifts=0.5, jitter=0.3)
        costs = [tables.cost(times)]
        for _ in range(30):
            times = walker.anneal(times, Budget(), sweeps=0, hot=1, cold=1, shifts=0.5, greedy_sweeps=1)
            costs.append(tables.cost(times))
        assert costs == sorted(costs, reverse=True)
        assert not anchored or times[0] == 0
        for node in range(anchored, len(times)):
            variants = np.tile(times, (period, 1))
            variants[:, node] = range(period)
            assert tables.cost(variants).min() == costs[-1]


@pytest.mark.parametrize("anchored", [False, True])
def test_a_graft_of_everything_has_the_cost_of_the_donor(anchored):
    for seed in range(20):
        tables = Tables(seed, 8, 40, 20, anchored, forbidden_share=0)
        walker = Walker(Landscape(tables.network.merged(), 10, 2, 100, math.inf), seed)
        host, donor = tables.random_times(), tables.random_times()
        child = walker.graft(host, donor, 8)
        # With an anchor, the grafted part may also shift against it where that pays.
        assert tables.cost(child) <= tables.cost(donor) if anchored else tables.cost(child) == tables.cost(donor)


def test_a_colouring_avoids_clashes_whenever_one_can():
    rng, clash, outcomes = np.random.default_rng(0), 1000.0, set()
    for _ in range(150):
        size, count = rng.integers(2, 8), rng.integers(1, 4)
        first, second = np.triu_indices(size, 1)
        weights = np.where(rng.random(len(first)) < 0.45, clash, rng.integers(9, size=len(first)))
        colours = colour_each(np.int32([size]), np.int32([count]), weights, clash)
        grid = all_times([count] * size, False)
        can_avoid = ((grid[:, first] == grid[:, second]) @ weights).min() < clash
        assert set(colours) <= set(range(count))
        assert ((colours[first] == colours[second]) @ weights < clash) == can_avoid
        outcomes.add(bool(can_avoid))
    assert outcomes == {False, True}


def test_a_group_of_several_periods_is_projected_by_all_its_members():
    """Nodes 0 and 1 are contracted, and each of three others sees one of them. Only together do they tell the move."""
    ends = np.int32([(0, 1), (0, 2), (1, 3), (0, 4), (2, 3), (3, 4), (2, 4)]).T.copy()
    periods, ones = np.int32([4, 6, 12, 12, 12]), np.ones(7)
    moduli = np.gcd(*periods[ends])
    network = Network.from_activities(periods, *ends, moduli, 0 * moduli, moduli - 1, ones, ones)
    for move in range(12):
        moved = np.int32([move, move, move + 1, move + 2, move + 3]) % periods
        reduction = network.contract([0 * periods, moved], Budget())
        assert reduction.network.cost(reduction.project(moved)) == network.cost(moved)
