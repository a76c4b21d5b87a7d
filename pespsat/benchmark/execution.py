"""One run of one solver. This is the part of a campaign that a Dask worker does."""

import importlib.metadata
import platform
import shutil
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import NamedTuple

import psutil

from pespsat.benchmark.claims import Claims
from pespsat.benchmark.solvers import DISPATCH, Limits, Solver, fill
from pespsat.runtime.budget import Budget
from pespsat.runtime.commands import Exit, run_process
from pespsat.runtime.system import available_cores, processor_name
from pespsat.values import Rational

_PACKAGES = ("pespsat", "python-sat", "highspy", "ortools", "numpy")


@dataclass(frozen=True)
class SolverJob:
    path: Path
    objective: str
    period: int | None
    solver: Solver
    seed: int
    limits: Limits
    target: Rational | None

    @property
    def template(self) -> tuple[str, ...]:
        return self.solver.template(self.objective)

    @property
    def knows_its_limit(self) -> bool:
        return any("{time_limit}" in word for word in self.template)


class Execution(NamedTuple):
    exit: Exit
    claims: Claims
    output: bytes | None
    """What the solver wrote to `{output}`."""
    reached_target: bool
    versions: dict[str, str]
    hardware: dict[str, object]


def execute(job: SolverJob, campaign: Budget, files: Mapping[str, bytes] | None = None) -> Execution:
    """Run the job, on a copy of `files` if they are given. Their names are relative to the instance's parent."""
    scratch = Path(tempfile.mkdtemp(prefix="pespsat-bench-"))
    try:
        for name, content in (files or {}).items():
            copy = scratch / "input" / name
            copy.parent.mkdir(parents=True, exist_ok=True)
            copy.write_bytes(content)
        return _execute(job, job.path if files is None else scratch / "input" / job.path.name, scratch, campaign)
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def instance_files(path: Path) -> dict[str, bytes]:
    files = sorted(file for file in path.rglob("*") if file.is_file()) if path.is_dir() else [path]
    return {str(file.relative_to(path.parent)): file.read_bytes() for file in files}


def _execute(job: SolverJob, instance: Path, scratch: Path, campaign: Budget) -> Execution:
    output = scratch / ("solution.json" if job.objective == DISPATCH else "timetable.tim")
    limits = job.limits
    values = {"instance": instance, "output": output, "objective": job.objective, "period": job.period or ""}
    values |= {"time_limit": f"{limits.seconds:g}", "seed": job.seed, "workers": limits.workers}
    words = fill(job.template, values | {"python": sys.executable})
    claims = Claims()
    # A solver that is told its limit may overrun it as far as pespsat promises not to.
    budget = campaign.part(limits.seconds * 1.02 + 1 if job.knows_its_limit else limits.seconds)

    def reached_target() -> bool:
        return job.target is not None and bool(claims.trace) and claims.trace[-1][1] <= job.target

    def listener(read: Callable[[str, float], None]) -> Callable[[str], None]:
        def listen(line: str) -> None:
            read(line, budget.elapsed)
            if reached_target():
                budget.stop()

        return listen

    listeners = listener(claims.read_output), listener(claims.read_error)
    ended = run_process(words, job.solver.environment, scratch, budget, limits.memory, *listeners)
    claims.message = claims.message.replace(str(instance), job.path.name).replace(str(output), output.name)
    written = output.read_bytes() if output.is_file() else None
    return Execution(ended, claims, written, reached_target(), _versions(), _hardware())


@cache
def _versions() -> dict[str, str]:
    found = {name: list(importlib.metadata.distributions(name=name)) for name in _PACKAGES}
    return {"python": platform.python_version()} | {name: hits[0].version for name, hits in found.items() if hits}


@cache
def _hardware() -> dict[str, object]:
    return {
        "processor": processor_name(),
        "cores": available_cores(),
        "memory": psutil.virtual_memory().total >> 20,
        "system": platform.system(),
    }
