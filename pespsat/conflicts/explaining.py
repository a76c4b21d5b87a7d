"""The front door for instances that have no timetable."""

import contextlib
import logging
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pespsat.checking.checker import check
from pespsat.conflicts.cycles import as_cycle
from pespsat.conflicts.explanation import Explanation, Widening
from pespsat.conflicts.minimal import shrinking
from pespsat.conflicts.repair import repairs, widenings
from pespsat.instance import Id, Instance, Ints, require_instance
from pespsat.methods.cores import decide
from pespsat.methods.run import Settings
from pespsat.objectives import hard_members
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.runtime.limits import to_budget, to_seed, to_workers
from pespsat.runtime.supervision import run_together, stop_on_signals
from pespsat.structure.clashing_cycles import clashing_cycles
from pespsat.timetable import Timetable, from_times

_CONFLICT_SHARE = 0.75
"""Of the time left; the rest is kept for the repair."""
_SHORTENING_WORK = 300_000


def explain(
    instance: Instance,
    *,
    hard: Iterable[Id] = (),
    time_limit: float | None = 60,
    seed: int = 0,
    workers: int | None = None,
) -> Explanation:
    """A minimal set of activities that cannot hold together, and a small widening of bounds that mends the instance.

    Ctrl-C and SIGTERM end the run with what is known so far.

    :param hard: types or ids of the activities whose bounds the repair must keep.
    :param time_limit: in seconds; None for no limit.
    """
    require_instance(instance, "explain")
    budget = to_budget(time_limit)
    settings = Settings(seed=to_seed(seed), workers=to_workers(workers))
    inquiry = _Inquiry(
        instance, hard_members(instance, "violations", hard)[: len(instance.activities)], settings, budget
    )
    with stop_on_signals(budget):
        try:
            run_together([inquiry.run], budget)
        finally:
            budget.stop()
    return inquiry.explanation


class _Inquiry:
    """Keeps `explanation` true at every moment, so that the budget may end at any."""

    def __init__(self, instance: Instance, hard: NDArray[np.bool_], settings: Settings, budget: Budget) -> None:
        self._instance, self._hard, self._settings, self._budget = instance, hard, settings, budget
        self._conflict: list[int] = []
        self.explanation = Explanation("unknown")

    def run(self) -> None:
        arrays, hard = self._instance.arrays, self._hard
        with contextlib.suppress(OutOfTimeError):
            # No repair helps against a conflict among the hard activities, so that is the one to show.
            for positions in (np.flatnonzero(hard), np.arange(len(hard))):
                times, core = decide(arrays, positions, self._budget)
                if core is not None:
                    self._find_conflict(core, positions)
                    self._find_repair()
                    return
            assert times is not None
            self.explanation = Explanation("feasible", timetable=_checked(self._instance, times))

    def _find_conflict(self, core: list[int], positions: Ints) -> None:
        arrays = self._instance.arrays
        budget = self._budget.part(self._budget.remaining * _CONFLICT_SHARE)
        with contextlib.suppress(OutOfTimeError):
            for smaller in shrinking(arrays, core, budget):
                self._record_conflict(smaller, minimal=False)
            self._record_conflict(self._conflict, minimal=True)
            roots = arrays.tails[self._conflict].tolist()
            for cycle in clashing_cycles(arrays, positions, roots, _SHORTENING_WORK, budget):
                if len(cycle) < len(self._conflict) * (1 if self.explanation.cycle else 2):  # Cycles read best.
                    self._record_conflict(cycle, minimal=True)

    def _find_repair(self) -> None:
        instance, conflict, hard = self._instance, self._conflict, self._hard
        if hard[conflict].all():
            logging.getLogger(__name__).warning("the hard activities clash by themselves; mark fewer as hard")
            return
        for times in repairs(instance, conflict, hard, self._settings, self._budget):
            self._record_repair(times)

    def _record_conflict(self, conflict: list[int], minimal: bool) -> None:
        self._conflict = sorted(conflict)
        ordered, cycle = as_cycle(self._instance.arrays, self._conflict)
        activities = tuple(self._instance.activities[position] for position in ordered)
        # Any cycle less one activity is a path, and a path can always hold.
        self.explanation = Explanation("infeasible", activities, minimal or cycle is not None, cycle)

    def _record_repair(self, times: Ints) -> None:
        falls, rises = widenings(self._instance.arrays, times)
        activities, changes = list(self._instance.activities), []
        for position in np.flatnonzero(falls + rises).tolist():
            activity = activities[position]
            lower, upper = activity.lower - int(falls[position]), activity.upper + int(rises[position])
            activities[position] = activity._replace(lower=lower, upper=upper)
            changes.append(Widening(activity, lower, upper))
        repaired = replace(self._instance, activities=tuple(activities))
        timetable = _checked(repaired, times)
        self.explanation = replace(self.explanation, widenings=tuple(changes), repaired=repaired, timetable=timetable)


def _checked(instance: Instance, times: Ints) -> Timetable:
    timetable = from_times(instance, times)
    if not check(instance, timetable, "feasibility").feasible:
        raise AssertionError("a solver's timetable fails the check; this is a fault in pespsat")
    return timetable
