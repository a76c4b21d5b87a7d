"""One run on a dispatching problem."""

import math
import time
from collections.abc import Callable, Sequence
from functools import partial

from pespsat._native import dispatching as native
from pespsat.dispatching.network import OperationNetwork
from pespsat.dispatching.problem import DispatchProblem, Start
from pespsat.dispatching.result import Dispatch
from pespsat.dispatching.searcher import Searcher
from pespsat.dispatching.standing import Standing
from pespsat.runtime.budget import Budget
from pespsat.runtime.cancelling import Job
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
    # With a start there is an answer as soon as the network is built, which is worth waiting for.
    building = Job(lambda: OperationNetwork.of(problem))
    if not building.wait(budget if start is None else Budget()):
        return Dispatch("unknown", seconds=budget.elapsed)
    network, standing = building.outcome, Standing(budget)
    if start is not None:
        walk = native.Walk(network.compiled, seed)
        if not walk.load(network.to_times(start), budget):
            raise ValueError("the start is no solution")
        standing.take_from(walk)
    moves = math.inf if work_limit is None else _MOVES_PER_WORK * work_limit

    def work(number: int) -> None:
        Searcher(network, standing, seed ^ (number << 40), moves).run(with_proofs=number == 0)

    reporter = _Reporter(network, standing, report)
    run_together([partial(work, number) for number in range(workers)], standing.budget, reporter.report_if_due, 0.3)
    return reporter.answer()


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
