from pespsat.runtime.budget import Budget
from pespsat.values import Ints

TICK_BITS: int

class Network:
    def __init__(self, first_ops: Ints, ops: Ints, arcs: Ints, holds: Ints, penalties: Ints, /) -> None:
        """The tables are in the order of the operations, and all but `ops` have that in their first column.

        Then follow the earliest start, latest start and duration in `ops`; the successor in `arcs`; the resource and
        release time in `holds`; and the threshold, coefficient and increment in `penalties`.
        """

class Walk:
    """walk.hpp explains it."""

    def __init__(self, network: Network, seed: int, /) -> None: ...
    def construct(self, budget: Budget, /) -> bool: ...
    def load(self, times: Ints, /) -> bool: ...
    def anneal(self, num_moves: int, temperature: float, budget: Budget, /) -> None: ...
    def best_times(self) -> Ints: ...
    @property
    def cost(self) -> int: ...
    @property
    def best_cost(self) -> int: ...
