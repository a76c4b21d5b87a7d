"""`pespsat slots` on days of freight trains: how many fit, how soon, in what memory, and how far from the bound."""

import json
import os
import re
import sys
import tempfile
from pathlib import Path

import shared

from pespsat.benchmark.planted_freight import plant_freight
from pespsat.benchmark.process import run_process
from pespsat.benchmark.reports import markdown_table
from pespsat.runtime.budget import Budget

SHARE = 0.97
PLANTED = {"planted": (17, 17, 5400), "planted-tenfold": (54, 54, 54_000)}
"""Columns, rows and trains."""
RUNS = {"region": 10, "country": 60, "region-twice": 60, "planted": 60, "planted-tenfold": 60}
"""With their time limits."""
COLUMNS = ["day", "limit, s", "requests", "placed", "bound", "97 % at, s", "all at, s", "travel time, min", "MiB"]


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


def measure(name: str, seconds: float, scratch: Path) -> list[object]:
    """Times are those of the command's progress lines, which come only after the check."""
    words = [sys.executable, "-m", "pespsat", "slots", *map(os.fspath, files_of(name, scratch)), "--json"]
    output: list[str] = []
    progress: list[str] = []
    words += ["--time-limit", str(seconds)]
    ended = run_process(words, {}, scratch, Budget(2 * seconds), None, output.append, progress.append)
    found = json.loads(output[0])
    steps = [(float(at), int(weight)) for at, weight in re.findall(r"([\d.]+)s\] weight (\d+)", "\n".join(progress))]
    steps.append((found["seconds"], found["assigned"]))
    times = [
        next((f"{at:.1f}" for at, weight in steps if weight >= share * found["requested"]), "") for share in (SHARE, 1)
    ]
    counts = (f"{found[key]:,}" for key in ("requested", "assigned", "upper_bound"))
    return [name, seconds, *counts, *times, f"{found['travel_time']:,.0f}", ended.peak_memory]


if __name__ == "__main__":
    table = []
    for day in sys.argv[1:] or RUNS:
        with tempfile.TemporaryDirectory() as folder:
            table.append(measure(day, RUNS[day], Path(folder)))
    print(markdown_table(COLUMNS, table))
