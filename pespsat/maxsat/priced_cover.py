"""Covering problems with many more columns than rows (after Caprara, Fischetti and Toth 1999).

Lagrangian prices for the rows give a lower bound, and show the few columns among which a good cover lies.
"""

import itertools

import numpy as np
from numpy.typing import NDArray

from pespsat._native import maxsat as native
from pespsat.maxsat.formula import Clauses, Formula
from pespsat.maxsat.race import Race
from pespsat.maxsat.turns import Turns
from pespsat.maxsat.views import View, turn_seconds

Floats = NDArray[np.float64]
Indices = NDArray[np.int64]

_COLUMNS_PER_ROW = 4
_SCALE = 2**12
"""Prices are rounded down to such parts of a unit, so that the bound is exact."""
_ROUNDS, _STEPS_PER_ROUND = 24, 50
_FIRST_STEP, _STEP_KEPT, _MIXING = 0.5, 0.85, 0.1
_SEARCH_STEPS_PER_ROW, _SECONDS_PER_CORE = 60, 0.3


class PricedCover:
    """Column j is variable j + 1, bought if its soft unit is false. The rows are the hard clauses."""

    def __init__(self, formula: Formula) -> None:
        self._formula = formula
        self._costs = np.zeros(formula.num_variables, np.int64)
        self._costs[np.abs(formula.soft.literals) - 1] = formula.weights
        self._unbought = np.zeros(formula.num_variables, np.bool_)
        self._unbought[np.abs(formula.soft.literals) - 1] = formula.soft.literals > 0
        self._rows = np.repeat(np.arange(len(formula.hard)), formula.hard.lengths)
        self._columns = np.abs(formula.hard.literals).astype(np.int64) - 1
        shares = self._costs[self._columns] / np.bincount(self._columns)[self._columns]
        self._prices: Floats = np.minimum.reduceat(shares, formula.hard.starts[:-1])
        self._dearest = np.minimum.reduceat(self._costs[self._columns], formula.hard.starts[:-1])

    @staticmethod
    def applies(problem: native.Problem) -> bool:
        wide = 0 < _COLUMNS_PER_ROW * problem.num_hard < problem.num_variables
        return wide and native.Covering.applies(problem) and _fits(problem)

    def bound(self) -> int:
        prices = (self._prices * _SCALE).astype(np.int64)
        reduced = self._costs * _SCALE
        np.subtract.at(reduced, self._columns, prices[self._rows])
        return -(-int(prices.sum() + np.minimum(reduced, 0).sum()) // _SCALE)

    def raise_prices(self, target: float, step: float) -> None:
        """Steps of the volume algorithm (Barahona and Anbil 2000), on the columns that are cheap now."""
        entries = self._cheap_columns(10, self._prices)[self._columns]
        rows, (used, columns) = self._rows[entries], np.unique(self._columns[entries], return_inverse=True)
        costs, prices, best, direction = self._costs[used], self._prices, -np.inf, None
        for _ in range(_STEPS_PER_ROUND):
            reduced = costs - np.bincount(columns, prices[rows])
            if (value := prices.sum() + np.minimum(reduced, 0).sum()) > best:
                best, self._prices = value, prices
            uncovered = 1 - np.bincount(rows[(reduced < 0)[columns]], minlength=len(prices))
            direction = uncovered if direction is None else direction + _MIXING * (uncovered - direction)
            allowed = np.where(self._prices > 0, direction, np.maximum(direction, 0))
            length = step * max(target - best, 0) / max(float(allowed @ allowed), 1)
            prices = np.clip(self._prices + length * allowed, 0, self._dearest)

    def core(self, random: np.random.Generator) -> tuple[Formula, Indices]:
        """A formula on a few columns for each row, by slightly disturbed prices, and those columns."""
        disturbed = self._prices * (1 + random.uniform(0, 0.1) * random.standard_normal(len(self._prices)))
        chosen = self._cheap_columns(int(random.integers(2, 7)), disturbed)
        entries, columns = chosen[self._columns], np.flatnonzero(chosen)
        lengths = np.bincount(self._rows[entries], minlength=len(self._prices))
        hard = Clauses.from_lengths(np.cumsum(chosen)[self._columns[entries]], lengths)
        soft = Clauses.from_rows(-1 - np.arange(len(columns))[:, None])
        return Formula(len(columns), hard, soft, self._costs[columns].astype(np.uint64)), columns

    def values(self, bought: Indices) -> NDArray[np.uint8]:
        values = self._unbought.astype(np.uint8)
        values[bought] ^= 1
        return values

    def _cheap_columns(self, per_row: int, prices: Floats) -> NDArray[np.bool_]:
        reduced = self._costs - np.bincount(self._columns, prices[self._rows], len(self._costs))
        chosen, starts = np.zeros(len(reduced), np.bool_), self._formula.hard.starts.tolist()
        for start, end in itertools.pairwise(starts):
            columns = self._columns[start:end]
            cheapest = np.argpartition(reduced[columns], min(per_row, len(columns)) - 1)[:per_row]
            chosen[columns[cheapest]] = True
        return chosen


def _fits(problem: native.Problem) -> bool:
    return int(problem.weights().max()) * _SCALE * problem.num_hard * problem.num_variables < 2**62


def search_priced_cover(race: Race, view: View, seed: int) -> Turns:
    cover, offset = PricedCover(view.formula), view.least_cost
    greedy = native.Covering(view.problem, seed)
    yield view.report_best(race, greedy)
    for done in range(_ROUNDS):
        cover.raise_prices(view.cost_to_beat(race), _FIRST_STEP * _STEP_KEPT**done)
        yield race.prove_bound(offset + cover.bound())
    random, steps = np.random.default_rng(seed), _SEARCH_STEPS_PER_ROW * view.problem.num_hard
    while True:
        formula, columns = cover.core(random)
        problem = formula.compiled()
        search = native.Covering(problem, int(random.integers(2**63)))
        ends = race.budget.elapsed + _SECONDS_PER_CORE
        while race.budget.elapsed < ends:
            search.run(steps, race.budget.part(turn_seconds(race)), race.budget)
            better = search.best_cost is not None and race.improves(offset + search.best_cost)
            yield better and race.offer(view.model(cover.values(columns[search.best_model().view(np.bool_)])))
