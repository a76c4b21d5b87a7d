"""Delays and circuits against published values, LinTim, and slow second methods."""

import math
import tracemalloc
from fractions import Fraction

import numpy as np
import pytest
from delay_support import BEST_SUPPLEMENTS, actual_times, by_enumeration, small_network, ten_trips, typed

import pespsat
from pespsat import Activity, Delay, Demand, Event, InputError, Instance, TooLargeError
from pespsat.checking.delays import fault_in_day
from pespsat.delays.model import delay_model
from pespsat.delays.propagation import Propagation, daily_delays
from pespsat.delays.stability import greatest_ratio
from pespsat.runtime.budget import Budget

from support import ROOT, data

TRANSFER = typed(60, ("drive", "a0", "a1", 10, 10), ("change", "a1", "b0", 3, 62), ("drive", "b0", "b1", 9, 10))
TRANSFER_TIMES = {"a0": 0, "a1": 10, "b0": 15, "b1": 25}


@pytest.mark.parametrize(
    ("max_wait", "late", "missed"), [(4, (6, 4, 3), 0), (math.inf, (6, 4, 3), 0), (3, (6, 0, 0), 1)]
)
def test_a_transfer_is_held_up_to_the_limit(max_wait, late, missed):
    found = pespsat.simulate(
        TRANSFER, TRANSFER_TIMES, delays=[Delay(activity=1, delay=6)], max_wait=max_wait, periods=1
    )
    assert found.delays == dict(zip(TRANSFER_TIMES, (0, *late), strict=True))
    assert (found.total_delay, found.missed_transfers, found.runs, found.standard_error) == (sum(late), missed, 1, 0)
    assert (found.mean_delay, found.punctuality) == ((6 + late[2]) / 2, missed / 2)
    assert [own.minutes for own in found.knock_ons] == [4] * (1 - missed)


def test_the_cycle_time_and_the_margin_may_have_different_circuits():
    instance = typed(60, ("drive", "a", "b", 25, 30), ("drive", "b", "a", 28, 35), ("turn", "a", "a", 55, 60))
    found = pespsat.simulate(instance, {"a": 0, "b": 28}, runs=1)
    assert (found.cycle_time, found.stability_margin) == (55, 3.5)
    assert [(step.activity, step.minimum, step.buffer, step.periods) for step in found.critical_circuit] == [
        (3, 55, 5, 1)
    ]
    assert [found.recovery_time(*ends) for ends in ("ab", "ba", "aa", "bb")] == [3, 4, 5, 7]


def test_ten_trips_have_their_expected_delays():
    even, best = (
        pespsat.simulate(*ten_trips(own), delays=[Delay(mean=1)], periods=1, runs=200_000)
        for own in ([1] * 10, BEST_SUPPLEMENTS)
    )
    assert (even.mean_delay, best.mean_delay) == pytest.approx((1.2534, 1.0487), abs=4 * even.standard_error)
    assert even.standard_error < 0.003
    assert (even.delays[1], even.delays[10]) == pytest.approx((0.3679, 1.9395), rel=0.02)
    assert even.cycle_time is None


def test_two_timetables_meet_the_same_bad_luck():
    (instance, even), (_, best) = ten_trips([1] * 10), ten_trips(BEST_SUPPLEMENTS)
    model, days = delay_model(instance, [Delay(mean=1)], periods=1), range(50_000)
    spreads = [np.std(daily_delays(model, even, 0, days) - daily_delays(model, best, seed, days)) for seed in (0, 1)]
    assert spreads == pytest.approx([0.37, 1.67], abs=0.03)


def test_a_day_is_the_same_in_any_batch_and_with_any_workers():
    instance, timetable = small_network(5)
    model = delay_model(instance, periods=3)
    assert (model.draw(1, range(100))[:, :, 37:71] == model.draw(1, range(37, 71))).all()
    one, three = (pespsat.simulate(instance, timetable, periods=3, runs=9000, seed=1, workers=own) for own in (1, 3))
    daily = daily_delays(model, timetable, 1, range(9000))
    assert one.mean_delay == three.mean_delay == pytest.approx(daily.mean())
    assert one.standard_error == pytest.approx(daily.std(ddof=1) / math.sqrt(9000))


