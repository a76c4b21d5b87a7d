"""The checker of a dispatched day refuses each kind of fault."""

import pytest
from case_support import write

import pespsat
from pespsat import Delay
from pespsat.dispatching.day.reading import read_day
from pespsat.dispatching.day.visits import replayed

PLAN = {
    "plan/Config.csv": "setting;value\nheadway;2\ncrossing_time;1\ndwell;1\n",
    "plan/Lines.csv": "line;direction;station;run;dwell;dwell_max;track;departure\n"
    "X;>;A;;5;;;0\nX;>;B;5;1;;;\nX;>;C;5;5;;single;\nX;<;C;;5;;;30\nX;<;B;5;1;;single;\nX;<;A;5;5;;;\n"
    "Y;>;A;;;;;10\nY;>;B;5;pass;;;\nY;>;C;5;;;single;\n"
    "P;>;D;;;;;42\nP;>;B;3;5;5;;\nP;>;A;5;;;;\nQ;>;E;;;;;45\nQ;>;B;3;1;9;;\nQ;>;A;5;;;;\n",
    "plan/Platforms.csv": "station;track;kind\nB;1;\nB;2;\nB;3;through\nC;1;\nC;2;\nC;W;siding\n",
    "plan/Junctions.csv": "station;from;to;other_from;other_to;min\nB;C;;D;;4\n",
    "plan/Rules.csv": "rule;line;station;other;min\ncouple;P;B;Q;2\n",
}
DELAYS = [
    Delay(line="Y", station="A", delay=1),
    Delay(line="Y", station="B", kind="drive", delay=1),
    Delay(line="X", station="C", kind="turn", delay=1),
]
CLOSURES = [
    {"from": "A", "to": "B", "track": 1, "start": "7:20", "end": "7:30"},
    {"from": "B", "track": "3", "start": "6:20", "end": "6:22"},
]


@pytest.fixture(scope="module")
def verdict(tmp_path_factory):
    folder = tmp_path_factory.mktemp("day")
    write({folder / name: text for name, text in PLAN.items()})
    result = pespsat.solve(folder / "plan", workers=1, work_limit=20)
    day = pespsat.dispatch(
        result.instance, timetable=result, hours="6-7", delays=DELAYS, closures=CLOSURES, work_limit=1
    )
    timetable = read_day(result.instance, result, "6-7", None, None, None).timetable

    def of(*edits):
        """Each edit has a train's line and minute, a call, and new fields; times are added to the old ones."""
        visits = {train: list(own) for train, own in day.kept_visits.items()}
        for line, minute, calls, fields in edits:
            train = next(train for train in visits if (train.line_name, train.start) == (line, 360 + minute))
            for call in calls:
                visit = visits[train][call]
                times = {
                    name: getattr(visit, name) + fields[name] for name in ("arrival", "departure") if name in fields
                }
                visits[train][call] = visit._replace(**fields | times)
            if not calls:
                del visits[train]
        return replayed(day.duties, timetable, visits)

    return of


def later(minutes):
    return {"arrival": minutes, "departure": minutes}


ALL = range(3)


def test_a_good_day_has_its_lateness(verdict):
    assert verdict() == (2, None)
    assert verdict(("P", 42, [2], later(3)), ("Q", 45, [2], later(3))) == (8, None)


@pytest.mark.parametrize(
    ("fault", "edits"),
    [
        ("does not make all its calls", [("Y", 10, [], {})]),
        ("leaves A too early", [("Y", 10, [0], later(-1))]),
        ("reaches B too early", [("X", 0, [1], {"arrival": -1})]),
        ("is too fast from B", [("Y", 10, [2], later(-1))]),
        ("stops too briefly at B", [("X", 0, [1], {"arrival": 1})]),
        ("where it has no stop", [("Y", 10, [1], {"departure": 1}), ("Y", 10, [2], later(1))]),
        ("that is not its line's", [("Y", 10, [1], {"way": "elsewhere"})]),
        ("turns too quickly", [("X", 0, [2], {"arrival": 14})]),
        ("does not leave as", [("X", 0, [2], {"departure": 1})]),
        ("not together at A", [("P", 42, [2], later(1))]),
        ("different tracks at B", [("P", 42, [1], {"track": 1}), ("Q", 45, [1], {"track": 2})]),
        ("too little time to join", [("Q", 45, [1], {"arrival": 1})]),
        (
            "do not keep their headway at B",
            [("P", 42, [1, 2], later(2)), ("Q", 45, [1], {"departure": 2}), ("Q", 45, [2], later(2))],
        ),
        ("headway and order after A", [("X", 0, [1], later(10)), ("X", 0, [2], {"arrival": 10})]),
        ("headway and order after B", [("X", 0, [2], {"arrival": 12})]),
        ("meet on one track", [("Y", 10, [2], later(8))]),
        ("on a closed track", [("Y", 10, ALL, later(70))]),
        ("opposite track without need", [("Y", 10, [1], {"is_opposite": True})]),
        ("is on a closed track at B", [("Y", 10, ALL, later(5)), ("Y", 10, [1], {"track": 3})]),
        ("which is a through track", [("X", 0, [1], {"track": 3})]),
        ("too little time to set down", [("X", 0, [2], {"siding": (3, 371, 389, 1)}), ("X", 30, [0], {"track": 1})]),
        (
            "share a track of C",
            [("X", 0, [2], {"track": 1, "siding": None}), ("X", 30, [0], {"track": 1}), ("Y", 10, [2], {"track": 1})],
        ),
        (
            "cross too closely",
            [
                ("X", 30, [1, 2], later(7)),
                ("X", 30, [1], {"track": 2}),
                ("P", 42, [1], {"track": 1}),
                ("Q", 45, [1], {"track": 1}),
            ],
        ),
    ],
)
def test_a_fault_is_named(verdict, fault, edits):
    assert fault in (verdict(*edits)[1] or "")
