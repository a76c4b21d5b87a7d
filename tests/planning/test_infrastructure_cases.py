"""Plans on which a planner found pespsat wanting, in the columns that say what they mean."""

import csv
from pathlib import Path

import pytest
from case_support import command, write

import pespsat

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def solved(tables, options=""):
    """The command's end, and the rows of the timetable, which `check` has accepted at the same value."""
    write({f"plan/{name}.csv": text for name, text in tables.items()})
    ended = command(f"solve plan -o t.csv --json {options}")
    assert ended.code == 0, ended
    checked = command("check plan t.csv --json")
    assert checked["feasible"]
    assert "--change-cost" in options or checked["value"] == ended["value"]
    return ended, list(csv.DictReader(Path("t.csv").read_text("utf-8-sig").splitlines(), delimiter=";"))


def cells(rows, column, **wanted):
    return [row[column] for row in rows if row[column] and wanted.items() <= row.items()]


def apart(one, other, period):
    return min((float(one) - float(other)) % period, (float(other) - float(one)) % period)


FOUR_TRACKS = "line;every;station;run;dwell;way\nIC;15;Aston;;5;\nIC;;Corby;8;5;{}\nS;10;Aston;;5;\nS;;Corby;16;5;{}\n"
WAYS = "from;to;way\nAston;Corby;fast\nAston;Corby;slow\n"


@pytest.mark.parametrize("ways", [("fast", "slow"), ("fast|slow", ""), ("", "")])
def test_four_tracks_take_an_intercity_beside_a_stopping_train(ways):
    ended, rows = solved({"Lines": FOUR_TRACKS.format(*ways), "Tracks": WAYS})
    assert ended.notices == ""
    for goal in ("Aston", "Corby"):
        fast, slow = (set(cells(rows, "way", line=line, towards=goal)) for line in ("IC", "S"))
        assert len(fast) == len(slow) == 1
        assert fast != slow


def test_ways_need_no_table_of_tracks():
    _, rows = solved({"Lines": FOUR_TRACKS.format("fast", "slow")})
    assert set(cells(rows, "way", line="S")) == {"slow"}


def test_direct_without_effect_gets_a_notice():
    write({"plan/Lines.csv": FOUR_TRACKS.format("direct", "").replace("way", "track")})
    ended = command("solve plan --json")
    assert ended["status"] == "infeasible"
    assert "line 3: `direct` has no effect" in ended.notices


def test_check_judges_the_ways_that_a_timetable_states():
    solved({"Lines": FOUR_TRACKS.format("", ""), "Tracks": WAYS})
    Path("t.csv").write_text(Path("t.csv").read_text("utf-8-sig").replace('"slow"', '"fast"'))
    assert not command("check plan t.csv --json")["feasible"]


JUNCTION = """line;direction;station;run;dwell;departure
RB;>;Aston;;;0
RB;>;Junction;5;pass;
RB;>;Branch End;5;;
IC;>;Corby;;;{}
IC;>;Junction;5;pass;
IC;>;Aston;5;;
"""


@pytest.mark.parametrize(("minute", "fits"), [(0, False), (2, False), (3, True), (59, False), (58, True)])
def test_trains_keep_apart_at_a_flat_junction(minute, fits):
    junctions = "station;from;to;other_from;other_to;min;min_back\nJunction;Aston;Branch End;Corby;Aston;3;2\n"
    write({"plan/Lines.csv": JUNCTION.format(minute), "plan/Junctions.csv": junctions})
    assert command("solve plan --json")["status"] == ("optimal" if fits else "infeasible")


FREIGHT_AND_S = "line;every;type;station;run;dwell;headway\nFreight;56;G;Aston;;5;\nFreight;;;Corby;8;5;{}\n"
FREIGHT_AND_S += "S;7;;Aston;;5;\nS;;;Corby;8;5;{}\n"


def test_a_headway_depends_on_the_train_in_front():
    tables = {"Lines": FREIGHT_AND_S.format("", ""), "Headways": "from;to;first;second;min\nAston;Corby;G;;5\n;;;;2\n"}
    ended, rows = solved(tables | {"Config": "setting;value\nperiod;56\n"})
    assert ended.notices == ""
    for goal in ("Aston", "Corby"):
        (freight,), others = (cells(rows, "departure", line=line, towards=goal) for line in ("Freight", "S"))
        assert {(int(other) - int(freight)) % 7 for other in others} == {5}


