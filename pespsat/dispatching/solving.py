"""One run on a dispatching problem."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

from pespsat._native import dispatching as native
from pespsat.dispatching.network import OperationNetwork
from pespsat.dispatching.problem import DispatchProblem, Start
from pespsat.dispatching.result import Dispatch
from pespsat.dispatching.standing import Standing
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import run_together

_MOVES_PER_WORK = 1000
_REPORTING_SHARE = 0.05


def solve_problem(
    problem: DispatchProblem,
    budget: Budget,
    *,
    seed: int = 0,
    workers: int = 1,
    work_limit: int | None = None,
    start: Sequence[Start] | None = None,
    report: Callable[[Dispatch], object] | None = None,
) -> Dispatch:
    """The answer is never worse than `start`, which must be a solution. The caller checks it.

    :param work_limit: in thousands of moves, for each worker.
    :param report: called on the calling thread, when the value or the bound has changed.
    """
    network, standing = OperationNetwork(problem), Standing(budget)
    if start is not None:
        walk = native.Walk(network.compiled, seed)
        if not walk.load(network.to_times(start)):
            raise ValueError("the start is no solution")
        standing.take_from(walk)
    reporter = _Reporter(network, standing, report)
    moves = math.inf if work_limit is None else _MOVES_PER_WORK * work_limit
    searches = [partial(_search, network, standing, seed + worker, moves) for worker in range(workers)]
    run_together(searches, standing.budget, reporter.report_if_due, grace=0.3)
    return reporter.answer()


def _search(network: OperationNetwork, standing: Standing, seed: int, moves: float) -> None:
    walk, budget = native.Walk(network.compiled, seed), standing.budget
    while not standing.best and not budget.expired and (moves := moves - 100) > 0:
        if walk.construct(budget):
            standing.take_from(walk)
    steps = 10
    while standing.best and not budget.expired and moves > 0:
        walk.load(standing.best[1])
        for step in range(int(min(steps, moves / 100))):
            walk.anneal(100, walk.best_cost / network.num_trains * 0.3 * 0.05 ** (step / steps), budget)
            standing.take_from(walk)
        moves, steps = moves - 100 * steps, 2 * steps


class _Reporter:
    """Spends only a small share of the time on reports."""

    def __init__(
        self, network: OperationNetwork, standing: Standing, report: Callable[[Dispatch], object] | None
    ) -> None:
        self._network, self._standing, self._report = network, standing, report
        self._reported: tuple[float, float] = standing.bound, math.inf
        self._next_report_at = 0.0

    def report_if_due(self) -> None:
        figures = self._standing.bound, self._standing.value
        if self._report and figures != self._reported and (started := time.monotonic()) >= self._next_report_at:
            self._reported = figures
            self._report(self.answer())
            self._next_report_at = started + (time.monotonic() - started) / _REPORTING_SHARE

    def answer(self) -> Dispatch:
        bound, best, seconds = self._standing.bound, self._standing.best, self._standing.budget.elapsed
        if bound == math.inf:
            return Dispatch("infeasible", seconds=seconds)
        if best is None:
            return Dispatch("unknown", None, int(bound), seconds=seconds)
        events = self._network.to_events(best[1])
        return Dispatch("optimal" if best[0] == bound else "feasible", best[0], int(bound), events, seconds=seconds)
