import math
import random

import numpy as np
import pytest
from exact_support import dense_instance

from pespsat import Event, Instance, check
from pespsat.cost_tables.reduced import reduce_instance
from pespsat.exact import dynamic
from pespsat.exact.offsets import Offsets, best_times
from pespsat.objectives import hard_members
from pespsat.runtime.budget import Budget
from pespsat.structure.decomposition import tree_decomposition
from pespsat.timetable import from_times

from support import brute_force, tiny_instance


def optimum_by(make_plan, instance, objective):
    reduced = reduce_instance(instance, objective, hard_members(instance, objective, ()), Budget())
    network = reduced.network
    plan = make_plan(network, tree_decomposition(network.num_nodes, dynamic.edges_of(network)))
    times = dynamic.run_plan(network, plan, Budget())
    if network.cost(times.astype(np.int32)) == math.inf:
        return None
    return check(instance, from_times(instance, reduced.restore(times)), objective).value


@pytest.mark.parametrize("make_plan", [dynamic.tree_plan, dynamic.branch_plan])
@pytest.mark.parametrize("objective", ["slack", "weighted-violations"])
@pytest.mark.parametrize("block", [20, 1 << 18])
def test_the_programs_agree_with_brute_force(make_plan, objective, block, monkeypatch):
    monkeypatch.setattr(dynamic, "_BLOCK", block)
    for instance in [*map(dense_instance, range(25)), *map(tiny_instance, range(40))]:
        assert optimum_by(make_plan, instance, objective) == brute_force(instance, objective)


def test_one_event_of_each_table_is_fixed():
    clique = Instance.from_activities([(i, j, 1, 10) for j in range(5) for i in range(j)], 10)
    network = reduce_instance(clique, "slack", np.ones(10, dtype=bool), Budget()).network
    plan = dynamic.tree_plan(network, tree_decomposition(5, dynamic.edges_of(network)))
    assert plan.entries == 10**3 + 10**2 + 10 + 1 + 1


def few_cycles(seed):
    rng = random.Random(seed)
    events = [Event(name, period=rng.choice([12, 12, 6, 4]) if seed % 2 else None) for name in range(4)]
    ends = [(0, 1), (2, 1), (2, 3), *(rng.sample(range(4), 2) for _ in range(3))]
    lower = [rng.randint(0, 30) for _ in ends]
    activities = [
        (*pair, low, low + rng.randint(2, 12), rng.randint(0, 9)) for pair, low in zip(ends, lower, strict=True)
    ]
    return Instance.from_activities(activities, 12, events)


def test_offsets_agree_with_brute_force():
    for instance in [*map(few_cycles, range(40)), *map(tiny_instance, range(80))]:
        offsets = Offsets(instance.arrays)
        if offsets.count < 500:
            assert len(list(offsets)) <= offsets.count
            times = best_times(instance.arrays, offsets, Budget())
            report = None if times is None else check(instance, from_times(instance, times))
            assert (report and report.value) == brute_force(instance, "slack")
            assert report is None or report.feasible
