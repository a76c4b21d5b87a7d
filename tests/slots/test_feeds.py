"""Slots among the trips of a feed. The judge here knows only the trips that the test has written."""

import csv
import random
import shutil
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise, product
from pathlib import Path

import pytest
from case_support import command, copy_case, refusal, write
from feed_file_support import contents, zipped
from feed_support import DATE, Line, hourly, town

import pespsat
from pespsat.checking.slots import TimedCall, lost_runs

from support import data

pytestmark = pytest.mark.usefixtures("in_tmp_path")

RAIL, TRAM, BUS = 2, 0, 3
TRACKS = "from;to;run;track\nAton;Bton;4\nBton;Cton;4\nCton;Dton;12\n"
OPTIONS = {"workers": 1, "work_limit": 5}


def rail(route, stops, starts, run=10, **options):
    return Line(route, stops, starts, run, type=RAIL, **options)


def request(origin, destination, earliest, latest=None, train="G"):
    places = {"origin": f"{origin}ton", "destination": f"{destination}ton"}
    return {"train": train, **places, "earliest": earliest, "latest": latest or earliest}


def assigned(lines, *requests, tracks=TRACKS, **options):
    if tracks:
        write({"Tracks.csv": tracks})
    return pespsat.assign_slots(town(lines), list(requests), date=DATE, **OPTIONS | options)


def courses(found, name):
    """Of the date's trains with that name: each station's letter, with the time of leaving."""
    railway = found.railway
    return [
        " ".join(f"{railway.stations[call.station].name[0]} {railway.clock(call.departure)}" for call in train.calls)
        for train in railway.trains
        if train.name == name
    ]


def test_the_case_of_a_feed_without_tracks():
    copy_case("slots-feed-message")
    shutil.make_archive("feed", "zip", "feed")
    ended = command("slots feed.zip requests.csv -o slots.csv --json")
    assert (ended.code, ended["assigned"]) == (0, 1)
    assert "has no tracks, so they are assumed from its trips" in ended.notices
    # The train of 9:00 is a headway ahead.
    assert '"G 1";"Aldwick";;"9:02"' in Path("slots.csv").read_text()
    ended = command("capacity feed.zip --between Aldwick,Elmsea --json")
    # One train every 2 minutes for 19 hours, less the feed's six.
    assert (ended.code, ended["status"], ended["slots"]) == (0, "optimal", 19 * 30 - 6)


@pytest.mark.parametrize("seed", range(12))
def test_slots_keep_clear_of_the_trips_as_they_were_written(seed):
    rng, stations = random.Random(seed), "ABCD"
    lines = [
        rail(
            str(number),
            rng.choice(["ABCD", "DCBA", "ABC", "DCB"]),
            rng.sample(range(1380, 1470), 2),
            rng.choice([3, 4.5, 7]),
        )
        for number in range(4)
    ]
    single = {pair: rng.random() < 0.5 for pair in pairwise(stations)}
    tracks = "".join(f"{a}ton;{b}ton;4;{'single' if single[a, b] else 'double'}\n" for a, b in single)
    asked = [
        request(*rng.sample(stations, 2), *rng.choice([("0:00", "0:30"), ("23:10", "24:20")]), train=f"G {number}")
        for number in range(25)
    ]
    pespsat.write_slots("slots.csv", assigned(lines, *asked, tracks="from;to;run;track\n" + tracks))

    def minutes(text):
        return sum(int(part) / 60**place for place, part in enumerate(text.split(":"))) * 60

    rows = list(csv.DictReader(Path("slots.csv").read_text("utf-8-sig").splitlines(), delimiter=";"))
    slots = [
        (here["station"][0], there["station"][0], minutes(here["departure"]), minutes(there["arrival"]))
        for here, there in pairwise(rows)
        if here["train"] == there["train"]
    ]
    trips = [
        (*ends, start + day + at * line.run, start + day + (at + 1) * line.run)
        for line in lines
        for start, day in product(line.starts, (-1440, 0, 1440))
        for at, ends in enumerate(pairwise(line.stops))
    ]
    spare = []
    for (*ends, entry, leaving), (*other_ends, other_entry, other_exit) in product(slots, trips):
        if ends == other_ends:
            gaps = entry - other_entry, leaving - other_exit
            spare.append(max(min(gaps), -max(gaps)) - 2)
        elif ends == other_ends[::-1] and single[tuple(sorted(ends))]:
            spare.append(max(entry - other_exit, other_entry - leaving) - 1)
    assert min(spare) == pytest.approx(0, abs=1e-6)


