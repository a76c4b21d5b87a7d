"""`pespsat solve` with its defaults in seconds, over a day, and on ten copies, and the gap that it reports."""

import statistics
import tempfile
from pathlib import Path

import derived
import shared

import pespsat
from pespsat.benchmark.problems import Problem
from pespsat.benchmark.records import read_records
from pespsat.benchmark.reports import markdown_table
from pespsat.benchmark.solvers import Limits, Solver

SEEDS = (0, 1, 2)
IN_SECONDS = ("R1L1", "BL1", "R4L4")


def with_transfers(instance):
    record = pespsat.read_timetable(shared.BEST_KNOWN.with_name("records") / "R1L1.tim", instance)
    return derived.linked(instance, record, copies=10, transfers=200)


# The source, the name's ending, how it is made, how many times the source's record it can reach, and the time limit.
CASES = [
    *((name, "seconds", lambda instance: derived.in_finer_units(instance, 60), 60, 25) for name in IN_SECONDS),
    *((name, "cut", lambda instance: derived.in_finer_units(instance, 60, 20), 60, 25) for name in IN_SECONDS),
    ("R1L1", "day", lambda instance: derived.in_finer_units(instance, 1440), 1440, 60),
    ("R1L1", "day-cut", lambda instance: derived.in_finer_units(instance, 1440, 480), 1440, 60),
    ("R1L1", "ten", lambda instance: derived.in_a_chain(instance, 10), 10, 60),
    ("R1L1", "ten-linked", with_transfers, 10, 60),
    ("R4L4", "ten", lambda instance: derived.in_a_chain(instance, 10), 10, 60),
    *((name, "plain", lambda instance: instance, 1, 45) for name in ("R1L1", "R4L4")),
]


def write(instance, path):
    rows = ("; ".join(map(str, (item.id, *item[:5]))) for item in instance.activities)
    path.write_text("\n".join([f"{len(instance.activities)} {len(instance.events)} {instance.period}", *rows, ""]))


arguments = shared.parser(__doc__).parse_args()
records = read_records(shared.BEST_KNOWN)
table, cut = [], []
for source, ending, make, factor, seconds in CASES:
    if (name := f"{source}-{ending}") not in (arguments.instance or [name]):
        continue
    with tempfile.TemporaryDirectory() as folder:
        write(make(pespsat.read(shared.data("pesplib", f"{source}.txt"), 60)), path := Path(folder, f"{name}.txt"))
        limits = Limits(seconds, workers=2)
        rows = shared.campaign("scaling", arguments, [Problem(path)], [Solver.method("auto")], limits, seeds=SEEDS)
    if rows:
        ratios = [row.value / (factor * records.get(source, "slack")) for row in rows]
        cut += [ratios] * (ending == "cut")
        first, gap = max(row.trace[0][0] for row in rows), max(1 - row.lower_bound / row.value for row in rows)
        each = ", ".join(f"{ratio:.4f}" for ratio in ratios)
        table.append((name, seconds, each, f"{first:.1f}", f"{gap:.0%}", max(row.peak_memory for row in rows)))
print(markdown_table(("instance", "seconds", "value/record", "first timetable, s", "gap", "MiB"), table))
if cut:
    print("\nMeans with cut bounds:", ", ".join(f"{statistics.mean(each):.4f}" for each in zip(*cut, strict=False)))
