"""Runs a peer as `bench` runs an outside solver: `o` lines as it goes, and the answer at the end."""

import argparse
import importlib
import json
import math
import os
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from pespsat.benchmark.peers.answer import PeerAnswer
from pespsat.benchmark.solvers import DISPATCH, MAXSAT, PEERS
from pespsat.checking.checker import check
from pespsat.checking.dispatch import replay_dispatch
from pespsat.dispatching import displib
from pespsat.errors import InputError, PespsatError
from pespsat.planning.loading import read
from pespsat.planning.timetables.tables import write_timetable
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import run_together, stop_on_signals
from pespsat.timetable import from_times
from pespsat.values import Rational, to_text

_EVALUATION_SECONDS = 0.25
_GRACE_SECONDS = 0.2  # A peer that is slow to stop must not lose its answer by ending late.
_BOUND_TOLERANCE = 1e-6


def _parse() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m pespsat.benchmark.peers")
    parser.add_argument("peer", choices=PEERS)
    parser.add_argument("instance")
    parser.add_argument("--objective", default=MAXSAT)
    parser.add_argument("--period", type=int)
    parser.add_argument("-o", "--output")
    parser.add_argument("--time-limit", type=float, required=True)
    parser.add_argument("--seed", type=int, required=True)
    parser.add_argument("--workers", type=int, required=True)
    return parser.parse_args()


def _follow(
    solve: Callable[[PeerAnswer], object], evaluate: Callable[[Sequence[Any]], Rational], budget: Budget
) -> Any:
    """Solve, printing the true value of solutions, but not so often as to slow the peer. Returns the last one."""
    answer = PeerAnswer()
    printed, ended, printing = None, threading.Event(), threading.Lock()

    def look(is_last: bool = False) -> None:
        nonlocal printed
        with printing:
            if (
                (solution := answer.solution) is not None
                and solution is not printed
                and (is_last or not budget.expired)
            ):
                print("o", to_text(evaluate(solution)))
                printed = solution

    def watch() -> None:
        spent = 0.0
        while not ended.wait(max(_EVALUATION_SECONDS, 10 * spent)) and not budget.expired:
            began = budget.elapsed
            look()
            spent = budget.elapsed - began

    def work() -> None:
        try:
            solve(answer)
        finally:
            ended.set()

    run_together([work, watch], budget, grace=_GRACE_SECONDS)
    finished = answer.finished
    look(is_last=True)
    status = "unknown" if not finished else "infeasible" if printed is None else "optimal"
    bound = math.floor(max(0.0, answer.lower_bound) * (1 - _BOUND_TOLERANCE)) if answer.lower_bound < math.inf else 0
    print(json.dumps({"status": status, "lower_bound": bound}))
    return printed


def _run(arguments: argparse.Namespace, budget: Budget) -> None:
    peer = importlib.import_module(f"pespsat.benchmark.peers.{arguments.peer.replace('-', '_')}")
    objective, limits = arguments.objective, (budget, arguments.seed, arguments.workers)
    if objective == "travel-time" or (objective in (MAXSAT, DISPATCH) and arguments.peer == "highs"):
        raise InputError(f"{arguments.peer} has no model for {objective}; choose another objective or solver")
    if objective == MAXSAT:
        from pespsat.formats.wcnf import read_formula

        formula = read_formula(arguments.instance)
        model = _follow(
            lambda answer: peer.solve_formula(formula, answer, *limits),
            lambda values: formula.cost(np.array(values, np.bool_)) or 0,
            budget,
        )
        if model is not None:
            print("v", "".join(map(str, model)))
    elif objective == DISPATCH:
        problem, document = displib.read_problem(arguments.instance)

        def value_of(events: Sequence[Any]) -> int:
            return replay_dispatch(document, events).value or 0  # The campaign refuses a wrong solution.

        events = _follow(lambda answer: peer.solve_dispatch(problem, answer, *limits), value_of, budget)
        if events is not None:
            displib.write_solution(arguments.output, events, value_of(events))
    else:
        instance = read(arguments.instance, arguments.period)
        times = _follow(
            lambda answer: peer.solve_instance(instance, objective, answer, *limits),
            lambda values: check(instance, from_times(instance, np.array(values, np.int64)), objective).value,
            budget,
        )
        if times is not None:
            write_timetable(arguments.output, instance, from_times(instance, np.array(times, np.int64)))


def main() -> None:
    arguments = _parse()
    budget = Budget(arguments.time_limit)
    code = 0
    with stop_on_signals(budget):
        try:
            _run(arguments, budget)
        except PespsatError as error:
            print(error, file=sys.stderr)
            code = 2
        sys.stdout.flush()
        os._exit(code)  # The peer's threads may still be running.


if __name__ == "__main__":
    main()
