"""`check` judges the tracks and vehicles that a named timetable states."""

import pytest
from case_support import command, write

pytestmark = pytest.mark.usefixtures("in_tmp_path")

PLAN = {
    "plan/Lines.csv": "line,station,run,dwell,direction\nS,A\nS,B,10\nX,C,,,>\nX,B,5,pass\nX,D,5\n",
    "plan/Stations.csv": "station,tracks\nB,2\n",
}
NAMED = """line,towards,train,station,arrival,departure,track,vehicle
S,B,1,A,,0,,{first}
S,B,1,B,10,,{turn},{first}
S,A,1,B,,20,{turn},{second}
S,A,1,A,30,,,{second}
X,D,1,C,,10,,
X,D,1,B,,15,{through},
X,D,1,D,20,,,
"""


@pytest.mark.parametrize(
    ("cells", "fault"),
    [
        (("", "", "", ""), None),
        ((2, 1, 7, 7), None),
        ((1, 1, "", ""), "X towards D enters track 1 of B at 15, but S towards B frees it only at 21"),
        ((1, "", "", ""), "X towards D has no track at B"),
        (("", "", 1, 2), "S has more vehicles than the 1 that it needs"),
    ],
)
def test_stated_tracks_and_vehicles(cells, fault):
    write(PLAN | {"named.csv": NAMED.format(**dict(zip(("turn", "through", "first", "second"), cells, strict=True)))})
    ended = command("check plan named.csv")
    assert ended.code == bool(fault)
    assert (fault or "yes") in ended.out


@pytest.mark.parametrize("line", ["check plan --json named.csv", "plot plan -o p.svg named.csv"])
def test_the_timetable_may_follow_an_option(line):
    write(PLAN | {"named.csv": NAMED.format(turn="", through="", first="", second="")})
    assert command(line).code == 0
