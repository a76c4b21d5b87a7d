"""The best moves within a leeway, as a linear program in HiGHS."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from pespsat.delays.nodes import Floats
from pespsat.delays.robust.buffers import Prices
from pespsat.delays.robust.leeway import Leeway
from pespsat.runtime.budget import Budget
from pespsat.values import Ints

_MOST_NODES, _GAP = 20, 0.02
_OVERSPENDING = 1e4
_WHOLE = 1e-6
_THRIFT = 1e-4
"""What the whole allowance of travel time costs beside the prices, so that none is spent for nothing."""


class Solution(NamedTuple):
    times: Ints
    rate: float
    """What one more unit of travel time would save."""


class Program:
    """Its first columns are the nodes' moves, and its first row the travel time, which may grow to `limit`."""

    def __init__(self, leeway: Leeway, limit: float) -> None:
        self._leeway, count = leeway, leeway.num_nodes
        self.highs: Any = highspy.Highs()
        for name, value in {
            "output_flag": False,
            "threads": 1,
            "mip_max_nodes": _MOST_NODES,
            "mip_rel_gap": _GAP,
        }.items():
            self.highs.setOptionValue(name, value)
        reach = np.where(np.arange(count) > 0, float(leeway.reach), 0)
        self.highs.addVars(count, -reach, reach)
        slopes = np.bincount(leeway.heads, leeway.slopes, count)
        slopes += np.bincount(leeway.tails, leeway.slopes * leeway.signs, count)
        self._unit = float(abs(slopes).max()) or 1.0
        self._slopes = slopes / self._unit
        self._room = (limit - leeway.travel) / self._unit
        self.highs.addRow(-np.inf, self._room, count, np.arange(count, dtype=np.int32), self._slopes)
        self.highs.addCol(_OVERSPENDING, 0, max(0, -self._room), 1, np.zeros(1, np.int32), -np.ones(1))

    def add_columns(self, costs: Floats, lower: Floats, upper: Floats) -> Ints:
        """Gives their positions."""
        first, none = self.highs.getNumCol(), np.zeros(0, np.int32)
        self.highs.addCols(len(costs), costs, lower, upper, 0, none, none, np.zeros(0))
        return np.arange(first, first + len(costs))

    def add_rows(self, edges: Ints, factors: Ints, lower: Floats, upper: Floats, columns: Ints, values: Floats) -> None:
        """Each holds its factor times its edge's change, and a row of further `columns` with their `values`."""
        leeway = self._leeway
        tails, heads = leeway.tails[edges], leeway.heads[edges]
        columns = np.column_stack([tails, heads, columns])
        values = np.column_stack([factors * leeway.signs[edges] * (tails > 0), factors * (heads > 0), values])
        used = values != 0
        starts = np.cumsum(used.sum(axis=1)) - used.sum(axis=1)
        entries = starts.astype(np.int32), columns[used].astype(np.int32), values[used].astype(np.float64)
        self.highs.addRows(len(edges), lower.astype(np.float64), upper.astype(np.float64), int(used.sum()), *entries)

    def limit_edges(self, priced: Ints) -> None:
        """All but those whose prices limit them already."""
        leeway = self._leeway
        binds = (leeway.most - leeway.least < 4 * leeway.reach) & (leeway.heads > 0)
        edges = np.setdiff1d(np.flatnonzero(binds), priced)
        none = np.zeros((len(edges), 0))
        self.add_rows(edges, np.ones_like(edges), leeway.least[edges], leeway.most[edges], none.astype(np.int64), none)

    def solve(self, budget: Budget) -> Solution | None:
        """In whole time units. Travel time past the limit comes as near as it can. None if time runs out."""
        highs, count = self.highs, self._leeway.num_nodes
        nodes = np.arange(count, dtype=np.int32)
        highs.changeColsCost(count, nodes, self._slopes * _THRIFT / max(1, abs(self._room)))
        for callback in (highs.cbSimplexInterrupt, highs.cbMipInterrupt):
            callback.subscribe(lambda event: event.interrupt(budget.expired))
        if (moves := self._run(budget)) is None:
            return None
        rate = -highs.getSolution().row_dual[0] / self._unit
        if abs(moves - np.rint(moves)).max() > _WHOLE:
            highs.changeColsBounds(count, nodes, np.floor(moves + _WHOLE), np.ceil(moves - _WHOLE))
            highs.changeColsIntegrality(count, nodes, np.ones(count, np.uint8))
            moves = self._run(budget)
        return None if moves is None else Solution(self._leeway.moved(np.rint(moves).astype(np.int64)), rate)

    def _run(self, budget: Budget) -> Floats | None:
        self.highs.setOptionValue("time_limit", self.highs.getRunTime() + budget.remaining)
        self.highs.run()
        if budget.expired or self.highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        return np.array(self.highs.getSolution().col_value[: self._leeway.num_nodes])


def cheapest_moves(leeway: Leeway, prices: Prices, steps: Ints, limit: float, budget: Budget) -> Solution | None:
    """For the prices of the leeway's buffers, taken as linear between `steps`: the changes that an edge may make."""
    program = Program(leeway, limit)
    edges, of_buffer = np.unique(leeway.buffer_edges, return_inverse=True)
    changes = steps.clip(leeway.least[edges, None], leeway.most[edges, None])
    costs = np.zeros(changes.shape)
    np.add.at(costs, of_buffer, prices.at(leeway.sizes[:, None] + leeway.factors[:, None] * changes[of_buffer]))
    matters = np.ptp(costs, axis=1) > 0
    edges, changes, costs = edges[matters], changes[matters], costs[matters]
    lengths = np.diff(changes)
    slopes = np.diff(costs) / lengths.clip(1)
    unit = float(abs(slopes).max(initial=0)) or 1.0
    pieces = program.add_columns(
        slopes.ravel() / unit, np.zeros(slopes.size), lengths.ravel().astype(np.float64)
    ).reshape(lengths.shape)
    least = changes[:, 0].astype(np.float64)
    program.add_rows(edges, np.ones_like(edges), least, least, pieces, -np.sign(lengths).astype(np.float64))
    program.limit_edges(edges)
    solution = program.solve(budget)
    return solution and solution._replace(rate=solution.rate * unit)
