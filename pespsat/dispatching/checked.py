"""Solving with every answer replayed on the problem's document, by the checker."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace

from pespsat.checking.dispatch import replay_dispatch
from pespsat.dispatching.displib import Document
from pespsat.dispatching.problem import DispatchProblem, Start
from pespsat.dispatching.result import Dispatch
from pespsat.dispatching.solving import solve_problem
from pespsat.runtime.budget import Budget
from pespsat.runtime.supervision import stop_on_signals

_SECONDS_PER_ITEM = 2.5e-6
"""For each operation and each of its resources: the search leaves this time to check and write its last solutions."""


def solve_checked(
    problem: DispatchProblem,
    document: Document,
    budget: Budget,
    *,
    seed: int,
    workers: int,
    work_limit: int | None,
    start: Sequence[Start] | None,
    progress: Callable[[Dispatch], object] | None,
) -> Dispatch:
    """Ctrl-C and SIGTERM end the search. The seconds of a result are those of the budget."""
    start_value = None
    if start is not None:
        start_value, fault = replay_dispatch(document, start)
        if fault:
            logging.getLogger(__name__).warning("the start is not feasible, so it is not used: %s", fault)
            start = None
    last_events, last_value = start, start_value

    def checked(answer: Dispatch) -> Dispatch:
        nonlocal last_events, last_value
        if answer.events is not None and answer.events != last_events:
            last_events, (last_value, fault) = answer.events, replay_dispatch(document, answer.events)
            if fault:
                raise AssertionError(f"the search's solution breaks a rule: {fault}")
        _require_true_claims(answer, last_value)
        return replace(answer, seconds=budget.elapsed)

    finishing = _SECONDS_PER_ITEM * sum(1 + len(operation.resources) for train in problem.trains for operation in train)
    with stop_on_signals(budget) as signals:
        answer = solve_problem(
            problem,
            budget.part(max(budget.remaining - finishing, budget.remaining / 2)),
            seed=seed,
            workers=workers,
            work_limit=work_limit,
            start=start,
            report=(lambda so_far: progress(checked(so_far))) if progress else None,
        )
        return replace(checked(answer), interrupted=bool(signals))


def _require_true_claims(answer: Dispatch, value: int | None) -> None:
    """`value` is that of the last checked solution."""
    is_refuted = value is not None and (answer.status == "infeasible" or (answer.lower_bound or 0) > value)
    is_unproved = answer.status == "optimal" and answer.lower_bound != value
    if is_refuted or is_unproved or (answer.events is not None and answer.value != value):
        raise AssertionError(f"the search claims {answer}, but the checked value is {value}")
