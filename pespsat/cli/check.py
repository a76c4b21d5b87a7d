"""`pespsat check`."""

import argparse
import logging

from pespsat.api.checking import check
from pespsat.checking.dispatch import replay_dispatch
from pespsat.cli import clock, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.printing import print_fields, print_json, print_report
from pespsat.dispatching import displib
from pespsat.errors import InputError
from pespsat.formats.json_document import displib_kind
from pespsat.formats.text import code_page


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser, "; or a DISPLIB problem")
    options.add_timetable(parser, "; or a DISPLIB solution")
    options.add_objective(parser)
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    if displib_kind(arguments.instance):
        return _check_dispatch(arguments)
    instance = options.read_instance(arguments)
    timetable = arguments.timetable or options.read_times(None, instance, arguments)
    report = check(instance, timetable, arguments.objective, text_encoding=arguments.text_encoding)
    print_report(report, arguments.json)
    return ExitCode.DONE if report.feasible else ExitCode.INFEASIBLE


def _check_dispatch(arguments: argparse.Namespace) -> int:
    """A value that the solution states wrongly gets a notice, as from DISPLIB's own verifier."""
    for name, given in (
        {"period": arguments.period, "objective": arguments.objective} | options.feed_options(arguments)
    ).items():
        if given is not None:
            cause = f"is a DISPLIB problem, so --{name.replace('_', '-')} does not apply; leave it out"
            raise InputError.at(arguments.instance, None, cause)
    with code_page(arguments.text_encoding):
        _, document = displib.read_problem(arguments.instance)
        if arguments.timetable is None:
            cure = "name its solution after it, which `pespsat dispatch` computes"
            raise InputError.at(arguments.instance, None, f"is a DISPLIB problem; {cure}")
        events, stated = displib.read_solution(arguments.timetable)
    value, fault = replay_dispatch(document, events)
    if not fault and stated not in (None, value):
        logging.getLogger(__name__).warning("%s: states the value %d, but it is %d", arguments.timetable, stated, value)
    if arguments.json:
        verdict = {"status": "violated" if fault else "feasible", "feasible": not fault, "value": value, "fault": fault}
        print_json(verdict | {"stated_value": stated, "seconds": round(clock.elapsed(), 2), "interrupted": False})
    else:
        print_fields({"feasible": "no" if fault else "yes", "value": value, "fault": fault})
    return ExitCode.INFEASIBLE if fault else ExitCode.DONE
