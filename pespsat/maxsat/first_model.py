"""A first model for `auto`, or the proof that there is none."""

import math

from pespsat._native import maxsat as native
from pespsat.maxsat.oracle import STRONG_SOLVER, SatAnswer, solve_sat
from pespsat.maxsat.race import Race
from pespsat.maxsat.views import NO_STEP_LIMIT, View
from pespsat.runtime.budget import Budget

_ROUNDS = 4
_PROGRESS = 0.7
_FIRST_SECONDS = 0.02
_FIRST_SECONDS_PER_SIZE = 5e-8


def find_first_model(race: Race, view: View, seed: int) -> None:
    answer = _try_quickly(race, view, seed)
    if answer.satisfiable is None:
        answer = solve_sat(race.formula.num_variables, race.formula.hard, race.budget, STRONG_SOLVER)
    race.report(answer)


def _try_quickly(race: Race, view: View, seed: int) -> SatAnswer:
    """Clause learning and a random walk each fail on formulas that the other finds easy, so they take turns."""
    solver, walk = native.Cdcl(view.problem), None
    for doublings in range(_ROUNDS):
        seconds = 2**doublings * (_FIRST_SECONDS + race.formula.size * _FIRST_SECONDS_PER_SIZE)
        satisfiable = solver.solve(NO_STEP_LIMIT, race.budget.part(seconds))
        if satisfiable is not None:
            return SatAnswer(satisfiable, view.model(solver.model()) if satisfiable else None)
        if race.budget.expired:
            break
        walk = walk or native.RandomWalk(view.problem, seed)
        _walk_while_it_helps(walk, 3 * seconds, race.budget)
        if walk.best_cost is not None:
            return SatAnswer(True, view.model(walk.best_model()))
    return SatAnswer(None)


def _walk_while_it_helps(walk: native.RandomWalk, turn: float, budget: Budget) -> None:
    before = math.inf
    while walk.best_cost is None and walk.num_falsified < _PROGRESS * before and not budget.expired:
        before = walk.num_falsified
        walk.run(NO_STEP_LIMIT, budget.part(turn), budget)
