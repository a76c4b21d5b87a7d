"""The checker for line plans, on timetables that are written out here."""

import ast
import re
from dataclasses import replace

import pytest
from plan_support import event_times

from pespsat import check
from pespsat.checking.plans.rows import Row
from pespsat.checking.plans.verdict import faults
from pespsat.instance import with_plan
from pespsat.planning.loading import from_plan, read_line_plan
from pespsat.values import Pause

from support import ROOT

HEADERS = {
    "Lines": "line,direction,station,run,run_max,dwell,dwell_max,every,track,departure",
    "Stations": "station,tracks",
    "Rules": "rule,line,towards,station,other,other_towards,min,max,weight",
    "Config": "setting,value",
}
SLOW_AND_FAST = "S,>,A|,,B,10,20,1,9|,,C,10|X,>,A|,,B,5,20,pass|,,C,5,20"
SHUTTLE = "S,,A|,,B,10,12"
WINGS = "P,,A|,,J,5,,1,9|,,E,10,12|Q,,B|,,J,5,,1,9|,,E,10,12"


@pytest.fixture
def plan(tmp_path):
    def read(lines, **tables):
        for name, rows in {"Lines": lines, **tables}.items():
            (tmp_path / f"{name}.csv").write_text(f"{HEADERS[name]}|{rows}|".replace("|", "\n"))
        return read_line_plan(tmp_path)

    return read


def rows_of(plan, timetable):
    """`S>2 v1: A 0, B 5-6 t2, C 9` is train 2 of S, run by vehicle 1, which stands on track 2 of B from 5 to 6."""
    lines = {line.name: line.id for line in plan.lines}
    stops = {station.name: stop for stop, station in plan.stations.items()}
    rows = []
    for train in timetable.split("|"):
        line, direction, number, vehicle, calls = re.fullmatch(r"(\w+)([<>])(\d*)(?: v(\d))?: (.*)", train).groups()
        for index, call in enumerate(calls := calls.split(", ")):
            stop, *numbers = re.fullmatch(r"(\w) (?:(\d+)-)?(\d+)(?: t(\d))?", call).groups()
            arrival, time, track = (text and int(text) for text in numbers)
            times = (time, None) if index == len(calls) - 1 else (arrival, time)
            rows.append(
                Row(lines[line], direction, int(number or 1), stops[stop], *times, track, vehicle and int(vehicle))
            )
    return rows


def found(plan, timetable):
    return [fault.text for fault in faults(plan, rows_of(plan, timetable))]


@pytest.mark.parametrize(
    ("timetable", "expected"),
    [
        ("S>: A 0, B 10-11, C 21|X>: A 30, B 35, C 40", []),
        ("S>: A 55, B 5-14, C 24|X>: A 2, B 7, C 12", []),
        ("S>: A 0, B 9-10, C 20|X>: A 30, B 35, C 40", ["S towards C runs 9 min from A to B, needs 10..20"]),
        ("S>: A 0, B 10-20, C 30|X>: A 30, B 35, C 40", ["S towards C waits 10 min at B, needs 1..9"]),
        ("S>: A 0, B 20-21, C 31|X>: A 2, B 7, C 12", ["between A and B, X towards C overtakes S towards C"]),
        (
            "S>: A 0, B 10-11, C 21|X>: A 59, B 4, C 9",
            ["between A and B, S towards C is 1 min behind X towards C, needs 2"],
        ),
        (
            "S>: A 0, B 10-11, C 21|X>: A 12, B 17, C 22",
            ["between B and C, X towards C is 1 min behind S towards C, needs 2"],
        ),
        ("S>: A 0, B 10-11, C 21", ["X towards C is missing"]),
        ("S>: A 0, B 10, C 21|X>: A 30, B 35, C 40", ["S towards C does not stop and pass as its line does"]),
        ("S>: A 0, B 10-11, C 21|X>: A 30, B 35, C 40|X>2: A 45, B 50, C 55", ["the plan has no such train 2 of X"]),
    ],
)
def test_running_times_and_headways(plan, timetable, expected):
    assert found(plan(SLOW_AND_FAST), timetable) == expected


def test_a_fault_names_its_rows(plan):
    read = plan(SLOW_AND_FAST)
    assert faults(read, rows_of(read, "S>: A 0, B 10-11, C 21|X>: A 12, B 17, C 22"))[0][:2] == (1, 4)


def test_times_are_told_in_minutes(plan):
    assert found(plan("S,>,A|,,B,2:30"), "S>: A 0, B 7") == ["S towards B runs 3:30 min from A to B, needs 2:30"]


