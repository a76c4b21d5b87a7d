import itertools
from dataclasses import replace

import numpy as np
import pytest
from passenger_support import passenger_instance, reference_travel_time

from pespsat import Activity, Demand, Instance, check
from pespsat.methods.solving import solve
from pespsat.planning.loading import read, read_timetable

from support import data

QUICK = {"workers": 1, "time_limit": None}


def least_travel_time(instance):
    arrays = instance.arrays
    times = np.array(list(itertools.product([0], *[range(instance.period)] * (len(instance.events) - 1))))
    slacks = (times[:, arrays.heads] - times[:, arrays.tails] - arrays.lower) % instance.period
    feasible = np.unique(slacks[(slacks <= arrays.spans).all(axis=1)], axis=0)
    return min(reference_travel_time(instance, (arrays.lower + row).tolist()) for row in feasible)


@pytest.mark.parametrize("seed", range(8))
def test_finds_the_optimum_of_tiny_instances(seed):
    instance = passenger_instance(seed, stops=3, lines=4, period=4, longest=2, most_repetitions=1)
    result = solve(instance, work_limit=12, **QUICK)
    assert (result.objective, result.violated) == ("travel-time", [])
    assert result.lower_bound <= result.value == least_travel_time(instance)


def test_runs_repeat_and_a_start_never_comes_back_worse():
    instance = passenger_instance(1, stops=8, lines=10)
    first, second = (solve(instance, work_limit=20, seed=3, **QUICK) for _ in range(2))
    assert first.timetable == second.timetable
    assert solve(instance, work_limit=1, start=first.timetable, **QUICK).value <= first.value


def test_odd_instances():
    instance = passenger_instance(2)
    assert solve(replace(instance, demand=(Demand("nowhere", 1, 5),)), work_limit=3, **QUICK).status == "optimal"
    assert solve(Instance(5, (), (), demand=(Demand(1, 2, 5),), weighted=False), work_limit=3, **QUICK).value == 0
    clash = (Activity(0, 1, 1, 1, id="a"), Activity(0, 1, 2, 2, id="b"))
    assert (
        solve(replace(instance, activities=instance.activities + clash), work_limit=3, **QUICK).status == "infeasible"
    )
    halved = tuple(event._replace(period=6 if event.line % 2 else None) for event in instance.events)
    mixed = replace(instance, events=halved)
    result = solve(mixed, work_limit=10, **QUICK)
    assert check(mixed, result.timetable).feasible


def test_beats_the_timetable_that_comes_with_grid():
    instance = read(data("timpasslib", "grid"))
    given = check(instance, read_timetable(data("timpasslib", "grid", "Timetable.csv"), instance)).value
    assert solve(instance, work_limit=20, **QUICK).value < 0.985 * given
