"""Planning a campaign, and running what its results file still lacks."""

import contextlib
import itertools
import logging
import re
import shlex
from collections import Counter
from collections.abc import Generator, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

from pespsat.benchmark.execution import Execution, SolverJob, execute
from pespsat.benchmark.problems import Problem, identify
from pespsat.benchmark.results import RunKey, RunRecord, appending
from pespsat.benchmark.solvers import DISPATCH, MAXSAT, Limits, Solver
from pespsat.benchmark.verdicts import judge
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath, write_bytes
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import stop_on_signals
from pespsat.values import to_text

_SETTINGS = ("command", "environment", "memory_limit", "target")
_KEPT_SUFFIXES = {MAXSAT: ".out", DISPATCH: ".json"}


def run_campaign(
    results: FilePath,
    problems: Iterable[Problem],
    solvers: Sequence[Solver],
    limits: Limits | None = None,
    *,
    seeds: Iterable[int] = (0,),
    max_runs: int | None = None,
    parallel: int = 1,
    cluster: Any = None,
    keep: FilePath | None = None,
) -> list[RunRecord]:
    """Do the runs that the results file lacks, and return the campaign's rows that it then has.

    Ctrl-C and SIGTERM drop the runs under way, and raise KeyboardInterrupt.

    :param max_runs: do at most this many now.
    :param parallel: the number of runs at a time on this machine.
    :param cluster: a Dask client or a scheduler's address; each of its threads does a run at a time.
    :param keep: a folder for the checked timetables, models and solutions.
    """
    plan = _plan(problems, solvers, list(dict.fromkeys(seeds)), limits or Limits())
    if keep is not None:
        _make_folder(Path(keep))
    budget = Budget()
    with appending(results) as (rows, append), stop_on_signals(budget):
        done = {row.key: row for row in rows}
        _require_same_settings([planned for planned, _ in plan], done, results)
        pending = [(planned, job) for planned, job in plan if planned.key not in done][:max_runs]
        with contextlib.closing(_executions([job for _, job in pending], budget, parallel, cluster)) as executions:
            for count, (index, execution) in enumerate(executions, 1):
                if budget.expired:
                    break
                row = judge(*pending[index], execution)
                if keep is not None and row.value is not None:
                    _keep(Path(keep), row, execution)
                append(row)
                done[row.key] = row
                logging.getLogger(__name__).info("[%d/%d] %s", count, len(pending), _describe(row))
        if budget.expired:
            raise KeyboardInterrupt
    return [done[planned.key] for planned, _ in plan if planned.key in done]


def kept_path(folder: FilePath, row: RunRecord) -> Path:
    """Where `keep` puts the row's timetable, model or solution."""
    name = re.sub(
        r"[^\w.+-]+", "_", "_".join(f"{part:g}" if isinstance(part, float) else str(part) for part in row.key)
    )
    return Path(folder, name + _KEPT_SUFFIXES.get(row.objective, ".tim"))


def _plan(
    problems: Iterable[Problem], solvers: Sequence[Solver], seeds: Sequence[int], limits: Limits
) -> list[tuple[RunRecord, SolverJob]]:
    plan = []
    for problem in problems:
        objective, period, fingerprint = identify(problem)
        for seed, solver in itertools.product(seeds, solvers):
            job = SolverJob(Path(problem.path).resolve(), objective, period, solver, seed, limits, problem.target)
            row = RunRecord(
                *(problem.label, objective, solver.name, seed, limits.seconds, limits.workers),
                fingerprint=fingerprint,
                command=" ".join(
                    word if re.fullmatch(r"\{\w+\}", word) else shlex.quote(word) for word in job.template
                ),
                environment=dict(solver.environment),
                memory_limit=limits.memory,
                target=problem.target,
            )
            plan.append((row, job))
    for key, count in Counter(row.key for row, _ in plan).items():
        if count > 1:
            raise InputError(f"solver {key.solver} on instance {key.instance} is planned twice; make the names unique")
    return plan


def _require_same_settings(plan: Sequence[RunRecord], done: Mapping[RunKey, RunRecord], results: FilePath) -> None:
    fingerprints = {(row.instance, row.objective): row.fingerprint for row in done.values()}
    for row in plan:
        if fingerprints.get((row.instance, row.objective), row.fingerprint) != row.fingerprint:
            raise InputError.at(results, None, f"has another instance named {row.instance}; use another results file")
        for name in _SETTINGS if row.key in done else ():
            if getattr(row, name) != getattr(done[row.key], name):
                cause = f"has a run of {row.solver} on {row.instance} with another {name.replace('_', ' ')}"
                raise InputError.at(results, None, f"{cause}; use another results file")


def _executions(
    jobs: Sequence[SolverJob], budget: Budget, parallel: int, cluster: Any
) -> Generator[tuple[int, Execution], None, None]:
    """Each job's position and execution, in the order in which they end."""
    if cluster is not None:
        from pespsat.benchmark.remote import execute_on_cluster

        yield from execute_on_cluster(jobs, budget, cluster)
        return
    running = budget.part()
    with ThreadPoolExecutor(parallel) as pool:
        try:
            positions = {pool.submit(execute, job, running): index for index, job in enumerate(jobs)}
            for future in as_completed(positions):
                yield positions.pop(future), future.result()
        finally:
            pool.shutdown(wait=False, cancel_futures=True)
            running.stop()


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError.at(folder, None, f"cannot be made ({error.strerror}); name another folder") from None


def _keep(folder: Path, row: RunRecord, execution: Execution) -> None:
    if row.objective == MAXSAT:
        write_bytes(kept_path(folder, row), "\n".join([f"o {row.value}", *execution.claims.model_lines, ""]).encode())
    else:
        write_bytes(kept_path(folder, row), execution.output or b"")


def _describe(row: RunRecord) -> str:
    outcome = " ".join(filter(None, [row.status, "" if row.value is None else to_text(row.value), row.detail]))
    return f"{row.instance}, {row.solver}, seed {row.seed}: {outcome} ({row.seconds:.1f} s)"
