"""Long periods, from coarse to fine: each level is a run of its own, whose answers are lifted to the user's run."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

from pespsat.instance import Ints, Rational
from pespsat.methods.proofs import prove, prove_without_tables, solve_if_easy
from pespsat.methods.run import Run
from pespsat.methods.search import SideTask, reduce_run
from pespsat.runtime.budget import Budget
from pespsat.structure.levels import Level, Levels, Side

Solver = Callable[[Run, SideTask | None], None]

_LONGEST_PLAIN_PERIOD = 128
_FIRST_STEPS, _FINER, _MOST_STEPS = 64, 4, 1024
_LONGEST_TABLES = 7200
"""Eliminating an event takes time in the square of the period."""
_MOST_ENTRIES = 3 * 10**7
_MOST_FOR_MIP = 300
_SHARE_OF_LEVEL = {"slack": 0.6, "feasibility": 0.25}
_LEAST_SECONDS_PER_ENTRY, _MOST_SECONDS_PER_ENTRY = 2e-6, 1e-4
_SECONDS_PER_TRUE_ENTRY = 1e-5
_MOST_REFUSALS = 2
_LAST_LIFT_SECONDS = 0.2


class _LevelRun(Run):
    """Hands its timetables up, and its proofs too if its level is an outer one."""

    def __init__(self, whole: Run, level: Level, seconds: float = math.inf, work_limit: int | None = None) -> None:
        settings = replace(whole.settings, work_limit=work_limit or whole.settings.work_limit)
        super().__init__(level.instance, whole.objective, whole.budget.part(seconds), settings)
        self.refusals = 0
        """How many of its latest timetables have none in the original with the same period crossings."""
        self._whole, self._level = whole, level
        self._lifted: Ints | None = None

    def start_from_whole(self) -> None:
        whole = self._whole
        if (times := whole.best.times if whole.best else whole.guide) is not None:
            self.guide = self._level.project(times)
            if super().offer(self.guide, whole.best.found_by if whole.best else "start"):
                self.guide = None

    def offer(self, times: Ints, found_by: str) -> bool:
        # Which timetables are offered midway depends on the clock, and a better one may lift to a worse one.
        is_lifted = self.settings.work_limit is None or self.best is None or self._level.is_exact
        if (is_best := super().offer(times, found_by)) and is_lifted:
            self.lift_best()
        return is_best

    def lift_best(self) -> None:
        if (best := self.best) is None or best.times is self._lifted:
            return
        whole, self._lifted = self._whole, best.times
        times = self._level.lift(best.times, Budget(_LAST_LIFT_SECONDS) if whole.budget.expired else whole.budget)
        arrays = whole.instance.arrays
        if (arrays.slacks(times) <= arrays.spans).all():
            self.refusals = 0
            whole.offer(times, best.found_by)
            return
        self.refusals += 1
        if whole.best is None:
            whole.guide = times
        if self.refusals >= _MOST_REFUSALS and self._level.side != "outer":
            self.budget.stop()

    def prove_bound(self, bound: Rational) -> None:
        if self._level.side == "outer":
            self._whole.prove_bound(self._level.lift_bound(bound))
        super().prove_bound(bound)

    def prove_infeasible(self) -> None:
        if self._level.side == "outer":
            self._whole.prove_infeasible()
        super().prove_infeasible()


def solve_by_levels(run: Run, solve: Solver, proves: bool) -> None:
    """`solve`, on the grids that suit the period. If it `proves`, it gets the proofs as its side task."""
    if (levels := _levels_of(run)) and levels.exact_steps < levels.period:
        exact = _LevelRun(run, Level(levels, levels.exact_steps, "outer"))
        exact.start_from_whole()
        solve_by_levels(exact, solve, proves)
        return
    if levels:
        _descend(run, levels, solve, proves)
        if proves and not _has_tables(levels) and levels.size <= _MOST_FOR_MIP:
            prove_without_tables(run)
        if run.budget.expired or (run.best and not _has_tables(levels)):
            return
    solve(run, partial(prove, run) if proves else None)


def bound_by_levels(run: Run, bound: Callable[[Run], None]) -> None:
    """`bound`, on an outer level if that loses nothing, or if the true tables would take too long."""
    levels = _levels_of(run)
    if levels and levels.exact_steps < levels.period:
        bound_by_levels(_LevelRun(run, Level(levels, levels.exact_steps, "outer")), bound)
    elif levels and not _affords_tables(levels, run.budget.remaining * run.settings.workers):
        bound(_outer_run(run, levels))
    else:
        bound(run)


def _levels_of(run: Run) -> Levels | None:
    if run.constrained or run.objective not in _SHARE_OF_LEVEL or run.instance.period <= _LONGEST_PLAIN_PERIOD:
        return None
    levels = Levels(run.instance, weighted=run.objective == "slack")
    return levels if levels.exact_steps < levels.period or any(_coarse_steps(levels)) else None


def _coarse_steps(levels: Levels) -> Iterator[int]:
    steps = levels.best_steps(_FIRST_STEPS)
    while 2 * steps <= levels.period and steps <= _MOST_STEPS:
        yield steps
        steps *= _FINER


def _has_tables(levels: Levels) -> bool:
    return levels.period <= _LONGEST_TABLES and levels.size * levels.period <= _MOST_ENTRIES


def _affords_tables(levels: Levels, effort: float) -> bool:
    return _has_tables(levels) and levels.size * levels.period * _SECONDS_PER_TRUE_ENTRY <= effort


def _outer_run(run: Run, levels: Levels) -> Run:
    return _LevelRun(run, Level(levels, next(_coarse_steps(levels)), "outer"))


def _descend(run: Run, levels: Levels, solve: Solver, proves: bool) -> None:
    """Later grids pass through the best timetable, which so loses nothing to their rounding."""
    side: Side = "nearest" if run.objective == "slack" else "inner"
    grids, share = list(_coarse_steps(levels)), _SHARE_OF_LEVEL[run.objective]
    is_first, work_left = True, run.settings.work_limit

    def side_task() -> None:
        if reduced := reduce_run(part, part.budget):
            solve_if_easy(part, reduced)
        if is_first and not ends_on_tables and not part.settled:
            prove(_outer_run(run, levels))

    while grids and not run.budget.expired:
        steps, *finer = grids
        seconds = math.inf if work_left else run.budget.remaining
        later_effort = (1 - share) * seconds * run.settings.workers
        ends_on_tables = _affords_tables(levels, later_effort)
        goes_on = ends_on_tables or levels.size <= _MOST_FOR_MIP or run.objective == "feasibility"
        goes_on |= bool(finer) and levels.size * finer[0] <= min(_MOST_ENTRIES, later_effort / _LEAST_SECONDS_PER_ENTRY)
        if goes_on and not work_left:
            seconds = min(share * seconds, _MOST_SECONDS_PER_ENTRY * levels.size * steps)
        level = Level(levels, steps, side, None if is_first or run.best is None else run.best.times)
        part = _LevelRun(run, level, seconds, work_left and math.ceil(share * work_left))
        part.start_from_whole()
        solve(part, side_task if proves else None)
        part.lift_best()
        if part.infeasible and proves and (reduce_run(outer := _outer_run(run, levels), run.budget)):
            solve(outer, None) if outer.objective == "feasibility" else None
        is_first, work_left = False, work_left and math.ceil((1 - share) * work_left)
        if part.refusals and side == "nearest":
            side = "inner"
        else:
            grids = finer
