"""The tables behind the bound on travel time, against a router of its own at many timetables."""

import numpy as np
import pytest
from passenger_support import passenger_instance, reference_travel_time

import pespsat
from pespsat.passengers.relaxation import relaxed_routes
from pespsat.runtime.budget import Budget

from support import ROOT, data


def gains(seed):
    """For some timetables, how far the tables and the true travel time lie above the shortest routes."""
    instance = passenger_instance(seed, lines=3 + seed % 3, most_repetitions=1 + seed % 4)
    relaxed, arrays = relaxed_routes(instance, 0, Budget()), instance.arrays
    least = reference_travel_time(instance, arrays.lower.tolist())
    for method, number in [*(("sat", number) for number in range(4)), ("search", 0)]:
        timetable = pespsat.solve(instance, method=method, seed=number, work_limit=5, workers=1).timetable
        times = np.array([timetable[event.id] for event in instance.events])
        true = reference_travel_time(instance, (arrays.lower + arrays.slacks(times)).tolist())
        yield relaxed.value(relaxed.network.cost(relaxed.project(times))) - least, true - least


@pytest.mark.parametrize("seed", range(60))
def test_no_timetable_has_less_travel_time_than_its_tables_say(seed):
    assert all(relaxed <= true for relaxed, true in gains(seed))


def test_the_default_run_gets_past_the_shortest_routes():
    instance = pespsat.read(ROOT / "instances" / "larkvale")
    result = pespsat.solve(instance, work_limit=40, workers=1, time_limit=None)
    assert 162_924 < result.lower_bound <= result.value


def test_hamburg_gets_past_the_published_bound():
    result = pespsat.solve(pespsat.read(data("timpasslib", "Hamburg")), work_limit=40, workers=1, time_limit=None)
    assert 139_892_927 < result.lower_bound <= 140_833_625
