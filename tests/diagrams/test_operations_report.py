"""What the report says of vehicles, station tracks, gaps, wishes and conflicts."""

import csv
import random
from dataclasses import replace

import pytest
from diagram_support import Reading, cards, planned, reported, rows, timetabled
from plan_support import tiny_plan

from pespsat import Activity, check, read_timetable
from pespsat.checking.checker import REPLAYED
from pespsat.constraints import Gap, Windows
from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.occupation import occupation_charts
from pespsat.diagrams.scene import Box
from pespsat.diagrams.styles import line_styles
from pespsat.instance import with_plan
from pespsat.planning.loading import from_plan
from pespsat.planning.timetables.named_table import write_named_table

from support import tiny_instance

COLUMNS = "line;every;station;run;run_max;dwell|"
TRUNK = COLUMNS + "S1;30;A|S1;;J;6|S1;;M;4|S1;;H;4|S2;30;B|S2;;J;8|S2;;M;4|S2;;H;4|S2;;D;5"
SHUTTLES = COLUMNS + "S;30;A;;;5|S;;B;10;;5|T;60;B;;;5|T;;C;20;;5"
RULES = "rule;line;towards;station;other;min;max;weight|"
NASTY = "<img src=x onerror=alert(1)>&amp"


def test_vehicles_stand_beside_the_least_possible(tmp_path):
    path = reported(tmp_path, *planned(tmp_path, {"S": (0, 12), "T": (20, 50)}, Lines=SHUTTLES))
    assert rows(path, "vehicles") == [
        ["S", "B 32, A 8", "2", "1"],
        ["T", "C 10, B 10", "1", "1"],
        ["All lines", "", "3", "2"],
    ]
    assert (cards(path)["Vehicles"], cards(path)["Conflicts"]) == ("3", "none")


def test_the_longest_gap_of_each_shared_stretch(tmp_path):
    path = reported(tmp_path, *planned(tmp_path, {"S1": (0, 21), "S2": (0, 0)}, Lines=TRUNK))
    assert rows(path, "gaps") == [
        ["J \N{RIGHTWARDS ARROW} H", "S1 S2", ":09 to :37 at J", "4", "15", "28"],
        ["H \N{RIGHTWARDS ARROW} J", "S1 S2", ":06 to :21 at H", "4", "15", "15"],
    ]


@pytest.mark.parametrize(("tracks", "names"), [(2, ["track 1", "track 2"]), (1, ["track 1", "no track"])])
def test_a_chart_shows_each_stay_on_its_track(tracks, names, tmp_path):
    stations = f"station;tracks|B;{tracks}"
    instance, timetable = planned(tmp_path, {"S": (0, 16), "T": (12, 35)}, Lines=SHUTTLES, Stations=stations)
    service = DrawnPeriod(instance, timetable)
    (chart,) = occupation_charts(service, line_styles(service, []), 1000)
    seen = Reading(chart, names)
    bars = {
        (seen.minute(box.start), seen.minute(box.end)): seen.row((0, (box.start[1] + box.end[1]) / 2))
        for box in seen.all(Box)
        if box.opacity == 1
    }
    assert bars.keys() == {(10, 16), (40, 46), (55, 60), (0, 12)}
    assert bars[55, 60] == bars[0, 12] != bars[10, 16]
    conflicts = rows(reported(tmp_path, instance, timetable), "violations")
    assert [row[3:] for row in conflicts] == [["it needs 2 tracks", "Stations.csv, line 2: B has 1 track"]] * (
        2 - tracks
    )


def test_wishes_and_musts_name_their_rows(tmp_path):
    rules = RULES + "connection;S;B;B;T;3;8;70|departure;S;B;A;;0;;20|vehicles;;;;;;2|arrival;T;C;C;;42;45;9"
    path = reported(tmp_path, *planned(tmp_path, {"S": (0, 12), "T": (20, 50)}, Lines=SHUTTLES, Rules=rules))
    assert [row[3:] for row in rows(path, "violations")] == [
        ["it takes 3 vehicles", "Rules.csv, line 4: the plan needs at most 2 vehicles"]
    ]
    connection, arrival = rows(path, "wishes")
    assert connection[1:4] == ["B", "arr :10 S to B dep :20 T to C", "2 min off"]
    assert (connection[4][:18], connection[5]) == ("Rules.csv, line 2:", "70")
    assert arrival[1:4] == ["C", "arr :40 T to C", "2 min off"]
    assert (cards(path)["Wishes met"], cards(path)["Conflicts"]) == ("1 of 3", "1")


def test_a_missed_connection_names_the_train_that_comes_nearest(tmp_path):
    rules = RULES + "connection;T;B;B;S;3;8;70"
    path = reported(tmp_path, *planned(tmp_path, {"S": (0, 15), "T": (50, 15)}, Lines=SHUTTLES, Rules=rules))
    assert rows(path, "wishes")[0][2:4] == ["arr :35 T to B dep :45 S to A", "2 min off"]


@pytest.mark.parametrize(("track", "shown"), [("3", 2), ("9", 0)])
def test_a_chart_shows_the_tracks_that_a_named_timetable_states(track, shown, tmp_path, caplog):
    lines = COLUMNS + "S;20;A;;;5|S;;B;3;;1|S;;C;3;;5"
    instance, timetable = planned(tmp_path / "plan", {"S": (0, 12)}, Lines=lines, Stations="station;tracks|B;3")
    write_named_table(path := tmp_path / "times.csv", instance, timetable)
    headings, *calls = csv.reader(path.read_text("utf-8-sig").splitlines(), delimiter=";")
    for call in calls:
        if call[headings.index("station")] == "B":
            call[headings.index("track")] = track
    path.write_text("\n".join(map(";".join, (headings, *calls))), "utf-8")
    service = DrawnPeriod(instance, read_timetable(path, instance))
    (chart,) = occupation_charts(service, line_styles(service, []), 1000)
    seen = Reading(chart, ["track 1", "track 2", "track 3"])
    assert {seen.row((0, (box.start[1] + box.end[1]) / 2)) for box in seen.all(Box)} == {shown}
    assert ("choosing station tracks anew" in caplog.text) == (track == "9")


