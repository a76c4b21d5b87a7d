"""Slots on railways with junctions, named tracks, ways, headways by pair, peak lines and cancelled trains."""

import csv
import logging
from collections import Counter
from dataclasses import replace
from pathlib import Path
from random import Random

import pytest
from case_support import command, refusal, write
from infrastructure_support import tiny_railway
from slot_support import detailed_traffic
from slot_tables_support import judge_by_tables

import pespsat
from pespsat.planning.loading import from_plan
from pespsat.runtime.budget import Budget
from pespsat.slots.assigning import assign
from pespsat.slots.capacity import count_slots
from pespsat.slots.packing import SearchOptions
from pespsat.slots.views import service_of

pytestmark = pytest.mark.usefixtures("in_tmp_path")

QUICK = {"workers": 1, "work_limit": 2, "time_limit": None}
JUNCTION = {
    "plan/Lines.csv": "line;direction;station;run;dwell;departure\nRB;>;Aston;;;0\nRB;>;Junction;5;pass;\n"
    "RB;>;Branch End;5;;\nIC;>;Corby;;;3\nIC;>;Junction;5;pass;\nIC;>;Aston;5;;\n",
    "plan/Junctions.csv": "station;from;to;other_from;other_to;min\nJunction;Aston;Branch End;Corby;Aston;3\n",
}


def request(train, origin, destination, earliest, latest=None, **cells):
    window = {"earliest": earliest, "latest": latest or earliest}
    return {"train": train, "origin": origin, "destination": destination} | window | cells


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines(), delimiter=";"))


def table_of(found):
    pespsat.write_slots("slots.csv", found)
    return rows_of("slots.csv")


def test_a_slot_waits_until_the_junction_is_free():
    write(JUNCTION)
    found = pespsat.assign_slots("plan", [request("G1", "Aston", "Branch End", "9:03")], **QUICK)
    assert (table_of(found)[1]["departure"], found.status) == ("9:11", "optimal")
    found = pespsat.assign_slots("plan", [request("G1", "Aston", "Branch End", "9:03", arrive_by="9:15")], **QUICK)
    assert "meets IC towards Aston (9:03) on the junction at Junction at 9:08" in found.rejected[0].reason


def test_a_late_slot_holds_up_the_train_that_crosses_its_way():
    """Without the RB, only the junction links the slots to a planned train."""
    lines = "line;direction;station;run;dwell;departure\nIC;>;Corby;;;3\nIC;>;Junction;5;pass;\nIC;>;Aston;5;;\n"
    write({"plan/Lines.csv": lines, "plan/Tracks.csv": "from;to;run\nJunction;Branch End;5\n"})
    options = {"hours": "7-8", "max_added_delay": 99, "disturbance": 0, "slot_delay": 5, "runs": 64} | QUICK
    assert pespsat.capacity("plan", "Aston,Branch End", **options).added_delay.mean == 0
    write({"plan/Junctions.csv": JUNCTION["plan/Junctions.csv"]})
    assert pespsat.capacity("plan", "Aston,Branch End", **options).added_delay.mean > 1


def test_a_junction_is_named_as_the_bottleneck():
    lines = "line;every;direction;station;run;dwell\nIC;20;>;Corby;;\nIC;;>;Junction;5;pass\nIC;;>;Aston;5;\n"
    junctions = "station;from;to;other_from;other_to;min\nJunction;Aston;End;Corby;Aston;6\n"
    write(
        {"plan/Lines.csv": lines, "plan/Tracks.csv": "from;to;run\nJunction;End;5\n", "plan/Junctions.csv": junctions}
    )
    found = pespsat.capacity("plan", "Aston,End", hours="7-8", **QUICK)
    assert found.slots <= 15 < found.bottleneck.relief.slots == 30
    assert str(found.bottleneck).startswith("the flat junction at Junction (without it, 30 fit)")


@pytest.mark.parametrize(("tracks", "overtakes"), [("2", True), ("1+1", False), ("2+1", True)])
def test_a_slot_is_not_overtaken_on_the_track_of_the_other_direction(tracks, overtakes):
    lines = "line;direction;station;run;dwell;departure\nIC;>;A;;;6\nIC;>;B;4;pass;\nIC;>;C;4;;\n"
    write(
        {
            "plan/Lines.csv": lines,
            "plan/Tracks.csv": "from;to;run\nA;B;8\nB;C;8\n",
            "plan/Stations.csv": f"station;tracks\nB;{tracks}\n",
        }
    )
    found = pespsat.assign_slots("plan", [request("G", "A", "C", "9:00", arrive_by="9:25")], **QUICK)
    assert len(found.slots) == found.upper_bound == overtakes


