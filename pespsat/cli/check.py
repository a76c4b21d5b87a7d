"""`pespsat check`."""

import argparse

from pespsat.checking.checker import check
from pespsat.cli import options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.output import print_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_timetable(parser)
    options.add_objective(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    from pespsat.planning.loading import read_assigned  # Not for --help.

    instance = options.read_instance(arguments)
    timetable = options.read_times(arguments.timetable, instance, arguments)
    assigned = arguments.timetable and read_assigned(
        arguments.timetable, instance, text_encoding=arguments.text_encoding
    )
    report = check(instance, timetable, arguments.objective, assigned=assigned)
    print_report(instance, timetable, report, arguments.json)
    return ExitCode.DONE if report.feasible else ExitCode.INFEASIBLE
