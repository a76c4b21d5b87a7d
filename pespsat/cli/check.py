"""`pespsat check`."""

import argparse
from pathlib import Path

from pespsat.checking.checker import check
from pespsat.cli import options
from pespsat.cli.output import ExitCode, print_report
from pespsat.planning.loading import read, read_timetable


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    parser.add_argument("timetable", type=Path, help="a file of `event; time` lines")
    options.add_objective(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    instance = read(arguments.instance, period=arguments.period)
    report = check(instance, read_timetable(arguments.timetable, instance), arguments.objective)
    print_report(report, arguments.json)
    return ExitCode.DONE if report.feasible else ExitCode.INFEASIBLE
