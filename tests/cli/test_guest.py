"""pespsat inside other programs: exit codes, signals, quiet, and systems without POSIX."""

import json
import os
import resource
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from case_support import CASES, command, copy_case, write

from support import COMMAND, ROOT, pespsat_command

pytestmark = pytest.mark.usefixtures("in_tmp_path")

MIDLAND = ROOT / "instances/midland.txt"


def run_script(code):
    write({"script.py": code})
    ended = subprocess.run([sys.executable, "script.py"], capture_output=True, text=True)
    assert ended.returncode == 0, ended.stderr
    return ended.stdout


def with_site(code):
    """An environment in which every Python process runs this first."""
    write({"site/sitecustomize.py": code})
    return os.environ | {"PYTHONPATH": os.pathsep.join([str(Path("site").resolve()), os.environ.get("PYTHONPATH", "")])}


@pytest.mark.parametrize("words", [["--json"], []])
def test_a_full_standard_output(words):
    with Path("/dev/full").open("w") as full:
        words = [*COMMAND, "solve", CASES / "sound-full-disk-exit-1/two.txt", "--quiet", *words]
        ended = subprocess.run(words, stdout=full, stderr=subprocess.PIPE, text=True)
        assert (ended.returncode, ended.stderr.count("\n")) == (2, 1)
        assert subprocess.run(words, stdout=full, stderr=full).returncode == 2


def test_a_full_disk_under_a_workbook():
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (1024, 1024))

    env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
    ended = pespsat_command("solve", MIDLAND, "--work-limit", 1, "--quiet", "-o", "t.xlsx", preexec_fn=limit, env=env)
    assert (ended.returncode, ended.stderr.count("\n"), list(Path().iterdir())) == (2, 1, [])


def test_a_fault_of_ours_is_not_taken_for_infeasibility(monkeypatch):
    monkeypatch.setattr("pespsat.cli.solve.solve", lambda *_, **__: 1 / 0)
    ended = command(f"solve {MIDLAND} --json")
    assert (ended.code, "ZeroDivisionError" in ended["error"], ended.notices.count("\n")) == (4, True, 1)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_a_signal_during_the_imports(number):
    code = "import signal, sys\nsys.addaudithook(lambda event, what: event == 'import' and what[0] == 'numpy' and "
    env = with_site(f"{code}signal.raise_signal({int(number)}))")
    formula = pespsat_command("maxsat", CASES / "outside-assumptions/pigeons.wcnf", env=env)
    assert (formula.returncode, formula.stdout, formula.stderr) == (0, "s UNKNOWN\n", "")
    timetable = pespsat_command("solve", MIDLAND, env=env)
    assert (timetable.returncode, timetable.stderr.count("\n")) == (3, 1)


def test_standard_input_may_be_a_socket():
    ours, theirs = socket.socketpair()
    with ours, theirs:
        ours.sendall(b"h 1 0\n2 -1 0\n")
        ours.shutdown(socket.SHUT_WR)
        assert pespsat_command("maxsat", "-", stdin=theirs).stdout == "o 2\ns OPTIMUM FOUND\nv 1\n"


def test_a_pool_can_end_its_worker():
    code = f"""
import multiprocessing, pespsat
started = multiprocessing.Event()
def job():
    pespsat.solve(pespsat.read({str(MIDLAND)!r}), workers=1, time_limit=None, progress=lambda _: started.set())
with multiprocessing.get_context("fork").Pool(1) as pool:
    pool.apply_async(job)
    started.wait()
print("left")
"""
    assert run_script(code) == "left\n"


def test_an_ignored_signal_stays_ignored():
    code = f"""
import signal, pespsat
signal.signal(signal.SIGINT, signal.SIG_IGN)
seen = []
def progress(_):
    seen.append(signal.getsignal(signal.SIGINT))
    signal.raise_signal(signal.SIGTERM)
print(pespsat.solve(pespsat.read({str(MIDLAND)!r}), time_limit=None, progress=progress).interrupted, seen[0].name)
"""
    assert run_script(code) == "True SIG_IGN\n"


def test_ids_of_the_users_own_class():
    code = """
import dataclasses, itertools, pespsat
@dataclasses.dataclass(frozen=True)
class Call:
    stop: int
calls = [pespsat.Event(Call(stop), stop=Call(stop), line=Call(0)) for stop in range(4)]
rows = [(a.id, b.id, 3, 9, 1, Call(number)) for number, (a, b) in enumerate(itertools.combinations(calls, 2))]
instance = pespsat.Instance.from_activities(rows, 10, calls)
results = [pespsat.solve(instance, method=method) for method in ("mip", "auto", "rc2")]
pespsat.write_report("report.html", instance, results[0])
bound = pespsat.bound(instance, method="mip").lower_bound
print({bound, *(result.value for result in results)}, pespsat.analyze(instance).events)
"""
    assert run_script(code) == "{12} 4\n"


def test_quiet_is_quiet(caplog):
    copy_case("sound-stray-stderr")
    bound = pespsat_command("bound", "two-periods", "--certificate", "proof.npz", "--workers", 1)
    assert (bound.returncode, "Warning" in bound.stderr) == (1, False)
    line = "solve six.txt --method mip --basis ends --workers 1 --time-limit inf"
    assert pespsat_command(*line.split(), "--quiet").stderr == ""
    assert "pespsat: the instance shows no lines that turn" in command(line).notices


def test_without_posix():
    env = with_site("""
import os, signal, subprocess, sys, time
for module, names in {os: "killpg setsid wait4 sched_getaffinity", signal: "SIGPIPE", time: "CLOCK_BOOTTIME"}.items():
    for name in names.split():
        delattr(module, name)
sys.modules["fcntl"] = None
""")
    copy_case("sound-stray-stderr")
    words = ["bench", "run", "six.txt", "--method", "mip", "--method", "dp", "-o", "results.jsonl"]
    ended = pespsat_command(*words, env=env)
    assert ended.returncode == 0, ended.stderr
    first, second = map(json.loads, Path("results.jsonl").read_text().splitlines())
    assert (first["status"], first["value"]) == ("optimal", second["value"])
    assert not Path("results.jsonl.lock").exists()
