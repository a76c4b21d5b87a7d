"""`--method sat`: a timetable in which the hard activities hold, or the proof that there is none."""

import contextlib
from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from pespsat.encodings.translation import translate_hard
from pespsat.instance import Ints
from pespsat.maxsat.oracle import Oracle, solve_sat
from pespsat.methods.run import Run
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.structure.crowding import overcrowded

PROMPT_SOLVER = "minisat-gh"
"""For incremental calls: Glucose would look at its limits only when it restarts."""

Repair = Callable[[Ints, int | None], Ints | None]


def solve_by_sat(run: Run, near: Ints | None = None) -> None:
    """The solver aims at the times `near`, the run's guide or random ones. Raises TooLargeError past its size limit."""
    arrays, settings = run.instance.arrays, run.settings
    with contextlib.suppress(OutOfTimeError):
        translation = translate_hard(arrays, run.hard, settings.encoding, run.budget)
        formula = translation.formula
        near = run.guide if near is None else near
        target = np.random.default_rng(settings.seed).integers(arrays.periods) if near is None else near
        phases = translation.model(target)
        refute = partial(overcrowded, arrays, np.flatnonzero(run.hard), run.budget)
        answer = solve_sat(formula.num_variables, formula.hard, run.budget, settings.sat_solver, phases, refute)
        if answer.model is not None:
            run.offer(translation.times(answer.model, target), "sat")
        elif answer.satisfiable is not None:
            run.prove_infeasible()


@contextlib.contextmanager
def repairing(run: Run, budget: Budget) -> Iterator[Repair]:
    """Encode the hard activities once, and yield `repair(target, conflicts)`, for use by one thread at a time.

    It returns times near the target in which they all hold; or None if the conflicts or the budget run out first,
    or there are no such times.
    """
    try:
        translation = translate_hard(run.instance.arrays, run.hard, "order", budget)
    except OutOfTimeError:
        yield lambda target, conflicts: None
        return
    with Oracle(translation.formula.num_variables, budget, PROMPT_SOLVER) as oracle:
        oracle.add(translation.formula.hard)

        def repair(target: Ints, conflicts: int | None) -> Ints | None:
            oracle.prefer(translation.model(target))
            return translation.times(oracle.model(), target) if oracle.solve(conflicts=conflicts) else None

        yield repair
