"""The violations that each method leaves when every transfer must be made within five minutes."""

import tempfile
from pathlib import Path

import shared

import pespsat
from pespsat.benchmark.problems import Problem
from pespsat.benchmark.reports import markdown_table
from pespsat.benchmark.results import RunRecord
from pespsat.benchmark.solvers import Limits, Solver

from generators.recipes import excerpt, tighten_transfers

WHOLE = ("R1L1", "R4L4", "BL1")
EXCERPTS = (("R1L1", 500), ("R4L4", 500), ("BL1", 160))
METHODS = (
    *(f"{method}{option}" for method in ("mst", "greedy", "cut") for option in ("", " --local-improvement")),
    *(f"{method} --encoding {encoding}" for method in ("sr", "rc2") for encoding in ("order", "direct")),
    "auto",
)


def written(instance: pespsat.Instance, folder: str) -> Problem:
    path = Path(folder, f"{instance.name}.txt")
    pespsat.write(instance, path)
    return Problem(path, objective="violations")


def cell(row: RunRecord | None) -> str:
    if row is None or row.value is None:
        return "-"
    early = f" ({row.seconds:.1f} s)" if row.seconds < 0.9 * row.time_limit else ""
    return f"{row.value}{'*' if row.status == 'optimal' else ''}{early}"


arguments = shared.parser(__doc__).parse_args()
tight = {name: tighten_transfers(pespsat.read(shared.data("pesplib", f"{name}.txt"), 60)) for name in WHOLE}
with tempfile.TemporaryDirectory() as folder:
    whole = [written(instance, folder) for instance in tight.values()]
    problems = whole + [written(excerpt(tight[name], size), folder) for name, size in EXCERPTS]
    rows = shared.campaign("max_pesp", arguments, problems, list(map(Solver.method, METHODS)), Limits(10, workers=2))
    rows += shared.campaign("max_pesp", arguments, whole, [Solver.method("cp-sat")], Limits(60, workers=2))

found = {(row.solver, row.instance): row for row in rows}
labels = [problem.label for problem in problems]
cells = [(method, *(cell(found.get((method, label))) for label in labels)) for method in (*METHODS, "cp-sat")]
print(markdown_table(("method", *labels), cells))
print("* proved optimal. Seconds are given where a run ended early.")