def test_the_trips_of_the_night_before_and_of_the_next_day_count():
    lines = [rail("N", "AB", [24 * 60 + 30], 4), rail("E", "AB", [10], 4)]
    found = assigned(lines, request("A", "B", "0:30", train="1"), request("A", "B", "24:10", train="2"))
    assert [item.in_the_way for item in found.rejected] == [("N towards Bton (0:30)",), ("E towards Bton (24:10)",)]


def test_an_express_passes_the_stations_of_the_table_in_proportion():
    found = assigned([rail("X", "AD", [480], 10)], request("B", "C", "8:02"))
    assert courses(found, "X towards Dton (8:00)") == ["A 8:00 B 8:02 C 8:04 D 8:10"]
    assert found.rejected[0].cause == "timetable"


def test_an_express_that_never_stops_on_the_tracks_is_still_on_them(caplog):
    lines = [rail("S", "ABCD", [400]), rail("X", "AD", [480], 15)]
    found = assigned(lines, request("B", "C", "8:05"), tracks="from;to;run\nBton;Cton;5\n")
    assert courses(found, "X towards Dton (8:00)") == ["B 8:05 C 8:10"]
    assert not found.slots
    assert "trips of 'S', 'X' run beyond the tracks" in caplog.text


def test_without_a_table_an_express_shares_the_tracks_of_the_stopping_trains(caplog):
    lines = [
        rail("S", "ABC", [400]),
        rail("T", "CBA", [405]),
        rail("X", "AC", [480], 12),
        Line("9", "AC", [480], type=TRAM),
    ]
    found = assigned(lines, request("A", "C", "8:01"), tracks=None)
    railway = found.railway
    assert [(track[:3]) for track in railway.tracks] == [(0, 1, True), (1, 2, False)]
    assert courses(found, "X towards Cton (8:00)") == ["A 8:00 B 8:06 C 8:12"]
    assert railway.timings["standard"][0][0].run == 10 * railway.units_per_minute
    assert found.rejected[0].in_the_way == ("X towards Cton (8:00)",)
    assert "leaving out the tram routes '9'" in caplog.text


def test_trips_that_do_not_count_are_named(caplog):
    lines = [
        rail("S", "ABCDE", [400]),
        Line("bus", "ACD", [480], type=BUS),
        rail("far", "XY", [480]),
        rail("short", "AB", [500]),
        rail("round", "AZD", [480], 40),
    ]
    write({"Tracks.csv": "from;to;run\nAton;Cton;8\nCton;Dton;4\nDton;Etan;3\n"})
    files = contents(town(lines))
    files["stops.txt"] = files["stops.txt"].replace(b"Zton,52.125,1", b"Zton,52.007,1.03")
    found = pespsat.assign_slots(zipped("town.zip", files), [request("A", "D", "8:00")], **OPTIONS)
    assert len(found.slots) == 1
    for notice in (
        "leaving out the bus routes 'bus'",
        "leaving out trips of 'far', which reach no station",
        "begin, end or turn off at 'Bton', within a section",
        "take a line for 'Aton - Dton' that is not among the tracks",
        "no train that calls at 'Etan' (is it 'Eton'?)",
    ):
        assert notice in caplog.text


def test_the_feed_gives_the_running_times_that_the_table_lacks(caplog):
    lines = [rail("S", "ABC", [400], 7), rail("T", "CBA", [400], 6)]
    tracks = "from;to;run;track;way\nAton;Bton;;;left\nAton;Bton;;;right\nBton;Cton;3;single\nCton;Yard\n"
    found = assigned(lines, request("A", "C", "9:00"), tracks=tracks)
    assert found.travel_time == 10
    assert "take the first that the table has for 'Aton - Bton'" in caplog.text
    assert "slots do not take the track Cton - Yard" in caplog.text
    assert "meet on the single track" not in caplog.text
    assigned([rail("S", "ABC", [400]), rail("T", "CBA", [405])], request("A", "C", "9:00"), tracks=tracks)
    assert "meet on the single track 'Bton - Cton'" in caplog.text


