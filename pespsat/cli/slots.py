"""`pespsat slots`."""

import argparse
from pathlib import Path

from pespsat.cli import clock, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.output import print_fields, print_json
from pespsat.cli.progress import showing_lines
from pespsat.diagrams.slots import PICTURE_ENDINGS, draw_slots, drawing_seconds, require_drawable
from pespsat.errors import import_extra
from pespsat.formats.atomic import require_other_than, require_writable
from pespsat.formats.compression import plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS, require_ending
from pespsat.formats.slot_tables import write_slots
from pespsat.instance import to_short_text
from pespsat.runtime.budget import Budget
from pespsat.runtime.limits import to_seed, to_workers
from pespsat.runtime.supervision import stop_on_signals
from pespsat.slots.assigning import assign
from pespsat.slots.reading import read_traffic
from pespsat.traffic import Assignment

_MOST_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_railway(parser)
    parser.add_argument("requests", type=Path, help="a table of train, origin, destination, earliest and latest")
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="write the slots as a table, a diagram, or for .html a report; repeatable",
    )
    options.add_limits(parser)
    parser.add_argument("--work-limit", type=options.positive_int, metavar="N", help="end after N rounds")
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    pictures = [path for path in arguments.output if plain_suffix(path) in PICTURE_ENDINGS]
    tables = [path for path in arguments.output if path not in pictures]
    _require_savable(tables, pictures, [arguments.network, arguments.requests, arguments.timetable])
    budget, seed = Budget(options.time_left(arguments)), to_seed(arguments.seed)
    railway, requests = read_traffic(
        arguments.network,
        arguments.requests,
        budget,
        timetable=arguments.timetable,
        hours=arguments.hours,
        seed=seed,
        text_encoding=arguments.text_encoding,
    )
    writing = sum(drawing_seconds(path, len(requests) + len(railway.trains)) for path in pictures)
    writing += len(requests) * sum(map(_seconds_per_request, tables))
    with showing_lines(arguments.time_limit, arguments.quiet) as show:

        def progress(found: Assignment) -> None:
            weights = f"weight {to_short_text(found.weight)}  bound {to_short_text(found.upper_bound)}"
            show(f"{weights}  travel time {found.travel_time:.0f}")
            for path in tables:
                write_slots(path, found)

        found = assign(
            railway,
            requests,
            budget.part(max(budget.remaining - writing, budget.remaining / 2)),
            seed=seed,
            workers=to_workers(arguments.workers),
            work_limit=arguments.work_limit,
            progress=progress if tables or not arguments.quiet else None,
        )
    with stop_on_signals(Budget()):  # A late signal must not cost the result.
        for path in tables:
            write_slots(path, found)
        for path in pictures:
            draw_slots(path, found)
        _print(found, arguments.json)
    return ExitCode.DONE if found.slots or not found.upper_bound else ExitCode.NO_ANSWER


def _seconds_per_request(table: Path) -> float:
    return 5e-4 if plain_suffix(table) == ".xlsx" else 4e-5


def _require_savable(tables: list[Path], pictures: list[Path], inputs: list[Path | None]) -> None:
    for path in tables:
        require_ending(path, "for slots, name a .csv, .xlsx, .svg or .html file", *TABLE_ENDINGS)
        if plain_suffix(path) == ".xlsx":
            import_extra("openpyxl", "excel")
        for source in filter(None, inputs):
            require_other_than(path, source)
    for path in pictures:
        require_drawable(path)
    for path in tables + pictures:
        require_writable(path)


def _print(found: Assignment, as_json: bool) -> None:
    fields = {
        "status": found.status,
        "requested": len(found.slots) + len(found.rejected),
        "assigned": len(found.slots),
        "weight": found.weight,
        "upper_bound": found.upper_bound,
        "travel_time": round(found.travel_time, 2),
        "seconds": round(clock.elapsed(), 2),
    }
    if as_json:
        rejected = [
            {"train": request.train, "cause": cause, "reason": reason, "in_the_way": in_the_way}
            for request, cause, reason, in_the_way in found.rejected
        ]
        print_json(fields | {"interrupted": found.interrupted, "rejected": rejected})
        return
    is_weighted = any(answer.request.weight != 1 for answer in (*found.slots, *found.rejected))
    print_fields(
        fields | {"weight": found.weight if is_weighted else None, "travel_time": f"{found.travel_time:,.0f} min"}
    )
    flawed = [rejection for rejection in found.rejected if rejection.cause == "request"]
    others = [rejection for rejection in found.rejected if rejection.cause != "request"]
    for rejection in flawed + others[:_MOST_LISTED]:
        print(f"{rejection.request.train} is rejected: {rejection.reason}")
    if len(others) > _MOST_LISTED:
        print(f"and {len(others) - _MOST_LISTED:,} more; --json and the report (-o FILE.html) list them all")
