"""`pespsat analyze`."""

import argparse

from pespsat.cli import options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.printing import print_fields, print_result
from pespsat.methods.analyzing import analyze
from pespsat.structure.widths import Bounds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_limits(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    instance = options.read_in_time(arguments)
    result = analyze(instance, time_limit=options.time_left(arguments), seed=arguments.seed, workers=arguments.workers)
    if arguments.json:
        print_result(result)
    else:
        fields = {name: value for name, value in vars(result).items() if name not in ("seconds", "interrupted")}
        fields["vertex_cover"] = fields.pop("vertex_cover_bounds")
        fields["status"] = None if result.status == "complete" else result.status
        print_fields({name: _in_words(value) for name, value in fields.items()})
    return ExitCode.DONE


def _in_words(value: object) -> object:
    if isinstance(value, Bounds):
        return value.lower if value.lower == value.upper else f"{value.lower} to {value.upper}"
    if isinstance(value, dict):
        return ", ".join(f"{count} {kind}" for kind, count in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value
