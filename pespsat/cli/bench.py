"""`pespsat bench run` and `pespsat bench report`."""

import argparse
import logging
from collections.abc import Sequence
from pathlib import Path

from pespsat.benchmark.bench import Reporting, run_on_paths
from pespsat.benchmark.results import RunRecord, read_results
from pespsat.benchmark.solvers import PEERS, PLACEHOLDERS, Limits, Solver
from pespsat.cli import options
from pespsat.cli.exit_codes import ExitCode
from pespsat.cli.printing import print_json
from pespsat.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    actions = parser.add_subparsers(dest="action", metavar="ACTION", required=True)
    running = actions.add_parser("run", help="do the runs that a results file lacks, and report", allow_abbrev=False)
    reporting = actions.add_parser("report", help="report on results files", allow_abbrev=False)
    reporting.add_argument("results", type=Path, nargs="+", help="files that `bench run` wrote")
    _add_campaign(running)
    for action in (running, reporting):
        action.add_argument("--best-known", type=Path, metavar="CSV", help="the records, or a best-cost file")
        action.add_argument(
            "--plot", type=Path, metavar="FILE", help="draw the scores and a cactus plot, as SVG, PNG or PDF"
        )
        options.add_printing(action)


def _add_campaign(parser: argparse.ArgumentParser) -> None:
    count = options.positive_int
    placeholders = " ".join(f"{{{name}}}" for name in PLACEHOLDERS)
    add = parser.add_argument
    add(
        "instances",
        type=Path,
        nargs="+",
        metavar="INSTANCE",
        help="instances, WCNF files, DISPLIB problems, or folders of them",
    )
    options.add_output(parser, "the results file, which is added to", required=True)
    add(
        "--method",
        action="append",
        default=[],
        help=f"a method, FILE.py:FUNCTION, {' or '.join(PEERS)}, and its options; repeatable",
    )
    add("--command", action="append", default=[], metavar="NAME=TEMPLATE", help=f"an outside solver: {placeholders}")
    options.add_objective(parser)
    add("--period", type=count, metavar="T", help="the period, where the input states none")
    add(
        "--seeds",
        type=int,
        nargs="+",
        default=[0],
        metavar="N",
        help="make a run with each of these seeds (default: 0)",
    )
    add(
        "--time-limit",
        type=options.seconds,
        default=60.0,
        metavar="SECONDS",
        help="the time limit of each run (default: 60)",
    )
    add("--workers", type=count, default=1, metavar="N", help="cores that each run is told to use (default: 1)")
    add("--memory-limit", type=count, metavar="MIB", help="the memory limit of each run (default: none)")
    add("--max-runs", type=count, metavar="N", help="do at most N runs now")
    add("--keep", type=Path, metavar="FOLDER", help="keep the checked timetables, models and solutions there")
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--parallel", type=count, default=1, metavar="N", help="runs at a time (default: 1)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on the workers of this Dask scheduler")


def run(arguments: argparse.Namespace) -> int:
    reporting = Reporting(arguments.best_known, arguments.plot)
    campaign = reporting.on(_run_campaign(arguments) if arguments.action == "run" else _read_all(arguments.results))
    print_json(campaign.to_dict(exact=True)) if arguments.json else print(campaign)
    return ExitCode.DONE


def _run_campaign(arguments: argparse.Namespace) -> list[RunRecord]:
    try:
        return run_on_paths(
            arguments.output,
            arguments.instances,
            arguments.objective,
            arguments.period,
            [*map(Solver.method, arguments.method), *map(_outside_solver, arguments.command)],
            Limits(arguments.time_limit, arguments.workers, arguments.memory_limit),
            seeds=arguments.seeds,
            max_runs=arguments.max_runs,
            parallel=arguments.parallel,
            cluster=arguments.scheduler,
            keep=arguments.keep,
        )
    except KeyboardInterrupt:
        logging.getLogger(__name__).warning("the finished runs are saved; the same command resumes the campaign")
        raise


def _outside_solver(text: str) -> Solver:
    name, equals, template = text.partition("=")
    if not (name and equals) or "{" in name:
        raise InputError(f"--command {text!r} has no name; write it as in 'mine=./solver {{instance}}'")
    return Solver.command(name, template)


def _read_all(paths: Sequence[Path]) -> list[RunRecord]:
    """A run that stands in several files counts once."""
    rows = [row for path in paths for row in read_results(path)]
    contents: dict[tuple[str, str], str] = {}
    for row in rows:
        if contents.setdefault((row.instance, row.objective), row.fingerprint) != row.fingerprint:
            raise InputError(f"the results have two different instances named {row.instance}; report on them apart")
    return list({row.key: row for row in rows}.values())
