import itertools
from fractions import Fraction

import pytest

import pespsat
from pespsat import Event, InputError, Instance, check

from support import brute_force, data, tiny_instance

TRIANGLE = Instance.from_activities([("a", "b", 62, 65, 0.1), ("b", "c", 5, 6, 2), ("c", "a", 50, 52, 10)], 60)


def test_values_by_hand():
    timetable = {"a": 58, "b": 3, "c": 11}  # Durations 65, 8 and 107.
    assert check(TRIANGLE, timetable).value == Fraction(3, 10) + 2 * 3 + 10 * 57
    assert check(TRIANGLE, timetable, "violations").value == 2
    assert check(TRIANGLE, timetable, "weighted-violations").value == 12
    report = check(TRIANGLE, timetable, "feasibility")
    assert (report.feasible, report.value, report.slack) == (False, 0, Fraction(3, 10))
    assert [(item.activity.id, item.duration, item.excess) for item in report.violations] == [(2, 8, 2), (3, 107, 3)]


def test_the_modulus_is_the_common_divisor_of_the_periods():
    instance = Instance.from_activities([(1, 2, 3, 4)], 60, [Event(1, period=20), Event(2, period=30)])
    assert [check(instance, {1: 0, 2: time}).feasible for time in (3, 14, 24, 25)] == [True, True, True, False]


def test_the_least_checked_value_is_the_optimum():
    for instance in map(tiny_instance, range(150)):
        if len(instance.events) <= 3:
            ids = [event.id for event in instance.events]
            grid = itertools.product(range(instance.period), repeat=len(ids))
            reports = [check(instance, dict(zip(ids, times, strict=True))) for times in grid]
            best = min((report.value for report in reports if report.feasible), default=None)
            assert best == brute_force(instance, "slack")


@pytest.mark.parametrize(
    ("timetable", "message"),
    [
        ({"a": 0, "b": 2}, "only 2 of 3 events"),
        ({"a": 0, "b": 2, "c": 7, "d": 0}, "event d, which the instance lacks"),
        ({"a": 0, "b": 2, "c": 60}, "outside 0..59"),
        ({"a": 0, "b": 2, "c": 7.5}, "whole number"),
        ([0, 2, 7], "maps event ids"),
    ],
)
def test_a_timetable_that_does_not_fit_is_refused(timetable, message):
    with pytest.raises(InputError, match=message):
        check(TRIANGLE, timetable)


def test_lintims_timetable_for_athens_holds():
    folder = data("lintim", "ci-evaluate-passenger-load")
    instance = pespsat.read(folder, period=600)
    assert check(instance, pespsat.read_timetable(folder / "timetabling/Timetable-periodic.tim", instance)).feasible
