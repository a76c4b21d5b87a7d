"""`pespsat mis`."""

import argparse
from pathlib import Path

from pespsat.cli import clock, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.output import print_fields, print_json
from pespsat.cli.progress import showing_lines
from pespsat.formats.atomic import require_other_than, require_writable
from pespsat.formats.compression import write_bytes
from pespsat.independent_sets.resolving import DEPTH
from pespsat.independent_sets.solving import METHODS
from pespsat.methods.mis import IndependentSet, solve_mis


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("graph", type=Path, help="a DIMACS, METIS, PACE or Matrix Market file, which may be compressed")
    parser.add_argument("--complement", action="store_true", help="find a clique instead")
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    parser.add_argument("--depth", type=options.positive_int, metavar="N", help=f"of cr's trees (default: {DEPTH})")
    parser.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the vertices, one to a line")
    options.add_limits(parser)
    parser.add_argument("--work-limit", type=options.positive_int, metavar="N", help="end after N million steps")
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output:
        require_other_than(arguments.output, arguments.graph)
        require_writable(arguments.output)
    shown = ""
    with showing_lines(arguments.time_limit, arguments.quiet) as show:

        def show_and_save(found: IndependentSet) -> None:
            nonlocal shown
            if (line := f"value {found.value}  bound {found.upper_bound}") != shown:
                show(shown := line)
            if arguments.output:
                write_bytes(arguments.output, "".join(f"{vertex}\n" for vertex in found.vertices or ()).encode())

        found = solve_mis(
            arguments.graph,
            arguments.method,
            complement=arguments.complement,
            time_limit=options.time_left(arguments),
            seed=arguments.seed,
            workers=arguments.workers,
            work_limit=arguments.work_limit,
            depth=arguments.depth,
            progress=show_and_save,
        )
    fields = {"status": found.status, "value": found.value, "upper_bound": found.upper_bound}
    seconds = round(clock.elapsed(), 2)
    if arguments.json:
        print_json(fields | {"vertices": found.vertices, "seconds": seconds, "interrupted": found.interrupted})
    else:
        print_fields(fields | {"size": None if found.vertices is None else len(found.vertices), "seconds": seconds})
    return ExitCode.NO_ANSWER if found.vertices is None else ExitCode.DONE
