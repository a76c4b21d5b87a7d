import json
import lzma
import pickle
import random
import signal
import subprocess
from pathlib import Path

import pytest
from cluster_support import wait_until

import pespsat
from pespsat.api import dispatching
from pespsat.cli.main import main
from pespsat.dispatching import checked
from pespsat.dispatching.problem import Start
from pespsat.dispatching.result import Dispatch

from support import COMMAND

pytestmark = pytest.mark.usefixtures("in_tmp_path")
ONCE = {"workers": 1, "work_limit": 1, "time_limit": None}
QUICKLY = "--workers 1 --work-limit 1 --time-limit inf"


def single_track(num_trains, num_stations):
    """Trains from both ends, which can cross at each station."""
    rng, trains, objective = random.Random(0), [], []
    for number in range(num_trains):
        departure, pace = rng.randrange(10 * num_trains), rng.randint(5, 15)
        train = [{"start_ub": 0, "successors": [1]}]
        for station in range(num_stations)[:: (-1) ** number]:
            here, line = len(train), {"resource": f"line {station + number % 2}"}
            run = {"start_lb": departure, "min_duration": pace, "successors": [here + 1, here + 2]}
            train.append({**run, "resources": [line]})
            train += [{"resources": [{"resource": f"{station}{side}"}], "successors": [here + 3]} for side in "ab"]
        trains.append([*train, {"successors": []}])
        objective.append({"type": "op_delay", "train": number, "operation": len(train), "coeff": 1 + number % 3})
    return {"trains": trains, "objective": objective}


@pytest.fixture
def run(capsys):
    Path("p.json").write_text(json.dumps(single_track(6, 3)))

    def run_line(line):
        code, printed = main([*line.split(), "--json"]), capsys.readouterr()
        return code, json.loads(printed.out), printed.err

    return run_line


def test_the_command_the_function_and_the_checker_agree(run):
    Path("p.json.xz").write_bytes(lzma.compress(Path("p.json").read_bytes()))
    code, answer, _ = run(f"dispatch p.json.xz -o s.json {QUICKLY}")
    seen = []
    result = pespsat.dispatch(single_track(6, 3), progress=seen.append, **ONCE)
    assert (code, answer | {"seconds": 0}) == (0, result.to_dict() | {"seconds": 0})
    assert 0 <= result.lower_bound <= result.value
    assert all(so_far.value is None or so_far.value >= result.value for so_far in seen)
    events = [event._asdict() for event in result.events]
    assert json.loads(Path("s.json").read_text()) == {"objective_value": result.value, "events": events}
    code, verdict, notices = run("check p.json.xz s.json")
    assert (code, verdict["feasible"], verdict["value"], notices) == (0, True, result.value, "")
    assert pickle.loads(pickle.dumps(result)) == result
    pespsat.write_report("report.html", result)


def test_a_start_is_kept_even_without_time_and_a_damaged_one_is_named(run):
    value = run(f"dispatch p.json -o s.json {QUICKLY}")[1]["value"]
    assert run("dispatch p.json --start s.json --time-limit 0 -o t.json")[1]["value"] == value
    assert run("check p.json t.json")[1]["value"] == value
    solution = json.loads(Path("s.json").read_text())
    for start in (solution, pespsat.dispatch("p.json", start="s.json", time_limit=0)):
        assert pespsat.dispatch("p.json", start=start, time_limit=0).value == value

    Path("t.json").write_text(json.dumps(solution | {"objective_value": 1}))
    code, verdict, notices = run("check p.json t.json")
    assert (code, verdict["stated_value"]) == (0, 1)
    assert f"states the value 1, but it is {value}" in notices

    Path("t.json").write_text(json.dumps({"events": solution["events"][:-1]}))
    code, verdict, _ = run("check p.json t.json")
    assert (code, verdict["status"], verdict["value"]) == (1, "violated", None)
    code, answer, notices = run(f"dispatch p.json --start t.json {QUICKLY}")
    assert (code, answer["value"]) == (0, value)
    assert f"the start is not feasible, so it is not used: {verdict['fault']}" in notices


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("dispatch p.json -o p.json", "is the input"),
        ("dispatch p.json --start s.json -o s.json", "is the input"),
        ("dispatch p.json -o day.csv", "name a .json file"),
        ("dispatch s.json", "is a DISPLIB solution"),
        ("dispatch p.json --start p.json", "is a DISPLIB problem"),
        ("dispatch none.json", "no such file"),
        ("check s.json p.json", "is a DISPLIB solution"),
        ("check p.json s.json --period 60", "--period does not apply"),
        *((f"{name} p.json", "`pespsat dispatch`") for name in ("check", "solve", "bound", "mis", "history")),
        ("slots p.json requests.csv", "`pespsat dispatch`"),
    ],
)
def test_mistakes_are_named(run, line, message):
    Path("s.json").write_text('{"events": []}')
    code, answer, _ = run(line)
    assert code == 2
    assert message in answer["error"]


