"""Line plans: late trains still keep to their tracks, vehicles and partners."""

import csv
import json
from collections import defaultdict
from itertools import combinations, islice

import pytest
from netzgrafik_support import random_export
from plan_support import event_times, tiny_plan, valid_timetables

import pespsat
from pespsat import Delay
from pespsat.planning.draft import Draft
from pespsat.planning.loading import from_plan
from pespsat.railway.service import Service

from support import data

PERIODS = 5


def read_plan(folder, **tables):
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    instance = pespsat.read(folder)
    return instance, pespsat.solve(instance, method="sat", objective="feasibility").timetable


def late_arrivals(folder, plan, *delays, **options):
    """By train and station, from the records."""
    found = pespsat.simulate(*plan, delays=delays, periods=2, **options)
    pespsat.write_records(folder / "records.out", found)
    rows = csv.DictReader((folder / "records.out").read_text("utf-8-sig").splitlines(), delimiter=";")
    return {
        (row["train"], row["station"]): row["actual"]
        for row in rows
        if row["event"] == "arrival" and row["actual"] != row["planned"]
    }


def test_a_vehicle_takes_its_delay_into_the_first_train_that_it_reaches(tmp_path):
    lines = (
        "line;every;direction;station;run;dwell;departure\nS;20;>;A;;5;0\nS;;>;B;10;5;\nS;;<;B;;5;57\nS;;<;A;10;5;\n"
    )
    late = late_arrivals(tmp_path, read_plan(tmp_path, Lines=lines), Delay("S", "B", 1, period=1, delay=6))
    assert late == {("S to B 6:00", "B"): "6:16:00", ("S to A 6:17", "A"): "6:31:00"}


def test_a_late_train_holds_up_the_next_of_its_own_line(tmp_path):
    lines = "line;every;direction;station;run;departure\nS;10;>;A;;0\nS;;>;B;5;\n"
    late = late_arrivals(tmp_path, read_plan(tmp_path, Lines=lines), Delay(train=1, period=1, delay=12))
    assert late == {("S to B 6:00", "B"): "6:17:00", ("S to B 6:10", "B"): "6:19:00"}


def test_single_track_passes_delay_to_the_opposite_train(tmp_path):
    lines = "line;direction;station;run;track;departure\nX;>;A;;;0\nX;>;B;10;single;\nY;>;B;;;13\nY;>;A;10;single;\n"
    late = late_arrivals(tmp_path, read_plan(tmp_path, Lines=lines), Delay("x", period=1, delay=5))
    assert late == {("X to B 6:00", "B"): "6:15:00", ("Y to A 6:13", "A"): "6:26:00"}


@pytest.mark.parametrize(("tracks", "waits"), [(1, True), (2, False)])
def test_a_train_waits_for_a_station_track_only_if_none_is_free(tmp_path, tracks, waits):
    lines = "line;direction;station;run;dwell;departure\nX;>;A;;;0\nX;>;M;5;2;\nX;>;B;5;;\n"
    lines += "Y;>;C;;;5\nY;>;M;5;2;\nY;>;D;5;;\n"
    plan = read_plan(tmp_path, Lines=lines, Stations=f"station;tracks\nM;{tracks}\n")
    late = late_arrivals(tmp_path, plan, Delay("X", station="M", kind="wait", period=1, delay=4))
    assert late == {("X to B 6:00", "B"): "6:16:00"} | dict(
        [(("Y to D 6:05", "M"), "6:12:00"), (("Y to D 6:05", "D"), "6:19:00")] * waits
    )


def test_coupled_trains_wait_for_each_other(tmp_path):
    lines = "line;direction;station;run;departure\nX;>;A;;0\nX;>;M;5;\nX;>;Z;9;\nY;>;B;;\nY;>;M;7;\nY;>;Z;9;\n"
    plan = read_plan(tmp_path, Lines=lines, Rules="rule;line;station;other\ncouple;X;M;Y\n")
    late = late_arrivals(tmp_path, plan, Delay("X", station="A", period=1, delay=4))
    one, other = (time for (_, station), time in late.items() if station == "Z")
    assert one == other >= "6:19:00"


def test_a_rule_marks_its_connection(tmp_path):
    lines = "line;every;direction;station;run;departure\nX;60;>;A;;0\nX;;>;M;20;\nY;20;>;M;;5\nY;;>;Z;9;\n"
    plan = read_plan(tmp_path, Lines=lines, Rules="rule;line;station;other;min;max\nconnection;X;M;Y;4;8\n")
    delay = Delay("X", period=1, delay=4)
    assert late_arrivals(tmp_path, plan, delay, max_wait=2)["Y to Z 6:25", "Z"] == "6:36:00"
    found = pespsat.simulate(*plan, delays=[delay], max_wait=1.9)
    assert (found.missed_connections, found.missed_transfers, found.missed[0][:3]) == (
        1,
        1,
        ("M", "X towards M", "Y towards Z"),
    )


