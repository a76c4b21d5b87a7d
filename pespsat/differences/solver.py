"""An incremental solver for a `DifferenceFormula`."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pespsat._native import differences as native
from pespsat.differences.formula import ORIGIN, DifferenceFormula
from pespsat.runtime.budget import Budget
from pespsat.values import Ints

Literals = Sequence[int] | NDArray[np.integer]

_NO_LIMIT = 2**62


class DifferenceSolver:
    """Each call sees what has been added to the formula since the last, and keeps what was learned.

    One thread may use it at a time. Several solvers may share a formula to which nothing more is added.
    """

    def __init__(self, formula: DifferenceFormula, seed: int = 0) -> None:
        self.formula, self._seed = formula, seed
        self._start()

    def guide(self, times: Ints) -> None:
        """The next call starts from these, one for each of the formula's times. Calls then change few of them."""
        self._load()
        self._native.guide(np.column_stack([times, -times]).ravel() if self._has_twins else np.array(times, np.int64))

    def prefer(self, literals: Literals) -> None:
        """The values that plain variables start from."""
        self._load()
        self._native.prefer(self._inner(literals))

    def set_reluctance(self, literals: Literals, amount: int) -> None:
        """To mend a clause, the solver would rather move a time by less than `amount` than make one of these true."""
        self._load()
        self._native.set_reluctance(self._inner(literals), amount)

    def solve(self, budget: Budget, assumptions: Literals = (), conflicts: int | None = None) -> bool | None:
        """Whether there is a model in which the assumptions hold; None if the budget or the conflicts end first."""
        while True:
            self._load()
            limit = _NO_LIMIT if conflicts is None else conflicts
            answer = self._native.solve(self._inner(assumptions), limit, budget)
            if not (answer and self._has_twins and self._split_halves()):
                return answer
            if budget.expired:
                return None

    def times(self) -> Ints:
        """Of the model."""
        times = self._native.times()
        return (times[::2] - times[1::2]) // 2 if self._has_twins else times - times[ORIGIN]

    def holds(self, literals: Literals) -> NDArray[np.bool_]:
        """In the model."""
        signed = self._inner(literals)
        return np.asarray(self._native.values()[abs(signed) - 1] == (signed > 0))

    def core(self) -> list[int]:
        """After the answer False, some assumptions that cannot hold together."""
        literals = self._native.core()
        return list((np.sign(literals) * np.searchsorted(self._numbers, abs(literals))).tolist())

    def supports(self) -> Ints:
        """Rows of head, tail and most, which the model keeps. All times that keep them are models too."""
        literals = self._native.supports()
        literals = literals[np.isin(abs(literals), self._numbers)] if self._has_twins else literals
        head, tail, most = self._bounds[np.searchsorted(self._numbers, abs(literals)) - 1].T
        return np.where(literals > 0, [head, tail, most], [tail, head, -most - 1]).T

    def _start(self) -> None:
        self._has_twins = self.formula.has_sums
        self._native = native.Solver(self._has_twins, self._seed)
        self._bounds: Ints = np.zeros((0, 3), np.int64)
        self._numbers = np.zeros(1, np.int32)
        """The compiled solver's number for each variable. With twins, it has variables of its own between them."""
        self._num_times, self._num_literals, self._num_inner = 1, 0, 0
        if self._has_twins:
            one, other = self._add(np.array([(0, 1, 0), (1, 0, 0)]), [])  # The origin is its own negative.
            self._add(np.zeros(0), [one, 0, other, 0])

    def _inner(self, literals: Literals) -> NDArray[np.int32]:
        signed = np.asarray(literals, np.int32)
        return np.asarray(np.sign(signed) * self._numbers[abs(signed)])

    def _add(self, bounds: NDArray[Any], literals: Literals) -> range:
        """Gives the numbers of the new variables."""
        num_nodes = self._num_times * (1 + self._has_twins)
        self._native.add(num_nodes, bounds.astype(np.int64).ravel(), np.asarray(literals, np.int32))
        self._num_inner += len(bounds)
        return range(self._num_inner - len(bounds) + 1, self._num_inner + 1)

    def _load(self) -> None:
        formula = self.formula
        if formula.has_sums and not self._has_twins:
            self._start()
        sizes = formula.num_times, formula.num_variables, len(formula.literals)
        if sizes == (self._num_times, len(self._bounds), self._num_literals):
            return
        bounds = np.array(formula.bounds[3 * len(self._bounds) :], np.int64).reshape(-1, 3)
        literals = formula.literals[self._num_literals :]
        self._bounds = np.concatenate([self._bounds, bounds])
        self._num_times, self._num_literals = formula.num_times, len(formula.literals)
        if self._has_twins:
            bounds[:, :2] = twin_nodes(bounds[:, :2])
        self._numbers = np.append(self._numbers, np.array(self._add(bounds, []), np.int32))
        self._add(np.zeros(0), self._inner(literals))

    def _split_halves(self) -> bool:
        """Rules out each time of the model that lies between two whole ones, and tells whether there was any."""
        times = self._native.times()
        doubled = times[::2] - times[1::2]
        halves = np.flatnonzero(doubled % 2)
        is_below = self._add(np.column_stack([2 * halves, 0 * halves, doubled[halves] // 2]), [])
        self._add(np.zeros(0), [literal for variable in is_below for literal in (variable, -variable, 0)])
        return bool(len(halves))


def twin_nodes(times: Ints) -> Ints:
    """Time `n` is the node `2n`, and its negative the next one."""
    return 2 * abs(times) + (times < 0)
