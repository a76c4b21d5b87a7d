"""An independent-set problem as a formula, whose cost is what a set lacks to the bound of a cover."""

from collections.abc import Callable, Iterator

import numpy as np

from pespsat._native import maxsat as native
from pespsat.independent_sets.best import TURN, Best
from pespsat.independent_sets.covers import Cover
from pespsat.independent_sets.graph import Vertices
from pespsat.maxsat.formula import Clauses, Formula, Model
from pespsat.maxsat.oracle import STRONG_SOLVER, solve_sat
from pespsat.maxsat.race import Race
from pespsat.maxsat.views import SimplifiedView
from pespsat.runtime.budget import Budget

_WORK_PER_STEP, _WORK_PER_OCCURRENCE = 100, 5


class CoverFormula:
    """A variable for each vertex, a hard clause for each edge, and a soft one for each clique of the cover.

    Vertices that lie in the same clique and in no other need no clause between them, since one of them can be kept
    afterwards. A vertex with a single edge left needs no variable: it is true when its neighbour is not.
    """

    def __init__(self, best: Best, cover: Cover) -> None:
        self._best, self._cover = best, cover
        size = len(best.weights)
        starts, heads = best.graph.neighbours()
        tails = np.repeat(np.arange(size), np.diff(starts))
        self._homes = np.empty(size, np.int64)
        self._homes[cover.members] = np.repeat(np.arange(len(cover.prices)), np.diff(cover.starts))
        shared = np.flatnonzero(np.bincount(cover.members, minlength=size) > 1)
        self._homes[shared] = -1 - shared
        needed = self._homes[tails] != self._homes[heads]
        tails, heads = tails[needed], heads[needed]

        is_leaf = np.bincount(tails, minlength=size) == 1
        replaced = is_leaf[tails] & (~is_leaf[heads] | (tails > heads))
        self._has_variable = np.ones(size, np.bool_)
        self._has_variable[tails[replaced]] = False
        self._literals = np.cumsum(self._has_variable.astype(np.int32), dtype=np.int32)
        self._literals[tails[replaced]] = -self._literals[heads[replaced]]
        edges = np.column_stack([tails, heads])[(tails < heads) & self._has_variable[tails] & self._has_variable[heads]]
        self.formula = Formula(
            int(self._has_variable.sum()),
            Clauses.from_rows(-self._literals[edges]),
            Clauses(self._literals[cover.members], cover.starts),
            cover.prices.astype(np.uint64),
        )

    def search(self, seed: int) -> Iterator[int]:
        """Clause weighting, after variable elimination. Yields the work of each turn."""
        best, view = self._best, SimplifiedView(self.formula, self._best.budget)
        search = native.Weighting(view.problem, seed)
        search.adopt(view.values(self._model(best.vertices)))
        steps = 1 + TURN // (_WORK_PER_STEP + _WORK_PER_OCCURRENCE * self.formula.size // self.formula.num_variables)
        while True:
            before = search.best_cost
            search.run(steps, best.budget, best.budget)
            if search.best_cost != before:
                self._offer(view.model(search.best_model()))
            yield TURN

    def meet_cover(self, budget: Budget) -> None:
        """Ask a SAT solver for a set that meets every clique."""
        clauses = Clauses.concatenate([self.formula.hard, self.formula.soft])
        answer = solve_sat(self.formula.num_variables, clauses, budget, STRONG_SOLVER)
        if answer.model is not None:
            self._offer(answer.model)
        elif answer.satisfiable is not None:
            self._prove_cost(int(self._cover.prices.min()))

    def prove(self, pause: Callable[[], object]) -> None:
        from pespsat.maxsat.rc2 import solve_by_rc2

        race = Race(self.formula, self._best.budget, lambda model, _cost: self._offer(model), self._prove_cost)
        race.offer(self._model(self._best.vertices))
        solve_by_rc2(race, pause)

    def _offer(self, model: Model) -> None:
        self._best.merge(self._vertices(model))

    def _prove_cost(self, cost: int) -> None:
        self._best.prove_bound(self._cover.bound - cost)

    def _model(self, vertices: Vertices) -> Model:
        chosen = np.zeros(len(self._literals), np.bool_)
        chosen[vertices] = True
        return chosen[self._has_variable]

    def _vertices(self, model: Model) -> Vertices:
        true = np.flatnonzero(model[np.abs(self._literals) - 1] == (self._literals > 0))
        return np.sort(true[np.unique(self._homes[true], return_index=True)[1]]).astype(np.int32)
