"""`pespsat dispatch` on a line plan."""

import argparse
import math
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from pespsat.api.dispatch_files import require_day_file, write_dispatch
from pespsat.api.dispatching import dispatch
from pespsat.cli import clock
from pespsat.cli.outputs import Output, Outputs
from pespsat.cli.printing import print_fields, print_result
from pespsat.cli.progress import showing_lines
from pespsat.diagrams.slots import PICTURE_ENDINGS, drawing_seconds
from pespsat.dispatching.day.result import DispatchedDay, Record
from pespsat.dispatching.day.summary import COLUMNS, NOT_KEPT, in_minutes, proof_of, side_by_side
from pespsat.formats.compression import plain_suffix
from pespsat.formats.table_writer import table_seconds

_MOST_DISTURBANCES, _MOST_CHANGES = 5, 20
_USUAL_CALLS = 3000


def run_day(arguments: argparse.Namespace) -> int:
    for path in arguments.output:
        require_day_file(path)
    if is_auto := arguments.time_limit is None:
        arguments.time_limit = math.inf
    with Outputs[DispatchedDay](arguments, *arguments.output) as outputs:
        outputs.add(*map(_output, arguments.output))
        seconds = outputs.time_for_search()
        with showing_lines(arguments.time_limit, arguments.quiet) as show:

            def show_and_save(day: DispatchedDay) -> None:
                show(f"lateness {in_minutes(day.dispatched.total)}")
                outputs.save(day)

            names = (
                "timetable",
                "hours",
                "delays",
                "closures",
                "text_encoding",
                "seed",
                "workers",
                "work_limit",
                "start",
            )
            day = dispatch(
                arguments.problem,
                **{name: getattr(arguments, name) for name in names},
                time_limit="auto" if is_auto else seconds,
                progress=show_and_save,  # type: ignore[arg-type]
            )
        assert isinstance(day, DispatchedDay)
        return outputs.finish(day, partial(print_result if arguments.json else _print, day))


def _output(path: Path) -> Output[DispatchedDay]:
    is_picture, is_problem = plain_suffix(path) in PICTURE_ENDINGS, plain_suffix(path) == ".json"

    def seconds(day: DispatchedDay | None) -> float:
        calls = _USUAL_CALLS if day is None else len(day.duties.halts)
        return drawing_seconds(path, calls) if is_picture else table_seconds(path, 4 * calls * len(Record._fields))

    def content(day: DispatchedDay) -> object:
        return day.problem if is_problem else day if is_picture else day.visits

    return Output(path, write_dispatch, content, seconds, as_the_run_goes=not is_picture)


def _print(day: DispatchedDay) -> None:
    lateness = f"{in_minutes(day.dispatched.total)}, summed over the arrivals at stops and at the trains' last stations"
    fields = {"status": day.status, "lateness": lateness, "lower_bound": proof_of(day), "trains": f"{day.trains:,}"}
    print_fields(fields | {"seconds": round(clock.elapsed(), 2)})
    _print_list("Disturbances", day.disturbances or ["none; give --delays or --closures"], _MOST_DISTURBANCES)
    rows = [("", *COLUMNS), *side_by_side(day)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    print("", *(f"{name:<{widths[0]}}  {kept:>{widths[1]}}  {new:>{widths[2]}}" for name, kept, new in rows), sep="\n")
    width = max((len(change.time) for change in day.changes), default=0)
    changes = [f"{change.time:<{width}}  {change.text}" for change in day.changes]
    _print_list("Changes", changes or ["none"], _MOST_CHANGES)
    print(f"\n{NOT_KEPT}")


def _print_list(title: str, lines: Sequence[str], most: int) -> None:
    print(f"\n{title}:", *(f"  {line}" for line in lines[:most]), sep="\n")
    if len(lines) > most:
        print(f"  and {len(lines) - most:,} more; --json and the report (-o FILE.html) list them all")
