import math

import numpy as np
import pytest
from constraint_support import all_reports, constrained_instance

from pespsat.cost_tables.tied.asked import Requirements
from pespsat.cost_tables.tied.tables import Tied
from pespsat.objectives import hard_members
from pespsat.runtime.budget import Budget
from pespsat.search.frames import Frames


@pytest.mark.parametrize("objective", ["slack", "violations"])
def test_frames_hold_their_own_timetable_and_none_that_breaks_a_constraint(objective):
    for seed in range(60):
        instance, rng = constrained_instance(seed), np.random.default_rng(seed)
        asked = Requirements(instance, objective, hard_members(instance, objective, ()))
        frames = Frames(Tied(asked, ties := asked.ties([])))
        costs = {}
        for times, report in all_reports(instance, objective):
            nodes = ties.project(np.array(times))
            if (ties.restore(nodes) == times).all():
                value = report.value if report.feasible or objective == "violations" else math.inf
                assert frames.cost(nodes) == value / asked.unit, seed
                costs[tuple(nodes)] = value
            else:
                assert not report.feasible, seed
        for nodes in list(costs)[:: len(costs) // 6 + 1]:
            frame = frames.around(np.array(nodes, np.int32), rng)
            inside = {key for key in costs if frame.cost(np.array(key, np.int32)) < math.inf}
            if costs[nodes] < math.inf:
                assert nodes in inside and all(costs[key] < math.inf for key in inside), seed
            reduction = frame.reduce(Budget())
            for key in list(inside)[:5]:
                reduced = reduction.project(np.array(key, np.int32))
                best = reduction.network.cost(reduced)
                assert frame.cost(reduction.restore(reduced)) == best <= frame.cost(np.array(key, np.int32)), seed
