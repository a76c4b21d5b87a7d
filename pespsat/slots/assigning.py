"""Slots for requested trains, between the trains of a timetable."""

import datetime
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from pespsat.checking.slots import slot_faults
from pespsat.formats.compression import FilePath
from pespsat.formats.table import TableLike
from pespsat.planning.inputs import InstanceLike
from pespsat.railway.service import Service
from pespsat.runtime.budget import Budget
from pespsat.runtime.limits import to_budget, to_positive, to_seed, to_workers
from pespsat.runtime.supervision import run_together, stop_on_signals
from pespsat.slots.problem import SlotProblem
from pespsat.slots.reading import FeedChoice, read_traffic
from pespsat.slots.reasons import rejections
from pespsat.slots.screening import screen
from pespsat.slots.search import SlotSearch
from pespsat.slots.tables import Requests
from pespsat.slots.views import view_of
from pespsat.timetable import TimetableLike
from pespsat.traffic import Assignment, Request
from pespsat.values import to_rational

Progress = Callable[[Assignment], object]

_PROGRESS_SHARE = 0.05
_SECONDS_FOR_REASONS, _SHARE_BEFORE_REASONS = 0.3, 0.96
_CHECKING_SECONDS_PER_TRAIN = 6e-5


def assign_slots(
    network: InstanceLike,
    requests: Requests,
    *,
    timetable: TimetableLike | None = None,
    hours: str | None = None,
    closures: TableLike | None = None,
    tracks: FilePath | None = None,
    date: str | datetime.date | None = None,
    time_limit: float | None = 60,
    seed: int = 0,
    workers: int | None = None,
    work_limit: int | None = None,
    text_encoding: str | None = None,
    progress: Progress | None = None,
) -> Assignment:
    """Fit requested trains between those of a timetable: give each a route and times, or a reason why it has none.

    It seeks the greatest weight of trains first, and then the least travel time. Ctrl-C and SIGTERM end the run with
    the best result so far.

    :param network: a line plan or a GTFS feed, or the instance of one; or a folder or workbook with a table `Tracks`.
    :param requests: the path of their table; or its rows, as a data frame or as mappings from column names to cells.
    :param timetable: of the line plan, in any form that `check` takes. Without one, the plan is solved first.
    :param hours: in which the plan's trains run; by default `05:00-24:00`.
    :param closures: the tracks that are closed, and when: the path of their table, or its rows.
    :param tracks: for a feed, its table of tracks, or a folder or workbook with it. By default it is `Tracks.csv`
        beside the feed, and without that the tracks are assumed from the trips.
    :param date: for a feed, the day whose trips run, as `2025-03-17`; by default a usual weekday.
    :param time_limit: in seconds from the call; None for no limit.
    :param seed: for the random choices.
    :param workers: the number of cores to use; by default all that the process may use.
    :param work_limit: end after so many rounds of the search. With one worker, the run then repeats exactly.
    :param text_encoding: the code page of files that are not Unicode, such as `cp1251`; by default it is detected.
    :param progress: called on the calling thread with the result so far, whose rejections have no reasons yet.
    """
    budget, seed, workers = to_budget(time_limit), to_seed(seed), to_workers(workers)
    work_limit = None if work_limit is None else to_positive(work_limit, "the work limit")
    service, asked = read_traffic(
        network,
        requests,
        budget,
        timetable=timetable,
        hours=hours,
        closures=closures,
        feed=FeedChoice(tracks, date),
        seed=seed,
        text_encoding=text_encoding,
    )
    return assign(service, asked, budget, seed=seed, workers=workers, work_limit=work_limit, progress=progress)


def assign(
    service: Service,
    requests: Sequence[Request],
    budget: Budget,
    *,
    seed: int = 0,
    workers: int = 1,
    work_limit: int | None = None,
    shorten: bool = True,
    progress: Progress | None = None,
) -> Assignment:
    """Without `shorten`, only the weight counts."""
    with stop_on_signals(budget) as signals:
        run = _Assigning(service, requests, seed, workers, budget)
        checking = _CHECKING_SECONDS_PER_TRAIN * (len(requests) + len(service.trains))
        limit = budget.part(max(_SHARE_BEFORE_REASONS * budget.remaining - checking, budget.remaining / 2))
        try:
            run_together(
                [lambda: run.search.run(limit, work_limit, shorten)], limit, lambda: run.report(progress, limit)
            )
        finally:
            limit.stop()
        return replace(run.result(with_reasons=True), interrupted=bool(signals))


class _Assigning:
    def __init__(self, service: Service, requests: Sequence[Request], seed: int, workers: int, budget: Budget) -> None:
        self._budget, self._railway = budget, view_of(service)
        self._screened = screen(service, requests)
        self._positions = [index for index in range(len(requests)) if index not in self._screened]
        self._problem = SlotProblem(service, [requests[index] for index in self._positions])
        self.search = SlotSearch(self._problem, seed, workers)
        self._shown = self.search.best.rank, self.search.upper_bound
        self._last_report, self._report_seconds = 0.0, _CHECKING_SECONDS_PER_TRAIN * len(requests)

    def report(self, progress: Progress | None, limit: Budget) -> None:
        """If there is news, and as often as takes a small share of the time."""
        began, state = time.monotonic(), (self.search.best.rank, self.search.upper_bound)
        is_due = began >= self._last_report + self._report_seconds / _PROGRESS_SHARE
        if progress and state != self._shown and is_due and limit.remaining > self._report_seconds:
            progress(self.result(with_reasons=False))
            self._shown, self._last_report, self._report_seconds = state, began, time.monotonic() - began

    def result(self, with_reasons: bool) -> Assignment:
        problem, search = self._problem, self.search
        best, bound, alone = search.best, search.upper_bound, search.alone
        slots = tuple(slot for _, slot in sorted(problem.slots(best.slots).items()))
        if faults := slot_faults(self._railway, slots):
            raise AssertionError(f"the slots fail the check: {faults[0]}")
        reasons = rejections(problem, best.slots, alone, self._time_for_reasons() if with_reasons else Budget(0))
        rejected = self._screened | {self._positions[index]: reason for index, reason in reasons.items()}
        possible = sum(request.weight for request, time in zip(problem.requests, alone, strict=True) if time >= 0)
        upper_bound = to_rational(min(bound * problem.unit, possible))
        is_optimal = search.is_optimal(best) and sum(slot.request.weight for slot in slots) == upper_bound
        return Assignment(
            "optimal" if is_optimal else "feasible",
            self._railway,
            slots,
            tuple(reason for _, reason in sorted(rejected.items())),
            upper_bound,
            self._budget.elapsed,
        )

    def _time_for_reasons(self) -> Budget:
        return self._budget if self._budget.remaining > _SECONDS_FOR_REASONS else Budget(_SECONDS_FOR_REASONS)