def assert_keeps_apart(plan, instance, timetable, seed):
    """Judges actual times by the plan's tracks and stations. Returns the kinds of arc that passed on delay."""
    found = pespsat.simulate(
        instance,
        timetable,
        delays=[Delay(mean=plan.period / 4 / plan.units_per_minute, chance=0.4)],
        periods=PERIODS,
        runs=1,
        seed=seed,
    )
    late = found.propagation.delays(found.propagation.model.draw(seed, range(1)))[:, :, 0] * plan.units_per_minute
    period = plan.period

    def spans(first, last, duration):
        """Planned and actual, for each period in which it is whole."""
        for start in range(timetable[first], PERIODS * period - duration, period):
            end = start + duration
            yield (start, end), start + late[start // period, first - 1], end + late[end // period, last - 1]

    runs = defaultdict(list)
    for train in Draft(plan).trains:
        for leg, call, first, last in zip(
            train.route.legs, train.route.calls, train.departures, train.arrivals, strict=False
        ):
            duration = leg.run.least + (timetable[last] - timetable[first] - leg.run.least) % period
            section = plan.infrastructure.sections[leg.section]
            section = section._replace(headway=max(section.headway, leg.headway))
            runs[leg.section] += [(*own, call.stop, section, train.line) for own in spans(first, last, duration)]
    for own in runs.values():
        for (planned, start, end, origin, section, line), (other, later, last, its, _, its_line) in combinations(
            sorted(own, key=lambda run: run[0]), 2
        ):
            if origin == its and planned == other and (section.headway or section.single):
                assert (start, end) == (later, last)
            elif origin == its and (section.headway or section.single):
                assert min(later - start, last - end) >= max(1, section.headway) - 1e-9
            elif section.single:
                assert (
                    later >= end + plan.infrastructure.crossing_time * (line is not its_line) - 1e-9
                )  # It may be the same vehicle.
    service = Service.of(instance, timetable)
    for turn in service.turns.values():
        least = min(route.turn.least for line in plan.lines for route in line.routes)
        assert all(end - start >= least - 1e-9 for _, start, end in spans(*turn[:3]))
    for use in service.stations:
        stays = [span[1:] for stay in use.stays for span in spans(stay.first, stay.last, stay.end - stay.start)]
        for time, _ in stays if not use.coupled else ():
            assert sum(start <= time < end + use.clearance - 1e-9 for start, end in stays) <= use.tracks
    return {own.kind for own in found.knock_ons}


def test_late_trains_of_tiny_plans_never_collide(tmp_path):
    kinds = set()
    for seed in range(50):
        plan = tiny_plan(seed, tmp_path / str(seed), most_timetables=3000)
        instance = from_plan(plan)
        for verdict in islice(valid_timetables(plan), 0, 40, 13):
            if pespsat.check(instance, timetable := event_times(instance, verdict.service.rows)).feasible:
                kinds |= assert_keeps_apart(plan, instance, timetable, seed)
    assert kinds == {"turn", "headway", "crossing", "station"}


def test_drawn_networks_run(tmp_path):
    ran = 0
    for seed in range(8):
        (tmp_path / "network.json").write_text(json.dumps(random_export(seed)))
        instance = pespsat.read(tmp_path / "network.json")
        if pespsat.check(instance, timetable := instance.plan.known_timetable(instance)).feasible:
            assert pespsat.simulate(instance, timetable, disturbance=0).total_delay == 0
            found = pespsat.simulate(instance, timetable, runs=32)
            assert found.mean_delay > 0 and found.cycle_time <= found.period
            ran += 1
    assert ran > 3


def test_the_swiss_demo_runs_as_its_built_folder_does_but_for_some_headways(tmp_path):
    instance = pespsat.read(data("netzgrafik", "netzgrafik_demo_standalone_github.json"))
    timetable = instance.plan.known_timetable(instance)
    pespsat.write(instance, tmp_path / "built")
    drawn, built = (pespsat.simulate(own, timetable, runs=32) for own in (instance, pespsat.read(tmp_path / "built")))
    assert built.mean_delay <= drawn.mean_delay < 1.3 * built.mean_delay
