"""`pespsat dispatch` on a line plan, as a user meets it."""

from pathlib import Path

import pytest
from case_support import command, refusal, write
from day_support import read_records

import pespsat

pytestmark = pytest.mark.usefixtures("in_tmp_path")

PLAN = {
    "plan/Lines.csv": "line;direction;station;run;dwell;departure\nRB;>;Aston;;;0\nRB;>;Bexley;10;1;\nRB;>;Corby;10;;\n"
    "IC <b>;>;Aston;;;8\nIC <b>;>;Bexley;7;pass;\nIC <b>;>;Corby;9;;\n"
    "RE;>;Corby;;;0\nRE;>;Bexley;8;1;\nRE;>;Aston;8;;\n",
    "plan/Stations.csv": "station;tracks\nBexley;2\n",
    "plan/Config.csv": "setting;value\nheadway;2\ncrossing_time;1\n",
}
DAY = "dispatch plan --timetable times.csv --hours 6-9 --work-limit 3 --workers 1 --time-limit inf"


@pytest.fixture(autouse=True)
def solved(in_tmp_path):
    write(PLAN)
    assert command("solve plan -o times.csv").code == 0


def test_an_express_goes_ahead_of_a_late_train():
    write({"late.csv": "line;time;delay\nRB;7:00;10\n"})
    ended = command(f"{DAY} --delays late.csv -o day.csv -o day.svg -o day.html -o problem.json")
    assert (ended.code, ended.notices) == (0, "")
    assert "RB towards Corby (7:00) leaves Aston 10 min late" in ended.out
    assert "7:08  IC <b> towards Corby (7:08) leaves Aston for Bexley ahead of RB towards Corby (7:00)" in ended.out
    assert ["lateness", "29", "min", "20", "min"] in [line.split() for line in ended.out.splitlines()]
    ends = {row["train"]: (row["actual"], row["in_planned_order"]) for row in read_records("day.csv")}
    assert ends["IC <b> to Corby 7:08"] == ("7:24:00", "7:33:00")
    assert ends["RB to Corby 7:00"] == ("7:31:00", "7:31:00")
    for name in ("day.svg", "day.html"):
        text = Path(name).read_text("utf-8")
        assert all(part in text for part in ("Order kept: 29 min", "Dispatched: 20 min", "IC &lt;b&gt;"))
        assert "<b>" not in text
    assert command("dispatch problem.json --work-limit 3 --workers 1 --json")["value"] == 20
    read_back = command("history day.csv --json")
    assert (read_back["trains"], "ignor" in read_back.notices) == (9, False)


def test_trains_share_the_open_track():
    write({"closed.csv": "from;to;track;start;end\nBexley;Corby;1;7:00;8:00\n"})
    ended = command(f"{DAY} --closures closed.csv --json -o day.svg")
    assert (ended["value"], ended["kept_order"]["total"]) == (0, 49 + 48)
    assert [(change["time"], change["kind"]) for change in ended["changes"]] == [
        ("7:11", "opposite track"),
        ("7:15", "opposite track"),
    ]
    assert ended["status"] == "optimal"
    assert "the closure of the track from Bexley to Corby (7:00-8:00)" in Path("day.svg").read_text("utf-8")


def test_seconds_make_the_unit_finer():
    day = pespsat.dispatch(
        "plan", timetable="times.csv", delays=[pespsat.Delay("RE", time="7:00", delay=0.5)], work_limit=1
    )
    assert (day.value, day.units_per_minute, day.dispatched.total) == (2, 2, 1)
    pespsat.write_report("day.html", day)
    assert "RE towards Aston (7:00) leaves Corby 0.5 min late" in Path("day.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("table", "disturbances"),
    [
        ("line;station;time;delay\nRB;Bexley;7:10;3", ["RB towards Corby (7:00) leaves Bexley 3 min late"]),
        ("station;to;time;delay\nAston;Bexley;8:00;3", ["RB towards Corby (8:00) loses 3 min from Aston to Bexley"]),
        (
            "line;station;kind;period;delay\nRE;Bexley;wait;1;2",
            ["RE towards Aston (6:00) needs 2 min longer to stop at Bexley"],
        ),
        (
            "line;station;delay\nRE;Corby;1",
            [f"RE towards Aston ({hour}:00) leaves Corby 1 min late" for hour in (6, 7, 8)],
        ),
    ],
)
def test_the_summary_says_how_the_delays_were_read(table, disturbances):
    write({"late.csv": table})
    assert command(f"{DAY} --delays late.csv --json")["disturbances"] == disturbances


def test_a_supplement_of_the_table_is_made_up():
    write({"late.csv": "line;station;to;time;delay;supplement\nRE;;;7:00;3;\nRE;Corby;Bexley;;;2\n"})
    assert command(f"{DAY} --delays late.csv --json")["value"] == 2


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "line;time;delay\nRB;7:05;10",
            "line 2: no such train sets out at 7:05; from 6:00 to 9:00, the nearest times are 6:00, 7:00, 8:00",
        ),
        (
            "time;delay\n7:00;10",
            "fits both RB towards Corby (7:00) and RE towards Aston (7:00); fill in line and towards",
        ),
        ("line;time;delay\nRX;7:00;10", "there is no line 'RX'"),
        ("line;time;period;delay\nRB;7:00;2;10", "has a time and a period"),
        ("line;period;delay\nRB;4;10", "give one from 1 to 3, or take more hours"),
        ("line;time;delay\nRB;7:00;-3", "no train runs early"),
        ("line;time;delay\nRB;soon;3", "write a time of day"),
        ("line;mean\nRB;3", "cannot use a delay that is left to chance"),
    ],
)
def test_delays_that_cannot_be_meant_are_refused(table, message):
    write({"late.csv": table})
    assert message in refusal(f"{DAY} --delays late.csv")


