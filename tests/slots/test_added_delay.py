"""Capacity under a limit on the delay that the slots add."""

import json
import math

import numpy as np
import pytest

import pespsat
from pespsat import Delay, InputError
from pespsat.cli.main import main
from pespsat.runtime.budget import Budget
from pespsat.slots.added_delay import DelayLimit, DelayMeter
from pespsat.slots.fixed_trains import running_trains
from pespsat.slots.reading import read_railway
from pespsat.traffic import Call, Request, Slot

from support import ROOT

QUICK = {"hours": "6-8", "work_limit": 1, "workers": 1, "time_limit": None}


@pytest.fixture
def plan(tmp_path):
    """A train leaves A at 0 and 30, and takes 10 minutes to B. The headway is 2."""
    (tmp_path / "Lines.csv").write_text("line;every;direction;station;run;departure\nS;30;>;A;;0\nS;;>;B;10;\n")
    (tmp_path / "times.tim").write_text("1; 0\n2; 10\n3; 30\n4; 40\n5; 0\n")
    return tmp_path / "Lines.csv", tmp_path / "times.tim"


def judge(folder, timetable, hours, delays=None, disturbance=None, slot_delay=0):
    railway = read_railway(folder)
    planned = running_trains(railway, timetable, Budget(), 0, None)
    limit = DelayLimit(0, delays, disturbance, 0, slot_delay, 1, None)
    return DelayMeter(limit, planned, railway.service((), planned.service), hours, hours.stop, 0)


def slot(start, there=(0, 1), tracks=(None, None)):
    calls = Call(there[0], start, start, tracks[0]), Call(there[1], start + 10, start + 10, tracks[1])
    return Slot(Request("", "", "", 0, 0), calls, (0,))


def test_a_late_slot_adds_what_the_formula_says(plan):
    """With a buffer b, an exponential delay of mean m passes on m exp(-b / m). Two trains arrive in the hour."""
    verdict = judge(*plan, range(360, 420), disturbance=0, slot_delay=3).measure([slot(386)], range(20_000), Budget())
    assert verdict.added.mean == pytest.approx(3 * math.exp(-2 / 3) / 2, abs=4 * verdict.added.standard_error)
    assert verdict.blame[0] / 20_000 == pytest.approx(2 * verdict.added.mean, rel=0.01)
    assert (verdict.added.mean_delay_before, verdict.added.punctuality_before) == (0, 1)
    assert verdict.added.punctuality == pytest.approx(1 - math.exp(-5 / 3) / 2, abs=0.01)


@pytest.mark.parametrize(("track", "tables", "added"), [("single", "", 3), ("double", "", 0), ("double", "A;1", 3)])
def test_an_opposite_slot_harms_on_single_track_and_at_a_narrow_station(plan, track, tables, added):
    """It is due at A at 6:26, and 6 late, which leaves 3 for the train at 6:30 and its next 10 minutes."""
    plan[0].write_text(f"line;every;direction;station;run;departure;track\nS;30;>;A;;0;\nS;;>;B;10;;{track}\n")
    plan[0].with_name("Stations.csv").write_text(f"station;tracks\n{tables or 'A;'}\n")
    day = judge(*plan, range(360, 420), disturbance=0)._day
    traffic = day.with_slots([slot(376, (1, 0), (None, 1))])
    drawn = np.zeros((1, traffic.sweep.node_places.max() + 2, 1))
    drawn[0, -2] = 6
    assert traffic.sweep.delays(drawn)[0, : day.size, 0][day.is_arrival].sum() == added


