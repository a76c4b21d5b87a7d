"""Vehicles and station tracks of a timetable."""

from fractions import Fraction

import pytest

from pespsat import check
from pespsat.infrastructure import Infrastructure, Station
from pespsat.plan import Leg, Line, LinePlan, Route, Waypoint, sections_of
from pespsat.planning.loading import from_plan, read
from pespsat.railway.service import Service
from pespsat.values import Pause, Span


def instance_of(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text.replace("|", "\n") + "\n")
    return read(folder)


def numbered(*times):
    return dict(enumerate(times, 1))


def test_vehicles_are_numbered_as_they_first_appear(tmp_path):
    instance = instance_of(tmp_path, Lines="line,station,run,every|S,A,,30|S,B,20|T,C|T,D,5")
    service = Service.of(instance, numbered(40, 0, 10, 30, 35, 55, 5, 25, 0, 5, 10, 15))
    assert [train.vehicle for train in service.trains] == [1, 2, 2, 1, 3, 3]
    assert [fleet.vehicles for fleet in service.fleets] == [2, 1]


def test_a_line_that_turns_at_one_end_only_leaves_from_its_track(tmp_path):
    lines = "line,station,run,every,direction|S,A,,30,>|S,B,5|S,B,,,<|S,C,5"
    instance = instance_of(tmp_path, Lines=lines, Stations="station,tracks|B,2")
    timetable = numbered(0, 5, 30, 35, 9, 14, 39, 44)
    tracks = {
        call.first_event.id: call.track for train in Service.of(instance, timetable).trains for call in train.pattern
    }
    assert check(instance, timetable).feasible
    assert tracks[2] == tracks[7] != tracks[4] == tracks[5]


@pytest.mark.parametrize(("arrival", "vehicles"), [(7, 1), (8, 2)])
def test_the_slowest_train_counts_where_only_departures_are_spaced(arrival, vehicles):
    calls, legs = (Waypoint("A", None), Waypoint("B", None)), (Leg(Span(2, 4), "track", 0),)
    routes = Route(calls, legs, Pause(0)), Route(calls[::-1], legs, Pause(0), "<")
    line = Line(1, "1", routes, Fraction(5), departures=(0, 5))
    instance = from_plan(
        LinePlan("concept", 10, Infrastructure({name: Station(name) for name in "AB"}, sections_of([line])), (line,))
    )
    report = check(instance, numbered(0, 2, 5, arrival, 2, 4, 7, 9))
    assert (report.feasible, report.vehicles) == (True, vehicles)