def test_what_the_day_leaves_out_gets_a_notice():
    write(
        {
            "late.csv": "line;time;delay;mean\nRB;8:00;70;\nRE;;;2\n",
            "closed.csv": "from;to;start;end\nAston;Bexley;12:00;13:00\n",
        }
    )
    notices = command(f"{DAY} --delays late.csv --closures closed.csv").notices
    assert all(
        part in notices for part in ("line 3: dispatch plans one known day", "outside the hours", "still late at 9:00")
    )


def test_overtaking_where_no_tracks_are_stated_gets_a_notice():
    Path("plan/Stations.csv").unlink()
    write({"late.csv": "line;station;time;delay\nRB;Bexley;7:11;20\n"})
    ended = command(f"{DAY} --delays late.csv --json -o day.html")
    for text in (ended.notices, ended["caveats"][0], Path("day.html").read_text("utf-8")):
        assert "overtake at 'Bexley', whose tracks are not stated" in text


def test_other_mistakes_are_refused():
    write({"late.csv": "line;time;delay\nRB;7:00;10\n"})
    assert "the timetable is missing" in refusal("dispatch plan")
    write({"problem.json": '{"trains": [[{"successors": []}]], "objective": []}'})
    assert "a DISPLIB problem has its own times" in refusal("dispatch problem.json --hours 6-9")
    assert "leave the start out" in refusal(f"{DAY} --start times.csv")
    assert "for a day, name a .csv" in refusal(f"{DAY} -o day.zip")
    assert "late.csv" in refusal(f"{DAY} --delays late.csv -o late.csv")
    assert "no train runs from 6:40 to 6:50" in refusal("dispatch plan --timetable times.csv --hours 6:40-6:50")
    assert "only dispatch picks a train by its time" in refusal("simulate plan times.csv --delays late.csv")


def test_a_day_may_begin_at_midnight():
    write({"closed.csv": "from;start;end\nBexley;0:00;0:12\n"})
    ended = command("dispatch plan --timetable times.csv --hours 0-2 --closures closed.csv --work-limit 2 --json")
    assert ended["kept_order"]["total"] >= ended["value"] == 2 * 2 + 2 * 4 + 1


def test_vehicles_turn_in_the_siding_that_is_open():
    write(
        {
            "metro/Config.csv": "setting;value\nperiod;10\ndwell;2\nheadway;1\n",
            "metro/Lines.csv": "line;every;direction;station;run;dwell;departure\nM;5;>;A;;4;0\nM;;>;B;6;4;\n"
            "M;;<;B;;4;3\nM;;<;A;6;4;\n",
            "metro/Platforms.csv": "station;track;from;to;kind\nB;in;A;C;\nB;out;C;A;\nB;W;;;siding\nB;V;;;siding\n",
            "metro/Tracks.csv": "from;to\nA;B\nB;C\n",
            "closed.csv": "from;track;start;end\nB;W;6:20;6:40\n",
        }
    )
    assert command("solve metro -o metro.csv").code == 0
    ended = command("dispatch metro --timetable metro.csv --hours 6-8 --closures closed.csv --work-limit 3 -o day.csv")
    assert "takes track in then V then out at B, in place of in then W then out" in ended.out
    rows = [row for row in read_records("day.csv") if row["siding"] and "6:18" < row["planned"] < "6:35"]
    assert {(row["siding"], row["actual"] == row["planned"]) for row in rows} == {("V", True)}


def test_the_days_tables_may_lie_with_the_plan():
    late, closed = (
        [["line", "time", "delay"], ["RB", "7:00", 10]],
        [["from", "start", "end"], ["Corby", "8:40", "8:50"]],
    )
    write(
        {
            f"plan/{name}.csv": "\n".join(";".join(map(str, row)) for row in rows)
            for name, rows in (("late", late), ("Closures", closed))
        }
    )
    sheets = {Path(name).stem: [row.split(";") for row in text.splitlines()] for name, text in PLAN.items()}
    write({"all.xlsx": sheets | {"Delays": late, "Closures": closed}})
    in_folder = f"{DAY} --delays plan/late.csv --closures plan/Closures.csv"
    for line in (in_folder, f"{DAY.replace('plan', 'all.xlsx')} --delays all.xlsx --closures all.xlsx"):
        ended = command(f"{line} --json")
        assert (ended.notices, ended["value"], len(ended["disturbances"])) == ("", 20, 2)


def test_a_peak_lines_vehicle_rests_and_cancelled_trains_do_not_run():
    lines = (
        "line;every;station;run;dwell;track;hours;fleet;cancel_cost\nS;30;A;;5;;;F;100\nS;;B;7;1;;;;10\nS;;C;16;5;single\n"
        "P;30;A;;5;;6-7|8-9;F\nP;;B;7;5\n"
    )
    write(
        {
            "works/Lines.csv": lines,
            "works/Stations.csv": "station;tracks\nA;3\nB;3\n",
            "late.csv": "line;period;delay\nP;1;9",
        }
    )
    assert command("solve works -o works.csv --json")["cancelled"]
    ended = command("dispatch works --timetable works.csv --hours 6-11 --delays late.csv --work-limit 2 -o day.csv")
    rows = read_records("day.csv")
    assert (ended.code, {row["station"] for row in rows}) == (0, {"A", "B"})
    assert {row["train"][7] for row in rows if row["line"] == "P"} == {"6", "8"}
