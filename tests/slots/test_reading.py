"""Tracks, train types, requests and line plans, as `slots` and `capacity` read them."""

import datetime
import logging
import re
import shutil
from fractions import Fraction
from itertools import combinations

import pytest
from case_support import command, write

import pespsat
from pespsat.railway.day_times import to_hours, to_time_of_day
from pespsat.runtime.budget import Budget
from pespsat.slots import fixed_trains
from pespsat.slots.reading import read_traffic
from pespsat.slots.views import view_of
from pespsat.traffic import Request, Station, Timing, Track

from support import ROOT

pytestmark = pytest.mark.usefixtures("in_tmp_path")

TRACKS = "from;to;run;track;headway\nA;B;9;single;5\nb;C;11;;\n"
REQUESTS = "train;origin;destination;earliest;latest\nG 1;a;C;2:04;25:24\n"
SHUTTLE = "line;every;station;run;dwell;departure\nS;60;A;;5;50\nS;;B;8;2\nS;;C;6;5\n"


def read_view(*arguments, **options):
    service, requests = read_traffic(*arguments, **options)
    return view_of(service), requests


def read(files, **options):
    write({f"net/{name}": text for name, text in ({"Requests.csv": REQUESTS} | files).items()})
    return read_view("net", "net/Requests.csv", Budget(), **options)


def test_tracks_alone(caplog):
    files = {"Tracks.csv": TRACKS, "Stations.csv": "station;loop\nB;no\n", "Config.csv": "crossing_time;2\nheadway;4\n"}
    railway, requests = read(files | {"out.csv": "train;station;arrival;departure\nG 1;A;;2:04\n"})
    assert railway.stations == (Station("A"), Station("B", 1), Station("C"))
    assert railway.tracks == (Track(0, 1, True), Track(1, 2, False))
    assert railway.timings == {"standard": ((Timing(9, 5),) * 2, (Timing(11, 4),) * 2)}
    assert (railway.units_per_minute, railway.crossing_time, railway.clearance) == (1, 2, 1)
    assert requests == (Request("G 1", "A", "C", 124, 1524),)
    assert not caplog.text


def test_seconds_refine_the_unit():
    railway, (request,) = read(
        {"Tracks.csv": "from;to;run\nA;C;2:30\n", "Requests.csv": REQUESTS.replace(":04", ":04:20")}
    )
    assert (railway.units_per_minute, railway.timings["standard"][0][0], request.earliest) == (6, Timing(15, 12), 746)


def test_times_follow_from_speed_and_brakes():
    """The example of docs/railways.md, in tenths of a minute."""
    trains = "type;speed;acceleration;braking;length\nheavy;80;0.15;0.35;700\nlight;120\n"
    railway, _ = read({"Tracks.csv": "from;to;km;speed;blocks\nA;C;9.5;100;2\n", "Trains.csv": trains})
    assert railway.units_per_minute == 10
    assert railway.timings["heavy"][0][0] == Timing(
        72, 1, approach=6, starting=13, stopping=6, block=36, rest=36, release=10
    )
    assert railway.timings["light"][0][0] == Timing(57, 1, block=29, rest=28, release=4)


def test_a_workbook_with_times_as_a_spreadsheet_keeps_them(caplog):
    times = [datetime.time(2, 4), datetime.timedelta(hours=25, minutes=24), datetime.datetime(1900, 1, 1, 3)]
    sheets = {
        "Tracks": [["from", "to", "run"], ["A", "B, North", 9], ["B, North", 12, 3]],
        "Requests": [[*REQUESTS.split()[0].split(";"), "arrive_by", "via"], [7, "A", 12, *times, "b, north, X"]],
    }
    write({"all.xlsx": sheets})
    _, requests = read_view("all.xlsx", "all.xlsx", Budget())
    assert requests == (Request("7", "A", "12", 124, 1524, 1620, via=("B, North", "X")),)
    assert not caplog.text


@pytest.mark.parametrize(
    ("text", "minutes"),
    [("09:05:30", Fraction(1091, 2)), ("12:10 AM", 10), ("1:10 pm", 790), ("1 day, 0:05:00", 1445), ("9.05", None)],
)
def test_times_of_day(text, minutes):
    assert to_time_of_day(text) == minutes


@pytest.mark.parametrize("text", ["5", "22:00-6:00", "5-6-7", "morning", "0-999"])
def test_bad_hours(text):
    with pytest.raises(pespsat.InputError, match="the hours"):
        to_hours(text)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("Tracks.csv", TRACKS + "C;B;4\n", "line 4: the track B - C is also on line 3"),
        ("Tracks.csv", TRACKS + "C;c;4\n", "line 4: the track leads from C to itself"),
        ("Tracks.csv", TRACKS + "C;D\n", "line 4: the track has no run or km"),
        ("Tracks.csv", TRACKS + "C;D;0\n", "line 4: the value for run is 0"),
        ("Tracks.csv", TRACKS + "C;D;3;triple\n", "line 4: the track is 'triple'"),
        ("Tracks.csv", "from;to;km\nA;B;4\n", "line 2: km needs a speed"),
        ("Tracks.csv", "from;to;km;speed (knots)\nA;B;4;60\n", "is unknown; give km/h"),
        ("Tracks.csv", "from;to;run\n", "has only a header"),
        ("Trains.csv", "type;speed\nx;80\nX;90\n", "line 3: type x is also on line 2"),
        ("Stations.csv", "station;tracks\nD;2\n", "line 2: no track has a station 'D'"),
        ("Requests.csv", REQUESTS + "G 2;A;B;9.30;10:00\n", "line 3: the value for earliest is '9.30'"),
        ("Requests.csv", REQUESTS + "G 1;A;B;9:30;10:00\n", "line 3: train G 1 is also on line 2"),
        ("Requests.csv", REQUESTS + "G 2;;B;9:30;10:00\n", "line 3: the value for origin is missing"),
    ],
)
def test_bad_tables(name, text, message):
    with pytest.raises(pespsat.InputError, match=f"{name}.*{re.escape(message)}"):
        read({"Tracks.csv": TRACKS, name: text})


