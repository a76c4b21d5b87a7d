"""What the experiment scripts share: the public data, the results folder, and choosing a part of the runs."""

import argparse
import logging
import os
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from pespsat import PespsatError
from pespsat.benchmark.campaign import run_campaign
from pespsat.benchmark.problems import Problem
from pespsat.benchmark.records import read_records
from pespsat.benchmark.reports import markdown_table, report
from pespsat.benchmark.results import RunRecord
from pespsat.benchmark.scores import compare
from pespsat.benchmark.solvers import Limits, Solver

sys.path.append(str(Path(__file__).parents[1] / "tests"))  # The scripts share `generators` with the tests.

RESULTS = Path(__file__).parent / "results"
BEST_KNOWN = Path(__file__).parents[1] / "instances" / "best-known.csv"
APERTURE = Solver.command("aperture", "aperture-peer {instance}")
"""To run it anew, put a command of that name on the path. It starts aperture_peer.py in Aperture's Python."""

Rows = Iterator[list[object]]
"""The header first."""
Table = Callable[[], Rows]


def data(*parts: str) -> Path:
    if not os.environ.get("PESPSAT_DATA"):
        sys.exit("set PESPSAT_DATA to the folder of the public data; experiments/README.md describes it")
    return Path(os.environ["PESPSAT_DATA"], *parts)


def parser(description: str | None) -> argparse.ArgumentParser:
    """The options that `campaign` reads. A script may add its own."""
    options = argparse.ArgumentParser(description=description)
    options.add_argument("--instance", action="append", metavar="NAME", help="run only this instance; repeatable")
    options.add_argument("--solver", action="append", metavar="NAME", help="run only this solver; repeatable")
    options.add_argument("--max-runs", type=int, metavar="N", help="do at most N runs of each table; 0 only reports")
    options.add_argument("--results", type=Path, default=RESULTS, metavar="FOLDER", help="an empty one starts afresh")
    options.add_argument("--keep", type=Path, metavar="FOLDER", help="keep the checked answers there")
    return options


def campaign(
    name: str,
    arguments: argparse.Namespace,
    problems: Iterable[Problem],
    solvers: Sequence[Solver],
    limits: Limits,
    **options: Any,
) -> list[RunRecord]:
    """Add the chosen runs that `NAME.jsonl` lacks, and return the chosen rows."""
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    arguments.results.mkdir(parents=True, exist_ok=True)
    try:
        return run_campaign(
            arguments.results / f"{name}.jsonl",
            [problem for problem in problems if problem.label in (arguments.instance or [problem.label])],
            [solver for solver in solvers if solver.name in (arguments.solver or [solver.name])],
            limits,
            max_runs=arguments.max_runs,
            keep=arguments.keep,
            **options,
        )
    except PespsatError as error:
        sys.exit(str(error))


def tables_parser(description: str | None, tables: Sequence[Table]) -> argparse.ArgumentParser:
    """The options that `write_tables` reads."""
    options, names = argparse.ArgumentParser(description=description), [table.__name__ for table in tables]
    options.add_argument("--part", choices=names, action="append", help="only this table; repeatable")
    options.add_argument("--results", type=Path, default=RESULTS, metavar="FOLDER")
    return options


def write_tables(name: str, arguments: argparse.Namespace, tables: Sequence[Table]) -> None:
    """Print each chosen table, and keep it as `NAME_TABLE.md`."""
    logging.disable(logging.WARNING)
    arguments.results.mkdir(parents=True, exist_ok=True)
    for table in (table for table in tables if table.__name__ in (arguments.part or [table.__name__])):
        header, *rows = table()
        print(text := markdown_table(header, rows), end="\n\n")
        (arguments.results / f"{name}_{table.__name__}.md").write_text(text + "\n")


def print_report(rows: Iterable[RunRecord], best_known: Path = BEST_KNOWN) -> None:
    print("\n\n".join(map(report, compare(rows, read_records(best_known)))))
