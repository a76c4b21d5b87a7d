"""The results file: a JSON object per line and run, only ever appended to."""

import contextlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any, NamedTuple

from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.formats.endings import require_ending
from pespsat.formats.protection import note_input, note_output
from pespsat.runtime.system import locked
from pespsat.values import Rational, to_rational, to_text

FORMAT = 1
_START = b'{"format": '


class RunKey(NamedTuple):
    """A results file has one row for each."""

    instance: str
    objective: str
    solver: str
    seed: int
    time_limit: float
    workers: int


@dataclass(frozen=True)
class RunRecord:
    """One run. docs/bench.md describes the fields."""

    instance: str
    objective: str
    solver: str
    seed: int
    time_limit: float
    workers: int
    status: str = "unknown"
    value: Rational | None = None
    lower_bound: Rational | None = None
    seconds: float = 0.0
    cpu_seconds: float = 0.0
    peak_memory: int = 0
    detail: str = ""
    fingerprint: str = ""
    command: str = ""
    environment: Mapping[str, str] = field(default_factory=dict)
    memory_limit: int | None = None
    target: Rational | None = None
    versions: Mapping[str, str] = field(default_factory=dict)
    hardware: Mapping[str, object] = field(default_factory=dict)
    date: str = ""
    trace: tuple[tuple[float, Rational], ...] = ()

    @property
    def key(self) -> RunKey:
        return RunKey(self.instance, self.objective, self.solver, self.seed, self.time_limit, self.workers)

    def value_at(self, seconds: float) -> Rational | None:
        return min((value for time, value in self.trace if time <= seconds), default=None)

    def seconds_to(self, target: Rational) -> float | None:
        return next((time for time, value in self.trace if value <= target), None)


def read_results(path: FilePath) -> list[RunRecord]:
    note_input(path)
    try:
        return _parse(Path(path).read_bytes(), path)[0]
    except OSError as error:
        raise InputError.at(path, None, f"cannot be read ({error.strerror}); name a results file") from None


@contextlib.contextmanager
def appending(path: FilePath) -> Iterator[tuple[list[RunRecord], Callable[[RunRecord], None]]]:
    """Lock the file, and yield its rows and the function that adds one."""
    note_output(path)
    if not os.path.exists(path):  # noqa: PTH110 (Path.exists raises where the path may not be searched)
        require_ending(path, "results are JSON lines; name a .jsonl file", ".jsonl", ".json")
    try:
        file = Path(path).open("a+b", buffering=0)  # noqa: SIM115
    except OSError as error:
        raise InputError.at(path, None, f"cannot be written ({error.strerror}); name another file") from None
    with file, contextlib.ExitStack() as lock:
        try:
            lock.enter_context(locked(file))
        except BlockingIOError:
            raise InputError.at(path, None, "is in use by another campaign; wait, or name another file") from None
        file.seek(0)
        content = file.read()
        rows, length = _parse(content, path)
        file.truncate(length)
        if length and content[length - 1 : length] != b"\n":
            file.write(b"\n")

        def append(row: RunRecord) -> None:
            line = json.dumps({"format": FORMAT} | asdict(row), default=to_text).encode() + b"\n"
            try:
                while line:
                    line = line[file.write(line) :]
                os.fsync(file.fileno())
            except OSError as error:
                raise InputError.at(path, None, f"cannot be written ({error.strerror}); make room and resume") from None

        yield rows, append


def _parse(content: bytes, path: FilePath) -> tuple[list[RunRecord], int]:
    """The rows, and the length of the content without a last line that a kill has cut off."""
    rows = []
    lines = content.split(b"\n")
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            stored = json.loads(line)
            if (version := stored["format"]) == FORMAT:
                rows.append(_to_row(stored))
        except (ValueError, TypeError, KeyError):
            if number == len(lines) and line[: len(_START)] == _START[: len(line)]:
                return rows, len(content) - len(line)
            raise InputError.at(path, number, "is not a row of results; remove it, or name another file") from None
        if version != FORMAT:
            raise InputError.at(path, number, f"has format {version}, and this pespsat reads {FORMAT}; upgrade it")
    return rows, len(content)


def _to_row(stored: dict[str, Any]) -> RunRecord:
    known = {item.name: stored[item.name] for item in fields(RunRecord) if item.name in stored}
    for name in ("value", "lower_bound", "target"):
        if known.get(name) is not None:
            known[name] = to_rational(known[name])
    known["trace"] = tuple((time, to_rational(value)) for time, value in known.get("trace", ()))
    return RunRecord(**known)