@pytest.mark.parametrize("several_periods", [False, True])
def test_all_events_agree_with_a_replay_one_by_one(several_periods):
    total_missed = 0
    for seed in range(120):
        (instance, timetable), max_wait = small_network(seed, several_periods), (0, 2, 100)[seed % 3]
        model = delay_model(instance, disturbance=0.5, max_wait=max_wait, periods=4)
        network, drawn = model.network(timetable), model.draw(seed, range(1))
        extras = {
            (position + 1, network.times[node] + period * instance.period): drawn[period, row, 0]
            for row, (position, node) in enumerate(zip(*model.places[:2], strict=True))
            for period in range(4)
        }
        actual, missed = actual_times(
            instance, timetable, 4, lambda item, time, extras=extras: extras.get((item.id, time), 0), max_wait
        )
        late = Propagation(model, network).delays(drawn)[:, :, 0]
        planned = network.times + instance.period * np.arange(4)[:, None]
        times = {(planned[at], model.nodes.events[at[1]]): planned[at] + late[at] for at in np.ndindex(late.shape)}
        assert times == pytest.approx(actual), seed
        found = pespsat.simulate(instance, timetable, disturbance=0.5, max_wait=max_wait, periods=4, runs=1, seed=seed)
        arrivals = [time - own[0] for own, time in actual.items() if instance.events[own[1]].type == "arrival"]
        assert (found.mean_delay, found.missed_transfers) == pytest.approx((np.mean(arrivals), missed)), seed
        total_missed += missed
    assert total_missed > 10


def test_the_cycle_time_agrees_with_all_circuits():
    with_circuit = 0
    for seed in range(150):
        instance, timetable = small_network(seed)
        found = pespsat.simulate(instance, timetable, max_wait=seed % 2, periods=1, runs=1)
        expected = by_enumeration(instance, timetable, seed % 2)
        assert (found.cycle_time, found.stability_margin) == tuple(own and float(own) for own in expected), seed
        if steps := found.critical_circuit:
            assert [step.from_event for step in steps] == [step.to_event for step in (steps[-1], *steps[:-1])]
            assert sum(step.minimum for step in steps) / sum(step.periods for step in steps) == found.cycle_time
            with_circuit += 1
    assert 100 < with_circuit < 150


def test_huge_weights_stay_exact():
    tails, heads, weights = np.array([[0, 1, 1, 2], [1, 0, 2, 1], [2**61, 2**61, 2**61, 2**61 + 1]])
    assert greatest_ratio(tails, heads, weights, np.array([1, 2, 1, 2]), Budget()) == (Fraction(2**62 + 1, 3), [2, 3])


def test_passengers_lose_their_delay_and_the_wait_for_the_next_train():
    places = zip(TRANSFER_TIMES, ["departure", "arrival"] * 2, "XYYZ", "aabb", strict=True)
    events = [Event(*own) for own in places]
    events += [event._replace(id=event.id + "'") for event in events[2:]]
    later = Activity("b0'", "b1'", 9, 10, type="drive"), Activity("b0", "b0'", 20, 20, type="sync")
    demand = Demand("X", "Y", 30), Demand("X", "Z", 10)
    instance = Instance(60, tuple(events), TRANSFER.activities + later, demand=demand)
    timetable, delays = TRANSFER_TIMES | {"b0'": 35, "b1'": 45}, [Delay(line="a", delay=6)]
    held, lost = (pespsat.simulate(instance, timetable, delays=delays, max_wait=own, periods=1) for own in (4, 0))
    assert (held.passenger_delay, lost.passenger_delay) == ((30 * 6 + 10 * 3) / 40, (30 * 6 + 10 * 20) / 40)
    assert [(own.station, own.times, own.passengers) for own in lost.missed] == [("Y", 1, 10)]


