"""The clocks of tied nodes, with a twin for each that runs backwards."""

from collections.abc import Collection, Sequence

import numpy as np
from numpy.typing import NDArray

from pespsat.encodings.clocks import Clocks
from pespsat.encodings.ranges import starts_of
from pespsat.encodings.reductions import Edge
from pespsat.values import Ints


class TwinClocks(Clocks):
    """Clock n is node n. Clock `num_nodes + n` is its twin, which shows `period - 1` less the node's time.

    A twin needs no variables: "twin <= t" is the negation of "node <= period - 2 - t". A sum of two times is then a
    difference from a twin. Node 0 is the one root, and clocks that are not `running` stay at 0.
    """

    def __init__(self, num_nodes: int, period: int, running: Collection[int]) -> None:
        self._period, self._num_nodes = period, num_nodes
        self.events = np.arange(2 * num_nodes)
        self.sizes = np.where(np.isin(self.events, list(running)) & (self.events > 0), period, 1)
        self._own_sizes = self.sizes[:num_nodes]
        self.first_variables = 1 + starts_of(self._own_sizes - 1)
        self.num_variables = int((self._own_sizes - 1).sum())

    def connect(self, edges: Sequence[Edge]) -> None:
        rows = [(edge.tail, edge.head, edge.table.modulus) for edge in edges]
        self.tails, self.heads, self.moduli = np.array(rows, dtype=np.int64).reshape(-1, 3).T

    def at_most(self, clocks: Ints, times: Ints) -> Ints:
        is_twin = clocks >= self._num_nodes
        own = super().at_most(clocks - is_twin * self._num_nodes, np.where(is_twin, self._period - 2 - times, times))
        return np.where(is_twin, -own, own)

    def with_twins(self, times: Ints) -> Ints:
        return np.append(times, self._period - 1 - times)

    def readings(self, times: Ints) -> Ints:
        return times * (self.sizes > 1)

    def times(self, model: NDArray[np.bool_], target: Ints) -> Ints:
        return self.with_twins(np.where(self._own_sizes > 1, self._shown(model), target[: self._num_nodes]))
