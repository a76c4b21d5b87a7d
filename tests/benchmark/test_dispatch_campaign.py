import json
import shlex
import sys
from pathlib import Path

import pytest

import pespsat
from pespsat.benchmark.campaign import kept_path, run_campaign
from pespsat.benchmark.problems import Problem
from pespsat.benchmark.solvers import Limits, Solver
from pespsat.dispatching.displib import read_solution

pytestmark = pytest.mark.usefixtures("in_tmp_path")
TRAIN = [{"min_duration": 10, "resources": [{"resource": "platform"}], "successors": [1]}, {"successors": []}]
TERMS = [{"type": "op_delay", "train": train, "operation": 1, "threshold": 10, "coeff": 1} for train in (0, 1)]
BEST = [(0, 0, 0), (10, 0, 1), (10, 1, 0), (20, 1, 1)]


@pytest.fixture(autouse=True)
def _problem(in_tmp_path):
    Path("library").mkdir()
    Path("library/queue.json").write_text(json.dumps({"trains": [TRAIN, TRAIN], "objective": TERMS}))


def answering(events, value, then="pass"):
    listed = [dict(zip(("time", "train", "operation"), event, strict=True)) for event in events]
    text = json.dumps({"objective_value": value, "events": listed})
    script = f"import sys, time, pathlib; pathlib.Path(sys.argv[2]).write_text({text!r}); {then}"
    return shlex.join([sys.executable, "-S", "-c", script, "{instance}", "{output}"])


def test_problems_are_found_solved_rechecked_and_scored():
    Path("library/solution.json").write_text('{"events": []}')
    Path("library/settings.json").write_text("{}")
    Path("known.csv").write_text("instance,best_known\nqueue,10\n")
    commands = {
        "slow": answering([*BEST[:3], (31, 1, 1)], 21),
        "boasting": answering(BEST, 9),
        "colliding": answering([BEST[0], BEST[2], BEST[1], BEST[3]], 10),
    }
    methods = {"ours": "auto --work-limit 1", "peer": "cp-sat"}
    campaign = pespsat.bench("library", "r.jsonl", methods=methods, commands=commands, best_known="known.csv")
    assert {(row.instance, row.objective) for row in campaign.runs} == {("queue", "dispatch")}
    (comparison,) = campaign.comparisons
    assert comparison.records == {"queue": 10}
    assert [comparison.mean_score(solver) for solver in comparison.solvers] == [1, 1, 0.5, 0, 0]
    assert "states the value 9, but it is 10" in campaign.runs[3].detail
    assert "train 0 still holds 'platform'" in campaign.runs[4].detail


def test_a_target_ends_the_run_and_the_solution_is_kept():
    solver = Solver.command("endless", answering(BEST, 10, "print('o 10', flush=True); time.sleep(9999)"))
    (row,) = run_campaign("r.jsonl", [Problem("library/queue.json", target=10)], [solver], Limits(9999), keep="kept")
    assert (row.status, row.value) == ("feasible", 10)
    assert read_solution(kept_path("kept", row)) == (tuple(BEST), 10)


def test_a_method_for_timetables_is_refused():
    with pytest.raises(pespsat.InputError, match="cp-sat"):
        pespsat.bench("library", "r.jsonl", methods=["highs"])
