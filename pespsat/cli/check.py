"""`pespsat check`."""

import argparse

from pespsat.api.checking import check
from pespsat.cli import options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.printing import print_report


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_timetable(parser)
    options.add_objective(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    instance = options.read_instance(arguments)
    timetable = arguments.timetable or options.read_times(None, instance, arguments)
    report = check(instance, timetable, arguments.objective, text_encoding=arguments.text_encoding)
    print_report(report, arguments.json)
    return ExitCode.DONE if report.feasible else ExitCode.INFEASIBLE