def test_a_fault_that_only_the_replay_sees_is_listed_and_marked(tmp_path):
    lines = "line;station;run;track|S;A|S;B;10;single|T;A|T;B;10"
    instance, timetable = planned(tmp_path, {"S": (0, 20), "T": (22, 45)}, Lines=lines)
    blind = replace(instance, activities=[item for item in instance.activities if item.type != "crossing"], plan=None)
    blind = with_plan(blind, instance.plan)
    (fault,) = check(blind, timetable).violations
    assert fault.activity.type == REPLAYED
    (row,) = rows(path := reported(tmp_path, blind, timetable), "violations")
    assert row[3] == fault.activity.id
    assert 'data-finding="1"><circle' in path.read_text("utf-8")


def test_a_number_leads_to_its_place_and_rules_stay_text(browser, tmp_path):
    lines = (SHUTTLES + "|U;60;B|U;;X;3").replace("X", NASTY).replace("U;", f"{NASTY}2;")
    tables = {"Rules": RULES + f"arrival;{NASTY}2;;{NASTY};;30;;5", "Stations": f"station;tracks|{NASTY};1|C;2"}
    starts = {"S": (0, 15), "T": (20, 50), f"{NASTY}2": (0, 10)}
    browser.open(reported(tmp_path, *planned(tmp_path, starts, Lines=lines, **tables)))
    browser.type_into("#corridor", "A")
    assert browser.visible("[data-finding]") == []
    browser.click("#wishes button")
    assert len(browser.visible("[data-finding].chosen")) == 1
    browser.point_at("figure:not([hidden]) [data-finding] circle")
    assert browser.visible("#tip")[0].startswith("Wish 1: 27 min off\nRules.csv, line 2: <img")
    assert browser.visible("#tracks g:first-of-type text:first-child") == [NASTY, "C"]
    browser.type_into("#chart", "C")
    assert browser.visible("#tracks g:first-of-type text:first-child") == ["C"]
    assert browser.evaluate("document.images.length") == 0
    assert browser.seen("Runtime.exceptionThrown") == []


def test_half_minutes_are_read_as_minutes_and_whole_passengers(tmp_path):
    tables = {"Lines": SHUTTLES.replace("10", "2:30"), "Demand": "origin;destination;passengers|A;C;7"}
    instance, timetable = planned(tmp_path, {"S": (0, 15), "T": (10, 40)}, **tables)
    path = reported(tmp_path, instance, timetable, "travel-time")
    assert rows(path, "transfers") == [["B", ":02:30 S from A", ":10 T to C", "", "7:30", "4:30", "7"]]
    assert cards(path)["Total travel time"] == str(7 * (30 + 5))
    assert rows(path, "slack")[0][::4] == ["change", "31.50"]


def test_seconds_are_read_as_minutes(tmp_path):
    lines = {"A": [("Ash", None, 0), ("Hub", 600, None)], "B": [("Hub", None, 930), ("Elm", 1500, None)]}
    change = Activity(("A", 1, "arrival"), ("B", 0, "departure"), 180, 300, 4, "c", "change")
    path = reported(tmp_path, *timetabled(lines, 3600, [change]))
    assert rows(path, "transfers") == [["Hub", ":10 A from Ash", ":15:30 B to Elm", "", "5:30", "2:30", "4"]]
    assert rows(path, "violations")[0][3] == "change of 5:30 min, needs 3 to 5"
    assert (cards(path)["Weighted slack"], rows(path, "slack")[0][3:]) == ("10", ["2.5", "10"])


def test_a_transfer_is_to_the_first_train_that_can_be_reached(tmp_path):
    path = reported(tmp_path, *planned(tmp_path, {"S": (0, 15), "T": (50, 24)}, Lines=SHUTTLES))
    onto_s = [row[1:5] for row in rows(path, "transfers") if " T from" in row[1]]
    assert onto_s == [[":44 T from C", ":15 S to A", "2", "31"]]


def test_constraints_without_stations_are_listed(tmp_path):
    instance = tiny_instance(1)
    event = instance.events[0].id
    wishes = (
        Windows(((Gap(None, event, 1, 1),),), id="early", weight=2),
        Windows(((Gap(None, event, 2, 2),),), id="later", text="A dream", weight=1),
    )
    instance = replace(instance, constraints=wishes)
    path = reported(tmp_path, instance, {event.id: 0 for event in instance.events})
    assert [row[3:] for row in rows(path, "wishes")] == [
        ["1 min off", "constraint early", "2"],
        ["2 min off", "A dream", "1"],
    ]


@pytest.mark.parametrize("seed", range(30))
def test_any_timetable_of_any_plan_is_reported(seed, tmp_path):
    instance, rng = from_plan(tiny_plan(seed, tmp_path)), random.Random(seed)
    timetable = {event.id: 0 if event.type == "clock" else rng.randrange(instance.period) for event in instance.events}
    path, report = reported(tmp_path, instance, timetable), check(instance, timetable)
    assert bool(report.violations) <= len(rows(path, "violations")) <= len(report.violations)
    assert len(rows(path, "wishes")) == len(report.unmet)
