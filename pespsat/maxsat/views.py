"""A formula as the compiled searches see it, and the way of a model there and back."""

import functools

import numpy as np
from numpy.typing import NDArray

from pespsat._native import maxsat as native
from pespsat.maxsat.formula import Formula, Model, to_bytes
from pespsat.maxsat.labels import label
from pespsat.maxsat.race import Race
from pespsat.runtime.budget import Budget

Values = NDArray[np.uint8]

LARGE_SIZE = 20_000_000
"""Past this many literals and clauses, a further copy of the formula costs more time and memory than it is worth."""
NO_STEP_LIMIT = 2**64 - 1


class View:
    """The formula as it is."""

    def __init__(self, formula: Formula) -> None:
        self.problem = formula.compiled()
        self.offset = 0
        """What a model costs in the formula on top of its cost here."""

    @functools.cached_property
    def formula(self) -> Formula:
        """The problem, but for its offset."""
        return Formula.from_compiled(self.problem)

    @property
    def least_cost(self) -> int:
        """What a model costs in the race on top of its cost in `formula`."""
        return self.offset + self.problem.offset

    def cost_to_beat(self, race: Race) -> int:
        """In `formula`, once the race has a model."""
        assert race.answer.cost is not None
        return race.answer.cost - self.least_cost

    def values(self, model: Model) -> Values:
        return to_bytes(model)

    def model(self, values: Values) -> Model:
        return values.view(np.bool_)

    def report_bound(self, race: Race) -> None:
        if self.problem.refuted:
            race.prove_infeasible()
        else:
            race.prove_bound(self.least_cost)

    def report_best(self, race: Race, search: native.LocalSearch) -> bool:
        """Offer the search's best model if it is better than the race's."""
        cost = search.best_cost
        return cost is not None and race.improves(self.offset + cost) and race.offer(self.model(search.best_model()))

    def catch_up(self, race: Race, search: native.LocalSearch) -> None:
        """Hand the search the race's best model if that is better than its own."""
        best, cost = race.answer, search.best_cost
        if best.model is not None and best.cost is not None and (cost is None or best.cost < self.offset + cost):
            search.adopt(self.values(best.model))


class SimplifiedView(View):
    """With labels, so that all soft clauses are units; then, unless large, after propagation and elimination."""

    def __init__(self, formula: Formula, budget: Budget) -> None:
        labelled, self._labels = label(formula)
        super().__init__(labelled)
        self.offset = self._labels.offset
        self._simplified = native.Simplified(self.problem, budget) if formula.size <= LARGE_SIZE else None
        if self._simplified:
            self.problem = self._simplified.problem

    def values(self, model: Model) -> Values:
        values = super().values(self._labels.extend(model))
        return self._simplified.project(values) if self._simplified else values

    def model(self, values: Values) -> Model:
        return self._labels.restore(super().model(self._simplified.restore(values) if self._simplified else values))


def turn_seconds(race: Race) -> float:
    """How long a search runs between reports: short at first, and long beside the time that a check takes."""
    return min(0.002 + race.budget.elapsed / 50, 0.05) + race.formula.size * 2e-8
