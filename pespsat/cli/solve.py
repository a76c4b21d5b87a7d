"""`pespsat solve`."""

import argparse
import logging
from pathlib import Path

from pespsat.api.solving import solve
from pespsat.cli import clock, export, options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.output import print_result, print_timetable
from pespsat.cli.progress import showing_progress
from pespsat.cli.result_files import ResultFiles
from pespsat.methods.solving import CHOICES
from pespsat.methods.table import METHODS
from pespsat.planning.gtfs.files.archive import is_feed
from pespsat.result import Result
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import stop_on_signals
from pespsat.timetable import Timetable

_EXIT_CODES = {"infeasible": ExitCode.INFEASIBLE, "unknown": ExitCode.NO_ANSWER}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_instance(parser)
    options.add_objective(parser)
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    parser.add_argument("--start", type=Path, metavar="TIMETABLE", help="a timetable to improve")
    parser.add_argument(
        "--change-cost", type=float, metavar="W", help="add W for each minute that a departure moves from --start"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="write the timetable, for .html a report, or for .zip a GTFS feed; repeatable",
    )
    parser.add_argument("--durations", type=Path, metavar="FILE", help="write `activity; duration` lines for PESPlib")
    options.add_hard(parser)
    options.add_limits(parser)
    parser.add_argument("--work-limit", type=options.positive_int, metavar="N", help="end after N search steps")
    options.add_printing(parser)
    export.add_arguments(parser)
    methods = parser.add_argument_group("options of single methods")
    methods.add_argument("--encoding", choices=CHOICES["encoding"], default="order", help="for sat, rc2 and sr")
    methods.add_argument("--sat-solver", choices=CHOICES["sat_solver"], help="the PySAT back end")
    methods.add_argument("--basis", choices=CHOICES["basis"], help="of mip; `encode -o FILE.mps` writes its model")
    methods.add_argument("--vertex-order", choices=CHOICES["vertex_order"], help="in which greedy takes the events")
    methods.add_argument("--local-improvement", action="store_true", help="after mst, greedy or cut")
    methods.add_argument("--scheduler", metavar="ADDRESS", help="search on the workers of this Dask scheduler")


def run(arguments: argparse.Namespace) -> int:
    day_paths, has_feed = export.day_paths(arguments), is_feed(arguments.instance)
    files = ResultFiles(arguments.instance, arguments.output, arguments.durations, day_paths)
    instance = options.read_in_time(arguments, without=() if has_feed else ("date", "hours"))
    files.day = export.day_files(day_paths, instance, arguments)
    start = options.read_times(arguments.start, instance, arguments, fill=True) if arguments.start or has_feed else None

    with showing_progress(arguments.time_limit, arguments.quiet) as show:

        def progress(result: Result) -> None:
            show(result)
            files.save(instance, result)

        result = solve(
            instance,
            objective=arguments.objective,
            method=arguments.method,
            time_limit=files.leave_time(instance, options.time_left(arguments)),
            seed=arguments.seed,
            workers=arguments.workers,
            work_limit=arguments.work_limit,
            start=start,
            hard=arguments.hard,
            encoding=arguments.encoding,
            sat_solver=arguments.sat_solver,
            basis=arguments.basis,
            vertex_order=arguments.vertex_order,
            local_improvement=arguments.local_improvement,
            cluster=arguments.scheduler,
            progress=progress,
            change_cost=arguments.change_cost,
        )
    with stop_on_signals(Budget()):  # A late signal must not cost the result.
        files.finish(instance, result)
        if arguments.json:
            print_result(result)
        else:
            _print(result, None if arguments.change_cost is None else start)
    if result.status == "infeasible":
        logging.getLogger(__name__).warning(
            "no timetable exists; `pespsat explain` says why, and `--objective violations` breaks the fewest activities"
        )
    elif result.status == "unknown" and instance.conservative:
        logging.getLogger(__name__).warning("no timetable was found; `pespsat explain` may say why")
    return _EXIT_CODES.get(result.status, ExitCode.DONE)


def _print(result: Result, old: Timetable | None) -> None:
    fields = {name: getattr(result, name) for name in ("status", "objective", "value", "lower_bound")}
    gap = None if result.gap is None else f"{result.gap:.2%}"
    print_timetable(result, fields | {"gap": gap, "seconds": round(clock.elapsed(), 2)}, old)
