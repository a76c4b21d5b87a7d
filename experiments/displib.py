"""`pespsat dispatch` on the DISPLIB problems against the best known values, and beside CP-SAT, on two cores."""

import csv
import statistics
from collections import defaultdict
from pathlib import Path

import shared

from pespsat.benchmark.campaign import kept_path
from pespsat.benchmark.problems import Problem
from pespsat.benchmark.records import BestKnown
from pespsat.benchmark.reports import markdown_table, show_number
from pespsat.benchmark.scores import compare
from pespsat.benchmark.solvers import DISPATCH, Limits, Solver
from pespsat.dispatching.displib import read_solution, write_solution

ROOT = Path(__file__).parents[1]
MEMORY_MIB = 4000

options = shared.parser(__doc__)
options.add_argument("--seconds", type=float, default=60, help="the time limit of each run (default: 60)")
options.add_argument("--targets", action="store_true", help="end a run once it has reached a known optimum")
options.add_argument("--family", action="append", metavar="NAME", help="only this one, as wab or wab_small; repeatable")
options.add_argument("--half", choices=("tuned", "reported"), help="only this half of each family")
options.add_argument("--part", choices=("library", "sample"), help="only the whole library, or the sample with CP-SAT")
options.add_argument(
    "--records",
    type=Path,
    default=ROOT / "instances" / "records",
    metavar="FOLDER",
    help="for solutions that beat the best known value",
)
options.set_defaults(keep=ROOT / "build" / "displib")
arguments = options.parse_args()

with shared.data("displib", "best-known.csv").open() as file:
    KNOWN = {row["instance"]: row for row in csv.DictReader(file)}
BEST = {name: int(row["best_known"]) for name, row in KNOWN.items()}
OPTIMA = {name: best for name, best in BEST.items() if best == int(KNOWN[name]["lower_bound"])}
FAMILIES = defaultdict(list)
for name in KNOWN:
    FAMILIES[name.rpartition("_")[0]].append(name)
# The search was tuned on every second problem of each family, beginning with the first.
HALVES = {name: ("tuned", "reported")[place % 2] for names in FAMILIES.values() for place, name in enumerate(names)}


def sample():
    """For each of smi, nor1 to nor5, swi and wab, the problem of median size in the reported half."""
    groups = defaultdict(list)
    for name in sorted(KNOWN, key=lambda name: int(KNOWN[name]["operations"])):
        if HALVES[name] == "reported":
            groups[name.split("_")[0]].append(name)
    medians = {names[(len(names) - 1) // 2] for names in groups.values()}
    return [name for name in KNOWN if name in medians]


def is_chosen(name):
    in_family = not arguments.family or any(name.startswith(f"{family}_") for family in arguments.family)
    return in_family and arguments.half in (None, HALVES[name])


def run(names, solvers):
    """Both parts share a results file, so the sample repeats none of our runs."""
    targets = OPTIMA if arguments.targets else {}
    problems = [
        Problem(shared.data("displib", "problems", f"{name}.json.xz"), target=targets.get(name))
        for name in filter(is_chosen, names)
    ]
    limits = Limits(arguments.seconds, workers=2, memory=MEMORY_MIB)
    table = "displib_targets" if arguments.targets else "displib"
    rows = shared.campaign(table, arguments, problems, [Solver.method(name) for name in solvers], limits)
    for row in rows:
        if row.solver == "auto" and row.value is not None and row.value < BEST[row.instance]:
            keep_record(row)
    # A comparison shows a run as wrong if a known solution refutes its bound.
    comparisons = compare(rows, BestKnown({(name, DISPATCH): best for name, best in BEST.items()}))
    return [row for comparison in comparisons for solver in solvers for row in comparison.runs(solver)]


def keep_record(row):
    """The campaign has checked the solution."""
    found, record = kept_path(arguments.keep, row), arguments.records / f"{row.instance}.json.xz"
    if found.exists():
        events, value = read_solution(found)
        if value == row.value and (not record.exists() or value < read_solution(record).stated_value):
            write_solution(record, events, value)
            print(f"kept {record}: {value:,}, against the best known {BEST[row.instance]:,}\n")


def score(row):
    """Above 1 where the best known value is beaten."""
    return 0.0 if row.value is None else (BEST[row.instance] + 1) / (row.value + 1)


def summary(label, rows):
    closed = [row for row in rows if row.instance in OPTIMA]
    return [
        label,
        len(rows),
        sum(row.value is not None for row in rows),
        f"{sum(row.value == OPTIMA[row.instance] for row in closed)} of {len(closed)}",
        sum(row.status == "optimal" for row in rows),
        sum(score(row) > 1 for row in rows),
        f"{statistics.fmean(map(score, rows)):.4f}",
        f"{min(map(score, rows)):.4f}",
        max(row.peak_memory for row in rows),
    ]


def print_library(rows):
    header = ["problem", "half", "best known", "known bound", "status", "value", "score", "our bound", "seconds to it"]
    table = [
        [
            *(row.instance, HALVES[row.instance], f"{BEST[row.instance]:,}"),
            *(f"{int(KNOWN[row.instance]['lower_bound']):,}", row.status, show_number(row.value), f"{score(row):.4f}"),
            *(show_number(row.lower_bound), seconds_to_value(row)),
        ]
        for row in rows
    ]
    print(markdown_table(header, table), end="\n\n")
    figures = ["problems", "with a solution", "optima reached", "proved", "records", "mean score", "worst", "MiB"]
    for half in ("reported", "tuned"):
        if own := [row for row in rows if HALVES[row.instance] == half]:
            families = {family: [row for row in own if row.instance in names] for family, names in FAMILIES.items()}
            table = [summary(family, its) for family, its in (families | {"all": own}).items() if its]
            print(markdown_table([f"{half} half", *figures], table), end="\n\n")
    print(markdown_table(["both halves", *figures], [summary("all", rows)]), end="\n\n")


def seconds_to_value(row):
    return "" if row.value is None else f"{row.seconds_to(row.value):.1f}"


def print_sample(rows):
    cells = defaultdict(dict)
    for row in rows:
        outcome = row.status if row.value is None else f"{row.value:,} after {seconds_to_value(row)} s"
        cells[row.instance][row.solver] = outcome + (", proved" if row.status == "optimal" else "")
    table = [[name, f"{BEST[name]:,}", its.get("auto", ""), its.get("cp-sat", "")] for name, its in cells.items()]
    print(markdown_table(["problem", "best known", "pespsat", "CP-SAT"], table))


if arguments.part != "sample" and (runs := run(KNOWN, ["auto"])):
    print_library(runs)
if arguments.part != "library" and (runs := run(sample(), ["auto", "cp-sat"])):
    print_sample(runs)
