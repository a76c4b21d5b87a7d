from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from pespsat.runtime.budget import Budget

_Ints = NDArray[np.int32]
_Floats = NDArray[np.float64]

class Network:
    """Edge e costs `tables[offsets[e] + (time[heads[e]] - time[tails[e]]) % moduli[e]]`; infinity forbids.

    A mirrored edge takes the sum of the times; it needs an anchored network, whose node 0 stays at time 0.
    A reduced network has no loops, and no parallel edges of one kind.
    Its `tables` also hold stretches that no edge uses.
    """

    @staticmethod
    def from_activities(
        periods: _Ints,
        tails: _Ints,
        heads: _Ints,
        moduli: _Ints,
        lower: _Ints,
        spans: _Ints,
        slopes: _Floats,
        failures: _Floats,
        /,
    ) -> Network: ...
    @staticmethod
    def from_tables(
        num_nodes: int, period: int, anchored: bool, tails: _Ints, heads: _Ints, mirrored: _Ints, tables: _Floats, /
    ) -> Network: ...
    def with_activities(
        self,
        tails: _Ints,
        heads: _Ints,
        mirrored: _Ints,
        factors: _Ints,
        moduli: _Ints,
        lower: _Ints,
        spans: _Ints,
        slopes: _Floats,
        failures: _Floats,
        /,
    ) -> Network:
        """A copy with more activities, each on its edge's difference times its factor."""

    def merged(self) -> Network:
        """The same nodes, with parallel edges added."""

    constant: float
    anchored: bool
    num_nodes: int
    periods: _Ints
    tails: NDArray[np.int64]
    heads: NDArray[np.int64]
    moduli: NDArray[np.int64]
    offsets: NDArray[np.int64]
    tables: _Floats
    least_costs: _Floats
    greatest_costs: _Floats
    mean_excesses: _Floats
    forbidden_shares: _Floats

    def cost(self, times: _Ints, /) -> float: ...
    def edge_costs(self, times: _Ints, /) -> _Floats: ...
    def distance(self, first: _Ints, second: _Ints, weights: _Floats, /) -> float: ...
    def reduce(self, budget: Budget, /) -> Reduction: ...
    def regions(self, strengths: _Floats, least: int, most: int, weak: float, /) -> _Ints:
        """A label for each node; regions.hpp explains the arguments."""

    def restrict(self, region: _Ints, times: _Ints, ignored: NDArray[np.bool_], budget: Budget, /) -> Reduction:
        """Only these nodes are free. Each connected part of the rest shifts as one. `ignored` marks edges."""

    def contract(self, timetables: Sequence[_Ints], budget: Budget, /) -> Reduction: ...

class Reduction:
    network: Network

    def representatives(self) -> _Ints: ...
    def restore(self, times: _Ints, /) -> _Ints: ...
    def project(self, times: _Ints, /) -> _Ints: ...

class Landscape:
    """A network laid out for the moves. All but `scale` are in units of it; landscape.hpp explains them."""

    def __init__(
        self, network: Network, scale: float, stiff_cost: float, penalty: float, steepest: float, /
    ) -> None: ...

class Walker:
    """For one thread."""

    def __init__(self, landscape: Landscape, seed: int, /) -> None: ...
    def anneal(
        self,
        start: _Ints,
        budget: Budget,
        sweeps: int,
        hot: float,
        cold: float,
        shifts: float,
        jitter: float = 0,
        greedy_sweeps: int = 0,
        exact: bool = True,
    ) -> _Ints: ...
    def graft(self, host: _Ints, donor: _Ints, size: int, /) -> _Ints: ...

class Picking:
    """Cheap alternatives for many choices; picking.hpp explains the arguments."""

    def __init__(
        self,
        first_choices: _Ints,
        first_alternatives: _Ints,
        first_takings: _Ints,
        takings: _Ints,
        ones: _Ints,
        others: _Ints,
        rivalries: _Ints,
        /,
    ) -> None: ...
    def pick(self, costs: _Floats, weights: _Floats, clash: float, barred: float, /) -> _Ints: ...

def colour_each(sizes: _Ints, counts: _Ints, weights: _Floats, clash: float, /) -> _Ints:
    """Colours for the nodes of several complete graphs; colouring.hpp explains the arguments."""

def instruction_set() -> str: ...
