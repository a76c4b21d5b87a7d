import pytest
from case_support import command, copy_case, write
from constraint_support import constrained_instance, optimum

import pespsat
from pespsat import Instance

LINES = """line;every;station;run;run_max;dwell;dwell_max;departure;track
Main;60;Ash;;;;;5;
;;Birch;20;;1;2;;
;;Cedar;10;;;;;
Branch;60;Birch;;;;;35;
;;Elm;12;;;;;single
"""
RULES = "rule;line;towards;station;other;min;max\n"


@pytest.fixture(autouse=True)
def _in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def only(instance, members):
    activities = tuple(item for item in instance.activities if item.id in members)
    constraints = tuple(item for item in instance.constraints if item.id in members)
    return Instance(instance.period, instance.events, activities, constraints=constraints)


def test_conflicts_are_minimal_and_repairs_hold():
    infeasible = 0
    for seed in range(60):
        instance = constrained_instance(seed)
        explanation = pespsat.explain(instance, time_limit=None, workers=1)
        assert (explanation.status == "feasible") == (optimum(instance, "feasibility") is not None), seed
        assert pespsat.check(explanation.repaired or instance, explanation.timetable).feasible, seed
        if members := set(explanation.conflict):
            infeasible += 1
            assert explanation.minimal and optimum(only(instance, members), "feasibility") is None, seed
            assert all(optimum(only(instance, members - {one}), "feasibility") == 0 for one in members), seed
    assert infeasible > 10


@pytest.mark.parametrize(
    ("case", "names"), [("overtake-no-loop", ["Slow", "Fast"]), ("turn-at-halt", ["Shuttle", "Through"])]
)
def test_trains_in_each_others_way_at_a_halt_are_named(case, names):
    copy_case(case)
    assert command("solve plan --json")["status"] == "infeasible"
    ended = command("explain plan")
    station = next(line for line in ended.out.splitlines() if "Stations.csv, line 2: Hobb Halt has 1 track" in line)
    assert ended.code == 1 and all(name in station for name in names)


@pytest.mark.parametrize(
    ("rule", "hard", "row", "proposal", "mended"),
    [
        ("connection;Main;Cedar;Birch;Branch;3;7:30", "", "Rules.csv, line 2", "raise max by 2:30 min", ("7:30", "10")),
        ("connection;Main;Cedar;Birch;Branch;3;7", "connection,drive", "Lines.csv", "move departure 3 min", None),
        ("vehicles;Main;;;;;1", "drive,turn,wait", "Rules.csv, line 2", "allow 1 more vehicle", (";1", ";2")),
        ("departure;Branch;Elm;Birch;;0;1", "fixed", "Rules.csv, line 2", "drop it", None),
    ],
)
def test_the_smallest_change_to_a_row_is_proposed(rule, hard, row, proposal, mended):
    write({"plan/Lines.csv": LINES, "plan/Rules.csv": RULES + rule})
    ended = command(f"explain plan --json -o repaired --hard={hard}")
    assert "Rules.csv, line 2" in ended["rows"] and ended["minimal"]
    (change,) = ended["changes"]
    assert change["row"].startswith(row) and change["proposal"].startswith(proposal)
    assert command("explain repaired").code == 0
    if mended:
        write({"plan/Rules.csv": RULES + rule.replace(*mended)})
        assert command("explain plan").code == 0


def test_one_more_track_is_proposed_where_times_may_not_move():
    copy_case("turn-at-halt")
    (change,) = command("explain plan --json --hard fixed,drive")["changes"]
    assert (change["row"], change["proposal"]) == ("Stations.csv, line 2", "allow 1 more track")
