"""`pespsat analyze`."""

import argparse

from pespsat.cli import options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.output import print_fields, print_json
from pespsat.methods.analyzing import analyze
from pespsat.structure.widths import Bounds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_limits(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    instance = options.read_in_time(arguments)
    limits = {"seed": arguments.seed, "workers": arguments.workers}
    found = dict(vars(analyze(instance, time_limit=options.time_left(arguments), **limits)))
    if arguments.json:
        print_json(found)
    else:
        found["vertex_cover"] = found.pop("vertex_cover_bounds")
        print_fields({name: _in_words(value) for name, value in found.items()})
    return ExitCode.DONE


def _in_words(value: object) -> object:
    if isinstance(value, Bounds):
        return value.lower if value.lower == value.upper else f"{value.lower} to {value.upper}"
    if isinstance(value, dict):
        return ", ".join(f"{count} {kind}" for kind, count in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value
