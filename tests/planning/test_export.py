"""A line plan rolled out over a day, judged by a plain reading of the feed and by gtfs-guru."""

import csv
import datetime
import json
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path

import pytest
from case_support import command, refusal, write
from feed_file_support import WEDNESDAY, errors, runs_on, seconds, tables, trips_on

import pespsat

from support import ROOT, data

pytestmark = pytest.mark.usefixtures("in_tmp_path")
LARKVALE = ROOT / "instances/larkvale"
LINES = """line;every;direction;station;run;dwell;departure
Fast;60;>;Aden;;10;50
Fast;;>;Bray;4;pass
Fast;;>;"Cole, ""Quay\"\"";70:30;10
Fast;;<;"Cole, ""Quay\"\"";;10;20
Fast;;<;Aden;74;10
Ring;30;>;Aden;;2;5
Ring;;>;Dale;20;1
Ring;;>;Aden;20;2
Oneway;120;>;Dale;;;100
Oneway;;>;Eyre;9
"""
PLACES = 'station;lat;lon\nAden;52,0;1,0\n"Cole, ""Quay""";52,5;-0,125\nDale;52,1;1\nEyre;52,15;1\n'
TODAY = datetime.date.today()


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text("utf-8-sig").splitlines(), delimiter=";"))


def duties(feed):
    """For each block, the first and last call of each of its trips."""
    calls, blocks = defaultdict(list), defaultdict(list)
    for row in feed["stop_times"]:
        calls[row["trip_id"]].append((seconds(row["departure_time"]), row["stop_id"]))
    for trip in feed["trips"]:
        blocks[trip["block_id"]].append((calls[trip["trip_id"]][0], calls[trip["trip_id"]][-1]))
    return [sorted(duty) for duty in blocks.values()]


def test_a_small_plan_against_times_worked_out_here():
    write({"plan/Lines.csv": LINES, "plan/Stations.csv": PLACES})
    details = "--date 2025-03-05 --agency Vale --agency-url https://example.org/v --timezone Europe/London --mode bus"
    ended = command(f"solve plan --hours 22:05-25:20 -o feed.zip -o day.csv {details}")
    assert (ended.code, "feed" in ended.notices) == (0, False)
    feed = tables("feed.zip")
    names = {row["stop_id"]: row["stop_name"][0] for row in feed["stops"]}
    found = [
        " ".join(f"{names[stop]}{leaves / 60 - 22 * 60:g}" for stop, _, leaves in calls)
        for calls in runs_on(feed, WEDNESDAY).elements()
    ]
    assert Counter(found) == Counter(
        [f"A{start} C{start + 74.5}" for start in (50, 110, 170)]
        + [f"C{start} A{start + 74}" for start in (20, 80, 140)]
        + [f"A{start} D{start + 21} A{start + 41}" for start in range(5, 200, 30)]
        + ["D100 E109"]
    )
    assert feed["stops"][1] | {"stop_id": ""} == {
        "stop_id": "",
        "stop_name": 'Cole, "Quay"',
        "stop_lat": "52.500000",
        "stop_lon": "-0.125000",
    }
    assert sorted(map(len, duties(feed))) == [1, 2, 2, 2, 3, 4]
    assert [bool(trips_on(feed, WEDNESDAY + datetime.timedelta(days))) for days in (-1, 364, 365)] == [0, 1, 0]
    assert {row["route_type"] for row in feed["routes"]} == {"3"}
    assert {row["min_transfer_time"] for row in feed["transfers"]} == {"180"}
    assert not errors("feed.zip")
    first = [(row["arrival"], row["departure"], row["note"]) for row in rows_of("day.csv") if row["trip_id"] == "2"]
    assert first == [("", "22:50", ""), ("", "22:54", "passes"), ("24:04:30", "", "")]


def exported(plan, options=""):
    """Checks what holds for any plan."""
    ended = command(f"solve {plan} --hours 05:00-24:00 -o feed.zip -o day.csv -o one.tim --json {options}")
    assert ended.code == 0, ended.notices
    feed = tables("feed.zip")
    assert not errors("feed.zip", TODAY)
    assert len(duties(feed)) == ended["vehicles"]
    for (_, (arrival, end)), ((departure, start), _) in (pair for duty in duties(feed) for pair in pairwise(duty)):
        assert (end, arrival <= departure) == (start, True)
    instance = pespsat.read(plan)
    assert pespsat.read_timetable("day.csv", instance) == pespsat.read_timetable("one.tim", instance)
    assert command(f"check {plan} day.csv --json")["feasible"]
    names = {row["stop_id"]: row["stop_name"] for row in feed["stops"]}
    assert [(row["trip_id"], names[row["stop_id"]], seconds(row["departure_time"])) for row in feed["stop_times"]] == [
        (row["trip_id"], row["station"], seconds((row["departure"] or row["arrival"]) + ":00"))
        for row in rows_of("day.csv")
        if row["note"] != "passes"
    ]
    return ended, feed


