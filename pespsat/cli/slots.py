"""`pespsat slots`."""

import argparse
from pathlib import Path

from pespsat.cli import clock, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.outputs import Outputs
from pespsat.cli.printing import print_fields, print_json
from pespsat.cli.progress import showing_lines
from pespsat.cli.slot_files import SlotResult, require_slot_file, slot_file
from pespsat.runtime.budget import Budget
from pespsat.runtime.limits import to_seed, to_workers
from pespsat.slots.assigning import assign
from pespsat.slots.reading import read_traffic
from pespsat.traffic import Assignment
from pespsat.values import to_short_text

_MOST_LISTED = 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_railway(parser)
    parser.add_argument("requests", type=Path, help="a table of train, origin, destination, earliest and latest")
    options.add_outputs(parser, "write the slots as a table, a diagram, or for .html a report; repeatable")
    options.add_limits(parser)
    parser.add_argument("--work-limit", type=options.positive_int, metavar="N", help="end after N rounds")
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    for path in arguments.output:
        require_slot_file(path)
    with Outputs[SlotResult](arguments, *arguments.output) as outputs:
        found = _assign(arguments, outputs)
        code = ExitCode.DONE if found.slots or not found.upper_bound else ExitCode.NO_ANSWER
        return outputs.finish(found, lambda: _print(found, arguments.json), code)


def _assign(arguments: argparse.Namespace, outputs: Outputs[SlotResult]) -> Assignment:
    budget, seed = Budget(options.time_left(arguments)), to_seed(arguments.seed)
    service, requests = read_traffic(
        arguments.network,
        arguments.requests,
        budget,
        timetable=arguments.timetable,
        hours=arguments.hours,
        seed=seed,
        text_encoding=arguments.text_encoding,
    )
    outputs.add(*(slot_file(path, len(requests)) for path in arguments.output))
    seconds = outputs.time_for_search()
    with showing_lines(arguments.time_limit, arguments.quiet) as show:

        def progress(found: Assignment) -> None:
            weights = f"weight {to_short_text(found.weight)}  bound {to_short_text(found.upper_bound)}"
            show(f"{weights}  travel time {found.travel_time:.0f}")
            outputs.save(found)

        return assign(
            service,
            requests,
            budget.part(seconds),
            seed=seed,
            workers=to_workers(arguments.workers),
            work_limit=arguments.work_limit,
            progress=progress if arguments.output or not arguments.quiet else None,
        )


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
    is_weighted = any(slot.request.weight != 1 for slot in found.slots)
    print_fields(
        fields | {"weight": found.weight if is_weighted else None, "travel_time": f"{found.travel_time:,.0f} min"}
    )
    flawed = [rejection for rejection in found.rejected if rejection.cause == "request"]
    others = [rejection for rejection in found.rejected if rejection.cause != "request"]
    for rejection in flawed + others[:_MOST_LISTED]:
        print(f"{rejection.request.train} is rejected: {rejection.reason}")
    if len(others) > _MOST_LISTED:
        print(f"and {len(others) - _MOST_LISTED:,} more; --json and the report (-o FILE.html) list them all")
