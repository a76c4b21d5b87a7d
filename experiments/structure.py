"""`pespsat analyze` on PESPlib: the parameters of three instances, or the lines recovered from the railway ones."""

import argparse
import json
import subprocess
import sys
import time
from pathlib import Path

import shared

from pespsat.benchmark.reports import markdown_table
from pespsat.planning.loading import read
from pespsat.structure.lines import with_recovered_lines
from pespsat.structure.paths import turn_arcs


def parameters() -> str:
    found = {}
    for name in ("R1L1", "R4L4", "BL1"):
        command = [sys.executable, "-m", "pespsat", "analyze", str(shared.data("pesplib", f"{name}.txt"))]
        started = time.monotonic()
        printed = subprocess.run([*command, "--period", "60", "--json"], capture_output=True, check=True).stdout
        found[name] = json.loads(printed) | {"seconds": round(time.monotonic() - started, 1)}
    keys = [key for key in found["R1L1"] if key != "activity_types"]
    return markdown_table(["", *found], [[key, *(json.dumps(own[key]) for own in found.values())] for key in keys])


def lines() -> str:
    rows = []
    for path in sorted(shared.data("pesplib").glob("R?L?.txt")):
        instance = with_recovered_lines(read(path, 60))
        counts = (len({event.line for event in instance.events}), len({event.stop for event in instance.events}))
        rows.append([path.stem, *counts, len(turn_arcs(instance))])
    return markdown_table(["instance", "lines", "stations", "missing turns"], rows)


TABLES = {"parameters": parameters, "lines": lines}

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("table", choices=TABLES)
parser.add_argument("--results", type=Path, default=shared.RESULTS, metavar="FOLDER")
arguments = parser.parse_args()
print(table := TABLES[arguments.table]())
arguments.results.mkdir(parents=True, exist_ok=True)
(arguments.results / f"structure-{arguments.table}.md").write_text(table + "\n")
