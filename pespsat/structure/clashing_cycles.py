"""Finding short cycles whose durations cannot add up to a multiple of the period, without a SAT solver."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Iterator
from math import gcd, inf
from typing import NamedTuple

from pespsat.instance import Arrays
from pespsat.runtime.budget import Budget
from pespsat.values import Ints


class DirectedActivity(NamedTuple):
    """An activity, taken forwards or backwards: it leads to `event` in `least..least + span` time units."""

    event: int
    least: int
    span: int
    modulus: int
    position: int


def steps_around(arrays: Arrays, positions: Ints) -> dict[int, list[DirectedActivity]]:
    """For each event, the steps from it along these activities."""
    around = defaultdict(list)
    columns = (arrays.tails, arrays.heads, arrays.lower, arrays.spans, arrays.moduli)
    rows = zip(positions.tolist(), *(column[positions].tolist() for column in columns), strict=True)
    for position, tail, head, lower, span, modulus in rows:
        around[tail].append(DirectedActivity(head, lower, span, modulus, position))
        around[head].append(DirectedActivity(tail, -lower - span, span, modulus, position))
    return around


class _Path(NamedTuple):
    span: int
    hops: int
    event: int
    least: int
    modulus: int
    position: int
    previous: int


def clashing_cycles(
    arrays: Arrays, positions: Ints, first_roots: Iterable[int], work: int, budget: Budget
) -> Iterator[list[int]]:
    """Ever shorter such cycles, from trees of tightest paths, until about `work` steps have been tried."""
    around = steps_around(arrays, positions[arrays.spans[positions] < arrays.moduli[positions] - 1])
    crossings = sorted((event for event in around if len(around[event]) > 2), key=lambda event: -len(around[event]))
    shortest = inf
    for root in dict.fromkeys([*first_roots, *crossings]):
        tree: dict[int, _Path] = {}
        frontier = [_Path(0, 0, root, 0, 0, -1, -1)]
        while frontier and work > 0 and not budget.expired:
            path = heapq.heappop(frontier)
            if tree.setdefault(path.event, path) is not path:
                continue
            work -= len(around[path.event])
            for event, least, span, modulus, position in around[path.event]:
                least, span, modulus = path.least + least, path.span + span, gcd(path.modulus, modulus)
                if (other := tree.get(event)) is None:
                    if 2 * span < modulus and 2 * (path.hops + 1) < shortest:
                        heapq.heappush(
                            frontier, _Path(span, path.hops + 1, event, least, modulus, position, path.event)
                        )
                elif (other.least + other.span - least) % gcd(modulus, other.modulus) > span + other.span:
                    cycle = {position} | _to_root(tree, path) ^ _to_root(tree, other)
                    if len(cycle) < shortest:
                        shortest = len(cycle)
                        yield sorted(cycle)


def _to_root(tree: dict[int, _Path], path: _Path) -> set[int]:
    positions = set()
    while path.hops:
        positions.add(path.position)
        path = tree[path.previous]
    return positions
