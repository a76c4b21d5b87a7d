"""`pespsat explain`."""

import argparse
import logging
from pathlib import Path

from pespsat.cli import options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.outputs import Output, Outputs
from pespsat.cli.printing import print_result
from pespsat.conflicts import Explanation, explain
from pespsat.conflicts.wording import describe
from pespsat.formats.instance_writer import require_instance_path, write
from pespsat.formats.protection import require_other_than
from pespsat.formats.table_writer import table_seconds
from pespsat.instance import Instance

_EXIT_CODES = {"feasible": ExitCode.DONE, "infeasible": ExitCode.INFEASIBLE, "unknown": ExitCode.NO_ANSWER}
_CELLS_PER_ACTIVITY = 10


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_hard(parser)
    options.add_output(parser, "where to write the repaired instance: a folder, or .txt", "PATH")
    options.add_limits(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output:
        require_other_than(arguments.output, arguments.instance)
        require_instance_path(arguments.output)
    instance = options.read_in_time(arguments)
    with Outputs[Explanation](arguments) as outputs:
        if arguments.output:
            seconds = table_seconds(arguments.output, _CELLS_PER_ACTIVITY * len(instance.activities))
            outputs.add(Output(arguments.output, _write, lambda found: found.repaired, lambda _: seconds))
        explanation = explain(
            instance,
            hard=arguments.hard,
            time_limit=outputs.time_for_search(),
            seed=arguments.seed,
            workers=arguments.workers,
        )
        if arguments.output and not explanation.repaired:
            logging.getLogger(__name__).warning("there is no repair to write to %s", arguments.output)
        return outputs.finish(
            explanation, lambda: _print(instance, explanation, arguments.json), _EXIT_CODES[explanation.status]
        )


def _write(path: Path, explanation: Explanation) -> None:
    assert explanation.repaired
    write(explanation.repaired, path)


def _print(instance: Instance, explanation: Explanation, as_json: bool) -> None:
    if as_json:
        print_result(explanation)
    else:
        print(describe(instance, explanation))