def test_the_checker_finds_a_wrong_day():
    instance = typed(60, ("drive", "a", "b", 10, 12), ("headway", "a", "c", 3, 57))
    timetable, day = {"a": 0, "b": 12, "c": 55}, {("a", 0): 0, ("b", 12): 12, ("c", 55): 55, ("a", 60): 60}
    assert fault_in_day(instance, timetable, day | {("a", 0): 2, ("c", 55): 57}) is None
    assert "activity 1" in fault_in_day(instance, timetable, day | {("a", 0): 2.1})
    assert "activity 2" in fault_in_day(instance, timetable, day | {("c", 55): 57.1})
    assert "before its planned" in fault_in_day(instance, timetable, day | {("b", 12): 11})


def test_memory_does_not_grow_with_the_days():
    peaks = []
    for runs in (10_000, 50_000):
        tracemalloc.start()
        pespsat.simulate(*small_network(5), runs=runs, workers=1)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] < 1.1 * peaks[0]


@pytest.mark.parametrize(
    ("instance", "timetable", "cause"),
    [
        (Instance.from_activities([(1, 2, 3, 5)], 60), {1: 0, 2: 3}, "have no types"),
        (typed(60, ("drive", 1, 2, 3, 5)), {1: 0, 2: 9}, "cannot be run even without delay"),
        (typed(60, ("drive", 1, 2, -3, 5)), {1: 0, 2: 0}, "negative"),
        (typed(60, ("drive", 1, 2, 0, 0), ("turn", 2, 1, 0, 5)), {1: 0, 2: 0}, "takes no time"),
    ],
)
def test_what_cannot_run_is_refused(instance, timetable, cause):
    with pytest.raises(InputError, match=cause):
        pespsat.simulate(instance, timetable)


@pytest.mark.parametrize(
    "options",
    [
        {"disturbance": -1},
        {"disturbance": math.nan},
        {"max_wait": "2"},
        {"runs": 0},
        {"periods": 10**6},
        {"delays": [3]},
        {"delays": [], "disturbance": 0.1},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises((InputError, TooLargeError)):
        pespsat.simulate(TRANSFER, TRANSFER_TIMES, **options)


def test_unknown_types_and_harmless_violations_get_a_notice(caplog):
    instance = typed(60, ("drive", 1, 2, 3, 5), ("headwy", 1, 3, 2, 58), ("sync", 1, 3, 30, 30))
    pespsat.simulate(instance, {1: 0, 2: 3, 3: 20}, runs=1)
    assert "'headwy' (is it 'headway'?) pass on no delay" in caplog.text
    assert "does not keep it from running" in caplog.text


@pytest.mark.parametrize(
    ("seconds", "total", "delayed", "missed"),
    [(450, 42_356, 77, 2), (451, 45_964, 85, 1), (599, 45_964, 85, 1), (600, 50_764, 93, 0)],
)
def test_lintim_has_the_same_times(seconds, total, delayed, missed):
    folder = data("lintim", "ci-propagate")
    instance = pespsat.read(folder, 60)
    timetable = pespsat.read_timetable(folder / "timetabling" / "Timetable-periodic.tim", instance)
    found = pespsat.simulate(instance, timetable, delays=folder, max_wait=seconds / 60)
    late = found.propagation.delays(found.propagation.model.draw(0, range(1)))[:, :, 0] * 60
    assert (round(found.total_delay * 60), (late > 0.5).sum()) == (total, delayed)
    assert found.missed_transfers == missed + 1  # One is to a train that ends after 12:00, which LinTim leaves out.
    events = np.loadtxt(folder / "delay-management" / "Events-expanded.giv", int, delimiter=";", usecols=(0, 1, 3))
    theirs = dict(np.loadtxt(folder / "delay-management" / "Timetable-disposition.tim", int, delimiter=";"))
    unlike = sum(round(time + late[time // 3600 - 8, event - 1]) != theirs[own] for own, event, time in events)
    assert (len(events), unlike) == (652, 0 if missed == 1 else 8)


def test_the_swiss_reference_is_over_two_minutes_late():
    instance = pespsat.read(data("timpasslib", "Schweiz_Fernverkehr"))
    timetable = pespsat.read_timetable(ROOT / "instances" / "swiss-reference.tim", instance)
    assert pespsat.simulate(instance, timetable, disturbance=0.04, runs=256).mean_delay == pytest.approx(2.16, abs=0.02)
