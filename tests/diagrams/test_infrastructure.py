"""The summary, the report and the diagrams of plans with ways, named tracks, junctions, fleets and works."""

import csv
from pathlib import Path
from random import Random

import pytest
from case_support import command, write
from diagram_support import cards, rows
from feed_file_support import tables
from infrastructure_support import tiny_railway

import pespsat
from pespsat.diagrams.plot import write_diagram

pytestmark = pytest.mark.usefixtures("in_tmp_path")

REPORT = Path("report.html")
WORKS = """line;every;station;run;dwell;track;cancel_cost
IC;30;Aston;;5;;
IC;;Bexley;6;1;;
IC;;Corby;13;1;{track};
IC;;Dover;6;5;;
S;30;Aston;;5;;{drop}
S;;Bexley;7;1;;{turn}
S;;Corby;14;1;;
S;;Dover;7;1;;
S;;Ely;7;5;;
"""
DEMAND = "origin;destination;passengers\nAston;Dover;100\nAston;Ely;30\nAston;Bexley;5\n"
TWO_WAYS = {
    "plan/Lines.csv": "line;every;station;run;dwell;departure\nS;60;Aston;;5;0\nS;;Corby;20;5;\n"
    "IC;60;Aston;;5;4\nIC;;Corby;8;5;\n",
    "plan/Tracks.csv": "from;to;way;track\nAston;Corby;main;double\nAston;Corby;<relief>;single\n",
}


def read_rows(path):
    with Path(path).open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, delimiter=";"))


@pytest.mark.parametrize(
    ("turn", "station", "cost", "line", "text"),
    [(400, "Bexley", 400, 7, "S is turned at Bexley, and does not run on to Ely"), ("", None, 900, 6, "S is dropped")],
)
def test_what_is_cancelled_is_said(turn, station, cost, line, text):
    write({"plan/Lines.csv": WORKS.format(track="single", drop=900, turn=turn), "plan/Demand.csv": DEMAND})
    solved = command("solve plan -o times.csv -o report.html -o feed.zip --json")
    place = f"Lines.csv, line {line}"
    assert solved["cancelled"] == [{"line": "S", "station": station, "cost": cost, "row": place, "text": text}]
    assert (solved["cancel_cost"], solved["passengers_without_route"]) == (cost, 30)
    assert rows(REPORT, "cancelled") == [[text, place, str(cost)]]
    assert (cards(REPORT)["Cancelled"], cards(REPORT)["Without a route"]) == ("1 line", "30")
    assert "Ely" not in str(tables("feed.zip"))
    assert len(tables("feed.zip")["routes"]) == (2 if station else 1)
    checked = command("check plan times.csv")
    assert f"  {text} (costs {cost})\n" in checked.out
    assert "30 of 135 passengers" in checked.out
    assert command("check plan times.csv --json")["value"] == solved["value"]


def test_the_key_is_there_whenever_something_may_be_cancelled():
    write({"plan/Lines.csv": WORKS.format(track="", drop=900, turn=400)})
    solved = command("solve plan -o report.html --json")
    assert (solved["cancelled"], solved["cancel_cost"]) == ([], 0)
    assert "Cancelled" not in cards(REPORT)
    assert "cancelled:   nothing" in command("solve plan").out
    assert "cancelled" not in command("solve plan --time-limit 0").out
    write({"plan/Lines.csv": WORKS.format(track="", drop="", turn="")})
    assert "cancelled" not in command("solve plan --json").out


def test_only_what_still_runs_has_moved():
    write({"old/Lines.csv": WORKS.format(track="", drop="", turn="")})
    write({"plan/Lines.csv": WORKS.format(track="single", drop=900, turn=400)})
    command("solve old -o old.csv")
    solved = command("solve plan --start old.csv --change-cost 1 -o new.csv --json")
    old, new = (
        {row["departure_event"]: int(row["departure"]) for row in read_rows(path) if row["departure"]}
        for path in ("old.csv", "new.csv")
    )
    shifts = {int(event): (time - old[event]) % 60 for event, time in new.items() if time != old[event]}
    assert shifts
    assert {entry["event"]: entry["minutes"] % 60 for entry in solved["moved"]} == shifts
    assert f" of {len(new)} departures" in command("solve plan --start old.csv --change-cost 1").out
    assert command("solve plan --hours 6-8 -o day.csv").code == 0
    assert {row["station"] for row in read_rows("day.csv") if row["line"] == "S"} == {"Aston", "Bexley"}


