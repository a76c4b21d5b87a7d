"""`pespsat dispatch`."""

import argparse
import sys
from pathlib import Path

from pespsat.api.dispatching import PROBLEM_SECONDS, dispatch, is_plan
from pespsat.cli import clock, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.outputs import Output, Outputs
from pespsat.cli.printing import print_fields, print_json, print_result
from pespsat.cli.progress import showing_lines
from pespsat.dispatching.displib import write_solution
from pespsat.dispatching.result import Dispatch
from pespsat.errors import NoAnswerError
from pespsat.formats.endings import require_ending

_EXIT_CODES = {"infeasible": ExitCode.INFEASIBLE, "unknown": ExitCode.NO_ANSWER}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("problem", type=Path, help="a line plan; or a DISPLIB problem, which may be compressed")
    day = parser.add_argument_group("for a line plan")
    day.add_argument("--timetable", type=Path, metavar="FILE", help="the timetable that was to be run")
    options.add_hours_and_closures(day)
    day.add_argument(
        "--delays",
        type=Path,
        metavar="FILE",
        help="a table of late trains, with line, towards, station, time and delay",
    )
    options.add_text_encoding(parser)
    parser.add_argument("--start", type=Path, metavar="SOLUTION", help="a DISPLIB solution to improve")
    options.add_outputs(
        parser,
        "write a plan's day as a table, a diagram, an .html report, or for .json a DISPLIB problem; or a DISPLIB"
        " problem's solution, as .json; repeatable",
    )
    options.add_limits(parser, "4 to 30 for a line plan, by its day, and 60 for a DISPLIB problem")
    parser.add_argument(
        "--work-limit", type=options.positive_int, metavar="N", help="end after N thousand moves of the search"
    )
    options.add_printing(parser)


def run(arguments: argparse.Namespace) -> int:
    if is_plan(arguments.problem, arguments.timetable, arguments.hours, arguments.delays, arguments.closures):
        from pespsat.cli.dispatch_day import run_day  # DISPLIB's problems need nothing of the railway.

        return run_day(arguments)
    if arguments.time_limit is None:
        arguments.time_limit = PROBLEM_SECONDS
    for path in arguments.output:
        require_ending(path, "for a DISPLIB solution, name a .json file", ".json")
    with Outputs[Dispatch](arguments, *arguments.output) as outputs:
        outputs.add(*(Output(path, _write, _events, as_the_run_goes=True) for path in arguments.output))
        try:
            result = _search(arguments, outputs)
        except NoAnswerError as error:
            return _report_unread(error, arguments.json)
        code = _EXIT_CODES.get(result.status, ExitCode.DONE)
        return outputs.finish(result, lambda: _print(result, arguments.json), code)


def _events(result: Dispatch) -> object:
    return result.events


def _write(path: Path, result: Dispatch) -> None:
    write_solution(path, result.events or (), result.value or 0)


def _search(arguments: argparse.Namespace, outputs: Outputs[Dispatch]) -> Dispatch:
    with showing_lines(arguments.time_limit, arguments.quiet) as show:

        def show_and_save(result: Dispatch) -> None:
            value, bound = ("none" if number is None else number for number in (result.value, result.lower_bound))
            show(f"value {value}  bound {bound}")
            outputs.save(result)

        return dispatch(
            arguments.problem,
            time_limit=outputs.time_for_search(),
            seed=arguments.seed,
            workers=arguments.workers,
            work_limit=arguments.work_limit,
            start=arguments.start,
            progress=show_and_save,
        )


def _print(result: Dispatch, as_json: bool) -> None:
    if as_json:
        print_result(result)
        return
    fields: dict[str, object] = {"status": result.status, "value": result.value, "lower_bound": result.lower_bound}
    if result.value and result.lower_bound is not None:
        fields["gap"] = f"{1 - result.lower_bound / result.value:.2%}"
    print_fields(fields | {"seconds": round(clock.elapsed(), 2)})


def _report_unread(error: NoAnswerError, as_json: bool) -> int:
    print(f"pespsat: error: {error}", file=sys.stderr)
    unknown = Dispatch("unknown", seconds=round(clock.elapsed(), 2))
    if as_json:
        print_json(unknown.to_dict() | {"error": str(error)})
    else:
        _print(unknown, as_json)
    return ExitCode.NO_ANSWER
