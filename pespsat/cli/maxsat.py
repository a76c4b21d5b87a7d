"""`pespsat maxsat`, which speaks as the MaxSAT Evaluation asks."""

import argparse
import sys
from pathlib import Path

import numpy as np

from pespsat.cli import clock, options
from pespsat.cli.printing import print_json
from pespsat.formats.compression import STANDARD_INPUT
from pespsat.formats.solver_output import STATUS_LINES
from pespsat.formats.wcnf import read_formula
from pespsat.maxsat.formula import Model
from pespsat.maxsat.race import Answer, Race
from pespsat.maxsat.solve import METHODS, run_method
from pespsat.maxsat.stable_resolving import STEPS, SrOptions
from pespsat.runtime.budget import Budget
from pespsat.runtime.limits import to_workers
from pespsat.runtime.supervision import run_together, stop_on_signals

EXIT_CODES = {"optimal": 30, "infeasible": 20, "feasible": 10, "unknown": 0}

_GRACE_SECONDS = 0.1
"""For the searches to hand in their last model. In the Evaluation, SIGKILL follows SIGTERM closely."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("wcnf", type=Path, help="a WCNF or CNF file, which may be compressed; - for standard input")
    parser.add_argument("--method", choices=METHODS, default="auto", help="default: auto")
    parser.add_argument(
        "--ignore-clause-count",
        action="store_true",
        help="solve a file that has fewer clauses than its `p` line states",
    )
    options.add_limits(parser)
    options.add_printing(parser)
    sr = parser.add_argument_group("Stable Resolving (--method sr)")
    sr.add_argument("--sr-p", type=float, metavar="P", help=f"of the geometric distribution (default: {SrOptions.p})")
    sr.add_argument(
        "--sr-max-steps", type=int, metavar="N", help=f"in one improvement (default: {SrOptions.max_steps})"
    )
    sr.add_argument(
        "--sr-reset-after",
        type=int,
        metavar="M",
        help=f"iterations without a new best (default: {SrOptions.reset_after})",
    )
    sr.add_argument("--sr-naive", choices=STEPS, action="append", help="replace this step with a naive one; repeatable")


def run(arguments: argparse.Namespace) -> int:
    given = {name[3:]: value for name, value in vars(arguments).items() if name.startswith("sr_") and value is not None}
    sr = SrOptions(**given) if given else None
    limit = Budget(options.time_left(arguments))
    printer = _Printer(arguments.json)

    def read_and_solve() -> None:
        path = STANDARD_INPUT if str(arguments.wcnf) == "-" else arguments.wcnf
        formula = read_formula(path, arguments.ignore_clause_count)
        printer.race = Race(formula, limit, on_model=printer.print_cost)
        run_method(printer.race, arguments.method, arguments.seed, to_workers(arguments.workers), sr)

    with stop_on_signals(limit):
        run_together([read_and_solve], limit, grace=_GRACE_SECONDS)
        return EXIT_CODES[printer.print_answer().status]


def interrupted(arguments: argparse.Namespace) -> int:
    return EXIT_CODES[_Printer(arguments.json).print_answer().status]


class _Printer:
    def __init__(self, as_json: bool) -> None:
        self.race: Race | None = None
        self._as_json = as_json

    def print_cost(self, _model: Model, cost: int) -> None:
        if not self._as_json:
            print(f"o {cost}", flush=True)

    def print_answer(self) -> Answer:
        answer = self.race.close() if self.race else Answer("unknown", None, 0)
        bits = None if answer.model is None else (answer.model.view(np.uint8) + ord("0")).tobytes().decode()
        if self._as_json:
            fields = {"status": answer.status, "cost": answer.cost, "lower_bound": answer.lower_bound, "model": bits}
            print_json(fields | {"seconds": round(clock.elapsed(), 3)})
        else:
            if answer.status == "feasible":
                print(f"c lower bound {answer.lower_bound}")
            print(f"s {STATUS_LINES[answer.status]}")
            if bits is not None:
                print("v", bits)
        sys.stdout.flush()
        return answer
