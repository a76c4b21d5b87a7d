"""Crossings and overtakings: what is counted and listed, and the notices of what they take for granted."""

import csv
from collections import Counter, defaultdict
from itertools import permutations
from pathlib import Path
from random import Random

import pytest
from case_support import command, write
from diagram_support import rows

import pespsat
from pespsat.railway.meetings import meetings
from pespsat.railway.service import Service

pytestmark = pytest.mark.usefixtures("in_tmp_path")

OVERTAKING = """line;every;station;run;dwell;dwell_max;departure
S;60;Aston;;5;;0
S;;Bexley;8;1;8;
S;;Corby;8;5;;
IC;60;Aston;;5;;6
IC;;Bexley;4;pass;;
IC;;Corby;4;5;;
"""
CROSSING = """line;every;station;run;dwell;dwell_max;track
R;30;Aston;;5;;
R;;Loop;12;1;4;single
R;;Corby;12;5;;single
"""


def at(station, entries):
    return [entry for entry in entries if entry["station"] == station]


@pytest.mark.parametrize(
    ("tracks", "assumes"),
    [(None, "tracks that are not stated"), ("2", "the other direction's track"), ("3", None), ("2+1", None)],
)
def test_wrong_side_overtaking(tracks, assumes):
    write(
        {"plan/Lines.csv": OVERTAKING} | ({"plan/Stations.csv": f"station;tracks\nBexley;{tracks}\n"} if tracks else {})
    )
    solved = command("solve plan -o timetable.csv -o report.html --json")
    assert solved["crossings"] == []
    assert solved["overtakings"] == [
        {
            "station": "Bexley",
            "next_station": None,
            "minute": 10,
            "trains": ["IC towards Corby, train 1", "S towards Corby, train 1"],
            "assumes": assumes,
            "text": "IC towards Corby, train 1, overtakes S towards Corby, train 1, at Bexley at minute 10",
        }
    ]
    listed = ["Bexley", ":10", "IC to Corby", "overtakes", "S to Corby", assumes or ""]
    assert rows(Path("report.html"), "meetings") == [listed]
    checked = command("check plan timetable.csv")
    assert "overtakings: 1\n" in checked.out
    assert checked.notices == solved.notices
    assert len(solved.notices.splitlines()) == bool(assumes)
    for words in (f"1 overtaking at 'Bexley' needs {assumes}", "1+1 or 2+1", "the table Platforms") if assumes else ():
        assert words in solved.notices


def test_with_a_track_for_each_direction_nobody_overtakes():
    write({"plan/Lines.csv": OVERTAKING, "plan/Stations.csv": "station;tracks\nBexley;1+1\n"})
    assert command("solve plan --json")["status"] == "infeasible"


def test_a_run_gives_its_notice_once(caplog):
    write({"plan/Lines.csv": OVERTAKING})
    seen = []
    result = pespsat.solve("plan", work_limit=60, workers=1, progress=lambda so_far: seen.append(so_far.to_dict()))
    assert result.to_dict()["overtakings"]
    assert seen
    assert caplog.text.count("1 overtaking") == 1


@pytest.mark.parametrize(
    "stations", [None, "station;tracks\nLoop;2", "station;loop\nLoop;yes", "station;tracks\nLoop;1+1"]
)
def test_crossings_at_a_loop(stations):
    write({"plan/Lines.csv": CROSSING, "plan/Stations.csv": stations or "station;change_time\nLoop;3"})
    solved = command("solve plan --json")
    first, second = at("Loop", solved["crossings"])
    assert second["minute"] - first["minute"] == 30
    assert {name.partition(",")[0] for name in first["trains"]} == {"R towards Aston", "R towards Corby"}
    assert ("'Loop'" in solved.notices) == (stations is None)


def test_a_train_crosses_a_vehicle_that_turns():
    lines = "line;every;station;run;dwell;track;departure\nR;60;Aston;;40;;0\nR;;Corby;10;5;single;\n"
    write({"plan/Lines.csv": lines + "Q;60;Aston;;5;;30\nQ;;Corby;10;5;single;\n"})
    solved = command("solve plan --objective slack --json")
    # R stands at Aston for 40 minutes or more, so that Q cannot come and go without meeting it somewhere.
    assert solved["crossings"]
    assert all({name[0] for name in entry["trains"]} == {"Q", "R"} for entry in solved["crossings"])


def test_buses_pass_each_other_anywhere():
    write({"plan/Lines.csv": OVERTAKING.replace("8;1;8", "8;6;8"), "plan/Config.csv": "setting;value\nheadway;0\n"})
    solved = command("solve plan --json")
    assert (solved["overtakings"], solved.notices) == ([], "")


