"""`pespsat.dispatch`: who goes first, and on which track."""

from collections.abc import Callable, Iterable, Mapping
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal

from pespsat.arguments import to_path
from pespsat.dispatching import displib
from pespsat.dispatching.checked import solve_checked
from pespsat.dispatching.problem import DispatchProblem, Start
from pespsat.dispatching.result import Dispatch
from pespsat.errors import InputError, TooLargeError
from pespsat.formats.compression import FilePath, plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS
from pespsat.formats.folders import is_folder
from pespsat.formats.json_document import displib_kind
from pespsat.instance import Instance
from pespsat.planning.inputs import InstanceLike
from pespsat.runtime.budget import Budget
from pespsat.runtime.cancelling import in_time
from pespsat.runtime.garbage import without_garbage_collection
from pespsat.runtime.limits import to_budget, to_positive, to_seed, to_workers
from pespsat.timetable import TimetableLike

if TYPE_CHECKING:
    from pespsat.delays.delay_table import Delay
    from pespsat.formats.table import TableLike

PROBLEM_SECONDS = 60.0
_NO_PLAN = "a DISPLIB problem has its own times; a timetable, hours, delays and closures are for a line plan"


def dispatch(
    problem: InstanceLike | Mapping[str, Any],
    *,
    timetable: TimetableLike | None = None,
    hours: str | None = None,
    delays: "FilePath | Iterable[Delay] | None" = None,
    closures: "TableLike | None" = None,
    text_encoding: str | None = None,
    time_limit: float | Literal["auto"] | None = "auto",
    seed: int = 0,
    workers: int | None = None,
    work_limit: int | None = None,
    start: FilePath | Mapping[str, Any] | Dispatch | None = None,
    progress: Callable[[Dispatch], object] | None = None,
) -> Dispatch:
    """Choose the routes, orders and times of trains at least cost. Ctrl-C and SIGTERM end the run with the best so far.

    For a line plan, the result is a `DispatchedDay`, which is never later than if the trains kept their order.

    :param problem: a line plan, as a path or an `Instance`. Or a DISPLIB problem: its path, which may be compressed, or
        its JSON document as a dict.
    :param timetable: the plan's timetable, as a path, a mapping or a result of `solve`.
    :param hours: of the plan's day, such as `"6-10"`; by default from 5:00 to 24:00.
    :param delays: the path of a table of delays, or its rows as `Delay` objects.
    :param closures: the path of a table of closed tracks, or its rows as dicts or as a data frame.
    :param text_encoding: the code page of files that are not Unicode, such as `cp1251`; by default it is detected.
    :param time_limit: in seconds from the call, reading included; None for no limit. `auto` is 60 for a DISPLIB
        problem. For a plan it is 3.5, and up to 30 for a long or badly disturbed day.
    :param seed: for the random choices.
    :param workers: the number of cores to use; by default all that the process may use.
    :param work_limit: end after so many thousand moves of the search. On one worker, the same seed and work limit give
        the same result.
    :param start: for a DISPLIB problem, a solution to improve: its path, its document, or an earlier result. The answer
        is never worse. A start that is not feasible gets a notice, and is not used.
    :param progress: called on the calling thread with the checked result so far, whenever that has improved.
    """
    is_day = is_plan(problem, timetable, hours, delays, closures)
    usual = None if is_day else PROBLEM_SECONDS
    budget, seed, workers = to_budget(usual if time_limit == "auto" else time_limit), to_seed(seed), to_workers(workers)
    work_limit = None if work_limit is None else to_positive(work_limit, "the work limit")
    if is_day:
        from pespsat.dispatching.day.reading import read_day  # DISPLIB's problems need nothing of the railway.
        from pespsat.dispatching.day.solving import Dispatcher

        if isinstance(problem, Mapping) or (isinstance(problem, str | PathLike) and displib_kind(problem)):
            raise InputError(_NO_PLAN)
        if start is not None:
            raise InputError("a plan's day starts from its timetable; leave the start out")
        given = problem, timetable, hours, delays, closures, text_encoding
        with without_garbage_collection():
            dispatcher = in_time(budget, lambda: Dispatcher(read_day(*given), budget), "the day was being read")
            if time_limit == "auto":
                budget.seconds = dispatcher.usual_seconds
            return dispatcher.run(seed, workers, work_limit, progress)
    events = _events_of(start)
    # With a start there is an answer as soon as the problem is read, which is worth waiting for.
    model, document = in_time(Budget() if events else budget, lambda: _load(problem), "the problem was being read")
    try:
        return solve_checked(
            model, document, budget, seed=seed, workers=workers, work_limit=work_limit, start=events, progress=progress
        )
    except TooLargeError as error:
        raise TooLargeError(f"{problem if isinstance(problem, str | PathLike) else 'the problem'}: {error}") from None


def is_plan(problem: object, *day_options: object) -> bool:
    """A drawing is JSON too, and is told from a DISPLIB problem by the timetable that comes with it."""
    is_tables = isinstance(problem, str | PathLike) and (
        is_folder(to_path(problem)) or plain_suffix(problem) in (*TABLE_ENDINGS, ".zip")
    )
    return is_tables or isinstance(problem, Instance) or any(option is not None for option in day_options)


def _load(problem: object) -> tuple[DispatchProblem, displib.Document]:
    if isinstance(problem, str | PathLike):
        return displib.read_problem(problem)
    if isinstance(problem, Mapping):
        return displib.to_problem(problem), problem
    raise InputError(
        f"dispatch takes a line plan, or the path of a DISPLIB problem or its dict, not {type(problem).__name__}"
    )


def _events_of(start: object) -> tuple[Start, ...] | None:
    if start is None or isinstance(start, Dispatch):
        return None if start is None else start.events
    if isinstance(start, str | PathLike):
        return displib.read_solution(start).events
    if isinstance(start, Mapping):
        return displib.to_solution(start, "the start").events
    raise InputError(f"the start is the path of a DISPLIB solution, its dict or a result, not {type(start).__name__}")
