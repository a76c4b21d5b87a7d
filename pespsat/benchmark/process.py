"""One command under time and memory limits, of which no process outlives us."""

import contextlib
import os
import resource
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import IO, Literal, NamedTuple

import psutil

from pespsat.errors import InputError
from pespsat.runtime.budget import Budget

KILL_AFTER_SECONDS = 3.0
"""How long a process has to answer SIGTERM."""

_POLL_SECONDS = 0.02
_SAMPLE_SECONDS = 0.25
_MIB = 2**20
_RUSAGE_UNIT = 1 if sys.platform == "darwin" else 1024
# Leads the run's process group, and clears up when its input closes, which also happens if we are killed.
_GUARD = """
import os, shutil, signal, sys
signal.signal(signal.SIGTERM, signal.SIG_IGN)
os.read(0, 1)
shutil.rmtree(sys.argv[1], ignore_errors=True)
os.killpg(0, signal.SIGKILL)
"""

Ending = Literal["exit", "terminated", "killed", "memory"]


class Exit(NamedTuple):
    ending: Ending
    """By itself, after SIGTERM, by SIGKILL after ignoring that, or by SIGKILL at the memory limit."""
    code: int
    seconds: float
    cpu_seconds: float
    peak_memory: int
    """In MiB."""


def run_process(
    words: Sequence[str],
    environment: Mapping[str, str],
    scratch: Path,
    budget: Budget,
    memory_limit: int | None,
    on_line: Callable[[str], object],
    on_error_line: Callable[[str], object],
) -> Exit:
    """Run the command, and send it SIGTERM when the budget ends. `scratch` is removed if we are killed."""
    with _process_group(scratch) as group:
        try:
            child = subprocess.Popen(
                words,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.PIPE,
                env={**os.environ, "PYTHONUNBUFFERED": "1", **environment},
                process_group=group,
            )
        except OSError as error:
            raise InputError(f"cannot run {words[0]} ({error.strerror}); check its path and rights") from None
        streams = ((child.stdout, on_line), (child.stderr, on_error_line))
        readers = [threading.Thread(target=_relay, args=pair, daemon=True) for pair in streams]
        for reader in readers:
            reader.start()
        outcome = _watch(child, group, budget, memory_limit)
    for reader in readers:
        reader.join(KILL_AFTER_SECONDS)  # A process that left the group may keep the pipe open.
    return outcome


@contextlib.contextmanager
def _process_group(scratch: Path) -> Iterator[int]:
    words = [sys.executable, "-I", "-S", "-c", _GUARD, str(scratch)]
    with subprocess.Popen(words, stdin=subprocess.PIPE, process_group=0) as guard:
        try:
            yield guard.pid
        finally:
            _send(guard.pid, signal.SIGKILL)


def _send(group: int, number: int) -> None:
    with contextlib.suppress(ProcessLookupError, PermissionError):
        os.killpg(group, number)


def _relay(stream: IO[bytes], on_line: Callable[[str], object]) -> None:
    with stream:
        for line in stream:
            on_line(line.decode(errors="replace").strip())


def _watch(child: "subprocess.Popen[bytes]", group: int, budget: Budget, memory_limit: int | None) -> Exit:
    ending: Ending = "exit"
    peak, next_sample, terminated_at = 0, 0.0, 0.0
    while not (waited := os.wait4(child.pid, os.WNOHANG))[0]:
        now = budget.elapsed
        if now >= next_sample:
            peak, next_sample = max(peak, _resident_bytes(child.pid)), now + _SAMPLE_SECONDS
        if memory_limit is not None and peak > memory_limit * _MIB:
            ending = "memory"
        elif ending == "terminated" and now > terminated_at + KILL_AFTER_SECONDS:
            ending = "killed"
        elif ending == "exit" and budget.expired:
            ending, terminated_at = "terminated", now
            _send(group, signal.SIGTERM)
        if ending in ("memory", "killed"):
            _send(group, signal.SIGKILL)
            os.kill(child.pid, signal.SIGKILL)  # It may have left the group.
        time.sleep(_POLL_SECONDS)
    _, status, usage = waited
    child.returncode = os.waitstatus_to_exitcode(status)
    # The kernel sees peaks between our samples, but starts a child's count at its parent's size.
    if usage.ru_maxrss > resource.getrusage(resource.RUSAGE_SELF).ru_maxrss:
        peak = max(peak, usage.ru_maxrss * _RUSAGE_UNIT)
    if memory_limit is not None and peak > memory_limit * _MIB:
        ending = "memory"
    return Exit(ending, child.returncode, budget.elapsed, usage.ru_utime + usage.ru_stime, -(-peak // _MIB))


def _resident_bytes(pid: int) -> int:
    total = 0
    with contextlib.suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in (root, *root.children(recursive=True)):
            with contextlib.suppress(psutil.Error):
                total += process.memory_info().rss
    return total