def test_a_slot_takes_no_siding_and_no_track_of_a_line():
    platforms = "station;track;lines;kind\nB;1;S;\nB;W;;siding\n"
    write({"plan/Lines.csv": "line;station;run\nS;A\nS;B;5\nS;C;5\n", "plan/Platforms.csv": platforms})
    asked = [request("G", "A", "C", "9:00", "10:00")]
    (rejection,) = pespsat.assign_slots("plan", asked, **QUICK).rejected
    assert (rejection.cause, "all sidings, or for other directions or for lines" in rejection.reason) == (
        "request",
        True,
    )
    assert "no track for slots" in refusal("capacity plan --between A,C")
    write({"plan/Platforms.csv": platforms + "B;Main;;through\n"})
    assert table_of(pespsat.assign_slots("plan", asked, **QUICK))[1]["track"] == "Main"


def test_the_platform_is_free_while_a_train_turns_in_the_siding():
    """It sets down from 9:05 to 9:07, and picks up from 9:28 to 9:30."""
    write(
        {
            "plan/Config.csv": "setting;value\ndwell;2\n",
            "plan/Lines.csv": "line;direction;station;run;departure\nS;>;A;;0\nS;>;B;5;\nS;<;B;;30\nS;<;A;5;\n",
            "plan/Tracks.csv": "from;to;run;headway\nB;C;5;1\n",
            "plan/Platforms.csv": "station;track;kind\nB;1;\nB;W;siding\n",
        }
    )
    command("solve plan -o times.csv")
    rows = rows_of("times.csv")
    rows[1]["siding"] = "W"
    Path("times.csv").write_text("".join(";".join(row) + "\n" for row in [rows[0], *map(dict.values, rows)]))
    asked = [request(str(minute), "B", "C", f"9:{minute:02}") for minute in range(3, 33)]
    found = pespsat.assign_slots("plan", asked, timetable="times.csv", **QUICK)
    assert [int(item.request.train) for item in found.rejected] == [5, 6, 7, 28, 29, 30]


def test_slots_take_any_way_and_the_outputs_name_it():
    lines = "line;every;direction;station;run;way\nS;3;>;A;;\nS;;>;B;10;slow\n"
    write({"plan/Lines.csv": lines, "plan/Tracks.csv": "from;to;way;run\nA;B;slow;\nA;B;fast;6\n"})
    found = pespsat.capacity("plan", "A,B", hours="7-8", **QUICK)
    assert (found.slots, found.status) == (30, "optimal")
    assert [(part.way, part.trains) for part in found.sections] == [("slow", 20), ("fast", 0)]
    assert {(row["station"], row["way"]) for row in table_of(found)} == {("A", ""), ("B", "fast")}
    pespsat.draw_slots("slots.html", found)
    assert "fast to B" in Path("slots.html").read_text(encoding="utf-8")


def test_headways_by_pair_hold_for_slots_and_in_the_occupancy():
    write(
        {
            "plan/Lines.csv": "line;every;direction;station;run;departure\nS;30;>;A;;0\nS;;>;B;10;\n",
            "plan/Headways.csv": "first;second;min\nS;;4\nS;standard;7\nstandard;S;3\nstandard;standard;5\n",
        }
    )
    found = pespsat.capacity("plan", "A,B", hours="7-8", shorten=True, **QUICK)
    minutes = [slot.calls[0].departure % 30 for slot in found.assignment.slots]
    assert (minutes, found.status, found.occupancy) == ([7, 12, 17, 22, 27] * 2, "optimal", 8 / 60)


@pytest.mark.parametrize("headway", ["2", "2.5"])
def test_a_peak_line_runs_only_in_its_hours(headway):
    lines = "line;every;hours;station;run;dwell\nS;30;;A;;5\nS;;;B;12;5\nPeak;30;6-9;A;;5\nPeak;;;B;12;5\n"
    write({"plan/Lines.csv": lines, "plan/Tracks.csv": f"from;to;run;headway\nA;B;12;{headway}\n"})
    trains = pespsat.assign_slots("plan", [request("G", "A", "B", "9:00", "10:00")], **QUICK).railway.trains
    assert Counter(train.line for train in trains)["Peak"] == 12
    counts = [pespsat.capacity("plan", "A,B", hours=hours, **QUICK).sections[0].trains for hours in ("7-8", "11-12")]
    assert counts == [4, 2]


