import numpy as np
from numpy.typing import NDArray

from pespsat.runtime.budget import Budget
from pespsat.search.heuristics.arcs import BreakableArcs
from pespsat.values import Ints

def placed_in_order(arcs: BreakableArcs, times: Ints, order: Ints, budget: Budget, /) -> Ints: ...
def improved_locally(arcs: BreakableArcs, times: Ints, budget: Budget, /) -> Ints: ...
def improved_by_cuts(
    arcs: BreakableArcs,
    times: Ints,
    preorder: Ints,
    parent_arcs: Ints,
    importance: NDArray[np.float64],
    offset: float,
    budget: Budget,
    /,
) -> Ints: ...
