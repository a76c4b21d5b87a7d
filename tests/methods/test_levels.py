"""Long periods, against brute force on tiny networks and against the short period that a long one was made from."""

import random
from dataclasses import replace

import numpy as np
import pytest

import pespsat
from pespsat import Instance
from pespsat.cost_tables.levels import CoarseInstance, Coarsening
from pespsat.runtime.budget import Budget

from support import brute_force, planted_instance, tiny_instance


def stretched(instance, factor, seed=0, cut=0):
    """In finer units, with each event shifted. Without a cut, the optimum is `factor` times as large."""
    rng = random.Random(seed)
    shifts = {event.id: rng.randrange(1000) for event in instance.events}
    activities = []
    for item, modulus in zip(instance.activities, instance.arrays.moduli.tolist(), strict=True):
        lower = item.lower * factor + shifts[item.to_event] - shifts[item.from_event]
        span = modulus * factor if item.upper - item.lower >= modulus - 1 else (item.upper - item.lower) * factor
        activities.append(item._replace(lower=lower - rng.randint(0, cut), upper=lower + span))
    events = tuple(event._replace(period=event.period and event.period * factor) for event in instance.events)
    return Instance(instance.period * factor, events, tuple(activities))


def few_events(seed, period, events=3, activities=6):
    rng = random.Random(seed)
    spans = [0, 3, period // 7, period // 3, period // 2, period - 9, period - 1, period - 1]
    rows = [(*rng.sample(range(events), 2), rng.randrange(2 * period), rng.choice(spans)) for _ in range(activities)]
    return Instance.from_activities(
        [(tail, head, lower, lower + span, rng.randint(0, 9)) for tail, head, lower, span in rows],
        period,
        range(events),
    )


def least_slack(instance):
    """Brute force, with the first event at 0."""
    arrays = instance.arrays
    grid = np.indices([1, *[instance.period] * (len(instance.events) - 1)]).reshape(len(instance.events), -1)
    slacks = (grid[arrays.heads] - grid[arrays.tails] - arrays.lower[:, None]) % instance.period
    values = (np.array(arrays.weights) @ slacks)[(slacks <= arrays.spans[:, None]).all(axis=0)]
    return int(values.min()) if len(values) else None


@pytest.mark.parametrize("seed", range(60))
def test_a_hidden_grid_carries_the_optimum_and_infeasibility_over(seed):
    short = tiny_instance(seed)
    optimum, result = brute_force(short, "slack"), pespsat.solve(stretched(short, 10_000, seed), time_limit=30)
    assert (result.status, result.value) == (("infeasible", None) if optimum is None else ("optimal", optimum * 10_000))


@pytest.mark.parametrize("seed", range(40))
def test_without_a_grid_the_true_optimum_is_still_proved(seed):
    instance = few_events(seed, 307)
    optimum = least_slack(instance)
    result, bound = pespsat.solve(instance, time_limit=30), pespsat.bound(instance, time_limit=30)
    assert (result.status, result.value) == ("infeasible" if optimum is None else "optimal", optimum)
    assert bound.lower_bound == optimum
    feasible = pespsat.solve(instance, objective="feasibility", time_limit=30)
    assert feasible.status == result.status


@pytest.mark.parametrize("seed", range(150))
def test_an_outer_level_bounds_from_below(seed):
    instance = few_events(seed, 101)
    level = CoarseInstance(Coarsening(instance, "slack"), 4 + seed % 20, "outer")
    if (optimum := least_slack(instance)) is not None:
        assert level.lift_bound(least_slack(level.instance)) <= optimum


@pytest.mark.parametrize("seed", range(30))
def test_a_grid_through_a_timetable_lifts_to_no_worse_one(seed):
    instance = stretched(planted_instance(seed, 30, 80, 12), 50, seed, cut=30)
    arrays, first = instance.arrays, pespsat.solve(instance, method="sat", seed=seed)
    times = np.array([first.timetable[event.id] for event in instance.events])
    level = CoarseInstance(Coarsening(instance, "slack"), 16, "inner", times)
    slacks = arrays.slacks(level.lift(level.project(times), Budget()))
    assert (slacks <= arrays.spans).all()
    assert slacks @ arrays.weights < first.value


@pytest.mark.parametrize("seed", range(4))
def test_eight_events_over_a_day_in_seconds(seed):
    instance = stretched(planted_instance(seed, 8, 14, 12), 7200, seed, cut=3000)
    result = pespsat.solve(instance, time_limit=60)
    assert (result.status, result.value) == ("optimal", pespsat.solve(instance, method="mip", time_limit=60).value)


def test_a_long_period_that_has_no_timetable_is_refuted_on_an_outer_level():
    crowd = [(one, other, 20_011, 86_400 - 20_017, 0) for one in range(5) for other in range(one)]
    assert pespsat.solve(Instance.from_activities(crowd, 86_400), time_limit=60).status == "infeasible"


@pytest.mark.parametrize("method", ["auto", "search"])
def test_levels_repeat_under_a_work_limit_and_keep_a_start(method):
    instance = stretched(planted_instance(1, 200, 700), 1440, cut=500)
    options = {"method": method, "work_limit": 60, "workers": 1, "time_limit": None}
    first, second = (pespsat.solve(instance, **options) for _ in range(2))
    assert first.timetable == second.timetable
    assert first.lower_bound <= first.value == pespsat.check(instance, first.timetable).value
    assert pespsat.solve(instance, start=first.timetable, **options | {"work_limit": 1}).value <= first.value


def test_the_bound_on_a_coarse_level_stays_below_a_timetable():
    instance = stretched(planted_instance(2, 60, 150), 1440, cut=500)
    value = pespsat.solve(instance, work_limit=100, workers=1).value
    assert 0.5 * value < pespsat.bound(instance, method="shifting", time_limit=3).lower_bound <= value


def test_weights_that_are_fractions_keep_their_exact_value():
    instance = few_events(3, 307)
    thirds = replace(
        instance, activities=tuple(item._replace(weight=f"{item.weight}/3") for item in instance.activities)
    )
    assert pespsat.solve(thirds).value * 3 == least_slack(instance)


@pytest.mark.parametrize("events", [[], [1, 2]])
def test_a_long_period_without_activities(events):
    assert pespsat.solve(Instance.from_activities([], 3600, events)).status == "optimal"


def test_a_start_that_rounds_to_the_optimum_ends_as_optimal():
    instance = Instance.from_activities([(1, 2, 60, 180, 1), (2, 1, 0, 3599, 0)], 3600)
    result = pespsat.solve(instance, start={1: 0, 2: 61})
    assert (result.status, result.value) == ("optimal", 0)
