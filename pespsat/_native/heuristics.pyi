import numpy as np
from numpy.typing import NDArray

from pespsat.runtime.budget import Budget
from pespsat.search.heuristics.arcs import Arcs
from pespsat.values import Ints

def placed_in_order(arcs: Arcs, times: Ints, order: Ints, budget: Budget, /) -> Ints: ...
def improved_locally(arcs: Arcs, times: Ints, budget: Budget, /) -> Ints: ...
def improved_by_cuts(
    arcs: Arcs,
    times: Ints,
    preorder: Ints,
    parent_arcs: Ints,
    importance: NDArray[np.float64],
    offset: float,
    budget: Budget,
    /,
) -> Ints: ...
