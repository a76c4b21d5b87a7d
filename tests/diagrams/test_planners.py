"""The case `report-for-planners`, point by point, and what else a planner reads off a diagram."""

import re

import pytest
from case_support import CASES
from diagram_support import Reading, planned, reported, rows, timetabled

from pespsat import Activity, read, read_timetable, solve
from pespsat.diagrams.plot import draw
from pespsat.diagrams.scene import ALARM, CAUTION, Box, Ring, Stroke

from support import data

COLUMNS = "line;every;station;run;run_max;dwell;track|"
SHUTTLE = COLUMNS + "S;60;A;;;5|S;;B;10;;5"


def reading(instance, timetable, stations):
    return Reading(draw(instance, timetable, corridor=[stations[0], stations[-1]])[0], stations)


def rings(seen):
    return [(seen.minute(ring.at), seen.row(ring.at), ring.colour) for ring in seen.all(Ring)]


def test_a_head_on_meeting_is_marked_where_it_happens(tmp_path):
    instance = read(CASES / "express-skips-halt/listed")
    timetable = solve(instance, objective="violations", hard=["drive", "wait", "fixed"], workers=1).timetable
    seen = reading(instance, timetable, ["Arnwick", "Hobb Halt", "Brindle"])
    assert rings(seen) == [(6.5, 1.09, ALARM)]
    assert sum(stroke.colour == ALARM for stroke in seen.all(Stroke)) == 2
    (row,) = rows(reported(tmp_path, instance, timetable, "violations"), "violations")
    assert row[1::2] == ["Hobb Halt \N{EN DASH} Brindle", "they meet head-on on single track"]
    assert row[-1] == "Lines.csv, line 4"


@pytest.mark.parametrize(
    ("start", "ring", "fault"),
    [
        (55, (55, 0), "2 min too close for the headway"),
        (0, (2.5, 0.62), "one overtakes the other between stations"),
    ],
)
def test_a_broken_headway_is_marked(start, ring, fault, tmp_path):
    lines = COLUMNS + "Slow;60;A|Slow;;B;12|Fast;60;A|Fast;;B;4"
    instance, timetable = planned(tmp_path, {"Slow": (55, 20), "Fast": (start, 40)}, Lines=lines)
    assert rings(reading(instance, timetable, "AB")) == [(*ring, ALARM)]
    (row,) = rows(reported(tmp_path, instance, timetable), "violations")
    assert row[3] == fault


def test_a_wish_is_marked_in_another_colour_at_each_train_that_misses_it(tmp_path):
    tables = {"Lines": SHUTTLE.replace("60", "30") + "|T;60;B|T;;C;5"}
    tables["Rules"] = "rule;line;station;other;min;max;weight|connection;S;B;T;3;5;70"
    instance, timetable = planned(tmp_path, {"S": (0, 15), "T": (20, 40)}, **tables)
    assert sorted(rings(reading(instance, timetable, "ABC"))) == [(10, 1, CAUTION), (40, 1, CAUTION)]
    (note,) = draw(instance, timetable)[0].layers[-1].marks
    assert note.text.startswith("Wish 1: 5 min off. Rules.csv, line 2: T leaves B 3..5 minutes after S arrives")


def test_single_tracks_are_shaded(tmp_path):
    lines = COLUMNS + "S;60;A|S;;B;5|S;;C;5;;;single|S;;D;5"
    seen = reading(*planned(tmp_path, {"S": (0, 30)}, Lines=lines), "ABCD")
    assert [(seen.row(box.start), seen.row(box.end)) for box in seen.all(Box)] == [(1, 2)]


def test_a_turn_joins_the_arrival_to_the_departure(tmp_path):
    seen = reading(*planned(tmp_path, {"S": (5, 22)}, Lines=SHUTTLE), "AB")
    (bracket,) = seen.pointed_at("turns at B in 7 min")
    assert [seen.minute(point) for point in bracket] == [15, 15, 22, 22]
    assert bracket[0][1] == bracket[-1][1] == seen.at["B"][1] < bracket[1][1]
    over_the_hour = seen.pointed_at("turns at A in 33 min")
    assert sorted([*map(seen.minute, path)] for path in over_the_hour) == [[0, 5, 5], [32, 32, 60]]


def test_a_network_without_vehicles_shows_its_stated_turns():
    lines = {"out": [("A", None, 5), ("B", 15, None)], "back": [("B", None, 22), ("A", 32, None)]}
    turn = Activity(("out", 1, "arrival"), ("back", 0, "departure"), 5, 20, type="turn")
    seen = reading(*timetabled(lines, more=[turn]), "AB")
    assert [[*map(seen.minute, path)] for path in seen.pointed_at("turns at")] == [[15, 15, 22, 22]]


def test_trains_that_leave_and_join_the_corridor_together_are_no_turn(tmp_path):
    lines = COLUMNS + "Main;60;A|Main;;B;10|Main;;C;10|R;60;X|R;;B;5|R;;C;10"
    seen = reading(*planned(tmp_path, {"Main": (40, 30), "R": (10, 5)}, Lines=lines), "ABC")
    (joining, _), (leaving, _) = seen.pointed_at("comes from X"), seen.pointed_at("goes on to X")
    assert (seen.minute(joining[-1]), seen.minute(leaving[0])) == (15, 16)
    assert joining[0][1] < joining[-1][1] == seen.at["B"][1] == leaving[0][1] > leaving[-1][1]
    assert not seen.pointed_at("turns at B")


