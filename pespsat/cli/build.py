"""`pespsat build`."""

import argparse
from collections import Counter
from pathlib import Path

from pespsat.cli import options
from pespsat.cli.output import ExitCode, print_fields, print_json
from pespsat.errors import InputError
from pespsat.formats.instances import write
from pespsat.planning.build import build
from pespsat.planning.loading import read_line_plan


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "line_plan", type=Path, help="a table or folder of lines, a LinTim dataset or a Netzgrafik-Editor JSON file"
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the instance goes")
    parser.add_argument("--period", type=options.positive_int, metavar="T", help="where the plan states none")
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output.resolve() == arguments.line_plan.resolve():
        raise InputError.at(arguments.output, None, "is the line plan, which would be lost; name another folder")
    instance = build(read_line_plan(arguments.line_plan, arguments.period))
    write(instance, arguments.output)
    fields = {
        "period": instance.period,
        "lines": len(instance.line_names),
        "stations": len({event.stop for event in instance.events} - {None}),
        "events": len(instance.events),
        "activities": len(instance.activities),
    }
    types = Counter(activity.type for activity in instance.activities)
    if arguments.json:
        print_json(fields | {"activity_types": types})
    else:
        print_fields(fields | {"activity_types": ", ".join(f"{count} {kind}" for kind, count in types.items())})
    return ExitCode.DONE
