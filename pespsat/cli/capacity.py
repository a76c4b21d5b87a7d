"""`pespsat capacity`."""

import argparse

from pespsat.cli import clock, delay_options, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.outputs import Outputs
from pespsat.cli.printing import print_fields, print_result
from pespsat.cli.progress import showing_progress
from pespsat.cli.slot_files import SlotResult, require_slot_file, slot_file
from pespsat.result import Result
from pespsat.slots.capacity import Capacity, capacity
from pespsat.traffic import Assignment

_USUAL_SLOTS = 1500
"""For the time that the files will take."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_railway(parser)
    parser.add_argument(
        "--between", required=True, metavar="A,B", help="count the slots from station A to station B, by any route"
    )
    parser.add_argument("--both-ways", action="store_true", help="count as many from B to A as well")
    parser.add_argument(
        "--type",
        metavar="T",
        help="a type in the table Trains, or a mix such as heavy:2,light:1 (default: the first type)",
    )
    options.add_outputs(parser, "write the slots as a table, a diagram, or for .html a report; repeatable")
    parser.add_argument(
        "--max-added-delay",
        type=delay_options.minutes,
        metavar="MINUTES",
        help="count only slots that add at most so much to the mean delay of the plan's trains",
    )
    parser.add_argument(
        "--slot-delay",
        type=delay_options.minutes,
        default=0.0,
        metavar="MINUTES",
        help="how late a slot's train starts, on average (default: 0)",
    )
    delay_options.add_disturbances(parser)
    options.add_limits(parser)
    parser.add_argument(
        "--work-limit",
        type=options.positive_int,
        metavar="N",
        help="end the search for each number of slots after N rounds",
    )
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    for path in arguments.output:
        require_slot_file(path)
    with Outputs[SlotResult](arguments, *arguments.output) as outputs:
        outputs.add(*(slot_file(path, _USUAL_SLOTS) for path in arguments.output))
        found = _count(arguments, outputs)
        has_answer = found.slots or found.added_delay or not found.upper_bound
        code = ExitCode.DONE if has_answer else ExitCode.NO_ANSWER
        return outputs.finish(found, lambda: _print(found, arguments.json), code)


def _count(arguments: argparse.Namespace, outputs: Outputs[SlotResult]) -> Capacity:
    seconds = outputs.time_for_search()
    with showing_progress(arguments.time_limit, arguments.quiet) as show:

        def progress(found: Assignment) -> None:
            show(Result(found.status, "slots", len(found.slots), found.upper_bound, found.seconds))
            outputs.save(found)

        return capacity(
            arguments.network,
            arguments.between,
            type=arguments.type,
            both_ways=arguments.both_ways,
            shorten=bool(arguments.output),
            timetable=arguments.timetable,
            hours=arguments.hours,
            closures=arguments.closures,
            tracks=arguments.tracks,
            date=arguments.date,
            max_added_delay=arguments.max_added_delay,
            delays=arguments.delays,
            disturbance=arguments.disturbance,
            max_wait=arguments.max_wait,
            slot_delay=arguments.slot_delay,
            runs=arguments.runs,
            time_limit=seconds,
            seed=arguments.seed,
            workers=arguments.workers,
            work_limit=arguments.work_limit,
            text_encoding=arguments.text_encoding,
            progress=progress,
        )


def _print(found: Capacity, as_json: bool) -> None:
    if as_json:
        print_result(found)
        return
    fields: dict[str, object] = {"status": found.status, "slots": found.slots, "upper_bound": found.upper_bound}
    seconds = round(clock.elapsed(), 2)
    fields |= {"without the limit": found.slots_without_limit, "added delay": found.added_delay}
    print_fields(fields | {"occupancy": f"{found.occupancy:.0%}", "bottleneck": found.bottleneck, "seconds": seconds})
    for (first, *_, last), single, trains, occupancy, way in found.sections if found.occupancy else ():
        stretch = f"{first} to {last} ({way})" if way else f"{first} to {last}"
        print(f"{occupancy:5.0%}  {stretch}{', single track' * single}: {trains} train{'s' * (trains != 1)}")