def test_ways_are_named_and_trains_on_different_ones_do_not_collide():
    write(TWO_WAYS)
    command("solve plan -o times.csv -o report.html")
    taken = {(row["way"], row["towards"], row["line"]) for row in read_rows("times.csv") if row["way"]}
    listed = rows(REPORT, "ways")
    assert [row[:3] for row in listed] == [
        ["Aston \N{EN DASH} Corby", *way] for way in (("main", "double"), ("<relief>", "single"))
    ]
    goals = (3, "Corby"), (4, "Aston")
    assert {(row[1], goal, line) for row in listed for at, goal in goals for line in row[at].split()} == taken
    page = REPORT.read_text("utf-8")
    assert "several ways side by side" in page
    assert ">single track<" not in page
    assert "on the way &lt;relief&gt;" in page
    assert "<relief>" not in page


def test_named_tracks_and_the_parts_of_a_turn_in_a_siding():
    platforms = "station;track;kind\nCorby;1a;platform\nCorby;W;siding\nCorby;Long road;siding\n"
    write({"plan/Lines.csv": "line;every;station;run;dwell\nM;30;Aston;;5\nM;;Corby;7;35\n"})
    write({"plan/Platforms.csv": platforms})
    command("solve plan -o report.html")
    page = REPORT.read_text("utf-8")
    for words in (">track 1a<", ">siding W<", ">Long road<", "M sets down", "M turns"):
        assert words in page


def test_passengers_see_neither_operating_stops_nor_freight():
    lines = "line;every;station;run;dwell;dwell_max;passengers;hours\nIR;30;Aston;;5;;;6-9\nIR;;Loop;14;pass;4;;\n"
    lines += "IR;;Corby;12;5;;;\nGoods;60;Aston;;5;;no;\nGoods;;Loop;14;1;;;\nGoods;;Corby;12;5;;;\n"
    write({"plan/Lines.csv": lines})
    command("solve plan -o report.html")
    departures = rows(REPORT, "departures")
    assert [row[1:] for row in departures] == [["IR", "Corby", "Corby"], ["IR", "Aston", "Aston"]]
    assert all(row[0].endswith("only 6:00\N{EN DASH}9:00") for row in departures)
    assert rows(REPORT, "gaps") == []
    assert "since they belong to no fleet: Goods." in REPORT.read_text("utf-8")


def test_lines_that_share_vehicles_share_a_row():
    lines = "line;every;station;run;dwell;fleet\nR1;60;Hub;;5;R\nR1;;Aston;32;5;\nR2;60;Hub;;5;R\nR2;;Corby;17;5;\n"
    write({"plan/Lines.csv": lines, "plan/Config.csv": "setting;value\nvehicle_cost;1000\n"})
    command("solve plan -o report.html")
    assert [(row[0], row[2]) for row in rows(REPORT, "vehicles")] == [("R1 R2", "2"), ("All lines", "2")]
    assert "goes on as R2 to Corby" in REPORT.read_text("utf-8")


@pytest.mark.parametrize("seed", range(30))
def test_any_timetable_of_a_tiny_railway_is_shown(seed):
    tiny_railway(seed, Path("plan"))
    instance, rng = pespsat.read("plan"), Random(seed)
    result = pespsat.solve(instance, work_limit=20, workers=1)
    pespsat.write_report(REPORT, result)
    if result.timetable:
        assert cards(REPORT)["Conflicts"] == "none"
        figures = result.to_dict()
        assert len(rows(REPORT, "meetings")) == len(figures["crossings"]) + len(figures["overtakings"])
    if result.timetable and result.instance.line_names:
        pespsat.write_day("day.csv", instance, result, hours="6-7")
        assert pespsat.check(instance, "day.csv").feasible
    times = {event.id: 0 if event.type == "clock" else rng.randrange(instance.period) for event in instance.events}
    checked = pespsat.check(instance, times)
    pespsat.write_report(REPORT, checked)
    assert bool(rows(REPORT, "violations")) == (not checked.feasible)
    assert not any(row[3].startswith(("runs -", "waits -", "turns in -")) for row in rows(REPORT, "violations"))
    write_diagram("plot.svg", instance, times)
