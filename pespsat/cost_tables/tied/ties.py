"""Events whose times settle each other, by a fixed difference or by symmetry, as one node."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.instance import Arrays
from pespsat.values import Ints

Bools = NDArray[np.bool_]


class Equation(NamedTuple):
    """The head's time less the tail's, or plus it if `mirrored`, is `value`."""

    tail: int
    head: int
    value: int
    mirrored: bool = False


class PairEdges(NamedTuple):
    """Pairs of events as edges between nodes: their difference, or sum, is `factor * difference + shift`.

    The difference of a mirrored edge is the sum of its nodes' times. What depends on one node lies on an edge from
    node 0, and what depends on none on the loop at node 0.
    """

    tails: Ints
    heads: Ints
    mirrored: Bools
    factors: Ints
    shifts: Ints


def rigid_equations(arrays: Arrays, hard: Bools) -> Iterator[Equation]:
    whole = (arrays.moduli == arrays.periods[arrays.tails]) & (arrays.moduli == arrays.periods[arrays.heads])
    rigid = hard & whole & (arrays.spans == 0)
    return map(Equation, *(column[rigid].tolist() for column in (arrays.tails, arrays.heads, arrays.lower)))


class Ties:
    """An event's time is its sign times its node's time, plus its offset.

    One more event than the instance has stands for the start of the period. It is in node 0, which stays at time 0,
    and so is the event `zero`.
    """

    def __init__(self, arrays: Arrays, period: int, equations: Iterable[Equation], zero: int | None = None) -> None:
        self.start = start = len(arrays.periods)
        self._zero = start if zero is None else zero
        self._periods = np.append(arrays.periods, period)
        steps: list[list[tuple[int, int, int]]] = [[] for _ in self._periods]
        for tail, head, value, mirrored in [Equation(start, self._zero, 0), *equations]:
            steps[tail].append((head, -1 if mirrored else 1, value))
            steps[head].append((tail, -1, value) if mirrored else (tail, 1, -value))
        found: dict[int, tuple[int, int, int]] = {}
        roots: list[int] = []
        for root in (event for event in (start, *range(start)) if event not in found):
            found[root], stack = (len(roots), 1, 0), [root]
            roots.append(root)
            while stack:
                node, sign, offset = found[event := stack.pop()]
                for other, factor, value in steps[event]:
                    if other not in found:
                        found[other] = node, sign * factor, (factor * offset + value) % period
                        stack.append(other)
        self.nodes, self.signs, self.offsets = np.array([found[event] for event in range(start + 1)]).T.copy()
        self._roots = np.array(roots)
        self.node_periods = self._periods[self._roots]

    def project(self, times: NDArray[np.integer]) -> NDArray[np.int32]:
        """The nodes' times, given the events'."""
        extended = np.append(times, 0)
        extended[:-1] -= extended[self._zero]
        return np.asarray(extended[self._roots] % self.node_periods, np.int32)

    def event_times(self, times: NDArray[np.integer]) -> Ints:
        """With the start of the period last."""
        return (self.signs * times[self.nodes] + self.offsets) % self._periods  # type: ignore[no-any-return]

    def restore(self, times: NDArray[np.integer]) -> Ints:
        return self.event_times(times)[:-1]

    def place(self, tails: Ints, heads: Ints, mirrored: Bools | bool = False) -> PairEdges:
        towards = np.where(mirrored, 1, -1)
        one, other = self.nodes[tails], self.nodes[heads]
        of_one, of_other = towards * self.signs[tails] * (one > 0), self.signs[heads] * (other > 0)
        low, high = np.minimum(one, other), np.maximum(one, other)
        is_single = (low == high) | (low == 0)
        factors = np.where(is_single, of_one + of_other, np.where(one < other, of_other, of_one))
        shifts = self.offsets[heads] + towards * self.offsets[tails]
        return PairEdges(low * ~is_single, high * (factors != 0), ~is_single & (of_one == of_other), factors, shifts)