@pytest.mark.parametrize(("track", "count"), [("double", 0), ("single", 1)])
def test_without_a_headway_only_a_single_track_keeps_the_order(plan, track, count):
    read = plan(f"S,>,A|,,B,10,,,,,{track}|X,>,A|,,B,5", Config="headway,0")
    assert len(found(read, "S>: A 0, B 10|X>: A 1, B 6")) == count


@pytest.mark.parametrize("departure", [10, 9, 50, 0])
def test_trains_do_not_meet_on_a_single_track(plan, departure):
    read = plan("S,>,A|,,B,10,,,,,single|X,>,B|,,A,10")
    assert found(read, "S>: A 0, B 10|X>: B 11, A 21") == found(read, "S>: A 0, B 10|X>: B 49, A 59") == []
    text = found(read, f"S>: A 0, B 10|X>: B {departure}, A {(departure + 10) % 60}")[0]
    assert text in (
        f"X towards A enters the single track between B and A at {departure}, but S towards B frees it only at 11",
        "S towards B enters the single track between A and B at 0, but X towards A frees it only at 1",
    )


def test_a_vehicle_that_turns_does_not_wait_for_itself(plan):
    read = plan("S,,A|,,B,10,,,,,single", Config="turn,1|crossing_time,3")
    assert found(read, "S> v1: A 0, B 10|S< v1: B 11, A 21") == []
    assert found(plan("V,>,A|,,B,5,,0,,,single|,,A,5|,,C,5"), "V>: A 0, B 5-5, A 10-11, C 16") == []


def test_intervals_and_fixed_departures(plan):
    read = plan("S,>,A,,,,,30,,40|,,B,10,12")
    assert found(read, "S>1: A 10, B 20|S>2: A 40, B 50") == []
    assert found(read, "S>1: A 10, B 20|S>2: A 40, B 51") == [
        "train 2 of S towards B reaches B 31 min after train 1, needs 30"
    ]
    assert found(read, "S>1: A 0, B 10|S>2: A 30, B 40") == ["S towards B leaves A at 0, 30, but is fixed at 40"]


def test_a_greatest_turnaround(plan):
    read = plan("S,,A|,,B,10,,5,8")
    assert found(read, "S> v1: A 0, B 10|S< v1: B 18, A 28") == []
    assert found(read, "S> v1: A 0, B 10|S< v1: B 19, A 29") == [
        "S towards B stands 9 min at B until it can go on, needs 5..8"
    ]


def test_a_greatest_change_time(plan):
    read = plan("S,>,A|,,B,10|X,>,B|,,C,10")
    stations = {stop: station._replace(change=Pause(3, 9)) for stop, station in read.stations.items()}
    read = replace(read, infrastructure=replace(read.infrastructure, stations=stations))
    assert found(read, "S>: A 0, B 10|X>: B 19, C 29") == []
    assert found(read, "S>: A 0, B 10|X>: B 12, C 22") == [
        "the change at B from S towards B to X towards C takes 62 min, needs 3..9"
    ]


@pytest.mark.parametrize(
    ("slow", "fast", "expected"),
    [
        ("5-14 t1", "7 t2", []),
        ("5-14 t2", "7 t2", ["X towards C enters track 2 of B at 7, but S towards C frees it only at 15"]),
        ("5-14 t1", "7 t3", ["X towards C takes track 3 at B, which has 2"]),
        ("5-14", "7 t2", ["S towards C has no track at B"]),
    ],
)
def test_overtaking_takes_a_second_track(plan, slow, fast, expected):
    assert found(plan(SLOW_AND_FAST, Stations="B,2"), f"S>: A 55, B {slow}, C 24|X>: A 2, B {fast}, C 12") == expected


@pytest.mark.parametrize(("passing", "count"), [(7, 0), (8, 1), (15, 1), (22, 1), (23, 0)])
def test_a_turning_train_keeps_its_track_and_the_clearance(plan, passing, count):
    read = plan(SHUTTLE + "|X,>,C|,,B,5,,pass|,,D,5", Stations="B,1", Config="clearance,3")
    shuttle = "S> v1: A 0, B 10 t1|S< v1: B 20 t1, A 30"
    assert len(found(read, f"{shuttle}|X>: C {passing - 5}, B {passing} t1, D {passing + 5}")) == count


def test_a_turning_train_cannot_change_its_track_or_outstay_the_period(plan):
    read = plan(SHUTTLE, Stations="B,2")
    assert found(read, "S> v1: A 0, B 10 t1|S< v1: B 20 t2, A 30") == [
        "S towards B turns at B, but leaves from another track"
    ]
    assert found(read, "S> v1: A 0, B 10 t1|S< v2: B 12 t1, A 22") == [
        "S towards B enters track 1 of B at 10, but that of the period before frees it only at 13"
    ]