def test_cancelled_trains_leave_room():
    lines = "line;every;station;run;track;cancel_cost\nS;60;A;;;\nS;;B;10;single;\nX;10;A;;;5\nX;;B;4;single;\n"
    write({"plan/Lines.csv": lines})
    command("solve plan -o times.csv")
    found = pespsat.capacity("plan", "A,B", timetable="times.csv", hours="7-8", max_added_delay=9, runs=32, **QUICK)
    assert ({train.line for train in found.assignment.railway.trains}, found.slots > 0) == ({"S"}, True)
    assert "choose what to cancel" in refusal("capacity plan --between A,B")


def test_a_track_without_times_or_lines_is_left_out(caplog):
    write({"plan/Lines.csv": "line;station;run\nS;A\nS;B;5\n", "plan/Tracks.csv": "from;to\nB;Yard\n"})
    assert pespsat.capacity("plan", "A,B", hours="7-8", **QUICK).slots
    assert "Tracks.csv, line 2: slots do not take the track B - Yard" in caplog.text


def test_a_workbook_of_tracks_alone(caplog):
    sheets = {
        "Headways": [["from", "to", "min"], ["A", "J", 2.5]],
        "Junctions": [["station", "from", "to", "other_from", "other_to", "min"], ["J", "A", "B", "C", "A", 4]],
        "Platforms": [["station", "track", "from", "to", "lines"], ["J", "down", "A"], ["J", "up", None, "A"]],
        "Tracks": [["from", "to", "run"], ["A", "J", 5], ["J", "B", 5], ["J", "C", 5]],
    }
    write({"net.xlsx": sheets})
    asked = [request("G", "A", "B", "9:00", arrive_by="9:10"), request("H", "C", "A", "9:00")]
    found = pespsat.assign_slots("net.xlsx", asked, **QUICK)
    rows = [(row["departure"], row["track"]) for row in table_of(found) if row["station"] == "J"]
    assert (rows, caplog.text) == ([("9:05", "down"), ("9:09", "up")], "")
    assert pespsat.capacity("net.xlsx", "A,B", hours="7-8", **QUICK).slots == 24


@pytest.mark.parametrize("seed", range(40))
def test_no_search_gets_past_the_bound_of_capacity(seed):
    (railway, _), rng = detailed_traffic(seed), Random(seed)
    service, ends = replace(service_of(railway), period=1000), tuple(rng.sample(range(len(railway.stations)), 2))
    ways, mix = [ends, ends[::-1]][: rng.randint(1, 2)], dict.fromkeys(railway.timings, 1)
    try:
        found = count_slots(service, ways, mix, 0, 25, Budget(), SearchOptions(work_limit=1))
    except pespsat.InputError:
        return
    one_set = list({slot.request._replace(train="") for slot in found.assignment.slots})
    asked = [
        item._replace(train=str(at))
        for at, item in enumerate(one_set * (found.upper_bound // len(mix) // len(ways) + 1))
    ]
    assert not asked or assign(service, asked, Budget(), work_limit=5, shorten=False).rejected


def test_no_slot_on_a_tiny_railway_breaks_a_junction_platform_or_headway(caplog):
    caplog.set_level(logging.ERROR)
    binding = set()
    for seed in range(80):
        plan, rng = tiny_railway(seed, Path(str(seed)), 20_000), Random(seed)
        result = pespsat.solve(from_plan(plan), method="sat", objective="feasibility", workers=1)
        if result.timetable:
            names = [station.name for station in plan.stations.values()]
            asked = [request(str(number), *rng.sample(names, 2), "9:00", "9:20") for number in range(12)]
            found = pespsat.assign_slots(str(seed), asked, timetable=result, hours="8-12", **QUICK | {"work_limit": 1})
            binding |= judge_by_tables(result.instance, result.timetable, table_of(found), range(8, 12))
    assert binding >= {"junction", "platform", "headway", "pair headway", "crossing", "way"}
