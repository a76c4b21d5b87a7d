"""`pespsat slots` on days of freight trains: how many fit, how soon, in what memory, and how far from the bound.

Name days as arguments to run only those.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

import shared

from pespsat.benchmark.planted_freight import plant_freight
from pespsat.benchmark.process import run_process
from pespsat.benchmark.reports import markdown_table
from pespsat.runtime.budget import Budget

PLANTED = {"planted": (17, 17, 5400), "planted-tenfold": (54, 54, 54_000)}
"""Columns, rows and trains."""
RUNS = [
    ("region", "--time-limit 10"),
    ("country", "--time-limit 60"),
    ("region-twice", "--time-limit 60"),
    ("country", "--work-limit 1"),
    ("planted", "--work-limit 1"),
    ("planted-tenfold", "--work-limit 1"),
]
COLUMNS = ["day", "options", "requests", "placed", "bound", "travel time, min", "seconds", "MiB"]


def files_of(name: str, scratch: Path) -> tuple[Path, Path]:
    if name in PLANTED:
        plant_freight(scratch, *PLANTED[name])
        return scratch, scratch / "Requests.csv"
    network = shared.data("freight", name.removesuffix("-twice"))
    if not name.endswith("-twice"):
        return network, network / "Requests.csv"
    header, *rows = (network / "Requests.csv").read_text("utf-8").splitlines()
    (scratch / "Requests.csv").write_text("\n".join([header, *rows, *(f"Second {row}" for row in rows)]), "utf-8")
    return network, scratch / "Requests.csv"


def measure(name: str, options: str, scratch: Path) -> list[object]:
    words = [sys.executable, "-m", "pespsat", "slots", *map(os.fspath, files_of(name, scratch)), *options.split()]
    output: list[str] = []
    ended = run_process([*words, "--json", "--quiet"], {}, scratch, Budget(), None, output.append, print)
    found = json.loads(output[0])
    counts = (f"{found[key]:,.0f}" for key in ("requested", "assigned", "upper_bound", "travel_time"))
    return [f"`{name}`", f"`{options}`", *counts, f"{ended.seconds:.1f}", ended.peak_memory]


table = []
for day, limit in RUNS:
    if day in (sys.argv[1:] or [day]):
        with tempfile.TemporaryDirectory() as folder:
            table.append(measure(day, limit, Path(folder)))
print(markdown_table(COLUMNS, table))