def test_an_overtaking_on_another_way_assumes_nothing():
    lines = "line;every;station;run;dwell;departure;way\nS;60;Aston;;5;0;\nS;;Corby;20;5;;slow\n"
    lines += "IC;60;Aston;;5;4;\nIC;;Corby;8;5;;fast\n"
    write({"plan/Lines.csv": lines, "plan/Tracks.csv": "from;to;way\nAston;Corby;slow\nAston;Corby;fast\n"})
    solved = command("solve plan --json")
    (entry,) = at("Aston", solved["overtakings"])
    assert (entry["next_station"], entry["minute"], entry["assumes"], solved.notices) == ("Corby", 4, None, "")


@pytest.mark.parametrize("start", range(1, 10))
@pytest.mark.parametrize("dwell", ["pass", 2])
def test_an_overtaking_counts_once_even_if_the_trains_are_level_at_a_station(start, dwell):
    lines = f"line;every;station;run;dwell;dwell_max;departure;way\nS;60;Aston;;5;;0;\nS;;Bexley;8;{dwell};;;slow\n"
    lines += f"S;;Corby;12;5;;;slow\nIC;60;Aston;;5;;{start};\nIC;;Bexley;4;pass;;;fast\nIC;;Corby;4;5;;;fast\n"
    ways = "from;to;way\nAston;Bexley;slow\nAston;Bexley;fast\nBexley;Corby;slow\nBexley;Corby;fast\n"
    write({"plan/Lines.csv": lines, "plan/Tracks.csv": ways})
    solved = command("solve plan --json")
    outward = [entry["trains"] for entry in solved["overtakings"] if "Corby" in entry["trains"][0]]
    assert (outward, solved.notices) == ([["IC towards Corby, train 1", "S towards Corby, train 1"]], "")


def _seconds(text):
    return text and sum(int(part) * size for part, size in zip(text.split(":"), (3600, 60, 1), strict=False))


def _meetings_in_a_day(path, single):
    """At the stations between the ends, from the day's table: those that begin from 10:00 until before 11:00."""
    trips, found = defaultdict(list), Counter()
    with Path(path).open(encoding="utf-8-sig") as file:
        for row in csv.DictReader(file, delimiter=";"):
            trips[row["trip_id"]].append((row["station"], _seconds(row["arrival"]), _seconds(row["departure"])))
    calls = [
        (call[0], before[0], after[0], call[1] or call[2], call[2])
        for trip in trips.values()
        for before, call, after in zip(trip, trip[1:], trip[2:], strict=False)
    ]
    for (station, origin, goal, came, left), (place, *way, other_came, other_left) in permutations(calls, 2):
        if station == place and came <= other_came <= left and 36000 <= other_came < 39600:
            if way == [origin, goal] and came < other_came and other_left < left:
                found["overtaking", station, other_came // 60 % 60] += 1
            is_first = (came, origin) < (other_came, way[0])
            if way == [goal, origin] and is_first and {origin + station, station + goal} & single:
                found["crossing", station, other_came // 60 % 60] += 1
    return found


def test_random_timetables_against_their_days():
    total = Counter()
    for seed in range(25):
        rng = Random(seed)
        single = {pair for pair in ("AB", "BC", "CD") if rng.random() < 0.5}
        text = "line;every;station;run;dwell;track\n"
        for line in "PQR":
            text += f"{line};{rng.choice([20, 30, 60])};A;;5;\n"
            for pair in ("AB", "BC", "CD"):
                dwell = 5 if pair == "CD" else rng.choice(["pass", 1, 7, 15])
                text += f"{line};;{pair[1]};{rng.randint(3, 9)};{dwell};{'single' if pair in single else ''}\n"
        write({f"{seed}/Lines.csv": text})
        instance = pespsat.read(str(seed))
        times = {event.id: rng.randrange(60) for event in instance.events}
        for item in sorted(instance.activities, key=lambda item: item.from_event):
            if item.type in ("drive", "wait"):
                times[item.to_event] = (times[item.from_event] + item.lower) % 60
        service = Service.of(instance, times)
        pespsat.write_day("day.csv", instance, times, hours="8-12")
        names = instance.stop_names
        ours = Counter((item.kind, names[item.station], item.time) for item in meetings(service))
        expected = _meetings_in_a_day("day.csv", single | {pair[::-1] for pair in single})
        assert {key: count for key, count in ours.items() if key[1] in "BC"} == expected, seed
        total.update(kind for kind, *_ in expected.elements())
    assert min(total["crossing"], total["overtaking"]) > 30
