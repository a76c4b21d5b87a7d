"""Each test runs with what POSIX offers, and with the portable fallback."""

import os
import subprocess
import sys

import psutil
import pytest
from cluster_support import has_ended, wait_until

from pespsat.runtime import system
from pespsat.runtime.process_tree import process_tree

STUBBORN = """
import signal, subprocess, sys, time
signal.signal(signal.SIGTERM, signal.SIG_IGN)
print(subprocess.Popen([sys.executable, "-c", "import time; time.sleep(999)"]).pid, flush=True)
time.sleep(999)
"""


@pytest.fixture(autouse=True, params=["posix", "portable"])
def kind(request, monkeypatch):
    if request.param == "portable":
        monkeypatch.delattr(os, "killpg")
        monkeypatch.setitem(sys.modules, "fcntl", None)
    return request.param


def test_a_tree_is_measured_and_ended(tmp_path):
    with process_tree(tmp_path) as tree:
        tree.start([sys.executable, "-c", STUBBORN], os.environ)
        grandchild = int(tree.child.stdout.readline())
        assert tree.resident_bytes() > psutil.Process(tree.child.pid).memory_info().rss
        tree.end(by_force=False)
        assert tree.poll() is None
        tree.end(by_force=True)
        wait_until(lambda: has_ended(tree.child.pid) and has_ended(grandchild))
        assert tree.poll().code == -9


def test_a_tree_and_its_scratch_go_when_we_are_killed(tmp_path, kind):
    code = f"""
import os, pathlib, sys
{"del os.killpg" if kind == "portable" else ""}
from pespsat.runtime.process_tree import process_tree
with process_tree(pathlib.Path(sys.argv[1])) as tree:
    tree.start([sys.executable, "-c", {STUBBORN!r}], os.environ)
    print(tree.child.pid, int(tree.child.stdout.readline()), flush=True)
    tree.resident_bytes()
    os.kill(os.getpid(), 9)
"""
    (scratch := tmp_path / "scratch").mkdir()
    pids = subprocess.run([sys.executable, "-c", code, scratch], stdout=subprocess.PIPE).stdout.split()
    assert len(pids) == 2
    wait_until(lambda: all(has_ended(int(pid)) for pid in pids) and not scratch.exists())


def test_a_lock_excludes_others_and_a_dead_holders_is_free(tmp_path):
    path = tmp_path / "results"
    with subprocess.Popen([sys.executable, "-c", ""]) as dead:
        (tmp_path / "results.lock").write_text(str(dead.pid))
    for _ in range(2):
        with path.open("ab") as one, path.open("ab") as other, system.locked(one), pytest.raises(BlockingIOError):
            system.locked(other).__enter__()


def test_backslashes_in_commands(monkeypatch):
    with monkeypatch.context() as windows:
        windows.setattr(os, "sep", "\\")
        words = system.split_command(r'C:\bin\solver.exe "D:\my files\{instance}"')
    assert words == [r"C:\bin\solver.exe", r"D:\my files\{instance}"]
