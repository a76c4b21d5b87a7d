import signal

import pytest

from pespsat import check, solve

from generators.recipes import tighten_transfers
from support import brute_force, planted_instance, tiny_instance


def test_rc2_cut_short_has_a_timetable_and_a_bound():
    def stop_at_a_bound(result):
        if result.lower_bound:
            signal.raise_signal(signal.SIGINT)

    instance = planted_instance(1, 60, 400, 12)
    result = solve(instance, method="rc2", time_limit=None, progress=stop_at_a_bound)
    assert result.status == "feasible"
    assert result.lower_bound < result.value == check(instance, result.timetable).value


@pytest.mark.parametrize("objective", ["slack", "weighted-violations"])
def test_sr_finds_the_optimum_of_tiny_instances(objective):
    for seed, instance in enumerate(map(tiny_instance, range(60))):
        encoding = ("order", "direct")[seed % 2]
        result = solve(instance, objective=objective, method="sr", encoding=encoding, work_limit=2000)
        assert result.value == brute_force(instance, objective), seed


def test_sr_improves_on_its_start_and_repeats():
    instance = tighten_transfers(planted_instance(2, 40, 150, 12), max_wait=3)
    start = solve(instance, objective="violations", method="sat")
    first, again = (
        solve(instance, objective="violations", method="sr", start=start.timetable, work_limit=300, workers=1)
        for _ in range(2)
    )
    assert first.value < start.value
    assert first.timetable == again.timetable
