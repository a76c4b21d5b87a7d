"""`pespsat bound` on two cores: against the published bounds of the railway instances, and method against method."""

import csv
import statistics

import shared

from pespsat.benchmark.problems import Problem
from pespsat.benchmark.reports import markdown_table
from pespsat.benchmark.solvers import Limits, Solver

COMMAND = "{python} -m pespsat bound {instance} --period {period} --time-limit {time_limit} --workers {workers} --json"

arguments = shared.parser(__doc__).parse_args()
railways = [Problem(shared.data("pesplib", f"R{i}L{j}.txt")) for i in range(1, 5) for j in range(1, 5)]
others = [
    Problem(shared.data("pesplib", "BL1.txt")),
    Problem(shared.data("lintim", "ci-evaluate-passenger-load"), "Athens", "slack", period=600),
    Problem(shared.data("multiperiod", "Stuttgart-EPESP-1.0"), objective="slack"),
]
default = Solver.command("bound", COMMAND)
methods = [Solver.command(name, f"{COMMAND} --method {name}") for name in ("shifting", "mip")]

rows = shared.campaign("bounds", arguments, railways, [default], Limits(60, workers=2))
with shared.BEST_KNOWN.open() as file:
    known = {row["instance"]: row for row in csv.DictReader(file) if row["objective"] == "slack"}
shares = {
    column: [(row.lower_bound or 0) / int(known[row.instance][column]) for row in rows]
    for column in ("lower_bound", "record")
}
table = [
    (row.instance, f"{row.lower_bound or 0:,}", f"{of_bound:.1%}", f"{of_record:.1%}", row.peak_memory)
    for row, of_bound, of_record in zip(rows, *shares.values(), strict=True)
]
table += [("mean", "", *(f"{statistics.mean(column):.1%}" for column in shares.values()), "")] if rows else []
print(markdown_table(("instance", "bound", "of published bound", "of record", "MiB"), table), end="\n\n")

rows = shared.campaign("bounds", arguments, others, methods, Limits(10, workers=2))
print(markdown_table(("instance", "method", "bound"), [(row.instance, row.solver, row.lower_bound) for row in rows]))
