"""Deciding a set of activities, with a reason where the answer is no."""

from typing import NamedTuple

import numpy as np

from pespsat.encodings.objectives import hard_edges
from pespsat.encodings.reductions import Reduction, activities_in
from pespsat.encodings.translation import Translation
from pespsat.instance import Arrays
from pespsat.maxsat.oracle import Oracle
from pespsat.methods.sat import PROMPT_SOLVER
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.structure.clashing_cycles import clashing_cycles
from pespsat.structure.crowding import overcrowded
from pespsat.values import Ints

_EASY_CONFLICTS = 5000
_CYCLE_WORK_PER_ACTIVITY = 4


class Decision(NamedTuple):
    """Either times at which the activities hold, or a core: some of them that cannot hold together."""

    times: Ints | None = None
    core: list[int] | None = None


def decide(arrays: Arrays, positions: Ints, budget: Budget, *, only_if_easy: bool = False) -> Decision:
    """Decide the activities at these positions. Raises OutOfTimeError if the budget or the patience ends first."""
    reduction = Reduction(hard_edges(arrays, positions), budget)
    origin = np.zeros(len(arrays.periods), dtype=np.int64)
    if reduction.clash is not None:
        return Decision(core=activities_in([reduction.clash]))
    if not reduction.edges:
        return Decision(reduction.restore(origin))
    if cycle := next(clashing_cycles(arrays, positions, (), _CYCLE_WORK_PER_ACTIVITY * len(positions), budget), None):
        return Decision(core=cycle)
    translation = Translation(reduction, "order", budget, optional=True)
    formula = translation.formula
    switches = formula.soft.literals.tolist()
    with Oracle(formula.num_variables, budget, PROMPT_SOLVER) as oracle:
        oracle.add(formula.hard)
        satisfiable = oracle.solve(switches, _EASY_CONFLICTS)
        if satisfiable is None:
            if crowd := overcrowded(arrays, positions, budget):
                return Decision(core=crowd.activities)
            satisfiable = None if only_if_easy else oracle.solve(switches)
        if satisfiable is None:
            raise OutOfTimeError
        if satisfiable:
            return Decision(translation.times(oracle.model(), origin))
        edges = dict(zip(switches, reduction.edges, strict=True))
        return Decision(core=activities_in(edges[switch].origin for switch in oracle.core()))
