"""What only some operating systems offer, each with a fallback that works on all."""

import contextlib
import os
import platform
import shlex
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

BROKEN_PIPE_CODE = 128 + getattr(signal, "SIGPIPE", 13)

_IMPORTED = time.monotonic()
_PR_SET_PDEATHSIG = 1


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def total_memory() -> int:
    """In bytes, of the machine or of the container."""
    if hasattr(os, "sysconf"):
        totals = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    else:
        import psutil

        totals = [psutil.virtual_memory().total]
    for path in map(Path, ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")):
        if os.access(path, os.R_OK) and (text := path.read_text().strip()).isdecimal():
            totals.append(int(text))
    return min(totals)


def processor_name() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    models = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return models[0] if models else platform.processor() or platform.machine()


def process_age() -> float:
    """Seconds since the process started, or since this import where the system does not tell."""
    since_import = time.monotonic() - _IMPORTED
    try:
        start_ticks = int(Path("/proc/self/stat").read_text().rpartition(")")[2].split()[19])
        age = time.clock_gettime(time.CLOCK_BOOTTIME) - start_ticks / os.sysconf("SC_CLK_TCK")
    except (OSError, AttributeError):
        return since_import
    # A process keeps its start through exec, so a much greater age is that of a shell before us.
    return age if 0 <= age - since_import < 2 else since_import


def split_command(text: str) -> list[str]:
    """As a shell would. Where paths are written with backslashes, these escape nothing."""
    return shlex.split(text.replace("\\", "\\\\") if os.sep == "\\" else text)


def away_from_terminal() -> dict[str, Any]:
    """The options of `Popen` that keep the terminal's Ctrl-C from a child."""
    if hasattr(os, "setsid"):
        return {"start_new_session": True}
    return {"creationflags": getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)}


def set_paused(child: "subprocess.Popen[bytes]", paused: bool) -> None:
    if hasattr(signal, "SIGSTOP"):
        child.send_signal(signal.SIGSTOP if paused else signal.SIGCONT)
    else:
        import psutil

        with contextlib.suppress(psutil.NoSuchProcess):
            process = psutil.Process(child.pid)
            process.suspend() if paused else process.resume()


def die_with_parent() -> None:
    """Works even while a solver holds the GIL, but only on Linux; so a child must also watch its input."""
    if sys.platform == "linux" and hasattr(signal, "SIGKILL"):
        import ctypes

        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)


@contextlib.contextmanager
def locked(file: IO[bytes]) -> Iterator[None]:
    """Raises BlockingIOError if another holds the lock. One whose holder was killed is free."""
    try:
        import fcntl
    except ImportError:
        with _lock_file(Path(f"{file.name}.lock")):
            yield
    else:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        yield


@contextlib.contextmanager
def _lock_file(path: Path) -> Iterator[None]:
    import psutil

    with contextlib.suppress(FileNotFoundError, ValueError):
        if not psutil.pid_exists(int(path.read_text())):
            path.unlink()
    try:
        with path.open("x") as file:
            file.write(str(os.getpid()))
    except FileExistsError:
        raise BlockingIOError from None
    try:
        yield
    finally:
        path.unlink()