def test_two_headways_for_one_track_get_a_notice():
    write({"plan/Lines.csv": FREIGHT_AND_S.format(5, 2), "plan/Config.csv": "setting;value\nperiod;56\n"})
    assert "line 5: Aston - Corby has another headway on line 3" in command("solve plan").notices


def test_no_train_overtakes_on_the_other_directions_track():
    lines = "line;every;station;run;dwell;dwell_max;departure\nS;60;Aston;;5;;0\nS;;Bexley;8;1;8;\nS;;Corby;8;5;;\n"
    write({"plan/Lines.csv": lines + "IC;60;Aston;;5;;6\nIC;;Bexley;4;pass;;\nIC;;Corby;4;5;;\n"})
    for tracks, status in (("1+1", "infeasible"), ("1+2", "infeasible"), ("2+1", "optimal"), ("2", "optimal")):
        write({"plan/Stations.csv": f"station;tracks\nBexley;{tracks}\n"})
        assert command("solve plan --json")["status"] == status


METRO = "line;every;station;run;dwell\nLong;5;Aston;;4\nLong;;Bexley;6;1\nLong;;Corby;6;4\nShort;5;Aston;;4\n"
METRO += "Short;;Bexley;6;6\n"


def test_a_short_turn_waits_in_a_siding():
    platforms = "station;track;from;to;kind\nBexley;1;Aston;Corby\nBexley;2;Corby;Aston\nBexley;W;;;siding\n"
    _, rows = solved({"Lines": METRO, "Platforms": platforms})
    at_bexley = {"line": "Short", "station": "Bexley"}
    assert cells(rows, "siding", **at_bexley) == ["W"] * 12
    assert cells(rows, "track", towards="Bexley", **at_bexley) == ["1"] * 12
    assert cells(rows, "track", towards="Aston", **at_bexley) == ["2"] * 12
    write({"plan/Platforms.csv": "station;track\nBexley;1\nBexley;2\n"})
    assert command("solve plan --json")["status"] == "infeasible"


HUB = "line;every;station;run;dwell;fleet\nR1;60;Hub;;5;{0}\nR1;;Aston;32;5\nR2;60;Hub;;5;{0}\nR2;;Corby;17;5\n"
TURNS = "rule;line;towards;station;other;min;max\nturn;R1;Hub;Hub;R2;5;15\nturn;R2;Hub;Hub;R1;5;15\n"


@pytest.mark.parametrize(
    "tables",
    [
        {"Lines": HUB.format(""), "Rules": TURNS},
        {"Lines": HUB.format(""), "Rules": TURNS.rsplit("turn", 1)[0] + "vehicles;;;;;;2\n"},
        {"Lines": HUB.format("R"), "Rules": "rule;max\nvehicles;2\n"},
        {
            "Lines": HUB.format("R"),
            "Config": "setting;value\nvehicle_cost;100\n",
            "Stations": "station;tracks\nHub;2\n",
        },
    ],
)
def test_two_lines_share_two_vehicles(tables):
    ended, rows = solved(tables)
    assert ended["vehicles"] == 2
    assert cells(rows, "goes_on_as", line="R1", station="Hub") == ["R2 towards Corby, train 1"]
    assert cells(rows, "goes_on_as", line="R2", station="Hub") == ["R1 towards Aston, train 1"]


@pytest.mark.parametrize("traits", ["no;none", "no;"])
def test_freight_carries_nobody_and_counts_in_no_fleet(traits):
    lines = "line;station;run;dwell;passengers;fleet\nRB;Aston;;5\nRB;Bexley;10;1\nRB;Corby;10;5\n"
    lines += f"Freight;Aston;;5;{traits}\nFreight;Bexley;8;pass\nFreight;Corby;8;5\n"
    ended, _ = solved({"Lines": lines, "Demand": "origin;destination;passengers\nAston;Corby;100\n"})
    assert (ended["value"], ended["vehicles"]) == (2100, 1)


WINGS = "line;every;direction;station;run;dwell\nS6;30;>;Westend;;\nS6;;>;Fork;10;1\nS6;;>;City;20;1\n{}"
WINGS += "S60;30;>;Southend;;\nS60;;>;Fork;12;1\nS60;;>;City;20;1\n{}"


