"""`--method auto` for the violation objectives."""

import contextlib
import itertools
import logging
from dataclasses import replace
from fractions import Fraction
from functools import partial

import numpy as np

from pespsat.cost_tables.levels import needs_grid
from pespsat.errors import TooLargeError
from pespsat.methods.clauses import solve_clauses
from pespsat.methods.cores import decide
from pespsat.methods.first_timetable import find_timetable
from pespsat.methods.grids import grid_steps, search_on_grids
from pespsat.methods.heuristics import arcs_of, offer_each
from pespsat.methods.levels import prove_on_outer_level
from pespsat.methods.proofs import prove
from pespsat.methods.run import Run
from pespsat.methods.search import improve, space_of
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.runtime.supervision import run_together
from pespsat.search.heuristics.greedy import greedy_times
from pespsat.search.heuristics.tree import SpanningForest

_FEASIBILITY_SHARE = 0.2
_SLACK_SHARE = 0.1
_SLACK_STEPS = 500
"""So that a small network, once proved optimal, is not searched for the rest of the time."""
_PROOF_SHARE = 0.1
_PROMISING_PROOF_SHARE = 0.7
_PROMISING_GAP = 0.3
_TABLE_ENTRIES_PER_SECOND = 300_000
"""How fast an instance is encoded and loaded, roughly."""


def solve_max_pesp(run: Run) -> None:
    slack_seconds = _SLACK_SHARE * run.limit.remaining
    budget = run.budget.part((1 - _SLACK_SHARE) * run.budget.remaining)
    try:
        _start(run)
        _try_without_violations(run, budget.part(_FEASIBILITY_SHARE * budget.remaining))
        if not budget.expired and (steps := grid_steps(run)):
            search_on_grids(run, steps, space_of, budget, partial(prove_on_outer_level, run))
        elif not budget.expired:
            improve(run, budget, run.settings.workers, lambda: _prove(run, budget))
        _lower_slack(run, run.limit.part(slack_seconds))
    except TooLargeError as error:
        if run.best is None:
            raise
        logging.getLogger(__name__).warning("keeping the timetable so far, since %s", error)


def _start(run: Run) -> None:
    """One variant each of the two best heuristics: a fair timetable at once, whatever the size."""
    arcs = arcs_of(run)
    forest = SpanningForest(arcs)
    candidates = (
        greedy_times(arcs, "intensity", run.budget),
        forest.improve_by_cuts(forest.times(Fraction(1, 2)), run.budget),
    )
    offer_each(run, arcs, candidates, "heuristics", improve_locally=True)


def _try_without_violations(run: Run, budget: Budget) -> None:
    """SAT finds a timetable that breaks nothing far sooner than a search; failing that, a core is a first bound."""
    if run.constrained or needs_grid(run.instance):
        strict = Run(run.instance, "feasibility", budget, run.settings)
        with contextlib.suppress(TooLargeError):
            find_timetable(strict)
        if strict.best:
            run.offer(strict.best.times, "sat")
        elif strict.infeasible and not run.constrained:
            run.prove_bound(min(itertools.compress(run.asked.activity_weights, ~run.hard), default=0))
        return
    activities = run.instance.activities
    prices = [1 if run.objective == "violations" else activity.weight for activity in activities]
    with contextlib.suppress(OutOfTimeError, TooLargeError):
        wanted = np.flatnonzero(run.hard | np.array([price > 0 for price in prices], dtype=bool))
        times, core = decide(run.instance.arrays, wanted, budget, only_if_easy=True)
        if times is not None:
            run.offer(times, "sat")
        elif soft := [prices[position] for position in core or () if not run.hard[position]]:
            run.prove_bound(min(soft))


def _prove(run: Run, budget: Budget) -> None:
    """After the proofs on the network, RC2: a short turn, and further ones while its bound is near or rises fast."""
    prove(run)
    turn, arrays = _PROOF_SHARE * budget.remaining, run.instance.arrays
    entries = arrays.moduli[arrays.spans < arrays.moduli - 1].sum()
    if run.settings.work_limit is not None or entries > turn * _TABLE_ENTRIES_PER_SECOND:
        return
    part = budget.part(_PROMISING_PROOF_SHARE * budget.remaining)
    next_review, earlier_bound = turn, run.lower_bound

    def review() -> None:
        nonlocal next_review, earlier_bound
        if part.elapsed >= next_review and run.best:
            value, bound = run.best.report.value, run.lower_bound
            if value - bound > max(_PROMISING_GAP * value, (bound - earlier_bound) * part.remaining / turn):
                part.stop()
            next_review, earlier_bound = part.elapsed + turn, bound

    with contextlib.suppress(TooLargeError):
        run_together([lambda: solve_clauses(run, "rc2", part)], part, review)


def _lower_slack(run: Run, budget: Budget) -> None:
    """Keep the activities that hold, and search for less slack on them."""
    if run.best is None or budget.expired:
        return
    violated = set(run.best.report.violated)
    holding = tuple(activity for activity in run.instance.activities if activity.id not in violated)
    settings = replace(run.settings, work_limit=min(run.settings.work_limit or _SLACK_STEPS, _SLACK_STEPS))
    kept = tuple(item for item in run.instance.constraints if item.id not in violated)
    second = Run(replace(run.instance, activities=holding, constraints=kept, plan=None), "slack", budget, settings)
    second.offer(run.best.times, run.best.found_by)
    if steps := grid_steps(second):
        search_on_grids(second, steps, space_of, second.budget)
    else:
        improve(second, second.budget, run.settings.workers)
    if second.best:
        run.offer(second.best.times, run.best.found_by)
