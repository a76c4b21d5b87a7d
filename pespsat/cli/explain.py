"""`pespsat explain`."""

import argparse
import logging
from pathlib import Path

from pespsat.cli import clock, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.outputs import Output, Outputs
from pespsat.cli.printing import print_json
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
        print_json(_fields(instance, explanation))
    else:
        print(describe(instance, explanation))


def _fields(instance: Instance, explanation: Explanation) -> dict[str, object]:
    events = {event.id: event for event in instance.events}
    ends = dict.fromkeys(end for activity in explanation.activities for end in activity[:2])
    repair = [{"id": activity.id, "lower": lower, "upper": upper} for activity, lower, upper in explanation.widenings]
    return {
        "status": explanation.status,
        "conflict": explanation.conflict or ([] if explanation.status == "feasible" else None),
        "minimal": explanation.minimal if explanation.conflict else None,
        "activities": [activity._asdict() for activity in explanation.activities],
        "constraints": [{"id": item.id, "type": item.type, "text": item.text} for item in explanation.constraints],
        "rows": list(dict.fromkeys(filter(None, map(instance.rows.get, explanation.conflict)))),
        "events": [events[end]._asdict() for end in ends],
        "cycle": explanation.cycle and explanation.cycle._asdict(),
        "repair": repair if explanation.repaired else None,
        "changes": [change._asdict() for change in explanation.changes],
        "seconds": round(clock.elapsed(), 2),
    }
