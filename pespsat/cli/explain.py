"""`pespsat explain`."""

import argparse
import logging
from functools import partial
from pathlib import Path

from pespsat.checking.checker import check
from pespsat.cli import options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.outputs import Output, Outputs
from pespsat.cli.printing import print_result
from pespsat.conflicts import Explanation, explain
from pespsat.conflicts.members import timetable_of
from pespsat.conflicts.wording import describe
from pespsat.errors import InputError
from pespsat.formats.compression import plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS, require_ending
from pespsat.formats.instance_writer import require_instance_path, write
from pespsat.formats.leftovers import notify
from pespsat.formats.protection import require_other_than
from pespsat.formats.table_writer import table_seconds
from pespsat.formats.text import code_page
from pespsat.instance import Instance
from pespsat.plan import LinePlan, plan_of
from pespsat.planning.changes import is_from_tables
from pespsat.planning.loading import from_plan
from pespsat.planning.rewriting.copies import PlanCopy
from pespsat.runtime.budget import Budget, OutOfTimeError

_EXIT_CODES = {"feasible": ExitCode.DONE, "infeasible": ExitCode.INFEASIBLE, "unknown": ExitCode.NO_ANSWER}
_CELLS_PER_ACTIVITY = 10
_LEAST_CHECK_SECONDS = 5


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_hard(parser)
    options.add_output(parser, "where to write the repaired plan or instance: a folder, .xlsx, .csv or .txt", "PATH")
    options.add_limits(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    if arguments.output:
        require_other_than(arguments.output, arguments.instance)
        require_ending(arguments.output, "name a folder, or a .txt or .xlsx file", *TABLE_ENDINGS)
    instance = options.read_in_time(arguments)
    with Outputs[Explanation](arguments) as outputs:
        if arguments.output:
            outputs.add(_output(arguments, instance))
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


def _output(arguments: argparse.Namespace, instance: Instance) -> Output[Explanation]:
    """The plan's own tables where it has some and the path can hold them, and otherwise the instance."""
    path, plan = arguments.output, plan_of(instance)
    copy = PlanCopy(arguments.instance, path, arguments.period) if plan and is_from_tables(plan) else None
    if copy and copy.is_possible:
        copy.require_writable()
        write_repair = partial(_write_tables, copy, arguments)
    else:
        require_instance_path(path)
        write_repair = partial(_write_instance, copy is not None)
    seconds = table_seconds(path, _CELLS_PER_ACTIVITY * len(instance.activities))
    return Output(path, write_repair, lambda found: found.repaired, lambda _: seconds)


def _write_tables(copy: PlanCopy, arguments: argparse.Namespace, _: Path, explanation: Explanation) -> None:
    repaired = explanation.repaired and plan_of(explanation.repaired)
    assert repaired

    def is_feasible(plan: LinePlan) -> bool:
        """Without a line that was dropped, the tables may have a shorter period or a coarser unit."""
        instance, times = from_plan(plan), explanation.timetable or {}
        is_alike = plan.period == repaired.period and times.keys() == {event.id for event in instance.events}
        if is_alike and check(instance, times, "feasibility").feasible:
            return True
        try:
            return timetable_of(instance, Budget(max(_LEAST_CHECK_SECONDS, options.time_left(arguments)))) is not None
        except OutOfTimeError:
            raise InputError("time ran out before they were solved") from None

    with code_page(arguments.text_encoding):
        copy.write(repaired, is_feasible)


def _write_instance(has_tables: bool, path: Path, explanation: Explanation) -> None:
    assert explanation.repaired
    write(explanation.repaired, path)
    if has_tables and plain_suffix(path) in TABLE_ENDINGS:
        notify(path, None, "has events and activities; for the plan's own tables, name a folder or an .xlsx file")


def _print(instance: Instance, explanation: Explanation, as_json: bool) -> None:
    if as_json:
        print_result(explanation)
    else:
        print(describe(instance, explanation))
