"""The two railways with their infrastructure, in seconds and on two cores: beside CP-SAT, and with a track closed."""

import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import shared
from shared import Rows

from pespsat.benchmark.problems import Problem
from pespsat.benchmark.solvers import Limits, Solver

PLANS = Path(__file__).parents[1] / "instances" / "plans"
CLOSED = {"a2-corridor": ("Culemborg", "Geldermalsen"), "stuttgart": ("Schwabstraße", "Universität")}
SEEDS, WORKERS, SECONDS = (0, 1, 2), 2, 60


def whole() -> Rows:
    """Seeds side by side. CP-SAT gets one run."""
    problems, limits = [Problem(PLANS / f"{name}-infrastructure", name) for name in CLOSED], Limits(SECONDS, WORKERS)
    ours = shared.campaign("infrastructure", arguments, problems, [Solver.method("auto")], limits, seeds=SEEDS)
    peers = shared.campaign("infrastructure", arguments, problems, [Solver.method("cp-sat")], limits)
    yield ["plan", "first timetable, s", f"value after {SECONDS} s", "gap, %", "most MiB", f"CP-SAT after {SECONDS} s"]
    for peer in peers:
        runs = [run for run in ours if run.instance == peer.instance and run.value]
        columns = (
            (f"{run.trace[0][0]:.1f}" for run in runs),
            (f"{float(run.value):,.0f}" for run in runs),
            (f"{100 - 100 * float(run.lower_bound / run.value):.0f}" for run in runs),
        )
        memory = max((run.peak_memory for run in runs), default=0)
        yield [peer.instance, *map("; ".join, columns), memory, f"{float(peer.value):,.0f}" if peer.value else "none"]


def works() -> Rows:
    yield ["plan", "single track", "seed", "cancel cost", "proved at least", "dropped or turned short"]
    for name, ends in CLOSED.items():
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(shutil.copytree(PLANS / f"{name}-infrastructure", Path(scratch, name)))
            tracks = folder / "Tracks.csv"
            ways = tracks.read_text("utf-8").splitlines()[1:] if tracks.exists() else []
            tracks.write_text("\n".join(["from;to;way;track", *ways, ";".join([*ends, "", "single"]), ""]), "utf-8")
            for seed in SEEDS[:2]:
                limits = ["--time-limit", str(SECONDS), "--workers", str(WORKERS), "--seed", str(seed)]
                command = [sys.executable, "-m", "pespsat", "solve", folder, "--json", *limits]
                answer = json.loads(subprocess.run(command, capture_output=True, text=True).stdout)
                cuts = (
                    cut["line"] + (f" at {cut['station']}" if cut["station"] else "")
                    for cut in answer.get("cancelled", ())
                )
                cost = answer.get("cancel_cost", "no timetable")
                least = min(answer["lower_bound"], cost) if answer["value"] else answer["lower_bound"]
                yield [name, " to ".join(ends), seed, cost, least, ", ".join(cuts)]


TABLES = [whole, works]
options = shared.parser(__doc__)
options.add_argument("--part", choices=[table.__name__ for table in TABLES], action="append", help="only this table")
arguments = options.parse_args()
shared.write_tables("infrastructure", arguments, TABLES)