@pytest.mark.parametrize("block, fits", [("", True), ("one", False)])
def test_a_train_that_turns_holds_its_station_track(block, fits):
    lines = [
        rail("S", "AB", [480], blocks={480: block}),
        rail("S", "BA", [520], blocks={520: block}),
        rail("T", "CD", [100]),
    ]
    write({"Stations.csv": "station;tracks\nBton;1\n"})
    assert bool(assigned(lines, request("B", "C", "8:25")).slots) == fits


def test_a_train_on_another_line_holds_a_track_where_it_crosses(caplog):
    write({"Stations.csv": "station;tracks\nBton;1\n"})
    lines = [rail("S", "ABCD", [100]), rail("K", "XBY", [470]), rail("L", "YBX", [470])]
    found = assigned(lines, request("B", "C", "8:00"), request("B", "C", "8:10", train="H"))
    assert (len(found.slots), len(found.rejected)) == (1, 1)
    assert "more trains at 'Bton' than the table gives them tracks" in caplog.text
    pespsat.draw_slots("day.html", found)


def test_the_tracks_may_lie_elsewhere_and_the_feed_may_be_an_instance(caplog):
    write({"net/Tracks.csv": TRACKS, "net/Config.csv": "setting;value\nheadway;5\n"})
    feed = town([rail("S", "ABCD", hourly(0), 4)])
    closures = [{"from": "Aton", "to": "Bton", "start": "8:00", "end": "8:30"}]
    for network in (feed, pespsat.read(feed)):
        count = pespsat.capacity(network, "Aton,Bton", hours="8-9", tracks="net", closures=closures, **OPTIONS)
        assert (count.slots, count.upper_bound) == (6, 6)
    assert "a train of the timetable runs through the closure of Aton - Bton" in caplog.text


@pytest.mark.parametrize(
    "words, message",
    [
        ("town.zip --date 2001-01-01", "has no service on Monday 2001-01-01"),
        ("town.zip --date soon", "write year, month and day"),
        ("town.zip --timetable town.zip", "a feed has its own times"),
        ("town.zip --max-added-delay 1", "needs a line plan"),
        ("town.zip --tracks net", "name the stations by their stop_name or stop_id"),
        ("town.zip --tracks .", "has no Tracks.csv"),
        ("net --tracks net", "--tracks is for a GTFS feed"),
        ("net --date 2025-03-05", "--date is for a GTFS feed"),
    ],
)
def test_bad_questions(words, message):
    write({"net/Tracks.csv": "from;to;run\nHere;There;3\n"})
    town([rail("S", "AB", [480])])
    assert message in refusal(f"capacity {words} --between Aton,Bton")


def test_the_checker_misses_a_train_that_is_lost_or_moved():
    railway = assigned([rail("X", "AD", [480])], request("A", "B", "9:00")).railway
    run = TimedCall("Aton", Fraction(480), Fraction(480)), TimedCall("Dton", Fraction(490), Fraction(490))
    assert not lost_runs(railway, [run])
    assert lost_runs(replace(railway, trains=railway.trains[1:]), [run])
    assert lost_runs(railway, [(run[0], run[1]._replace(arrival=Fraction(491)))])
    train = railway.trains[0]
    assert lost_runs(replace(railway, trains=(train._replace(legs=train.legs[::-1]),)), [run])


def test_a_real_feed():
    write({"Tracks.csv": "from;to;run\nBaar;Zug;3\nZug;Cham;5\nCham;Rotkreuz;5\n"})
    count = pespsat.capacity(data("gtfs/zug.zip"), "Baar,Rotkreuz", hours="8-9", tracks=".", **OPTIONS)
    assert 0 < count.slots <= count.upper_bound < 30
