"""`pespsat build`."""

import argparse
from collections import Counter
from pathlib import Path

from pespsat.cli import options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.output import print_fields, print_json
from pespsat.formats.atomic import require_other_than
from pespsat.formats.instance_writer import require_instance_path, write
from pespsat.planning.loading import build


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "line_plan", type=Path, help="a table or folder of lines, a LinTim dataset or a Netzgrafik-Editor JSON file"
    )
    parser.add_argument("-o", "--output", type=Path, required=True, metavar="FOLDER", help="where the instance goes")
    parser.add_argument("--period", type=options.positive_int, metavar="T", help="where the plan states none")
    options.add_text_encoding(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    require_other_than(arguments.output, arguments.line_plan)
    require_instance_path(arguments.output)
    instance = build(arguments.line_plan, arguments.period, text_encoding=arguments.text_encoding)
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
