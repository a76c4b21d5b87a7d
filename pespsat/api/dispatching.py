"""`pespsat.dispatch`: who goes first, and on which track."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

from pespsat.dispatching import displib
from pespsat.dispatching.checked import solve_checked
from pespsat.dispatching.problem import DispatchProblem, Start
from pespsat.dispatching.result import Dispatch
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.runtime.budget import Budget
from pespsat.runtime.cancelling import in_time
from pespsat.runtime.limits import to_budget, to_positive, to_seed, to_workers


def dispatch(
    problem: FilePath | Mapping[str, Any],
    *,
    time_limit: float | None = 60,
    seed: int = 0,
    workers: int | None = None,
    work_limit: int | None = None,
    start: FilePath | Mapping[str, Any] | Dispatch | None = None,
    progress: Callable[[Dispatch], object] | None = None,
) -> Dispatch:
    """Choose the routes, orders and times of trains at least cost. Ctrl-C and SIGTERM end the run with the best so far.

    :param problem: the path of a DISPLIB problem, which may be compressed, or its JSON document as a dict.
    :param time_limit: in seconds from the call, reading included; None for no limit.
    :param seed: for the random choices.
    :param workers: the number of cores to use; by default all that the process may use.
    :param work_limit: end after so many thousand moves of the search. On one worker, the same seed and work limit give
        the same result.
    :param start: a solution to improve: the path of a DISPLIB solution, its document, or an earlier result. The answer
        is never worse. A start that is not feasible gets a notice, and is not used.
    :param progress: called on the calling thread with the checked result so far, whenever that has improved.
    """
    budget, seed, workers = to_budget(time_limit), to_seed(seed), to_workers(workers)
    work_limit = None if work_limit is None else to_positive(work_limit, "the work limit")
    events = _events_of(start)
    # With a start there is an answer as soon as the problem is read, which is worth waiting for.
    model, document = in_time(Budget() if events else budget, lambda: _load(problem), "the problem was being read")
    return solve_checked(
        model, document, budget, seed=seed, workers=workers, work_limit=work_limit, start=events, progress=progress
    )


def _load(problem: object) -> tuple[DispatchProblem, displib.Document]:
    if isinstance(problem, str | PathLike):
        return displib.read_problem(problem)
    if isinstance(problem, Mapping):
        return displib.to_problem(problem), problem
    raise InputError(f"dispatch takes the path of a DISPLIB problem or its dict, not {type(problem).__name__}")


def _events_of(start: object) -> tuple[Start, ...] | None:
    if start is None or isinstance(start, Dispatch):
        return None if start is None else start.events
    if isinstance(start, str | PathLike):
        return displib.read_solution(start).events
    if isinstance(start, Mapping):
        return displib.to_solution(start, "the start").events
    raise InputError(f"the start is the path of a DISPLIB solution, its dict or a result, not {type(start).__name__}")
