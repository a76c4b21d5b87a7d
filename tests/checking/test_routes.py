import random
from dataclasses import replace

import pytest
from passenger_support import passenger_instance, reference_travel_time

from pespsat import Activity, Demand, Event, InputError, Instance, check
from pespsat.checking.routes import total_travel_time
from pespsat.planning.loading import read, read_timetable

from support import data


@pytest.mark.parametrize("longest", [1, 30, 10**12, 10**18])
def test_agrees_with_networkx(longest):
    for seed in range(15):
        instance, rng = passenger_instance(seed), random.Random(seed)
        durations = [rng.randint(0, longest) for _ in instance.activities]
        assert total_travel_time(instance, durations) == reference_travel_time(instance, durations)


def test_more_origins_than_one_batch():
    instance = passenger_instance(0, stops=300, lines=120, most_repetitions=1)
    instance = replace(instance, demand=tuple(trip for trip in instance.demand if trip.destination % 10 == 0))
    durations = [activity.lower for activity in instance.activities]
    assert total_travel_time(instance, durations) == reference_travel_time(instance, durations) > 0


def test_only_departures_arrivals_and_passenger_activities_count():
    events = (Event(1, "departure", "A"), Event(2, "pass", "B"), Event(3, "arrival", "C"))
    activities = (Activity(1, 2, 4, 5, type="drive"), Activity(2, 3, 13, 14, type="drive"), Activity(1, 3, 0, 9))
    demand = (Demand("A", "C", 10), Demand("A", "B", 100), Demand("B", "C", 1000))
    instance = Instance(10, events, activities, weighted=False, demand=demand)
    assert check(instance, {1: 0, 2: 5, 3: 8}).value == 10 * (5 + 13)
    backwards = replace(instance, activities=(Activity(1, 3, -2, 9, type="drive"),))
    with pytest.raises(InputError, match="drive activity 1 has lower bound -2"):
        check(backwards, {1: 0, 2: 5, 3: 8})


@pytest.mark.parametrize(
    ("name", "timetable", "value"),
    [
        ("Hamburg", "LBRTimetable.csv", 141_629_305),
        ("Schweiz_Fernverkehr", "Timetable.csv", 65_015_877),
        ("regional", "Timetable.csv", 1_964_868),
        ("grid", "Timetable.csv", 50_182),
    ],
)
def test_timpasslib_values(name, timetable, value):
    instance = read(data("timpasslib", name))
    report = check(instance, read_timetable(data("timpasslib", name, timetable), instance))
    assert (report.objective, report.value, report.feasible) == ("travel-time", value, True)
