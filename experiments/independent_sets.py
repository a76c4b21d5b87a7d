"""`pespsat mis` beside CHILS on the public graphs, and `pespsat maxsat --method cr` beside `sr`."""

import csv
import json
import os
import re
import signal
import statistics
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor

import shared

from pespsat.benchmark.problems import short_name
from pespsat.benchmark.reports import markdown_table
from pespsat.checking.independent_sets import weight_if_independent
from pespsat.formats.graphs import read_graph

CHILS_SOLUTIONS = 4
CHILS_METHODS = ("chils-local", "chils-full")
PESPSAT = (sys.executable, "-m", "pespsat")


def known(folder: str) -> dict[str, int]:
    with shared.data(folder, "best-known.csv").open() as file:
        return {line["file"]: int(line["best_known"]) for line in csv.DictReader(file)}


def run_chils(path: str, solver: str, seconds: float) -> None:
    """In a process of its own. Its loading is not counted."""
    os.environ["OMP_NUM_THREADS"] = "1"
    import chils
    import numpy as np

    graph, peer = read_graph(path), chils.CHILS()
    for weight in graph.weights.tolist():
        peer.add_vertex(weight)
    for tail, head in np.unique(np.sort(graph.members.reshape(-1, 2)), axis=0).tolist():
        peer.add_edge(tail, head)
    if solver == "chils-local":
        peer.run_local_search_only(seconds, 1)
    else:
        peer.run_full(seconds, CHILS_SOLUTIONS, 1)
    chosen = np.flatnonzero([peer.get_solution_vertex_configuration(vertex) for vertex in range(len(graph))])
    print(json.dumps({"value": weight_if_independent(graph.weights, graph.starts, graph.members, chosen)}))


def run(table: str, name: str, solver: str) -> dict[str, object]:
    folder, _, seconds, workers = TABLES[table]
    path = shared.data(folder, name)
    limits = ("--method", solver, "--time-limit", seconds, "--workers", workers, "--json")
    if solver in CHILS_METHODS:
        words = (sys.executable, __file__, "peer", path, solver, seconds)
    else:
        words = (*PESPSAT, "mis" if folder == "graphs" else "maxsat", path, *limits)
    enough = known(folder)[name] if table == "60s" else None
    # A long answer would fill a pipe while we wait for progress.
    with tempfile.TemporaryFile("w+") as printed:
        with subprocess.Popen(list(map(str, words)), stdout=printed, stderr=subprocess.PIPE, text=True) as process:
            for line in process.stderr if enough else ():
                if (shown := re.search(r"value (\d+)", line)) and int(shown[1]) >= enough:
                    process.send_signal(signal.SIGTERM)
                    break
            errors = process.stderr.read()
        printed.seek(0)
        out = printed.read()
    answer = json.loads(out.splitlines()[-1]) if out else sys.exit(errors)
    kept = {key: answer[key] for key in ("status", "upper_bound", "seconds") if key in answer}
    return {"table": table, "instance": name, "solver": solver, "value": answer.get("value", answer.get("cost"))} | kept


def measure(table: str) -> dict[str, dict[str, dict]]:
    """Does the runs that the results lack. Those on one core go two at a time, side by side."""
    folder, solvers, _, workers = TABLES[table]
    results = arguments.results / "independent_sets.jsonl"
    arguments.results.mkdir(parents=True, exist_ok=True)
    results.touch()
    rows = [row for row in map(json.loads, results.read_text().splitlines()) if row["table"] == table]
    names = [name for name in known(folder) if not name.startswith("exact/")]
    missing = [
        (name, solver)
        for name in names
        for solver in solvers
        if short_name(name) in (arguments.instance or [short_name(name)])
        and solver in (arguments.solver or solvers)
        and not any((row["instance"], row["solver"]) == (name, solver) for row in rows)
    ]
    with ThreadPoolExecutor(2 // workers) as pool, results.open("a") as file:
        for row in pool.map(lambda pair: run(table, *pair), missing[: arguments.max_runs]):
            print(json.dumps(row), file=file, flush=True)
            rows.append(row)
    found = {name: {row["solver"]: row for row in rows if row["instance"] == name} for name in names}
    return {name: by_solver for name, by_solver in found.items() if len(by_solver) == len(solvers)}


def shown(row: dict) -> str:
    return "none" if row["value"] is None else f"{row['value']:,}" + "*" * (row.get("status") == "optimal")


def report(table: str) -> None:
    folder, solvers, _, _ = TABLES[table]
    found, records = measure(table), known(folder)
    extras = ("upper_bound", "seconds") if folder == "graphs" else ()
    cells = [
        (
            short_name(name),
            f"{records[name]:,}",
            *(shown(rows[solver]) for solver in solvers),
            *(f"{rows['auto'][key]:,}" for key in extras),
        )
        for name, rows in found.items()
    ]
    print(markdown_table(("instance", "best known", *solvers, *extras), cells))
    for solver in solvers if found else ():
        pairs = [(rows[solver]["value"], records[name]) for name, rows in found.items()]
        if folder == "maxsat":
            score = statistics.mean(0 if cost is None else min(1, (1 + best) / (1 + cost)) for cost, best in pairs)
            print(f"{solver}: score {score:.3f}")
        else:
            close = sum(best - value <= max(2, best / 1000) for value, best in pairs)
            print(f"{solver}: {sum(value >= best for value, best in pairs)} reached, {close} within 0.1 % or 2")


# The folder, solvers, seconds and workers.
TABLES = {
    "10s": ("graphs", ("auto", *CHILS_METHODS, "cr"), 10, 1),
    "60s": ("graphs", ("auto",), 60, 2),
    "maxsat": ("maxsat", ("cr", "sr"), 3, 1),
}
if sys.argv[1:2] == ["peer"]:
    run_chils(sys.argv[2], sys.argv[3], float(sys.argv[4]))
else:
    options = shared.parser(__doc__)
    options.add_argument("table", choices=TABLES)
    arguments = options.parse_args()
    report(arguments.table)
