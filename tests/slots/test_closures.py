"""Slots and capacity with closures: against enumeration, and as a user meets them."""

import random
from dataclasses import replace
from itertools import combinations, product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from case_support import command, refusal, write
from slot_support import all_slots, best_by_enumeration, clash, closed_traffic, is_free, some_closures, uses

import pespsat
from pespsat.checking.slots import slot_faults
from pespsat.runtime.budget import Budget
from pespsat.slots.assigning import assign
from pespsat.slots.bound import WeightBound
from pespsat.slots.capacity import count_slots
from pespsat.slots.packing import SearchOptions
from pespsat.slots.problem import SlotProblem
from pespsat.slots.views import service_of
from pespsat.traffic import Call, FixedTrain, Leg, Railway, Request, Station, Timing, Track

pytestmark = pytest.mark.usefixtures("in_tmp_path")


@pytest.mark.parametrize("seed", range(120))
def test_tiny_days_agree_with_enumeration(seed):
    railway, requests = closed_traffic(seed)
    weight, travel_time = best_by_enumeration(railway, requests)
    found = assign(service_of(railway), requests, Budget(), seed=seed)
    assert (found.weight, found.travel_time) == (weight, travel_time)
    assert found.upper_bound >= weight
    problem = SlotProblem(service_of(railway), requests)
    bound = WeightBound(problem, np.arange(len(requests)))
    bound.improve(100, 0, Budget())
    assert bound.value * problem.unit >= weight
    all_open = replace(railway, closures=())
    for request, cause, reason, _ in found.rejected:
        slots = list(all_slots(railway, request))
        if not any(is_free(railway, slot) for slot in slots):
            assert (cause == "closure") == any(is_free(all_open, slot) for slot in slots)
        assert cause != "closure" or "the closure of" in reason


@pytest.mark.parametrize("seed", range(60))
def test_the_checker_agrees_with_the_rules_of_the_enumeration(seed):
    (railway, requests), rng = closed_traffic(seed), random.Random(seed)
    slots = [slot for request in requests for slot in all_slots(railway, request)]
    slots = rng.sample(slots, min(len(slots), 40))
    assert [not slot_faults(railway, [slot]) for slot in slots] == [is_free(railway, slot) for slot in slots]
    for pair in combinations([slot for slot in slots if is_free(railway, slot)][:12], 2):
        meet = any(clash(railway, *both) for both in product(*(uses(railway, slot) for slot in pair)))
        assert bool(slot_faults(railway, pair)) == meet


@pytest.mark.parametrize("seed", range(40))
def test_the_count_and_its_bound_agree_with_enumeration(seed):
    rng = random.Random(seed)
    tracks = tuple(Track(at, at + 1, rng.random() < 0.2) for at in range(2))
    runs, end = [rng.randint(1, 2) for _ in tracks], rng.randint(5, 7)
    trains = []
    for number in range(rng.randint(0, 2)):
        track, time = rng.randrange(2), rng.randrange(8)
        start, goal = rng.sample(tracks[track][:2], 2)
        calls = Call(start, time, time), Call(goal, time + 2, time + 2)
        trains.append(FixedTrain(str(number), calls, (Leg(track, 1),)))
    timings = {"x": tuple((Timing(run, 3),) * 2 for run in runs)}
    railway = Railway("tiny", tuple(map(Station, "ABC")), tracks, timings, tuple(trains))
    railway = replace(railway, closures=some_closures(rng, railway)[:2])
    ways = [(0, 2), (2, 0)][: 1 + seed % 2]
    service = replace(service_of(railway), period=1000)
    found = count_slots(service, ways, {"x": 1}, 0, end, Budget(), SearchOptions(work_limit=10))

    def fit(sets):
        ends = [("ABC"[origin], "ABC"[goal]) for origin, goal in ways] * sets
        requests = [Request(str(at), *pair, 0, end - 1, end - 1 + sum(runs), "x") for at, pair in enumerate(ends)]
        return best_by_enumeration(railway, requests)[0] == len(requests)

    assert found.slots == len(ways) * next(sets for sets in range(4) if not fit(sets + 1)) <= found.upper_bound
    assert not slot_faults(railway, found.assignment.slots)


TRACKS = "from;to;way;run\nA;B;;10\nB;C;fast;10\nB;C;slow;15\n"
HEADER = "from;to;way;track;start;end\n"


def departures(closures, *requests, stations="station;tracks\nB;2\n"):
    """And the reasons. A request is origin, destination and the window."""
    rows = "".join(f"G {number};{request}\n" for number, request in enumerate(requests, 1))
    write({"net/Tracks.csv": TRACKS, "net/Stations.csv": stations, "closed.csv": HEADER + closures})
    write({"requests.csv": "train;origin;destination;earliest;latest;arrive_by\n" + rows})
    found = pespsat.assign_slots("net", "requests.csv", closures="closed.csv", workers=1, work_limit=5)
    times = [
        (found.railway.clock(slot.calls[0].departure), found.railway.clock(slot.calls[-1].arrival))
        for slot in found.slots
    ]
    return times + [f"{item.cause}: {item.reason}" for item in found.rejected]


def test_a_train_may_end_as_a_closure_starts_and_start_as_it_ends():
    assert departures("A;B;;;8:00;9:00:30", "A;B;7:50;8:30", "B;A;7:51;9:30", "A;B;7:51;9:00") == [
        ("7:50", "8:00"),
        ("9:00:30", "9:10:30"),
        "closure: a closure leaves no room: it would meet the closure of A - B (8:00-9:00:30) at 7:51",
    ]