@pytest.mark.parametrize(("time", "tracks"), [("", 1), ("3", 1), ("3", 3)])
@pytest.mark.parametrize("beyond", [("", ""), ("S6;;>;North;5;\n", "S60;;>;East;7;\n")])
def test_halves_come_and_go_a_headway_apart_and_take_time_to_join(time, tracks, beyond):
    rules = f"rule;line;station;other;min\ncouple;S60;Fork;S6;{time}\n"
    _, rows = solved({"Lines": WINGS.format(*beyond), "Rules": rules, "Stations": f"station;tracks\nFork;{tracks}\n"})

    def first(column, line, station):
        return int(cells(rows, column, line=line, station=station)[0])

    for station, differs, same in [("Fork", "arrival", "departure"), ("City", "departure", "arrival")][
        : 1 + any(beyond)
    ]:
        assert apart(*(first(differs, line, station) for line in ("S6", "S60")), 30) == 2
        assert apart(*(first(same, line, station) for line in ("S6", "S60")), 30) == 0
        dwells = [(first("departure", line, station) - first("arrival", line, station)) % 30 for line in ("S6", "S60")]
        assert min(dwells) == int(time or 1)
    at_fork = {(row["departure"], row["track"]) for row in rows if row["station"] == "Fork"}
    assert len(at_fork) == 2


@pytest.mark.parametrize(("every", "waits"), [(60, False), (30, True)])
def test_an_operating_stop_costs_time_only_if_the_train_waits(every, waits):
    lines = f"line;every;type;station;run;dwell;dwell_max;track\nIR;{every};IR;Aston;;5;;\n"
    lines += "IR;;;Loop;13;pass;4;single\nIR;;;Corby;12;5;;single\n"
    _, rows = solved({"Lines": lines, "Trains": "type;speed;acceleration;braking\nIR;108;0.5;0.25\n"})
    extras = []
    for goal in ("Aston", "Corby"):
        start, loop, end = (row for row in rows if (row["towards"], row["train"]) == (goal, "1"))
        runs = float(loop["arrival"]) - float(start["departure"]), float(end["arrival"]) - float(loop["departure"])
        extras.append((loop["arrival"] != loop["departure"], sum(run % 60 for run in runs) - 25))
    assert sorted(extras) == [(False, 0), (True, 1.5) if waits else (False, 0)]


