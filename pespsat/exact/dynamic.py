"""Dynamic programs over tree and branch decompositions (Lindner and Reisch, 2022), on a network of cost tables.

Both are plans of one kind of step: add some tables, and minimise over the nodes that no other table has. Shifting all
times changes no cost, so every table fixes its first node at time 0.
"""

import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat._native.search import Network
from pespsat.runtime.budget import Budget
from pespsat.structure.decomposition import TreeDecomposition, branch_decomposition
from pespsat.values import Ints

_BLOCK = 1 << 18

Grid = Mapping[int, Any]
"""For each node a time, or an array of times; the arrays broadcast together."""


class EliminationStep(NamedTuple):
    inputs: list[int]
    """Tables by number: first the network's edges, then the results of the steps."""
    kept: list[int]
    dropped: list[int]


@dataclass(frozen=True)
class Elimination:
    steps: list[EliminationStep]
    entries: int
    """Of all tables together; they are kept, to trace the timetable back."""
    work: int
    """The number of additions."""


class _JointCosts(NamedTuple):
    nodes: list[int]
    costs: NDArray[np.float64]
    """With an axis for each node but the first, for its time after that one's."""

    def at(self, times: Grid) -> Any:
        axes = zip(self.nodes[1:], self.costs.shape, strict=True)
        return self.costs[tuple((times[node] - times[self.nodes[0]]) % size for node, size in axes)]


def edges_of(network: Network) -> list[tuple[int, int]]:
    return list(zip(network.tails.tolist(), network.heads.tolist(), strict=True))


def tree_plan(network: Network, tree: TreeDecomposition) -> Elimination:
    """A step for each bag."""
    edges = edges_of(network)
    rank = {node: index for index, node in enumerate(tree.order)}
    inputs: list[list[int]] = [[] for _ in tree.order]
    for number, edge in enumerate(edges):
        inputs[min(edge, key=rank.__getitem__)].append(number)
    for number, node in enumerate(tree.order, len(edges)):
        if tree.separators[node]:
            inputs[tree.separators[node][0]].append(number)
    return _plan(network, (EliminationStep(inputs[node], list(tree.separators[node]), [node]) for node in tree.order))


def branch_plan(network: Network, tree: TreeDecomposition) -> Elimination:
    """A step for each inner node of the branch decomposition that the tree decomposition gives."""
    edges = edges_of(network)
    branches = branch_decomposition(tree, edges)
    scopes = [*edges, *branches.separators[len(edges) :]]
    steps = [
        EliminationStep([left, right], list(kept), sorted({*scopes[left], *scopes[right]} - set(kept)))
        for (left, right), kept in zip(branches.joins, scopes[len(edges) :], strict=True)
    ]
    return _plan(network, [EliminationStep([0], [], list(edges[0]))] if len(edges) == 1 else steps)


def _plan(network: Network, steps: Iterable[EliminationStep]) -> Elimination:
    periods = network.periods.tolist()
    # Fixing the node with the longest period saves the most.
    ordered = [step._replace(kept=sorted(step.kept, key=lambda node: -periods[node])) for step in steps]
    entries = sum(math.prod(periods[node] for node in step.kept[1:]) for step in ordered)
    work = sum(len(step.inputs) * math.prod(periods[node] for node in _free(step)) for step in ordered)
    return Elimination(ordered, entries, work)


def _free(step: EliminationStep) -> list[int]:
    return [*step.kept, *step.dropped][1:]


def run_plan(network: Network, plan: Elimination, budget: Budget) -> Ints | None:
    """Times of least cost, which is infinite if there is no timetable. None if the budget ends first."""
    periods, costs = network.periods.tolist(), network.tables
    tables = [
        _JointCosts(list(edge), costs[offset : offset + modulus])
        for edge, offset, modulus in zip(edges_of(network), network.offsets, network.moduli, strict=True)
    ]
    for step in plan.steps:
        if (table := _minimised(step, tables, periods, budget)) is None:
            return None
        tables.append(table)
    times = dict.fromkeys(range(network.num_nodes), 0)
    for step in reversed(plan.steps):
        times |= _best_dropped(step, tables, periods, times)
    return np.array(list(times.values()), dtype=np.int64)


def _minimised(
    step: EliminationStep, tables: list[_JointCosts], periods: list[int], budget: Budget
) -> _JointCosts | None:
    free, axes = _free(step), step.kept[1:]
    costs = np.full([periods[node] for node in axes], np.inf)
    for fixed, sums in _sums(step, tables, free, periods, dict.fromkeys([*step.kept, *step.dropped], 0)):
        if budget.expired:
            return None
        least = sums.min(axis=tuple(range(max(0, len(axes) - len(fixed)), sums.ndim)))
        part = fixed[: len(axes)]
        costs[part] = np.minimum(costs[part], least)
    return _JointCosts(step.kept, costs)


def _best_dropped(step: EliminationStep, tables: list[_JointCosts], periods: list[int], times: Grid) -> dict[int, int]:
    free = step.dropped if step.kept else step.dropped[1:]
    known = {node: times[node] for node in (*step.kept, *step.dropped)}
    _, best = min(
        (sums.min(), (*fixed, *map(int, np.unravel_index(sums.argmin(), sums.shape))))
        for fixed, sums in _sums(step, tables, free, periods, known)
    )
    return dict(zip(free, best, strict=True))


def _sums(
    step: EliminationStep, tables: list[_JointCosts], free: Sequence[int], periods: list[int], known: Grid
) -> Iterator[tuple[tuple[int, ...], NDArray[np.float64]]]:
    """The sum of the inputs over all times of the free nodes, in blocks; each with the times of the leading nodes."""
    sizes = [periods[node] for node in free]
    leading = next(count for count in range(len(free) + 1) if math.prod(sizes[count:]) <= _BLOCK)
    grid = dict(zip(free[leading:], np.indices(sizes[leading:], sparse=True), strict=True))
    for fixed in itertools.product(*map(range, sizes[:leading])):
        times = {**known, **grid, **dict(zip(free, fixed, strict=False))}
        sums = np.zeros(sizes[leading:])
        for number in step.inputs:
            sums += tables[number].at(times)
        yield fixed, sums
