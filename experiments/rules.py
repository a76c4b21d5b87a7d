"""pespsat against CP-SAT under a planner's rules, on two cores: three planted plans, and the Swiss Netzgrafik demo."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import shared

import pespsat
from pespsat.benchmark.problems import Problem
from pespsat.benchmark.reports import markdown_table
from pespsat.benchmark.results import RunRecord
from pespsat.benchmark.solvers import Limits, Solver
from pespsat.planning.loading import read_timetable

from generators.planted_plans import write_planted_plan

SEEDS, WORKERS = (0, 1, 2), 2
SWISS = Problem(shared.data("netzgrafik", "netzgrafik_demo_standalone_github.json"), "Swiss demo")


def plant(folder: Path, seed: int) -> object:
    """Returns the planted timetable's value."""
    write_planted_plan(folder / "plan", folder / "planted.csv", folder / "clash", seed=seed)
    instance = pespsat.read(folder / "plan")
    return pespsat.check(instance, read_timetable(folder / "planted.csv", instance)).value


def measure_explain(folder: Path, seconds: float) -> list[object]:
    """The clashing rule is the plan's last."""
    command = [sys.executable, "-m", "pespsat", "explain", str(folder / "clash"), "--json", "--quiet"]
    began = time.monotonic()
    done = subprocess.run([*command, f"--workers={WORKERS}", f"--time-limit={seconds}"], capture_output=True)
    elapsed = time.monotonic() - began
    fields = json.loads(done.stdout)
    conflict = fields["conflict"] or []
    is_named = pespsat.read(folder / "clash").binding[-1].id in conflict
    return [f"{elapsed:.1f}", is_named, len(conflict), fields["minimal"], len(fields["changes"])]


def cells(row: RunRecord, planted: object) -> list[object]:
    first = f"{row.trace[0][0]:.1f}" if row.trace else ""
    value = row.status if row.value is None else row.value
    return [row.instance, planted, row.solver, f"{row.time_limit:g}", first, value, row.peak_memory]


options = shared.parser(__doc__)
options.add_argument("--time-limit", type=float, default=60, help="explain gets a quarter, and the demo a sixth")
arguments = options.parse_args()
auto, cp_sat = map(Solver.method, ("auto", "cp-sat"))
limits = Limits(arguments.time_limit, WORKERS)
with tempfile.TemporaryDirectory() as scratch:
    seeds = {name: seed for seed in SEEDS if (name := f"planted-{seed}") in (arguments.instance or [name])}
    values = {name: plant(Path(scratch, name), seed) for name, seed in seeds.items()}
    plans = [Problem(Path(scratch, name, "plan"), name) for name in seeds]
    rows = shared.campaign("rules", arguments, plans, [auto, cp_sat], limits)
    rows += shared.campaign("rules", arguments, [SWISS], [auto], Limits(limits.seconds / 6, WORKERS))
    rows += shared.campaign("rules", arguments, [SWISS], [cp_sat], limits)
    header = ["instance", "planted", "solver", "seconds", "first timetable", "value", "MiB"]
    print(markdown_table(header, [cells(row, values.get(row.instance, "")) for row in rows]))
    if seeds and arguments.max_runs != 0 and auto.name in (arguments.solver or [auto.name]):
        explained = [[name, *measure_explain(Path(scratch, name), limits.seconds / 4)] for name in seeds]
        table = markdown_table(["instance", "seconds", "names the rule", "conflict", "minimal", "changes"], explained)
        (arguments.results / "rules_explain.md").write_text(table + "\n")
        print(f"\n{table}")
