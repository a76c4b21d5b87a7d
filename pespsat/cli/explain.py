"""`pespsat explain`."""

import argparse
import logging
from pathlib import Path

from pespsat.cli import clock, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.output import print_json
from pespsat.conflicts import Explanation, explain
from pespsat.conflicts.wording import describe
from pespsat.formats.atomic import require_other_than, require_writable
from pespsat.formats.instance_writer import require_instance_path, write
from pespsat.instance import Instance
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import stop_on_signals

_EXIT_CODES = {"feasible": ExitCode.DONE, "infeasible": ExitCode.INFEASIBLE, "unknown": ExitCode.NO_ANSWER}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_hard(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="PATH", help="where to write the repaired instance: a folder, or .txt"
    )
    options.add_limits(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output:
        _require_fit_for_instance(arguments.output, arguments.instance)
    instance = options.read_instance(arguments)
    explanation = explain(
        instance,
        hard=arguments.hard,
        time_limit=options.time_left(arguments),
        seed=arguments.seed,
        workers=arguments.workers,
    )
    with stop_on_signals(Budget()):  # A late signal must not cost the result.
        if arguments.output and explanation.repaired:
            write(explanation.repaired, arguments.output)
        elif arguments.output:
            logging.getLogger(__name__).warning("there is no repair to write to %s", arguments.output)
        if arguments.json:
            print_json(_fields(instance, explanation))
        else:
            print(describe(instance, explanation))
    return _EXIT_CODES[explanation.status]


def _require_fit_for_instance(path: Path, source: Path) -> None:
    require_other_than(path, source)
    require_instance_path(path)
    require_writable(path / "Activities.csv" if path.is_dir() else path)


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
