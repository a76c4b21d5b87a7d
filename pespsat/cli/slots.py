"""`pespsat slots`."""

import argparse
from pathlib import Path

from pespsat.cli import clock, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.outputs import Outputs
from pespsat.cli.printing import print_fields, print_result
from pespsat.cli.progress import showing_lines
from pespsat.cli.slot_files import SlotResult, require_slot_file, slot_file
from pespsat.slots.assigning import assign_slots
from pespsat.traffic import Assignment
from pespsat.values import to_short_text

_MOST_LISTED = 20
_BYTES_PER_REQUEST = 25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_railway(parser)
    parser.add_argument("requests", type=Path, help="a table of train, origin, destination, earliest and latest")
    options.add_outputs(parser, "write the slots as a table, a diagram, or for .html a report; repeatable")
    options.add_limits(parser)
    parser.add_argument("--work-limit", type=options.positive_int, metavar="N", help="end after N rounds of the search")
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    for path in arguments.output:
        require_slot_file(path)
    with Outputs[SlotResult](arguments, *arguments.output) as outputs:
        outputs.add(*(slot_file(path, _count_roughly(arguments.requests)) for path in arguments.output))
        found = _assign(arguments, outputs)
        code = ExitCode.DONE if found.slots or not found.upper_bound else ExitCode.NO_ANSWER
        return outputs.finish(found, lambda: _print(found, arguments.json), code)


def _count_roughly(requests: Path) -> int:
    try:
        return requests.stat().st_size // _BYTES_PER_REQUEST
    except OSError:
        return 0  # The reader says what is wrong.


def _assign(arguments: argparse.Namespace, outputs: Outputs[SlotResult]) -> Assignment:
    seconds = outputs.time_for_search()
    with showing_lines(arguments.time_limit, arguments.quiet) as show:

        def progress(found: Assignment) -> None:
            weights = f"weight {to_short_text(found.weight)}  bound {to_short_text(found.upper_bound)}"
            show(f"{weights}  travel time {found.travel_time:.0f}")
            outputs.save(found)

        return assign_slots(
            arguments.network,
            arguments.requests,
            timetable=arguments.timetable,
            hours=arguments.hours,
            closures=arguments.closures,
            tracks=arguments.tracks,
            date=arguments.date,
            time_limit=seconds,
            seed=arguments.seed,
            workers=arguments.workers,
            text_encoding=arguments.text_encoding,
            work_limit=arguments.work_limit,
            progress=progress if arguments.output or not arguments.quiet else None,
        )


def _print(found: Assignment, as_json: bool) -> None:
    if as_json:
        print_result(found)
        return
    is_weighted = any(slot.request.weight != 1 for slot in found.slots)
    print_fields(
        {
            "status": found.status,
            "requested": len(found.slots) + len(found.rejected),
            "assigned": len(found.slots),
            "weight": found.weight if is_weighted else None,
            "upper_bound": found.upper_bound,
            "travel_time": f"{found.travel_time:,.0f} min",
            "seconds": round(clock.elapsed(), 2),
        }
    )
    flawed = [rejection for rejection in found.rejected if rejection.cause == "request"]
    others = [rejection for rejection in found.rejected if rejection.cause != "request"]
    for rejection in flawed + others[:_MOST_LISTED]:
        print(f"{rejection.request.train} is rejected: {rejection.reason}")
    if len(others) > _MOST_LISTED:
        print(f"and {len(others) - _MOST_LISTED:,} more; --json and the report (-o FILE.html) list them all")
