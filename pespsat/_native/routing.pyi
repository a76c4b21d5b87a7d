import numpy as np
from numpy.typing import NDArray

from pespsat.runtime.budget import Budget

_Ints = NDArray[np.int32]
_Longs = NDArray[np.int64]

class Router:
    def __init__(
        self,
        num_nodes: int,
        tails: _Ints,
        heads: _Ints,
        origins: _Ints,
        destinations: _Ints,
        passengers: NDArray[np.float64],
        instruction_set: str,
        /,
    ) -> None: ...
    def route(self, lengths: NDArray[np.float32], /) -> tuple[NDArray[np.float32], NDArray[np.float64]]:
        """The length of each trip, or infinity if it has no route, and the passengers on each arc."""

def leeways(
    num_nodes: int,
    tails: _Longs,
    heads: _Longs,
    lengths: _Longs,
    stretches: _Longs,
    step: int,
    origins: _Longs,
    destinations: _Longs,
    budget: Budget,
    /,
) -> tuple[_Longs, _Longs, _Longs, _Longs]:
    """Each trip's least length, and the trip, arc and steps of each leeway. Void if the budget ends."""
