"""Plans with rules in tenths of a minute and in seconds, on two cores: first timetable, value, gap and memory."""

import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable
from fractions import Fraction
from functools import partial
from pathlib import Path

import shared
from shared import Rows

import pespsat
from pespsat.benchmark.problems import Problem
from pespsat.benchmark.results import RunRecord
from pespsat.benchmark.solvers import Limits, Solver

from generators.planted_plans import write_planted_plan

PLANS = Path(__file__).parents[1] / "instances" / "plans"
RAILWAYS = ("stuttgart", "a2-corridor")
FINE = ("stuttgart/tenth", "stuttgart/tenth-headway-2.5", "stuttgart/second", "a2-corridor/tenth", "a2-corridor/second")
SEEDS, WORKERS, PEER_SECONDS = (0, 1, 2), 2, 10


def measured(problems: Iterable[Problem], seconds: float, seeds: Iterable[int] = SEEDS) -> Rows:
    """A row for each problem, with the seeds side by side."""
    limits, runs = Limits(seconds, WORKERS), dict[str, list[RunRecord]]()
    for run in shared.campaign("fine_times", arguments, problems, [Solver.method("auto")], limits, seeds=seeds):
        runs.setdefault(run.instance, []).append(run)
    yield ["plan", "first timetable, s", f"value after {seconds:g} s", "gap, %", "most MiB"]
    for name, own in runs.items():
        solved = [run for run in own if run.value]
        columns = (
            (f"{run.trace[0][0]:.1f}" for run in solved),
            (f"{float(run.value):,.0f}" for run in solved),
            (f"{100 - 100 * float(run.lower_bound / run.value):.0f}" for run in solved),
        )
        yield [name, *("; ".join(column) or "none" for column in columns), max(run.peak_memory for run in own)]


def copy_of(plan: str, name: str) -> Path:
    return Path(shutil.copytree(PLANS / plan, Path(scratch, name)))


def slack() -> Rows:
    """The plans in minutes are there for their gaps, with one seed."""
    yield from measured([Problem(PLANS / plan, plan) for plan in FINE], 30)
    _, *rows = measured([Problem(PLANS / name / "minute", f"{name}/minute") for name in RAILWAYS], 30, [0])
    yield from rows


def travel_time() -> Rows:
    problems = []
    for railway in RAILWAYS:
        for unit in ("tenth", "second"):
            folder = copy_of(f"{railway}/{unit}", name := f"{railway}/{unit} with demand")
            shutil.copy(PLANS / railway / "Demand-optional.csv", folder / "Demand.csv")
            problems.append(Problem(folder, name))
    return measured(problems, 30)


def one_cell() -> Rows:
    """The plans in minutes, as they are and with their first `run_max` a second longer."""
    problems = []
    for railway in RAILWAYS:
        folder = copy_of(plan := f"{railway}/minute", name := f"{railway}/minute and a second")
        header, first, row, *others = (folder / "Lines.csv").read_text("utf-8").splitlines()
        cells, column = row.split(";"), header.split(";").index("run_max")
        cells[column] = f"{int(Fraction(cells[column]))}:01"
        (folder / "Lines.csv").write_text("\n".join([header, first, ";".join(cells), *others]), "utf-8")
        problems += [Problem(PLANS / plan, plan), Problem(folder, name)]
    return measured(problems, 10)


def with_planted_values(plans: dict[str, dict[str, int]], seconds: float) -> Rows:
    values: dict[object, object] = {"plan": "planted"}
    for name in (name for name in plans if name in (arguments.instance or [name])):
        path = partial(Path, scratch, name)
        write_planted_plan(path("plan"), path("planted.csv"), path("clash"), **plans[name])
        values[name] = f"{float(pespsat.check(path('plan'), path('planted.csv')).value):,.0f}"
    rows = measured([Problem(Path(scratch, name, "plan"), name) for name in plans if name in values], seconds, [0])
    return ([name, values[name], *cells] for name, *cells in rows)


def planted() -> Rows:
    units = {"tenths": 6, "seconds": 1}
    plans = {f"seed {seed} in {name}": {"seed": seed, "unit": units[name]} for seed in SEEDS for name in units}
    return with_planted_values(plans, 60)


def planted_tenfold() -> Rows:
    return with_planted_values({"400 lines": {"unit": 1, "lines": 400, "stations": 2000, "connections": 600}}, 100)


def peers() -> Rows:
    """Seconds to any timetable. z3 gets our SMT-LIB file, and its time leaves out reading and encoding."""
    problems = [Problem(PLANS / plan, plan, "feasibility") for plan in FINE]
    solvers = [Solver.method("auto"), Solver.method("cp-sat")]
    runs = shared.campaign("fine_times", arguments, problems, solvers, Limits(PEER_SECONDS, WORKERS))
    seconds = {(run.instance, run.solver): "none" if run.value is None else f"{run.seconds:.1f}" for run in runs}
    yield ["plan", "pespsat", "CP-SAT", "z3"]
    for plan in (plan for plan in FINE if (plan, "auto") in seconds):
        formula = Path(scratch, "formula.smt2")
        formula.write_text(pespsat.encode(PLANS / plan, encoding="difference").smt_lib())
        began = time.monotonic()
        command = [Path(sys.executable).with_name("z3"), f"-T:{PEER_SECONDS}", formula]
        is_solved = subprocess.run(command, capture_output=True, text=True).stdout.startswith("sat")
        z3_seconds = f"{time.monotonic() - began:.1f}" if is_solved else "none"
        yield [plan, seconds[plan, "auto"], seconds[plan, "cp-sat"], z3_seconds]


TABLES = [slack, travel_time, one_cell, planted, planted_tenfold, peers]
options = shared.parser(__doc__)
options.add_argument("--part", choices=[table.__name__ for table in TABLES], action="append", help="only this table")
arguments = options.parse_args()
with tempfile.TemporaryDirectory() as scratch:
    shared.write_tables("fine_times", arguments, TABLES)
