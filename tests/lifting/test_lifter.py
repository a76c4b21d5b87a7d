"""Lifting on tiny instances with every kind of constraint, against the checker and enumeration."""

import random

import numpy as np
from constraint_support import all_reports, constrained_instance

import pespsat
from pespsat import Activity, Instance
from pespsat.checking.checker import evaluate
from pespsat.lifting.lifter import Lifter
from pespsat.lifting.neighbourhoods import NeighbourhoodSearch
from pespsat.methods.run import Run, Settings
from pespsat.runtime.budget import Budget
from pespsat.timetable import from_times, to_times

from support import ROOT


def lifter_of(instance, objective="slack"):
    return Lifter(Run(instance, objective, Budget(), Settings()).differences((), Budget()), 0)


def report_of(instance, lifted, objective="slack"):
    return evaluate(instance, from_times(instance, lifted.times), objective)


def test_any_times_lift_to_a_timetable_just_if_there_is_one():
    num_optimal = num_feasible = 0
    for seed in range(150):
        instance, rng = constrained_instance(seed), np.random.default_rng(seed)
        values = [report.value for _, report in all_reports(instance, "slack") if report.feasible]
        lifter = lifter_of(instance)
        lifts = [lifter.lift(rng.integers(instance.arrays.periods), number % 2, None, Budget()) for number in range(12)]
        assert all(lifts) == any(lifts) == bool(values), seed
        if values:
            reports = [report_of(instance, lifted) for lifted in lifts]
            assert all(report.feasible for report in reports), seed
            num_feasible += 1
            num_optimal += min(report.value for report in reports) == min(values)
    assert num_optimal > 0.85 * num_feasible > 50


def test_the_value_of_a_lift_is_the_checkers_or_above_it():
    """It may excuse a wish that happens to hold. Prices of vehicles are left out, since they count up to a constant."""
    num_equal = 0
    for seed in range(150):
        instance = constrained_instance(seed)
        if not any(getattr(item, "rounds", None) and item.price for item in instance.constraints):
            for objective in ("slack", "weighted-violations"):
                rough = np.random.default_rng(seed).integers(instance.arrays.periods)
                if lifted := lifter_of(instance, objective).lift(rough, 0, None, Budget()):
                    assert lifted.value >= report_of(instance, lifted, objective).value, seed
                    num_equal += lifted.value == report_of(instance, lifted, objective).value
    assert num_equal > 150


def ring_of_two_lines(transfer):
    """Two trains of 3600 s with a dwell each, which wait for each other at both ends."""
    runs = [Activity(1, 2, 600, 700, 10), Activity(3, 4, 2700, 2800, 10)]
    return Instance.from_activities([*runs, Activity(2, 3, transfer, transfer + 3599), Activity(4, 1, 150, 3749)], 3600)


def test_a_transfer_that_is_narrowly_missed_is_caught_only_within_the_tolerance():
    instance, rough = ring_of_two_lines(140), np.array([0, 620, 750, 3450])
    lifter = lifter_of(instance)
    assert report_of(instance, lifter.lift(rough, 15, None, Budget())).value == 10
    assert lifter.lift(rough, 0, None, Budget()).value >= 10


def test_neighbourhoods_reach_the_optimum_of_a_ring():
    instance, rng = ring_of_two_lines(140), np.random.default_rng(0)
    lifter = lifter_of(instance)
    search = NeighbourhoodSearch(lifter, lifter.lift(np.array([0, 600, 700, 3400]), 0, None, Budget()))
    for _ in range(50):
        search.step(rng, Budget())
    assert report_of(instance, search.best).value == 10


def test_without_choices_the_flow_gives_the_optimum():
    for seed in range(40):
        rng = random.Random(seed)
        times = [rng.randrange(40) for _ in range(4)]
        pairs = [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)]
        lower = [(times[head] - times[tail]) % 40 - rng.randint(0, 3) + 40 for tail, head in pairs]
        rows = [(*pair, least, least + 4, rng.randint(0, 9)) for pair, least in zip(pairs, lower, strict=True)]
        instance = Instance.from_activities(rows, 40, range(4))
        grid = np.stack(np.meshgrid([0], *[range(40)] * 3), -1).reshape(-1, 4)
        slacks = (grid[:, instance.arrays.heads] - grid[:, instance.arrays.tails] - instance.arrays.lower) % 40
        optimum = (slacks[(slacks <= 4).all(axis=1)] @ instance.arrays.weights).min()
        assert lifter_of(instance).lift(np.array(times), 0, None, Budget()).value == optimum, seed


def test_a_timetable_with_coupled_trains_is_not_made_worse():
    instance = pespsat.read(ROOT / "instances/plans/stuttgart/second")
    lifter = lifter_of(instance)
    lifted = lifter.lift(
        to_times(instance, pespsat.solve(instance, objective="feasibility").timetable), 0, None, Budget()
    )
    assert lifter.lift(lifted.times, 15, None, Budget()).value <= lifted.value
