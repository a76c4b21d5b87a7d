"""An outside command with all that it starts, of which nothing outlives us, even if we are killed."""

import contextlib
import os
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import psutil

# A guard clears up when its input closes, which also happens if we are killed.
_TREE_GUARD = """
import contextlib, shutil, signal, sys, psutil
signal.signal(signal.SIGINT, signal.SIG_IGN)
processes = []
for line in sys.stdin:
    with contextlib.suppress(psutil.Error):
        processes.append(psutil.Process(int(line)))
for process in processes:
    with contextlib.suppress(psutil.Error):
        process.kill()
shutil.rmtree(sys.argv[1], ignore_errors=True)
"""
_GROUP_GUARD = """
import os, shutil, signal, sys
signal.signal(signal.SIGTERM, signal.SIG_IGN)
os.read(0, 1)
shutil.rmtree(sys.argv[1], ignore_errors=True)
os.killpg(0, signal.SIGKILL)
"""


class Usage(NamedTuple):
    code: int
    cpu_seconds: float
    peak_bytes: int
    """0 where only samples can tell."""


class ProcessTree:
    """On any system. It knows the processes that `resident_bytes` has seen."""

    child: "subprocess.Popen[bytes]"

    def __init__(self, scratch: Path) -> None:
        self._guard = self._start_guard(scratch)
        self._cpu_seconds: dict[psutil.Process, float] = {}

    def start(self, words: Sequence[str], environment: Mapping[str, str], **options: Any) -> None:
        pipes: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        self.child = subprocess.Popen(words, env=environment, **pipes, **options)

    def resident_bytes(self) -> int:
        total = 0
        with contextlib.suppress(psutil.Error):
            root = psutil.Process(self.child.pid)
            for process in (root, *root.children(recursive=True)):
                with contextlib.suppress(psutil.Error):
                    total += process.memory_info().rss
                    self._note(process)
        return total

    def poll(self) -> Usage | None:
        code = self.child.poll()
        return None if code is None else Usage(code, sum(self._cpu_seconds.values()), 0)

    def end(self, by_force: bool) -> None:
        self.resident_bytes()
        self._end_known(by_force)

    def close(self) -> None:
        self._end_known(by_force=True)
        with self._guard:
            self._guard.kill()

    def _end_known(self, by_force: bool) -> None:
        for process in self._cpu_seconds:
            with contextlib.suppress(psutil.Error):
                (process.kill if by_force else process.terminate)()

    def _start_guard(self, scratch: Path) -> "subprocess.Popen[bytes]":
        return subprocess.Popen([sys.executable, "-c", _TREE_GUARD, str(scratch)], bufsize=0, stdin=subprocess.PIPE)

    def _note(self, process: psutil.Process) -> None:
        if process not in self._cpu_seconds and self._guard.stdin:
            self._guard.stdin.write(b"%d\n" % process.pid)
        self._cpu_seconds[process] = sum(process.cpu_times()[:2])


class _ProcessGroup(ProcessTree):
    """On POSIX, where the kernel keeps the list and the accounts. The guard leads the group."""

    def start(self, words: Sequence[str], environment: Mapping[str, str], **options: Any) -> None:
        super().start(words, environment, process_group=self._guard.pid)

    def poll(self) -> Usage | None:
        import resource

        ended, status, usage = os.wait4(self.child.pid, os.WNOHANG)
        if not ended:
            return None
        self.child.returncode = os.waitstatus_to_exitcode(status)
        # The kernel sees peaks between our samples, but starts a child's count at its parent's size.
        telling = usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        peak = telling * usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
        return Usage(self.child.returncode, usage.ru_utime + usage.ru_stime, peak)

    def end(self, by_force: bool) -> None:
        self._end_known(by_force)
        if by_force:
            os.kill(self.child.pid, signal.SIGKILL)  # It may have left the group.

    def _end_known(self, by_force: bool) -> None:
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(self._guard.pid, signal.SIGKILL if by_force else signal.SIGTERM)

    def _start_guard(self, scratch: Path) -> "subprocess.Popen[bytes]":
        words = [sys.executable, "-I", "-S", "-c", _GROUP_GUARD, str(scratch)]
        return subprocess.Popen(words, stdin=subprocess.PIPE, process_group=0)

    def _note(self, process: psutil.Process) -> None:
        pass


@contextlib.contextmanager
def process_tree(scratch: Path) -> Iterator[ProcessTree]:
    """`scratch` is removed if we are killed."""
    with contextlib.closing((_ProcessGroup if hasattr(os, "killpg") else ProcessTree)(scratch)) as tree:
        yield tree