@pytest.mark.parametrize(("latest", "value"), [(2**32 - 1, None), (2**32, 2**32), (2**63 - 1, 2**32), (1e30, 2**32)])
def test_a_large_upper_bound_is_kept(latest, value):
    train = [{"start_lb": 2**31, "min_duration": 2**31, "successors": [1]}, {"start_ub": latest, "successors": []}]
    term = {"type": "op_delay", "train": 0, "operation": 1, "coeff": 1}
    assert pespsat.dispatch({"trains": [train], "objective": [term]}, **ONCE).value == value


def test_a_problem_is_no_formula(run):
    with pytest.raises(pespsat.InputError, match="`pespsat dispatch`"):
        pespsat.read_formula("p.json")


@pytest.mark.parametrize(("status", "code"), [("infeasible", 1), ("unknown", 3)])
def test_without_a_solution_nothing_is_written(run, monkeypatch, status, code):
    monkeypatch.setattr(checked, "solve_problem", lambda *_, **__: Dispatch(status))
    assert run("dispatch p.json -o s.json")[0] == code
    assert not Path("s.json").exists()


def test_the_time_limit_ends_the_reading(run, monkeypatch):
    def read_for_ever(_):
        while True:
            pass

    monkeypatch.setattr(dispatching, "_load", read_for_ever)
    code, answer, _ = run("dispatch p.json --time-limit 0 --quiet")
    assert (code, answer["status"], answer["value"]) == (3, "unknown", None)


@pytest.mark.parametrize(
    "claim",
    [
        Dispatch("feasible", 0, 0, (Start(4, 0, 0),)),
        Dispatch("feasible", 4, 0, (Start(5, 0, 0),)),
        Dispatch("feasible", 5, 6, (Start(5, 0, 0),)),
        Dispatch("optimal", 5, 4, (Start(5, 0, 0),)),
    ],
)
def test_a_false_claim_of_the_search_never_gets_out(monkeypatch, claim):
    monkeypatch.setattr(checked, "solve_problem", lambda *_, **__: claim)
    term = {"type": "op_delay", "train": 0, "operation": 0, "coeff": 1}
    with pytest.raises(AssertionError):
        pespsat.dispatch({"trains": [[{"start_lb": 5, "successors": []}]], "objective": [term]})


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_a_whole_solution(run, number):
    Path("p.json").write_text(json.dumps(single_track(40, 10)))
    words = ["dispatch", "p.json", "-o", "s.json", "--time-limit", "inf", "--workers", "1", "--json", "--quiet"]
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.PIPE) as process:
        try:
            wait_until(Path("s.json").exists)
        finally:
            process.send_signal(number)
        printed = process.stdout.read()
    code, verdict, _ = run("check p.json s.json")
    assert code == 0
    if number != signal.SIGKILL:
        answer = json.loads(printed)
        assert (process.returncode, answer["value"], answer["interrupted"]) == (0, verdict["value"], True)