def test_a_closed_way_leaves_the_other():
    assert departures("C;B;Fast;;8:00;9:00", "B;C;8:00;8:00") == [("8:00", "8:15")]
    assert "the closure of B - C, way" in departures("C;B;;;8:00;9:00", "B;C;8:00;8:00")[0]


@pytest.mark.parametrize("closed", ["A;B;;1", "B;A;;2"])
def test_both_directions_share_the_track_that_is_left(closed):
    (_, reason) = departures(f"{closed};8:00;9:00", "A;B;8:59;8:59", "B;A;9:05;9:05")
    assert reason.startswith("closure: ")
    assert reason.endswith("on the one track left by the closure of the track from A to B (8:00-9:00)")
    # The train from B is on its own track, and the other finds its own open again.
    assert departures(f"{closed};8:00;9:00", "A;B;9:00;9:00", "B;A;8:55;8:55") == [("9:00", "9:10"), ("8:55", "9:05")]


def test_closed_stations_and_their_tracks():
    assert departures("B;;;1;8:00;9:00", "A;C;8:00;8:00;8:20") == [("8:00", "8:20")]
    for closures, stations in (("B;;;1;8:00;9:00\nB;;;2;8:00;9:00", "B;2"), ("B;;;;8:00;9:00", "A;2")):
        (reason,) = departures(closures, "A;C;8:00;8:00;8:30", stations=f"station;tracks\n{stations}\n")
        assert reason.startswith("closure: ")
        assert "B (8:00-9:00) at 8:10" in reason


def test_the_count_with_one_track_closed_is_that_of_a_single_track():
    write({"double/Tracks.csv": "from;to;run\nA;B;10\n", "single/Tracks.csv": "from;to;run;track\nA;B;10;single\n"})
    options = {"both_ways": True, "hours": "8-9", "workers": 1, "work_limit": 10}
    closed = pespsat.capacity(
        "double", "A,B", closures=[{"from": "A", "to": "B", "track": 1, "start": "7:00", "end": "10:00"}], **options
    )
    single = pespsat.capacity("single", "A,B", **options)
    assert (closed.slots, closed.upper_bound) == (single.slots, single.upper_bound)
    assert closed.slots < pespsat.capacity("double", "A,B", **options).slots


def test_a_plans_trains_in_a_closure_are_named_and_the_pictures_show_it():
    lines = "line;direction;station;run;departure;every\nS1;>;A;;5;60\nS1;>;B;10;;\n"
    write({"plan/Lines.csv": lines, "plan/Closures.csv": HEADER + "A;B;;;8:10;9:10\nA;B;;2;10:00;11:00\n"})
    ended = command(
        "capacity plan --between A,B --hours 8-11 --closures plan/Closures.csv -o day.svg -o day.html --work-limit 2"
    )
    (notice,) = [line for line in ended.notices.splitlines() if "Closures.csv" in line]
    assert (
        "line 2: 2 trains of the timetable run through the closure of A - B (8:10-9:10): 'S1 towards B (8:05)'"
        in notice
    )
    assert "`pespsat dispatch`" in notice
    for text in ("the closure of the track from B to A (10:00-11:00)", ">closed<", "one track or way closed"):
        assert text in Path("day.svg").read_text()
        assert text in Path("day.html").read_text()
    assert "<td>the track from B to A</td>" in Path("day.html").read_text()


def test_closures_may_be_a_data_frame_or_a_sheet_of_the_plan_or_none():
    rows = [["from", "to", "track", "start", "end"], ["B", "A", 2, "8:00", "9:00"], ["B", None, None, "9:00", "9:30"]]
    lines = [["line", "station", "run"], ["S1", "A"], ["S1", "B", 10]]
    write({"plan.xlsx": {"Lines": lines, "Closures": rows}})
    closed = [(480, 540, 0, None, 1), (540, 570, None, 1, None)]
    for closures, expected in ((pd.DataFrame(rows[1:], columns=rows[0]), closed), ("plan.xlsx", closed), ([], [])):
        count = pespsat.capacity("plan.xlsx", "A,B", hours="8-9", closures=closures, workers=1, work_limit=1)
        assert [closure[:5] for closure in count.assignment.railway.closures] == expected


@pytest.mark.parametrize(
    "row, message",
    [
        ("A;Bee;;;8:00;9:00", "no station is called 'Bee'"),
        ("A;C;;;8:00;9:00", "A and C are not neighbours"),
        ("A;A;;;8:00;9:00", "leads from A to itself"),
        ("A;B;;;23:00;1:00", "does not end after it starts"),
        ("A;B;;;8;9", "write a time of day"),
        ("A;B;;3;8:00;9:00", "has no track '3'"),
        ("A;B;fast;;8:00;9:00", "has no way 'fast'"),
        ("B;C;fats;;8:00;9:00", "did you mean 'fast'"),
        ("B;C;;1;8:00;9:00", "unclear whose track"),
        ("B;;fast;;8:00;9:00", "fill in to"),
        ("A;;;1;8:00;9:00", "A does not count its tracks"),
        ("B;;;3;8:00;9:00", "its tracks are 1, 2"),
        (";B;;;8:00;9:00", "from is missing"),
    ],
)
def test_bad_closures_are_refused_with_their_line(row, message):
    write({"net/Tracks.csv": TRACKS, "net/Stations.csv": "station;tracks\nB;2\n", "closed.csv": HEADER + row})
    notices = refusal("capacity net --between A,B --closures closed.csv")
    assert message in notices
    assert "closed.csv, line 2" in notices