def test_larkvale_is_a_valid_feed_that_reads_back():
    ended, feed = exported(LARKVALE, "--work-limit 1 --workers 1 --time-limit inf")
    assert (len(feed["trips"]), len(feed["stops"])) == (19 * 2 * (3 + 3 * 2), 25)
    assert "the time zone UTC (--timezone)" in ended.notices
    assert "Atlantic" not in ended.notices
    built = command("build feed.zip -o again --json")
    assert (built.code, built["stations"]) == (0, 25)

    def calls(path):
        rows = (row for row in rows_of(path) if row["note"] != "passes")
        return {
            (row["line"], row["station"], *(minute(row[kind]) for kind in ("arrival", "departure"))) for row in rows
        }

    def minute(text):
        return text and int(text.split(":")[-1])

    assert calls("again/Timetable.csv") == calls("day.csv")


def test_the_swiss_netzgrafik_is_a_valid_feed_that_reads_back():
    plan = data("netzgrafik", "netzgrafik_demo_standalone_github.json")
    ended, feed = exported(plan, "--work-limit 1 --workers 1 --time-limit inf")
    assert "in the Atlantic, as they are drawn" in ended.notices
    places = {row["stop_name"]: (float(row["stop_lat"]), float(row["stop_lon"])) for row in feed["stops"]}
    assert places["Basel"][0] > places["Lugano"][0]
    assert places["Bern"][1] < places["Chur"][1]
    assert len(feed["routes"]) == len(json.loads(plan.read_text("utf-8"))["trainruns"])
    assert command("build feed.zip -o again --json")["stations"] == len(places)


def test_from_python_with_other_coordinates_or_none(caplog):
    write({"Lines.csv": LINES, "places.csv": PLACES + "Elsewhere;1;1\n"})
    instance = pespsat.read("Lines.csv")
    timetable = pespsat.solve(instance, work_limit=1, workers=1).timetable
    pespsat.write_day("sea.zip", instance, timetable)
    assert "in the Atlantic, in rows" in caplog.text
    assert not errors("sea.zip", TODAY)
    pespsat.write_day("land.zip", instance, timetable, stations="places.csv", hours="6-9")
    assert tables("land.zip")["stops"][0]["stop_lat"] == "52.000000"
    assert "ignoring 'Elsewhere'" in caplog.text
    pespsat.write_day("day.xlsx", instance, timetable)
    assert pespsat.read_timetable("day.xlsx", instance) == timetable
    with pytest.raises(pespsat.InputError, match=r"timezone is for a feed; name a \.zip file"):
        pespsat.write_day("day.csv", instance, timetable, timezone="UTC")


def test_a_unit_that_is_no_whole_number_of_seconds():
    write({"plan/Lines.csv": "line;station;run\nL;A\nL;B;100\n", "plan/Config.csv": "time_units_per_minute;7\n"})
    assert command("solve plan --hours 6-8 -o feed.zip -o day.csv -o one.tim").code == 0
    assert {calls[1][1] - calls[0][2] for calls in runs_on(tables("feed.zip"), TODAY)} <= {857, 858}
    instance = pespsat.read("plan")
    assert pespsat.read_timetable("day.csv", instance) == pespsat.read_timetable("one.tim", instance)


def test_a_day_that_is_no_longer_periodic_is_refused():
    write({"Lines.csv": LINES})
    command("solve Lines.csv --hours 6-12 -o day.csv")
    write({"day.csv": Path("day.csv").read_text("utf-8").replace('"10:50"', '"10:51"')})
    assert "does not repeat the times or the track of its train on line" in refusal("check Lines.csv day.csv")


@pytest.mark.parametrize(
    ("places", "options", "message"),
    [
        (PLACES.replace("Eyre;52,15;1", ""), "-o f.zip", "needs the latitude and longitude of 'Eyre'"),
        (PLACES.replace("52,15", "152"), "-o f.zip", "Stations.csv, line 5: the latitude is '152'; give degrees"),
        (PLACES.replace("52,15", ""), "-o f.zip", "line 5: has only one of latitude and longitude"),
        (PLACES, "-o f.zip --timezone Europe/Zuerich", "(is it 'Europe/Zurich'?)"),
        (PLACES, "-o f.zip --agency-url vale.example", "write it in full"),
        (PLACES, "-o f.zip --date 5.3.2025", "write year, month and day"),
        (PLACES, "-o f.zip --hours 6:00-6:10", "shorter than the interval of every line"),
        (PLACES, "-o absent/f.zip", "cannot be written"),
        (PLACES, "-o f.csv --agency Vale", "--agency is for a feed; add -o FEED.zip"),
        (PLACES, "-o f.tim --hours 6-9", "--hours rolls a line plan out over a day"),
    ],
    ids=lambda text: text[-25:],
)
def test_what_a_feed_lacks_is_refused_before_the_search(places, options, message, monkeypatch):
    write({"plan/Lines.csv": LINES, "plan/Stations.csv": places})
    monkeypatch.setattr("pespsat.cli.solve.solve", None)
    assert message in refusal(f"solve plan {options}")


def test_an_instance_without_lines_is_refused():
    assert "only a line plan" in refusal(f"solve {ROOT / 'instances/midland.txt'} -o f.zip")