def runs_of(tables):
    write({f"plan/{name}.csv": text for name, text in tables.items()})
    instance = pespsat.read("plan")
    drives = (item for item in instance.activities if item.role == "drive")
    return [
        (60 * item.lower // instance.units_per_minute, 60 * item.upper // instance.units_per_minute) for item in drives
    ]


@pytest.mark.parametrize(
    ("column", "setting", "seconds"),
    [("7%", "", 1284), ("", "7 %", 1284), ("1.4", "50%", 1284), ("", "0:30", 1230), ("0", "7%", 1200)],
)
def test_a_supplement_is_planned_on_top_of_the_run(column, setting, seconds):
    tables = {"Lines": f"line;direction;station;run;supplement\nRE;>;A;;{column}\nRE;>;B;20\nRE;>;C;20\n"}
    config = {"Config": f"setting;value\nsupplement;{setting}\n"} if setting else {}
    assert runs_of(tables | config) == [(seconds, seconds)] * 2


def test_a_supplement_is_rounded_up_and_stays_within_run_max():
    assert runs_of({"Lines": "line;direction;station;run;run_max;supplement\nRE;>;A\nRE;>;B;2.7;4;7%\n"}) == [
        (174, 240)
    ]


def test_a_type_and_a_length_give_the_run():
    """At 30 m/s, 9 km take 300 s; to start costs 30 s and to stop 60 s."""
    tables = {
        "Lines": "line;type;station;run;dwell\nRE;unit;A\nRE;;B;;pass\nRE;;C\n",
        "Tracks": "from;to;km;speed\nA;B;9;200\nB;C;9;108\n",
        "Trains": "type;speed;acceleration;braking\nunit;108;0.5;0.25\n",
    }
    assert [least for least, _ in runs_of(tables)] == [330, 360, 330, 360]


@pytest.mark.parametrize(
    ("others", "seconds"),
    [
        ({}, [300, 300]),
        ({"Tracks": "from;to;km;speed\nA;B;1;100\nB;C;3;100\n"}, [150, 450]),
        ({"Lines": "S;>;A\nS;>;B;8\nS;>;C;4\n"}, [402, 198]),
    ],
)
def test_passing_times_that_are_left_out_are_interpolated(others, seconds):
    lines = "line;direction;station;run;dwell\nIC;>;A\nIC;>;B;;pass\nIC;>;C;10\n" + others.get("Lines", "")
    assert [least for least, _ in runs_of(others | {"Lines": lines})][:2] == seconds


WORKS = """line;every;station;run;dwell;track;cancel_cost
IC;30;Aston;;5;;{}
IC;;Bexley;6;1;
IC;;Corby;13;1;{}
IC;;Dover;6;5;
S;30;Aston;;5;;{}
S;;Bexley;7;1;;{}
S;;Corby;14;1;
S;;Dover;7;5;
"""


def ends_of(rows):
    return {(row["line"], row["towards"]) for row in rows}


@pytest.mark.parametrize(
    ("costs", "running"),
    [
        (("", "single", 100, 10), {("IC", "Aston"), ("IC", "Dover"), ("S", "Aston"), ("S", "Bexley")}),
        (("", "single", 10, 100), {("IC", "Aston"), ("IC", "Dover")}),
        ((5, "single", 100, 10), {("S", "Aston"), ("S", "Dover")}),
        ((0, "", 0, 0), {("IC", "Aston"), ("IC", "Dover"), ("S", "Aston"), ("S", "Dover")}),
    ],
)
def test_works_cancel_what_costs_least(costs, running):
    assert ends_of(solved({"Lines": WORKS.format(*costs)})[1]) == running


def test_works_stay_near_the_old_timetable():
    _, old = solved({"Lines": WORKS.format("", "", 100, 10)})
    Path("t.csv").rename("old.csv")
    ended, new = solved({"Lines": WORKS.format("", "single", 100, 10)}, "--start old.csv --change-cost 50")
    assert ("S", "Bexley") in ends_of(new)
    assert any(
        cells(old, "departure", line="IC", towards=goal) == cells(new, "departure", line="IC", towards=goal)
        for goal in ("Aston", "Dover")
    )
    assert ended["value"] >= 10


def test_a_timetable_with_works_goes_through_every_function():
    write({"plan/Lines.csv": WORKS.format("", "single", 100, 10)})
    instance = pespsat.read("plan")
    result = pespsat.solve(instance, workers=1)
    assert (result.status, len(result.timetable)) == ("optimal", len(instance.events) - 16)
    pespsat.write_timetable("t.tim", instance, result)
    assert pespsat.check(instance, "t.tim").value == pespsat.check(instance, result).value == result.value
    assert pespsat.solve(instance, start=result, time_limit=0).value == result.value
    assert pespsat.simulate(instance, result, runs=2).runs == 2


def test_a_line_without_a_cancel_cost_must_run():
    solved({"Lines": WORKS.format("", "single", 100, 10)})
    write({"plan/Lines.csv": WORKS.format("", "single", "", "")})
    assert command("solve plan --json")["status"] == "infeasible"
    assert "has no times for 'S at Bexley'" in command("check plan t.csv").notices


@pytest.mark.parametrize("hard", ["--hard drive,headway,crossing", "--hard headway,crossing,sync", ""])
def test_no_objective_lets_a_train_leave_before_it_arrives(hard):
    write({"plan/Lines.csv": WORKS.format("", "single", "", "")})
    ended = command(f"solve plan --objective violations --json {hard}")
    for violation in ended["violations"]:
        assert violation["type"] not in ("drive", "wait") or violation["duration"] < 45
        assert "waits -" not in violation["text"]
        assert "runs -" not in violation["text"]


def test_outside_the_peak_a_shared_fleet_needs_no_more_vehicles():
    lines = HUB.format("R").replace("fleet", "fleet;hours").replace("R2;60;Hub;;5;R", "R2;60;Hub;;5;R;6-9")
    write({"plan/Lines.csv": lines, "plan/Rules.csv": "rule;max\nvehicles;2\n"})
    assert command("solve plan --hours 5-24 -o day.csv").code == 0
    rows = list(csv.DictReader(Path("day.csv").read_text("utf-8-sig").splitlines(), delimiter=";"))
    assert len(set(cells(rows, "trip_id", line="R2"))) == 6
    assert len(set(cells(rows, "vehicle"))) <= 4
    assert len(set(cells(rows[-60:-12], "vehicle", line="R1"))) == 2
