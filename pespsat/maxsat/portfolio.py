"""`auto`: a first model, then several searches in turns, with RC2 beside them for bounds and proofs."""

import functools
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from pespsat._native import maxsat as native
from pespsat.maxsat.first_model import find_first_model
from pespsat.maxsat.race import Race
from pespsat.maxsat.views import LARGE_SIZE, NO_STEP_LIMIT, SimplifiedView, View, turn_seconds
from pespsat.runtime.supervision import run_together

_MAX_LABELS_IF_LARGE = 1_000_000
_RC2_SHARE = 0.2
"""Of the core that RC2 runs on. It has twice that if there are more cores."""
_RC2_MAX_SIZE = 12_000_000
_RC2_DELAY_PER_SIZE = 1e-6
"""In seconds. RC2 cannot pause while it loads, so the searches get a few times that long first."""
_SUCCESS_BONUS = 6.0
_CREDIT_KEPT = 0.98


@dataclass
class _Member:
    view: View
    build: Callable[[], native.LocalSearch]
    share: float = 1.0
    follows: bool = True
    """Whether it goes on from the best model of all, or keeps to its own course."""
    credit: float = 0.0
    """From 0 to 1: its part in the latest improvements."""
    due: float = 0.0

    @functools.cached_property
    def search(self) -> native.LocalSearch:
        return self.build()


class _Portfolio:
    """Searches that take turns on one core. Those that found the latest improvements get more time."""

    def __init__(self, race: Race, members: list[_Member]) -> None:
        self._race = race
        self._members = members

    def run(self, seconds: float = math.inf) -> None:
        ends = time.monotonic() + seconds
        while time.monotonic() < ends and not self._race.budget.expired:
            self._take_turn(min(self._members, key=lambda member: member.due))

    def _take_turn(self, member: _Member) -> None:
        race, search = self._race, member.search
        started = time.monotonic()
        if member.follows:
            member.view.catch_up(race, search)
        search.run(NO_STEP_LIMIT, race.budget.part(turn_seconds(race)), race.budget)
        if member.view.report_best(race, search):
            for other in self._members:
                other.credit /= 2
            member.credit += 0.5
        else:
            member.credit *= _CREDIT_KEPT
        member.due += (time.monotonic() - started) / (member.share * (1 + _SUCCESS_BONUS * member.credit))


def solve_by_portfolio(race: Race, seed: int, workers: int) -> None:
    formula = race.formula
    large = formula.size > LARGE_SIZE
    # A large formula gets one view only.
    label_now = large and (formula.soft.lengths > 1).sum() <= _MAX_LABELS_IF_LARGE
    flips = SimplifiedView(formula, race.budget) if label_now else View(formula)
    flips.report_bound(race)
    if race.answer.model is None and not race.budget.expired:
        find_first_model(race, flips, seed)
    if race.budget.expired:
        return
    units = flips if label_now else None if large else SimplifiedView(formula, race.budget)
    if units:
        units.report_bound(race)
    workers = 1 if large else workers
    first, *others = (
        _Portfolio(race, _members(flips, units, (seed + 1000 * worker) % 2**64, large)) for worker in range(workers)
    )
    if not others:
        _search_and_prove(race, first, _RC2_SHARE)
        return
    tasks = [lambda: _search_and_prove(race, first, 2 * _RC2_SHARE), *(other.run for other in others)]
    run_together(tasks, race.budget)


def _members(flips: View, units: View | None, seed: int, large: bool) -> list[_Member]:
    """`flips` is for the searches by single flips, and `units` for those that need unit soft clauses."""
    members = []
    if units and native.Covering.applies(units.problem):
        members.append(_Member(units, lambda: native.Covering(units.problem, seed), share=12, follows=False))
    elif not flips.problem.num_hard:
        members.append(_Member(flips, lambda: native.Annealing(flips.problem, seed), share=4, follows=False))
    members.append(_Member(flips, lambda: native.Weighting(flips.problem, seed), share=2))
    if units:
        members.append(_Member(units, lambda: native.SatSearch(units.problem, seed, False)))
    if units and not large:
        members.append(_Member(units, lambda: native.SatSearch(units.problem, seed, True), share=1.5))
    return members


def _search_and_prove(race: Race, portfolio: _Portfolio, share: float) -> None:
    if race.formula.size > _RC2_MAX_SIZE:
        portfolio.run()
        return
    portfolio.run(race.formula.size * _RC2_DELAY_PER_SIZE)
    if race.budget.expired:
        return
    from pespsat.maxsat.rc2 import solve_by_rc2

    resumed = time.monotonic()

    def pause() -> None:
        nonlocal resumed
        if (used := time.monotonic() - resumed) > turn_seconds(race):
            portfolio.run(used * (1 - share) / share)
            resumed = time.monotonic()

    solve_by_rc2(race, pause)
