import json
import os
import pty
import signal
import subprocess
import sys
import threading
import time
from decimal import Decimal

import highspy
import psutil
import pytest

import pespsat
from pespsat import Instance
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.main import main

from support import COMMAND, pespsat_command, planted_instance


@pytest.fixture
def saved(tmp_path):
    def save(instance):
        pespsat.write(instance, tmp_path / "instance.txt")
        return tmp_path / "instance.txt"

    return save


def wait_until(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)


def test_solve_and_check_agree_to_the_last_digit(saved, tmp_path):
    path = saved(Instance.from_activities([(7, 9, 2, 9, Decimal("123456789.123456789")), (9, 7, 5, 5, 1)], 10))
    solved = pespsat_command("solve", path, "--json", "-o", tmp_path / "times.txt")
    answer = json.loads(solved.stdout, parse_float=Decimal)
    assert (solved.returncode, answer["status"], answer["objective"], answer["violated"]) == (0, "optimal", "slack", [])
    assert answer["value"] == answer["lower_bound"] == Decimal("370370367.370370367")
    checked = pespsat_command("check", path, tmp_path / "times.txt", "--json")
    assert (checked.returncode, json.loads(checked.stdout, parse_float=Decimal)["value"]) == (0, answer["value"])


def test_check_gives_bounds_and_duration_of_what_is_violated(saved, tmp_path):
    (tmp_path / "times.txt").write_text("1; 0\n2; 8\n")
    checked = pespsat_command("check", saved(Instance.from_activities([(1, 2, 2, 5)], 60)), tmp_path / "times.txt")
    assert checked.returncode == 1
    assert "activity 1 from event 1 to 2: bounds 2..5, duration 8" in checked.stdout


def test_an_infeasible_instance_points_onward_and_leaves_the_output_alone(saved, tmp_path):
    (tmp_path / "times.txt").write_text("precious")
    path = saved(Instance.from_activities([(1, 2, 1, 2), (2, 1, 1, 2)], 10))
    solved = pespsat_command("solve", path, "--json", "-o", tmp_path / "times.txt")
    assert (solved.returncode, json.loads(solved.stdout)["status"]) == (1, "infeasible")
    assert "pespsat explain" in solved.stderr
    assert "--objective violations" in solved.stderr
    assert (tmp_path / "times.txt").read_text() == "precious"


def test_no_answer_in_the_limit_exits_with_3(saved):
    solved = pespsat_command("solve", saved(planted_instance(0)), "--json", "--quiet", "--time-limit", 0)
    assert (solved.returncode, json.loads(solved.stdout)["value"], solved.stderr) == (3, None, "")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["missing.txt"], "missing.txt"),
        (["bad.txt"], "bad.txt, line 2"),
        (["instance.txt", "-o", "nowhere/times.txt"], "cannot be written"),
        (["instance.txt", "-o", "."], "is a folder"),
        (["instance.txt", "-o", "times.png"], "pespsat plot"),
        (["instance.txt", "--time-limit", "-1"], "seconds"),
        (["instance.txt", "--sat-solver", "nothing"], "nothing"),
    ],
)
def test_bad_input_gets_one_message_before_any_search(saved, tmp_path, words, message):
    saved(planted_instance(0))
    (tmp_path / "bad.txt").write_text("1; 1; 2; 3; 4; 5\n2; 2; 3; three; 4; 5\n")
    refused = pespsat_command("solve", "--time-limit", 1000, *words, cwd=tmp_path)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert message in refused.stderr
    assert "Traceback" not in refused.stderr


@pytest.mark.parametrize("method", ["auto", "rc2", "mip"])
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL])
def test_a_signal_leaves_a_whole_timetable_and_no_process(saved, tmp_path, method, number):
    instance = planted_instance(5, 200, 600, period=20)
    output = tmp_path / "times.txt"
    words = ["solve", saved(instance), "--method", method, "--time-limit", "inf", "--json", "--quiet", "-o", output]
    with subprocess.Popen([*COMMAND, *words], stdout=subprocess.PIPE) as process:
        watched = psutil.Process(process.pid)
        wait_until(lambda: output.exists() and (method != "mip" or watched.children()))
        children = watched.children(recursive=True)
        process.send_signal(number)
        printed = process.stdout.read()
    wait_until(lambda: all(not child.is_running() or child.status() == "zombie" for child in children))
    report = pespsat.check(instance, pespsat.read_timetable(output, instance))
    assert report.feasible
    if number != signal.SIGKILL:
        answer = json.loads(printed)
        assert (process.returncode, answer["value"], answer["interrupted"]) == (0, report.value, True)


def test_a_terminal_gets_a_bar(saved):
    ours, theirs = pty.openpty()
    words = ["solve", saved(planted_instance(0)), "--time-limit", "2"]
    subprocess.run([*COMMAND, *words], stdout=subprocess.DEVNULL, stderr=theirs)
    os.set_blocking(ours, False)
    assert b"/2 s" in os.read(ours, 4096)


def test_importing_loads_no_heavy_package():
    code = "import sys, pespsat.cli.solve; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"networkx", "pysat", "highspy", "matplotlib", "tqdm", "openpyxl", "distributed"} & set(loaded)


def test_each_output_gets_its_form(saved, tmp_path):
    path = saved(Instance.from_activities([(1, 2, 62, 70, 5), (2, 1, 50, 56, 1)], 60))
    words = ["-o", "times.tim", "-o", "report.html", "--durations", "durations.txt"]
    assert pespsat_command("solve", path, *words, cwd=tmp_path).returncode == 0
    assert (tmp_path / "durations.txt").read_text().splitlines()[1:] == ["1; 64", "2; 56"]
    assert (
        pespsat.check(pespsat.read(path), pespsat.read_timetable(tmp_path / "times.tim", pespsat.read(path))).value
        == 16
    )
    assert "No timetable is better" in (tmp_path / "report.html").read_text()


def test_the_cycle_model_has_the_optimum_of_solve(saved, tmp_path):
    instance = planted_instance(0, 20, 30, period=12)
    assert pespsat_command("encode", saved(instance), "--basis", "span", "-o", tmp_path / "model.mps").returncode == 0
    highs = highspy.Highs()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert round(highs.getObjectiveValue()) == pespsat.solve(instance, method="dp").value > 0


def test_names_that_the_locale_lacks_are_escaped(tmp_path):
    (tmp_path / "instance.txt").write_text("1; Zürich; Genève; 2; 5; 1\n2; Genève; Zürich; 2; 5; 1\n", "utf-8")
    words = ["solve", tmp_path / "instance.txt", "--objective", "violations"]
    solved = pespsat_command(*words, env=os.environ | {"PYTHONIOENCODING": "ascii"})
    assert solved.returncode == 0
    assert "Z\\xfcrich" in solved.stdout


@pytest.mark.parametrize("command", ["solve", "bound", "analyze"])
def test_reading_a_large_network_ends_with_the_time_limit(command, tmp_path, monkeypatch, capsys):
    (path := tmp_path / "large.txt").write_text("".join(f"{n}; {n}; {n + 1}; 1; 5; 1\n" for n in range(1, 50_000)))
    released = threading.Event()
    monkeypatch.setattr("pespsat.planning.loading.read", lambda *_, **__: released.wait(60))
    code = main([command, str(path), "--time-limit", "0.1"])
    released.set()
    assert code == ExitCode.NO_ANSWER
    assert "the time limit ended while" in capsys.readouterr().err
