"""The difference encoding against enumeration: its models are exactly the timetables that the checker allows."""

import numpy as np
import pytest
from constraint_support import all_reports, constrained_instance

from pespsat.checking.checker import evaluate
from pespsat.cost_tables.tied.asked import Requirements
from pespsat.encodings.difference_logic.translation import DifferenceTranslation
from pespsat.objectives import hard_members
from pespsat.runtime.budget import Budget
from pespsat.timetable import from_times

from support import brute_force, tiny_instance


def translated(instance):
    return DifferenceTranslation(Requirements(instance, "slack", hard_members(instance, "slack", ())), (), Budget())


def pinned(translation, times):
    """Assumptions that leave the events only these times."""
    unrolled, at_most = translation.unrolling.nearest_times(times), translation.formula.at_most
    used = sorted({abs(time) for time in translation.unrolling.times.tolist()})
    return [at_most(*bound) for time in used for bound in ((time, 0, unrolled[time]), (0, time, -unrolled[time]))]


@pytest.mark.parametrize("first", range(0, 120, 30))
def test_each_timetable_is_a_model_just_if_it_is_feasible(first):
    feasible = 0
    for seed in range(first, first + 30):
        instance = constrained_instance(seed)
        translation = translated(instance)
        solver, reports = translation.solver(seed), list(all_reports(instance, "slack"))
        assert solver.solve(Budget()) == any(report.feasible for _, report in reports), seed
        for times, report in reports[seed % 5 :: 5]:
            wishes = {item.activity.id for item in report.unmet}
            kept = [-excuse for name, (excuse, _) in translation.excuses.items() if name not in wishes]
            assumptions = pinned(translation, np.array(times))
            if report.feasible:
                assert solver.solve(Budget(), assumptions + kept), (seed, times)
                feasible += 1
                for name in wishes:
                    assert not solver.solve(Budget(), [*assumptions, -translation.excuses[name][0]]), (seed, times)
            elif solver.solve(Budget(), assumptions):
                # Events that are tied to others do not have a time of their own.
                assert evaluate(instance, from_times(instance, translation.event_times(solver)), "slack").feasible
    assert feasible > 100


def test_activities_with_several_periods():
    for seed in range(300):
        instance = tiny_instance(seed)
        translation = translated(instance)
        solver = translation.solver(seed)
        assert solver.solve(Budget()) == (brute_force(instance, "feasibility") is not None), seed
        if solver.solve(Budget()):
            assert evaluate(instance, from_times(instance, translation.event_times(solver)), "slack").feasible, seed