def test_what_is_not_used_is_named(caplog):
    files = {
        "Tracks.csv": "from;to;run;slope\nA;C;3;1\n",
        "Trains.csv": "type;speed\nx;80\n",
        "Config.csv": "buffer;1\n",
    }
    read(files, hours="5-6")
    assert all(word in caplog.text for word in ("'slope'", "all types run alike", "'buffer'", "--hours"))


def test_a_request_that_could_never_run_does_not_stop_the_others():
    more = "G 2;A;Nowhere;3:00;4:00\nG 3;A;C;4:00;3:00\nG 4;A;E;3:00;4:00\n"
    write({"net/Tracks.csv": TRACKS + "D;E;3\n", "asked.csv": REQUESTS + more})
    ended = command("slots net asked.csv --workers 1")
    assert ended.code == 0
    assert all(name in ended.out for name in ("G 2", "Nowhere", "G 3", "G 4"))
    assert command("slots net asked.csv --workers 1 --json")["assigned"] == 1


def test_a_plan_is_rolled_out_with_its_turns_and_station_tracks(caplog):
    caplog.set_level(logging.INFO)
    railway, _ = read({"Lines.csv": SHUTTLE, "Stations.csv": "station;tracks\nC;1\n"}, hours="6:00-8:00")
    assert "the plan was solved first" in caplog.text
    out = [train for train in railway.trains if "towards C" in train.name]
    assert [train.name for train in out] == [f"S towards C ({hour}:50)" for hour in (5, 6, 7)]
    assert [call[:3] for call in out[1].calls[:2]] == [(0, 410, 410), (1, 418, 420)]
    back = next(train for train in railway.trains if "towards A" in train.name and train.calls[0].departure > 426)
    assert out[1].calls[2] == (2, 426, back.calls[0].departure, 1)


def test_tracks_go_over_those_of_a_plan(caplog):
    tracks = "from;to;run;headway\nB;A;12;5\nC;Yard;3;\n"
    railway, _ = read({"Lines.csv": SHUTTLE, "Tracks.csv": tracks})
    assert [both[0] for both in railway.timings["standard"]] == [Timing(12, 5), Timing(6, 2), Timing(3, 2)]
    assert {leg[:2] for train in railway.trains for leg in train.legs} == {(0, 5), (1, 2)}
    pespsat.read("net")
    assert "ignoring" not in caplog.text
    with pytest.raises(pespsat.InputError, match="A - B is double track in the table of lines"):
        lines = "line;station;run;track\nS;A\nS;B;8;double\n"
        read({"Lines.csv": lines, "Tracks.csv": "from;to;track\nA;B;single\n"})


def test_a_timetable_must_hold_and_needs_a_plan():
    write({"plan/Lines.csv": SHUTTLE, "asked.csv": REQUESTS})
    instance = pespsat.read("plan")
    pespsat.write_timetable("bad.tim", instance, dict.fromkeys((event.id for event in instance.events), 0))
    with pytest.raises(pespsat.InputError, match=r"bad\.tim: cannot be run"):
        read_view("plan", "asked.csv", Budget(), timetable="bad.tim")
    with pytest.raises(pespsat.InputError, match="needs a line plan"):
        read({"Tracks.csv": TRACKS}, timetable="bad.tim")


def test_a_plan_that_is_not_solved_in_time_is_no_answer():
    larkvale = ROOT / "instances/larkvale"
    ended = command(f"slots {larkvale} {larkvale}/Requests.csv --time-limit 0")
    assert (ended.code, "give --timetable" in ended.notices) == (3, True)


def test_larkvale_keeps_its_station_tracks_all_day_and_solve_repeats_its_timetable(caplog, monkeypatch):
    monkeypatch.setattr(fixed_trains, "SOLVING_STEPS", 2)
    caplog.set_level(logging.INFO)
    shutil.copytree(ROOT / "instances/larkvale", "plan")
    railway, _ = read_view("plan", "plan/Requests.csv", Budget(), hours="6-9")
    options = re.search("`pespsat solve (.*)`", caplog.text)[1]
    command(f"solve plan {options} --time-limit inf -o times.csv")
    assert read_view("plan", "plan/Requests.csv", Budget(), hours="6-9", timetable="times.csv")[0] == railway
    stays = [call for train in railway.trains for call in train.calls[1:] if call.track]
    assert {call.station for call in stays} == {at for at, station in enumerate(railway.stations) if station.tracks}
    for one, other in combinations(stays, 2):
        if (one.station, one.track) == (other.station, other.track):
            assert one.departure < other.arrival or other.departure < one.arrival
