import numpy as np
from numpy.typing import NDArray

from pespsat.runtime.budget import Budget

_Ints = NDArray[np.int64]

def least_tension(
    num_nodes: int, tails: _Ints, heads: _Ints, bends: _Ints, slopes: _Ints, budget: Budget, /
) -> _Ints | None:
    """Times of least convex cost, or None if the budget ends. tension.hpp explains the arcs.

    `bends` holds two columns one after the other, and `slopes` three.
    """
