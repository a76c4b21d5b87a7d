"""A plan's day with a late train or a closed track: the whole command with its default time limit."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import shared
from shared import Rows

INSTANCES = Path(__file__).parents[1] / "instances"
LATE = "--delays", "line;towards;station;period;train;delay\nS1;Herrenberg;Plochingen;2;1;10\n"
CLOSED = "from;to;track;start;end\n{};{};1;7:00;8:00\n"
DAYS = (
    ("larkvale", "Eastgarth to Orlwick closed", ("--closures", CLOSED.format("Eastgarth", "Orlwick"))),
    ("plans/stuttgart/second", "one S1 10 min late", LATE),
    ("plans/stuttgart-infrastructure", "one S1 10 min late", LATE),
    (
        "plans/a2-corridor-infrastructure",
        "Culemborg to Geldermalsen closed",
        ("--closures", CLOSED.format("Culemborg", "Geldermalsen")),
    ),
)


def command(*words: object) -> dict:
    line = [sys.executable, "-m", "pespsat", *map(str, words), "--json"]
    return json.loads(subprocess.run(line, capture_output=True, text=True, check=True).stdout)


def days() -> Rows:
    """With `--keep`, the timetables are solved only once."""
    yield ["plan", "disturbance", "trains", "order kept", "dispatched", "bound", "seconds"]
    for plan, disturbance, (flag, text) in DAYS:
        with tempfile.TemporaryDirectory() as scratch:
            name = plan.removeprefix("plans/")
            timetable, table = Path(arguments.keep or scratch, f"{name.split('/')[0]}.csv"), Path(scratch, "table.csv")
            table.write_text(text, "utf-8")
            if not timetable.exists():
                timetable.parent.mkdir(parents=True, exist_ok=True)
                command("solve", INSTANCES / plan, "--time-limit", 12, "--workers", 1, "-o", timetable)
            given = "--timetable", timetable, "--hours", "6-10", flag, table
            day = command("dispatch", INSTANCES / plan, *given, "--workers", 2, "-o", Path(scratch, "day.csv"))
        minutes = day["kept_order"]["total"], day["dispatched"]["total"], day["lower_bound"] / day["units_per_minute"]
        yield [name, disturbance, day["trains"], *(f"{value:,.0f}" for value in minutes), f"{day['seconds']:.1f}"]


options = shared.parser(__doc__)
options.set_defaults(part=None)
arguments = options.parse_args()
shared.write_tables("dispatching", arguments, [days])
