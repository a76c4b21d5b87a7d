import pytest

from pespsat import Activity, Instance, check, solve

from generators.recipes import excerpt, tighten_transfers
from support import brute_force, planted_instance, tiny_instance


@pytest.mark.parametrize("objective", ["violations", "weighted-violations"])
def test_auto_proves_the_optimum_of_tiny_instances(objective):
    for seed, instance in enumerate(map(tiny_instance, range(1000, 1100))):
        hard = [activity.id for activity in instance.activities[: seed % 5]]
        optimum = brute_force(instance, objective, hard)
        result = solve(instance, objective=objective, hard=hard, workers=1 + seed % 2)
        assert (result.status, result.value) == ("infeasible" if optimum is None else "optimal", optimum), seed


def test_auto_proves_what_rc2_proves():
    instance = excerpt(tighten_transfers(planted_instance(3, period=20), max_wait=2), 50)
    by_rc2, by_auto = (solve(instance, objective="violations", method=m, time_limit=None) for m in ("rc2", "auto"))
    assert by_rc2.status == by_auto.status == "optimal"
    assert by_rc2.value == by_auto.value > 2


def test_auto_beats_the_heuristics_and_repeats():
    instance = tighten_transfers(planted_instance(0))
    cut = solve(instance, objective="violations", method="cut", local_improvement=True)
    first, again = (solve(instance, objective="violations", workers=1, work_limit=30) for _ in range(2))
    assert first.value < 0.9 * cut.value
    assert first.timetable == again.timetable


def test_a_hard_type_holds_and_the_rest_has_least_slack():
    activities = [
        Activity("a", "b", 10, 20, 1, "run", "drive"),
        Activity("a", "b", 30, 35, 1, "wish", "change"),
        Activity("a", "b", 32, 40, 1, "other wish", "change"),
        Activity("b", "c", 7, 66, 5, "free", "change"),
    ]
    instance = Instance.from_activities(activities, 60)
    free = solve(instance, objective="violations")
    assert [(item.activity.id, item.duration, item.excess) for item in free.violations] == [("run", 32, 12)]
    assert check(instance, free.timetable).slack == 2
    kept = solve(instance, objective="violations", hard=["drive"])
    assert (kept.status, kept.violated) == ("optimal", ["wish", "other wish"])
    assert check(instance, kept.timetable).slack == 0