@pytest.mark.parametrize(
    ("timetable", "expected"),
    [
        ("S> v1: A 0, B 10|S< v1: B 15, A 25", []),
        ("S> v1: A 0, B 10|S< v2: B 14, A 24", []),
        ("S> v1: A 0, B 10|S< v1: B 14, A 24", ["vehicle 1 cannot run S towards A after S towards B"]),
        ("S> v1: A 0, B 10|S< v2: B 15, A 25", ["S has more vehicles than the 1 that it needs"]),
        ("S> v1: A 0, B 10|S<: B 15, A 25", ["S towards A has no one vehicle all its way"]),
    ],
)
def test_vehicles(plan, timetable, expected):
    assert found(plan(SHUTTLE), timetable) == expected


def test_a_ring_goes_on_as_the_first_train_that_it_can_reach(plan):
    read = plan("R,>,A,,,2,,30|,,B,14,20|,,A,13", Rules="vehicles,,,,,,,1")
    assert found(read, "R>1 v1: A 0, B 14-15, A 28|R>2 v1: A 30, B 44-45, A 58") == []
    [text] = found(read, "R>1 v1: A 0, B 15-16, A 29|R>2 v2: A 30, B 45-46, A 59")
    assert text.endswith("the plan needs at most 1 vehicle, but it needs 2")


@pytest.mark.parametrize(
    ("kept", "broken", "cause"),
    [
        ("connection,X,,A,S,,3,4", "connection,X,,A,S,,5,30", "X towards A arrives at 56 and S towards B leaves at 0"),
        ("spacing,S,,B,X,,26", "spacing,S,,B,X,,", "S towards A and X towards A are 26 min apart, not 30"),
        ("arrival,S,A,A,,,25,30", "arrival,S,,A,,,55,5", "S towards A does so at 30"),
        ("departure,S,,A,,,55,5", "departure,S,,A,,,1", "S towards B does so at 0"),
        ("symmetry,S,,,,,15", "symmetry", "S towards B reaches B at 10, and none leaves the other way at 50"),
        ("vehicles,S,,,,,,1", "vehicles,S,,,,,,0", "it needs 1"),
    ],
)
def test_a_rule_is_a_fault_unless_it_is_kept_or_a_wish(plan, kept, broken, cause):
    lines, timetable = SHUTTLE + "|X,>,B|,,A,10", "S> v1: A 0, B 10|S< v1: B 20, A 30|X>: B 46, A 56"
    wish = broken + "," * (8 - broken.count(",")) + "5"
    assert found(plan(lines, Rules=f"{kept}|{wish}"), timetable) == []
    [text] = found(plan(lines, Rules=f"{kept}|{broken}"), timetable)
    assert re.fullmatch(f".*Rules.* line 3 asks that .*, but {cause}", text)


@pytest.mark.parametrize(
    ("wing", "cause"),
    [
        ("B 2, J 7-10 t1, E 20", None),
        ("B 2, J 7-10 t1, E 21", "P towards E and Q towards E are coupled, but have different times at E"),
        ("B 7, J 12-13 t1, E 23", "run as one train from J, but P towards E leaves J alone at 10"),
    ],
)
def test_coupled_trains_share_their_times_and_tracks(plan, wing, cause):
    read = plan(WINGS, Rules="couple,P,,J,Q", Stations="J,1")
    back = "P< v1: E 30, J 40-41 t1, A 46|Q< v2: E 30, J 40-43 t1, B 48"
    texts = found(read, f"P> v1: A 0, J 5-10 t1, E 20|Q> v2: {wing}|{back}")
    assert [text.endswith(cause) for text in texts] == [True] * bool(cause)


def test_check_replays_what_the_instance_lets_through(plan):
    read = plan(SLOW_AND_FAST)
    careless = from_plan(plan(SLOW_AND_FAST, Config="headway,0"))
    timetable = event_times(careless, rows_of(read, "S>: A 0, B 20-21, C 31|X>: A 2, B 7, C 12"))
    assert check(careless, timetable).feasible
    careless = with_plan(careless, from_plan(read).plan)
    assert check(careless, timetable).violated == ["between A and B, X towards C overtakes S towards C"]


def test_it_shares_no_code_with_the_builder():
    trees = [ast.parse(path.read_text("utf-8")) for path in (ROOT / "pespsat/checking/plans").glob("*.py")]
    modules = {node.module for tree in trees for node in ast.walk(tree) if isinstance(node, ast.ImportFrom)}
    others = {name for name in modules if name.startswith("pespsat") and ".plans." not in name}
    assert others == {"pespsat.values", "pespsat.plan", "pespsat.infrastructure"}