def test_a_slot_is_blamed_for_the_station_track_that_it_takes(plan):
    """A train from C is 6 late at B. The next one could use the second track there, if the slot did not stand on it."""
    rows = "X;>;C;;;0\nX;>;B;10;2;\nX;>;D;5;;\nY;>;E;;;5\nY;>;B;10;;\nZ;>;A;;;40\nZ;>;B;10;;\n"
    plan[0].write_text("line;direction;station;run;dwell;departure\n" + rows)
    plan[0].with_name("Stations.csv").write_text("station;tracks\nB;2\n")
    instance = pespsat.read(plan[0])
    pespsat.write_timetable(plan[1], instance, pespsat.solve(instance).timetable)
    own = judge(*plan, range(360, 420), delays=[Delay("X", station="C", period=3, delay=6)])
    stations = [station.name for station in own._infrastructure.stations.values()]
    calls = (
        Call(stations.index("A"), 361, 361),
        Call(stations.index("B"), 371, 380, 2),
        Call(stations.index("A"), 390, 390),
    )
    verdict = own.measure([Slot(Request("", "", "", 0, 0), calls, (3, 3))], range(1), Budget())
    assert (verdict.added.mean, verdict.blame[0]) == pytest.approx((4 / 4, 4))


def test_without_slots_the_day_is_that_of_simulate(tmp_path):
    folder = ROOT / "instances" / "larkvale"
    instance = pespsat.read(folder)
    timetable = pespsat.solve(instance, work_limit=1, workers=1).timetable
    pespsat.write_timetable(tmp_path / "times.tim", instance, timetable)
    own = judge(folder, tmp_path / "times.tim", range(120, 180), disturbance=0.3)
    late = own._day.with_slots(()).sweep.delays(next(own._draws((), range(8), Budget())))
    found = pespsat.simulate(instance, timetable, disturbance=0.3, periods=5, runs=8)
    expected = found.propagation.delays(found.propagation.model.draw(0, range(8)))
    assert "station" in {item.kind for item in found.knock_ons}
    # At the day's two ends, stays that are cut off hold no track.
    assert late.reshape(expected.shape)[:4].mean() == pytest.approx(expected[:4].mean(), rel=0.01)


def test_a_tighter_limit_leaves_fewer_slots(plan):
    free = pespsat.capacity(plan[0], "A,B", timetable=plan[1], **QUICK)
    counts = []
    for limit in (100, 0.5, 0.02, 0):
        found = pespsat.capacity(
            plan[0], "A,B", timetable=plan[1], max_added_delay=limit, disturbance=0.1, runs=200, **QUICK
        )
        assert found.added_delay.mean <= limit
        assert (found.slots_without_limit, found.upper_bound) == (free.slots, free.upper_bound)
        assert len(found.assignment.slots) == found.slots
        counts.append(found.slots)
    assert free.slots == counts[0] > counts[1] > counts[2] > counts[3]


def test_both_ways_stay_whole_and_are_reported(plan, capsys, tmp_path):
    words = ["capacity", str(plan[0]), "--timetable", str(plan[1]), "--between", "A,B", "--both-ways", "--hours", "6-7"]
    words += ["--work-limit", "1", "--workers", "1", "--json", "--quiet"]
    outputs = ["-o", str(tmp_path / "slots.csv"), "-o", str(tmp_path / "page.html")]
    assert main([*words, *outputs, "--max-added-delay", "0.05", "--slot-delay", "2", "--runs", "100"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert 0 < found["slots"] < found["slots_without_limit"]
    assert found["added_delay"] <= 0.05 and found["punctuality"] <= found["punctuality_before"]
    starts = [line for line in (tmp_path / "slots.csv").read_text().splitlines() if ";;" in line]
    assert sum('"A"' in line for line in starts) == sum('"B"' in line for line in starts) == found["slots"] / 2
    assert "Added delay" in (tmp_path / "page.html").read_text()
    assert main([*words, "--disturbance", "0.1"]) == 2
    assert "give --max-added-delay" in capsys.readouterr().err


def test_bare_tracks_have_no_trains_to_delay(tmp_path):
    (tmp_path / "Tracks.csv").write_text("from;to;run;headway\nA;B;10;2\n")
    with pytest.raises(InputError, match="no trains that slots could delay"):
        pespsat.capacity(tmp_path, "A,B", max_added_delay=1)
