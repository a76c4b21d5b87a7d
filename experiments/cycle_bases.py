"""The cycle bases compared: time and memory to build them, and the bounds that they give."""

import json
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import shared

import pespsat
from pespsat.benchmark.problems import Problem
from pespsat.benchmark.reports import markdown_table
from pespsat.benchmark.solvers import Limits, Solver
from pespsat.exact.mip import RootRelaxation
from pespsat.runtime.budget import Budget
from pespsat.structure.cycle_bases import BASES, cycle_basis

COMMAND = "{python} -m pespsat bound {instance} --time-limit {time_limit} --workers 1 --json --method mip --basis "


def measure(name: str, basis: str) -> dict[str, object]:
    instance = pespsat.read(shared.data("pesplib", f"{name}.txt"), period=60)
    started = time.monotonic()
    extended, cycles = cycle_basis(instance, basis, Budget())
    row = {"instance": name, "basis": basis, "seconds": round(time.monotonic() - started, 1)}
    row["MiB"] = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10
    row["span"] = int(extended.arrays.spans[cycles.arcs].sum())
    return row | {"own cuts": max(RootRelaxation(extended.arrays).tighten(cycles, None, Budget(5)), default=0)}


if __name__ == "__main__":
    arguments = shared.parser(__doc__).parse_args()
    solvers = [Solver.command(basis, COMMAND + basis) for basis in BASES]
    runs = shared.campaign(
        "cycle_bases_mip", arguments, [Problem(shared.data("pesplib", "R1L1.txt"))], solvers, Limits(15)
    )

    path = arguments.results / "cycle_bases.jsonl"
    rows = [json.loads(line) for line in path.read_text().splitlines()] if path.exists() else []
    done = {(row["instance"], row["basis"]) for row in rows}
    wanted = [(name, basis) for name in arguments.instance or ("R1L1", "R4L4") for basis in arguments.solver or BASES]
    for case in [case for case in wanted if case not in done][: arguments.max_runs]:
        with ProcessPoolExecutor(1) as fresh_process, path.open("a") as file:
            rows.append(fresh_process.submit(measure, *case).result())
            print(json.dumps(rows[-1]), file=file)

    by_mip = {(run.instance, run.solver): run.lower_bound for run in runs}
    table = [(*row.values(), by_mip.get((row["instance"], row["basis"]), "")) for row in rows]
    print(markdown_table(("instance", "basis", "seconds", "MiB", "span", "own cuts", "mip, 15 s"), table))
