"""`--method sat`: a timetable in which all that is hard holds, or the proof that there is none."""

import contextlib
from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from pespsat.cost_tables.tied.asked import Requirements
from pespsat.cost_tables.tied.tables import Tied
from pespsat.cost_tables.tied.ties import Equation
from pespsat.encodings.constraints.translation import TiedTranslation
from pespsat.encodings.translation import Translation, translate_hard
from pespsat.maxsat.oracle import Oracle, solve_sat
from pespsat.methods.run import Run
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.structure.crowding import overcrowded
from pespsat.values import Ints

PROMPT_SOLVER = "minisat-gh"
"""For incremental calls: Glucose would look at its limits only when it restarts."""

Repair = Callable[[Ints, int | None], Ints | None]


def solve_by_sat(run: Run, near: Ints | None = None, budget: Budget | None = None) -> None:
    """The solver aims at the times `near`, the run's guide or random ones. Raises TooLargeError past its size limit."""
    near = run.guide if near is None else near
    target = np.random.default_rng(run.settings.seed).integers(run.instance.arrays.periods) if near is None else near
    tries = [run.asked.likely_equations(wishes=wishes) for wishes in (True, False)] if run.constrained else []
    for likely in dict.fromkeys(map(tuple, [*tries, []])):
        if _decide(run, likely, target, budget or run.budget) is not False:
            return
    run.prove_infeasible()


def _decide(run: Run, likely: Sequence[Equation], target: Ints, budget: Budget) -> bool | None:
    arrays, settings = run.instance.arrays, run.settings
    with contextlib.suppress(OutOfTimeError):
        translation = _translate(run, likely, settings.encoding, budget)
        formula, phases = translation.formula, translation.model(target)
        refute = partial(overcrowded, arrays, np.flatnonzero(run.hard), budget)
        answer = solve_sat(formula.num_variables, formula.hard, budget, settings.sat_solver, phases, refute)
        if answer.model is not None:
            run.offer(translation.times(answer.model, target), "sat")
        return answer.satisfiable
    return None


def _translate(run: Run, likely: Sequence[Equation], encoding: str, budget: Budget) -> Translation:
    if not run.constrained:
        return translate_hard(run.instance.arrays, run.hard, encoding, budget)
    musts = Requirements(run.instance, "feasibility", run.asked.hard)
    return TiedTranslation(Tied(musts, run.asked.ties(likely, hold_one=True)), encoding, budget)


@contextlib.contextmanager
def repairing(run: Run, budget: Budget, likely: Sequence[Equation] = ()) -> Iterator[Repair]:
    """Encode all that is hard once, and yield `repair(target, conflicts)`, for use by one thread at a time.

    It returns times near the target in which it holds; or None if the conflicts or the budget run out first,
    or there are no such times.
    """
    try:
        translation = _translate(run, likely, "order", budget)
    except OutOfTimeError:
        yield lambda target, conflicts: None
        return
    with Oracle(translation.formula.num_variables, budget, PROMPT_SOLVER) as oracle:
        oracle.add(translation.formula.hard)

        def repair(target: Ints, conflicts: int | None) -> Ints | None:
            oracle.prefer(translation.model(target))
            return translation.times(oracle.model(), target) if oracle.solve(conflicts=conflicts) else None

        yield repair
