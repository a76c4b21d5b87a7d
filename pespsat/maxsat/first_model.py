"""A first model by quick means. Clause learning and a random walk each fail on formulas that the other finds easy."""

import math

from pespsat._native import maxsat as native
from pespsat.maxsat.oracle import SatAnswer
from pespsat.maxsat.race import Race
from pespsat.maxsat.turns import Turns
from pespsat.maxsat.views import NO_STEP_LIMIT, View
from pespsat.runtime.budget import Budget

_PROGRESS = 0.7
_SECONDS = 0.02
_SECONDS_PER_SIZE = 5e-8


def try_for_a_model(race: Race, view: View, seed: int) -> Turns:
    solver, walk = native.Cdcl(view.problem), None
    seconds = _SECONDS + race.formula.size * _SECONDS_PER_SIZE
    while race.answer.model is None and not race.budget.expired:
        satisfiable = solver.solve(NO_STEP_LIMIT, race.budget.part(seconds))
        if satisfiable is not None:
            race.report(SatAnswer(satisfiable, view.model(solver.model()) if satisfiable else None))
        elif not race.budget.expired:
            walk = walk or native.RandomWalk(view.problem, seed)
            _walk_while_it_helps(walk, seconds, race.budget)
            view.report_best(race, walk)
        yield False


def _walk_while_it_helps(walk: native.RandomWalk, turn: float, budget: Budget) -> None:
    before = math.inf
    while walk.best_cost is None and walk.num_falsified < _PROGRESS * before and not budget.expired:
        before = walk.num_falsified
        walk.run(NO_STEP_LIMIT, budget.part(turn), budget)
