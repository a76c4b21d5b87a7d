"""Lifting: the solver mends rough times with few changed choices, and a flow finds the best times for those choices."""

import queue
from typing import NamedTuple

import numpy as np

from pespsat._native.tension import least_tension
from pespsat.differences.solver import DifferenceSolver, twin_nodes
from pespsat.encodings.difference_logic.slacks import signed_values
from pespsat.encodings.difference_logic.translation import DifferenceTranslation
from pespsat.lifting.costs import Costs, Floats
from pespsat.runtime.budget import Budget
from pespsat.values import Ints

LIFT_CONFLICTS = 300
"""Times that take more are too far from any timetable to be worth it."""

_FAR = 2**40
_ALL_SLOPES = 2**24
"""The flow takes whole slopes, which are scaled to this sum."""
_MOST_FLOWS = 3


class Lifted(NamedTuple):
    """Feasible times of the events, with their value as `Costs` counts it."""

    value: float
    times: Ints


class Lifter:
    """Safe to use from several threads. Its solvers keep what they learn from one lift to the next."""

    def __init__(self, translation: DifferenceTranslation, seed: int) -> None:
        self.translation, self.costs = translation, Costs(translation)
        self._seed = seed
        self._idle_solvers = queue.LifoQueue[DifferenceSolver]()

    def lift(self, rough: Ints, tolerance: int | Ints, conflicts: int | None, budget: Budget) -> Lifted | None:
        """None if the conflicts or the budget end first, or there is no timetable.

        :param rough: times of the events. What they miss by at most the tolerance is meant to hold.
        :param tolerance: one for all, or one for each term of the costs.
        """
        try:
            solver = self._idle_solvers.get_nowait()
        except queue.Empty:
            solver = self.translation.solver(self._seed)
        lifted = self._lift(solver, rough, tolerance, conflicts, budget)
        self._idle_solvers.put(solver)
        return lifted

    def _lift(
        self, solver: DifferenceSolver, rough: Ints, tolerance: int | Ints, conflicts: int | None, budget: Budget
    ) -> Lifted | None:
        costs = self.costs
        guide = self.translation.guide(solver, rough, int(np.min(tolerance, initial=_FAR)))
        if not solver.solve(budget, conflicts=conflicts):
            return None
        best = self._model(solver)
        slacks = costs.slacks(guide, tolerance) + costs.terms.differences(solver.times() - guide)
        slacks = np.where(abs(slacks) < costs.cycles // 2, slacks, costs.slacks(solver.times()))
        for number in range(_MOST_FLOWS):
            if not self._retime(solver, slacks, conflicts, budget):
                break
            model = self._model(solver)
            if number and model.value >= best.value:
                break
            best, slacks = min(best, model, key=lambda lifted: lifted.value), costs.slacks(solver.times())
        return best

    def _model(self, solver: DifferenceSolver) -> Lifted:
        value = self.costs.value(solver.times(), solver.holds(self.costs.excuses))
        return Lifted(value, self.translation.event_times(solver))

    def _retime(self, solver: DifferenceSolver, slacks: Ints, conflicts: int | None, budget: Budget) -> bool:
        """Gives the solver the best times for its choices, and tells whether it has a model then."""
        slopes = self.costs.slopes(slacks)
        if not slopes.any():
            return False
        times = solver.times()
        arcs = np.hstack([self._cost_arcs(slacks, slopes), _support_arcs(solver.supports(), times)])
        arcs[-1, arcs[-1] == _FAR] = 1 - arcs[4].sum() + arcs[5].sum()  # No gain can pay for breaking a support.
        if (moves := _best_moves(arcs[:, arcs[0] != arcs[1]], len(times), budget)) is None:
            return False
        solver.guide(times + moves)
        return bool(solver.solve(budget, conflicts=conflicts))

    def _cost_arcs(self, slacks: Ints, slopes: Floats) -> Ints:
        """Rows of tails, heads, two bends and three slopes. A term that is just missed is worth catching at up to
        the price of missing it.
        """
        costs = self.costs
        above = np.ceil(slopes * (_ALL_SLOPES / slopes.sum())).astype(np.int64)
        missed_by = (-slacks).clip(1)
        below = np.where(costs.is_two_sided, above, above * (costs.cycles - missed_by) // missed_by)
        arcs = np.stack([*costs.terms[:2], -slacks, np.full_like(slacks, _FAR), -below, above, above])
        return arcs[:, above > 0]


def _support_arcs(supports: Ints, times: Ints) -> Ints:
    heads, tails, most = supports.T
    room = most - signed_values(times, heads) + signed_values(times, tails)
    zero, far = np.zeros_like(room), np.full_like(room, _FAR)
    return np.stack([tails, heads, -far, room, zero, zero, far])


def _best_moves(arcs: Ints, num_times: int, budget: Budget) -> Ints | None:
    """For each time. With sums, each time has a twin for its negative; the moves may then be half a unit off."""
    if has_sums := bool((arcs[0] * arcs[1] < 0).any()):
        twins = twin_nodes(arcs[:2])
        rigid = 1 + abs(arcs[4:]).max(axis=0).sum() // 2
        origin = np.array([[0], [1], [0], [0], [-rigid], [0], [rigid]])
        arcs = np.hstack([np.vstack([twins, arcs[2:]]), np.vstack([twins[::-1] ^ 1, arcs[2:]]), origin])
    else:
        arcs[:2] = np.where((arcs[:2] < 0).any(axis=0), -arcs[1::-1], arcs[:2])
    tails, heads = arcs[:2].copy()
    moves = least_tension(num_times * (1 + has_sums), tails, heads, arcs[2:4].ravel(), arcs[4:].ravel(), budget)
    if moves is None:
        return None
    return (moves[::2] - moves[1::2]) // 2 if has_sums else moves - moves[0]
