import pytest

import pespsat
from pespsat import InputError, Instance, check, solve
from pespsat.methods.run import Run, Settings
from pespsat.runtime.budget import Budget
from pespsat.timetable import to_times

from support import brute_force, data, planted_instance, tiny_instance


@pytest.mark.parametrize("objective", ["feasibility", "slack", "violations", "weighted-violations"])
def test_auto_agrees_with_brute_force(objective):
    for seed in range(300):
        instance = tiny_instance(seed)
        optimum = brute_force(instance, objective)
        result = solve(instance, objective=objective, seed=seed, workers=1 + seed % 2)
        if optimum is None:
            assert (result.status, result.timetable) == ("infeasible", None), seed
        else:
            assert (result.status, result.value, result.lower_bound) == ("optimal", optimum, optimum), seed
            assert check(instance, result.timetable, objective).value == optimum


def test_the_search_alone_finds_the_optimum_and_claims_no_more_than_it_proved():
    for seed in range(300):
        instance = tiny_instance(seed)
        optimum = brute_force(instance, "slack")
        result = solve(instance, method="search", work_limit=30, workers=1)
        assert result.value == optimum, seed
        assert result.status in (("infeasible", "unknown") if optimum is None else ("optimal", "feasible"))
        assert optimum is None or result.lower_bound <= optimum


@pytest.mark.parametrize("method", ["auto", "search", "sat"])
def test_the_same_seed_and_work_limit_give_the_same_timetable(method):
    instance = planted_instance(1)
    first, again, other = (solve(instance, method=method, seed=seed, work_limit=40, workers=1) for seed in (3, 3, 4))
    assert first.timetable == again.timetable != other.timetable
    assert (first.value, first.lower_bound, first.status) == (again.value, again.lower_bound, again.status)


@pytest.mark.parametrize("method", ["auto", "search", "sat", "rc2", "sr", "mip"])
@pytest.mark.parametrize("time_limit", [0, 0.3])
def test_a_feasible_start_never_comes_back_worse(method, time_limit):
    instance = planted_instance(2, 60, 150, period=20)
    start = solve(instance, method="search", work_limit=60, workers=1)
    assert solve(instance, method=method, start=start.timetable, time_limit=time_limit).value <= start.value


def test_an_infeasible_start_is_not_returned():
    instance = planted_instance(2)
    start = dict.fromkeys(range(200), 0)
    assert solve(instance, start=start, time_limit=0).status == "unknown"
    assert check(instance, solve(instance, start=start, work_limit=3).timetable).feasible


@pytest.mark.parametrize("method", ["auto", "search", "rc2", "sr", "mip"])
def test_the_time_limit_ends_a_run_that_has_no_proof_in_reach(method):
    """How promptly depends on the machine's load; experiments/promptness.py measures that."""
    result = solve(planted_instance(3, 300, 900, period=30), method=method, time_limit=1)
    assert result.status in ("feasible", "unknown")


def test_progress_only_improves_and_ends_no_better_than_the_result():
    seen = []
    result = solve(planted_instance(4), work_limit=300, workers=1, progress=seen.append)
    values = [item.value for item in seen if item.value is not None]
    assert values
    assert values == sorted(values, reverse=True)
    assert result.value <= values[-1]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"objective": "speed"}, "unknown objective"),
        ({"objective": "travel-time"}, "origin-destination"),
        ({"method": "magic"}, "unknown method"),
        ({"method": "cut"}, "cannot solve for slack"),
        ({"encoding": "log"}, "unknown encoding"),
        ({"time_limit": float("nan")}, "time limit"),
        ({"workers": 0}, "at least 1"),
        ({"objective": "violations", "hard": ["drive"]}, "no activity"),
        ({"basis": "span"}, "only to method mip"),
        ({"method": "search", "local_improvement": True}, "only to method"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        solve(planted_instance(0, 20, 30), **options)


def test_a_run_keeps_only_checked_timetables_and_notices_a_false_proof():
    instance = Instance.from_activities([(1, 2, 3, 5)], 10)
    run = Run(instance, "slack", Budget(), Settings())
    assert [run.offer(to_times(instance, {1: 0, 2: time}), "test") for time in (6, 4, 5)] == [False, True, False]
    with pytest.raises(AssertionError, match="contradicts"):
        run.prove_bound(2)


def test_lintims_optimum_is_found_and_proved():
    result = solve(pespsat.read(data("lintim", "ci-timetabling-ip"), period=60))
    assert (result.status, result.value) == ("optimal", 1030)
