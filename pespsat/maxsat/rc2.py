"""PySAT's RC2 (Ignatiev, Morgado and Marques-Silva 2019), made to keep a deadline and report as it goes."""

import time
from collections.abc import Callable, Sequence
from typing import Any

from pysat.examples.rc2 import RC2Stratified
from pysat.formula import WCNF

from pespsat.errors import PespsatError
from pespsat.maxsat.formula import Formula
from pespsat.maxsat.labels import label
from pespsat.maxsat.oracle import QUICK_SOLVER, Oracle
from pespsat.maxsat.race import Race

_CONFLICTS_PER_CALL = 2000
_CONFLICTS_TO_MINIMISE = 1000
_MAX_SOFT_TO_ADAPT = 20_000
"""Finding at-most-one groups takes quadratic time and memory."""
_MAX_WEIGHTS_TO_STRATIFY = 500
_MODEL_SHARE = 0.05
"""Of the time, for fetching and checking the models that turn up on the way."""


class _OverError(Exception):
    """Leaves RC2 from any depth. Its own interruption looks like unsatisfiability, and misses some phases."""


def solve_by_rc2(race: Race, pause: Callable[[], object] = lambda: None) -> None:
    """Report a first model, each rise of the bound, and the optimum. `pause` is called every so often."""
    if not hasattr(RC2Stratified, "_call_oracle"):  # Without this hook, nothing could stop it.
        raise PespsatError("the RC2 of the installed PySAT cannot keep a time limit; run: pip install -U python-sat")
    formula, labels = label(race.formula)
    with Oracle(race.formula.num_variables, race.budget, QUICK_SOLVER) as oracle:
        oracle.add(formula.hard)
        if race.answer.model is None:
            race.report(oracle.decide())
        race.prove_bound(labels.offset)
        if race.budget.expired:
            return
        try:
            _Rc2(race, formula, labels.offset, oracle, pause).prove()
        except _OverError:
            return


class _Rc2(RC2Stratified):  # type: ignore[misc]
    oracle: Any
    levl: int

    def __init__(self, race: Race, formula: Formula, offset: int, oracle: Oracle, pause: Callable[[], object]) -> None:
        self._race, self._offset, self._budgeted, self._pause = race, offset, oracle, pause
        self._minimising = False
        self._next_model_at = 0.0
        adapt = len(formula.soft) <= _MAX_SOFT_TO_ADAPT
        super().__init__(_soft_part(formula), QUICK_SOLVER, adapt=adapt, exhaust=True, minz=True)

    def init(self, formula: Any, incr: bool = False) -> None:
        """Take the loaded oracle, and spare RC2 its table of all variables."""
        num_variables, formula.nv = formula.nv, 0
        super().init(formula, incr)
        formula.nv = num_variables
        self.oracle.delete()
        self.oracle = _Watched(self._budgeted.solver, self._check_in)

    def prove(self) -> None:
        if self.compute() is None:
            raise AssertionError("RC2 refuted a formula that has a model; this is a fault in pespsat")
        self._race.offer(self._budgeted.model())
        self._race.prove_bound(self._offset + self.cost)

    def next_level(self) -> None:
        """RC2's own rule takes quadratic time in the distinct weights. With many, go down by halves instead."""
        if len(self.blop) - self.levl <= _MAX_WEIGHTS_TO_STRATIFY:
            super().next_level()
        else:
            self.levl = sum(2 * weight >= self.blop[self.levl] for weight in self.blop) - 1

    def minimize_core(self) -> None:
        self._minimising = True
        super().minimize_core()
        self._minimising = False

    def _call_oracle(self, assumptions: Sequence[int] = (), expect_interrupt: bool = False) -> bool | None:
        while True:
            self._check_in()
            conflicts = _CONFLICTS_TO_MINIMISE if self._minimising else _CONFLICTS_PER_CALL
            satisfiable = self._budgeted.solve(assumptions, conflicts)
            if satisfiable:
                self._offer_model()
            if satisfiable is not None or self._minimising:
                return satisfiable

    def _offer_model(self) -> None:
        if (started := time.monotonic()) >= self._next_model_at:
            self._race.offer(self._budgeted.model())
            self._next_model_at = started + (time.monotonic() - started) / _MODEL_SHARE

    def _check_in(self) -> None:
        self._race.prove_bound(self._offset + self.cost)
        self._pause()
        if self._race.budget.expired:
            raise _OverError


class _Watched:
    """A solver that checks in before it propagates, which RC2 does for long without a call to solve."""

    def __init__(self, solver: Any, check_in: Callable[[], None]) -> None:
        self._solver, self._check_in = solver, check_in

    def __getattr__(self, name: str) -> Any:
        return getattr(self._solver, name)

    def propagate(self, **arguments: Any) -> Any:
        self._check_in()
        return self._solver.propagate(**arguments)


def _soft_part(formula: Formula) -> WCNF:
    wcnf = WCNF()
    wcnf.nv, wcnf.soft, wcnf.wght = formula.num_variables, list(formula.soft), formula.weights.tolist()
    return wcnf
