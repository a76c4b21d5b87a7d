"""`pespsat analyze`."""

import argparse

from pespsat.cli import options
from pespsat.cli.output import ExitCode, print_fields, print_json
from pespsat.planning.loading import read
from pespsat.runtime.budget import Budget
from pespsat.runtime.limits import to_workers
from pespsat.runtime.supervision import stop_on_signals
from pespsat.structure.analysis import analyze
from pespsat.structure.widths import Bounds


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_limits(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    instance = read(arguments.instance, period=arguments.period)
    budget = Budget(options.time_left(arguments))
    with stop_on_signals(budget):
        found = analyze(instance, budget, arguments.seed, to_workers(arguments.workers))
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
