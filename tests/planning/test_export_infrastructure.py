"""A day's table and a feed of plans with ways, named tracks, fleets, freight, peak lines and works."""

import csv
from collections import Counter, defaultdict
from itertools import pairwise
from pathlib import Path

import pytest
from case_support import command, refusal, write
from feed_file_support import errors, seconds, tables

pytestmark = pytest.mark.usefixtures("in_tmp_path")

DAY = "-o day.csv -o feed.zip --date 2025-03-05 --json"
PEAK = """line;every;hours;station;run;dwell
S1;30;;Aston;;5
S1;;;Corby;12;5
S1 peak;30;6-9;Aston;;5
S1 peak;;;Corby;12;5
"""
AT_HUB = "line;every;station;run;dwell;fleet\nR1;60;Hub;;5;{}\nR1;;Aston;32;5;\nR2;60;Hub;;5;{}\nR2;;Corby;17;5;\n"
TURNS = "rule;line;towards;station;other;min;max\nturn;R1;Hub;Hub;R2;5;15\nturn;R2;Hub;Hub;R1;5;15\n"
METRO = {
    "plan/Lines.csv": "line;every;station;run;dwell;way\nM;10;Aston;;5;\nM;;Corby;7;12;slow\n",
    "plan/Tracks.csv": "from;to;way\nAston;Corby;fast\nAston;Corby;slow\n",
    "plan/Platforms.csv": "station;track;kind\nCorby;1a;platform\nCorby;W1;siding\nCorby;W2;siding\n",
}