def test_the_figures_of_transfers_fit_the_window(browser, tmp_path):
    name = "Interlaken Ost Schiffstation {}"
    lines = [f"InterRegio {k} Locarno - Basel Badischer Bahnhof;60;{name.format(k)}|;;{name.format(0)};9" for k in "12"]
    starts = {line.partition(";")[0]: (0, 30) for line in lines}
    browser.open(reported(tmp_path, *planned(tmp_path, starts, Lines=COLUMNS + "|".join(lines))))
    assert len(browser.visible("#transfers tbody tr")) == 2
    assert browser.too_wide() == []


def test_an_hourly_train_is_listed_once_and_another_with_its_hour(tmp_path):
    lines = COLUMNS + "H;60;A|H;;B;10|T;120;A|T;;C;10|Q;60;D|Q;;A;7"
    path = reported(tmp_path, *planned(tmp_path, {"H": (1, 30), "T": (92, 10), "Q": (40, 15)}, Lines=lines))
    assert [row[:2] for row in rows(path, "departures")[:3]] == [[":01", "H"], [":15", "Q"], [":32 odd", "T"]]
    transfers = [row[1:] for row in rows(path, "transfers")]
    assert [row for row in transfers if "Q from" in row[0] and "H to" in row[1]] == [
        [":47 Q from D", ":01 H to B", "", "14", "11", "2"]
    ]
    assert [":47 even Q from D", ":32 odd T to C", "", "45", "42", "1"] in transfers
    assert {":50", "even hour", "odd hour"} <= set(re.findall(">([^<]+)</text>", path.read_text("utf-8")))


def styles_in(scene):
    samples = [layer.marks[0] for layer in scene.layers if layer.line is not None and layer.offset[0]]
    return [(stroke.colour, stroke.dashes) for stroke in samples if isinstance(stroke, Stroke)]


@pytest.mark.parametrize(("count", "dashed"), [(14, 0), (15, 1), (35, 21)])
def test_the_lines_of_a_diagram_differ(count, dashed):
    lines = {line: [("A", None, line), ("B", line + 9, None)] for line in range(count)}
    elsewhere = {line + 50: [("X", None, line), ("Y", line + 9, None)] for line in range(20)}
    styles = styles_in(draw(*timetabled(lines | elsewhere), corridor="AB")[0])
    assert (len(set(styles)), sum(bool(dashes) for _, dashes in styles)) == (count, dashed)


def test_the_swiss_demo(browser, tmp_path):
    instance = read(source := data("netzgrafik", "netzgrafik_demo_standalone_github.json"))
    timetable = read_timetable(source, instance)
    styles = styles_in(draw(instance, timetable, corridor=["Visp", "Romanshorn"])[0])
    assert len(set(styles)) == len(styles) > 10
    browser.open(path := reported(tmp_path, instance, timetable))
    assert browser.too_wide() == []
    assert all(re.fullmatch(r"(:[0-5]\d( odd| even)? ?)+", row[0]) for row in rows(path, "departures"))


def test_each_train_of_a_ring_is_drawn_whichever_its_vehicle_goes_on_as(tmp_path):
    lines = "line;every;direction;station;run;run_max;dwell|R;30;>;A;;;1|R;;>;B;12;20|R;;>;C;6|R;;>;A;6"
    instance, timetable = planned(tmp_path, {"R": (3,)}, Lines=lines)
    timetable |= {
        event.id: (timetable[event.id] + 8) % 60 for event in instance.events if event[1:3] != instance.events[0][1:3]
    }
    assert instance.moduli
    seen = Reading(draw(instance, timetable)[0], "B")
    tips = seen.pointed_at("reaches B")
    assert sorted(seen.minute(path[0]) for path in tips if path[0][1] != path[1][1]) == [3, 33]


@pytest.mark.parametrize(("minutes", "faint"), [(20, 0), (4, 1)])
def test_a_short_cut_is_told_from_an_express(minutes, faint):
    local = [("A", None, 0), ("B", 10, 11), ("C", 21, 22), ("D", 32, None)]
    scene, _ = draw(
        *timetabled({"local": local, "fast": [("A", None, 40), ("D", 40 + minutes, None)]}), corridor="ABCD"
    )
    assert sum(bool(stroke.dashes) for stroke in Reading(scene, "ABCD").all(Stroke)) == faint


def test_trains_that_run_together_are_both_seen():
    calls = [("A", None, 5), ("B", 15, None)]
    (one,), (other,) = (
        reading(*timetabled({"S": calls, "T": calls}), "AB").pointed_at(f"{line} to B") for line in "ST"
    )
    assert one[0][0] == other[0][0]
    assert 2 < other[0][1] - one[0][1] < 5


def test_a_long_period_counts_hours():
    scene, _ = draw(*timetabled({"S": [("A", None, 785), ("B", 800, None)]}, 1440))
    texts = [mark.text for layer in scene.layers for mark in layer.marks if hasattr(mark, "text")]
    assert "12:00" in texts
    assert "S to B\n13:05  leaves A\n13:20  reaches B\nruns 15 min" in texts