def day_rows():
    with Path("day.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file, delimiter=";"))


def feed_trips():
    """Each with its line's name and its calls."""
    feed, calls = tables("feed.zip"), defaultdict(list)
    stops = {row["stop_id"]: row for row in feed["stops"]}
    lines = {row["route_id"]: row["route_short_name"] for row in feed["routes"]}
    for row in feed["stop_times"]:
        calls[row["trip_id"]].append(row | stops[row["stop_id"]])
    assert not errors("feed.zip")
    return [trip | {"line": lines[trip["route_id"]], "calls": calls[trip["trip_id"]]} for trip in feed["trips"]]


def test_operating_stop():
    lines = "line;every;station;run;dwell;dwell_max;track\nIR;30;Aston;;5;;\nIR;;Loop;14;pass;4;single\n"
    places = "station;latitude;longitude\nAston;52;1\nCorby;52.2;1\n"
    write({"plan/Lines.csv": lines + "IR;;Corby;12;5;;single\n", "plan/Stations.csv": places})
    command(f"solve plan --hours 6-8 {DAY}")
    assert {call["stop_name"] for trip in feed_trips() for call in trip["calls"]} == {"Aston", "Corby"}
    assert "Loop" not in str(tables("feed.zip"))
    assert {row["note"] for row in day_rows() if row["station"] == "Loop"} == {"no boarding"}
    assert command("check plan day.csv").code == 0


def test_freight_is_in_the_table_and_not_in_the_feed():
    freight = "line;every;station;run;dwell;passengers\nFreight;60;Aston;;5;no\nFreight;;Yard;8;5;\n"
    write({"plan/Lines.csv": freight + "RB;60;Aston;;5;\nRB;;Corby;10;5;\n"})
    command(f"solve plan --hours 6-8 {DAY}")
    of_table = {row["trip_id"]: row["line"] for row in day_rows()}
    assert Counter(of_table.values()) == {"Freight": 4, "RB": 4}
    assert [(trip["line"], of_table[trip["trip_id"]]) for trip in feed_trips()] == [("RB", "RB")] * 4
    assert not any(name in str(tables("feed.zip")) for name in ("Freight", "Yard"))
    write({"plan/Lines.csv": freight})
    assert "no line carries passengers" in refusal("solve plan -o feed.zip")


@pytest.mark.parametrize("is_stated", [True, False])
def test_blocks_follow_the_turns_across_lines(is_stated):
    write({"plan/Lines.csv": AT_HUB.format("", ""), "plan/Rules.csv": TURNS} if is_stated else {})
    write(
        {}
        if is_stated
        else {"plan/Lines.csv": AT_HUB.format("R", "R"), "plan/Config.csv": "setting;value\nvehicle_cost;1000"}
    )
    assert command(f"solve plan --hours 6-12 {DAY}")["vehicles"] == 2
    blocks, last_rows = defaultdict(list), {row["trip_id"]: row for row in day_rows()}
    for trip in sorted(feed_trips(), key=lambda trip: seconds(trip["calls"][0]["departure_time"])):
        blocks[trip["block_id"]].append(trip)
        assert trip["block_id"] == last_rows[trip["trip_id"]]["vehicle"]
    assert len(blocks) == 2
    for trip, onward in (pair for trips in blocks.values() for pair in pairwise(trips)):
        end, start = trip["calls"][-1], onward["calls"][0]
        assert end["stop_id"] == start["stop_id"]
        assert seconds(start["departure_time"]) - seconds(end["arrival_time"]) >= 300
        assert (trip["line"] != onward["line"]) == (end["stop_name"] == "Hub")
        assert last_rows[trip["trip_id"]]["goes_on_as"].startswith(
            f"{onward['line']} towards {onward['trip_headsign']}"
        )
    assert command("check plan day.csv --json")["vehicles"] == 2


def test_a_block_follows_a_turn_between_lines_that_do_not_come_back():
    lines = "line;every;station;run;dwell;direction\nIn;60;Aston;;5;>\nIn;;Hub;20;5;>\n"
    rule = "rule;line;station;other;min;max\nturn;In;Hub;Out;5;15\n"
    write({"plan/Lines.csv": lines + "Out;60;Hub;;5;>\nOut;;Corby;20;5;>\n", "plan/Rules.csv": rule})
    assert command(f"solve plan --hours 6-10 {DAY}").code == 0
    trips = sorted(feed_trips(), key=lambda trip: seconds(trip["calls"][0]["departure_time"]))
    pairs = [(one, other) for one, other in pairwise(trips) if one["line"] == "In"]
    assert len(pairs) >= 3
    assert all((other["line"], other["block_id"]) == ("Out", one["block_id"]) for one, other in pairs)
    assert len({one["block_id"] for one, _ in pairs}) == len(pairs)


def test_another_operators_trains_have_no_block():
    write({"plan/Lines.csv": AT_HUB.format("", "none")})
    command(f"solve plan --hours 6-8 {DAY}")
    assert {(trip["line"], bool(trip["block_id"])) for trip in feed_trips()} == {("R1", True), ("R2", False)}


def test_peak_only():
    write({"plan/Lines.csv": PEAK})
    command(f"solve plan --hours 5-24 {DAY}")
    expected = {"S1": 76, "S1 peak": 12}
    assert Counter({row["trip_id"]: row["line"] for row in day_rows()}.values()) == expected
    assert Counter(trip["line"] for trip in feed_trips()) == expected
    assert command("check plan day.csv").code == 0
    write({"plan/Lines.csv": PEAK.replace("S1;30;;", "S1;30;16-19;")})
    assert "no line runs in the hours 9-16" in refusal("solve plan --hours 9-16 -o day.csv")
    assert command("solve plan --hours 8-16 -o day.csv").code == 0


def test_ways_tracks_and_sidings_go_by_name_and_read_back():
    write(METRO)
    command(f"solve plan --hours 6-12 {DAY}")
    arrivals = [row for row in day_rows() if row["station"] == "Corby" and row["arrival"]]
    assert {(row["way"], row["track"]) for row in arrivals} == {("slow", "1a")}
    assert {row["siding"] for row in arrivals} == {"W1", "W2"}
    calls = [call for trip in feed_trips() for call in trip["calls"]]
    assert {(call["stop_name"], call["platform_code"]) for call in calls} == {("Aston", ""), ("Corby", "1a")}
    assert command("check plan day.csv").code == 0
    assert command("check feed.zip feed.zip").code == 0

    text = Path("day.csv").read_text("utf-8")
    write({"day.csv": text.replace("slow", "fast")})
    assert command("check plan day.csv").code == 1
    write({"day.csv": "fast".join(text.rsplit("slow", 1))})
    assert "change all its trips alike" in refusal("check plan day.csv")
