"""The fewest turns, by a table for each bag of a tree decomposition with an entry for each order of the bag."""

import itertools
import math
from collections import defaultdict
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from pespsat.diagrams.ordering.turns import StationSequence, Triple, stations_of, triples
from pespsat.structure.decomposition import tree_decomposition

MAX_BAG = 10


def order_by_dynamic_program(routes: Sequence[StationSequence], max_entries: float = math.inf) -> list[int] | None:
    """None if a bag is larger than MAX_BAG, or the tables have more than `max_entries` in all."""
    stations = stations_of(routes)
    number = {station: index for index, station in enumerate(stations)}
    counts = triples([[number[station] for station in route] for route in routes])
    triangles = [pair for triple in counts for pair in itertools.combinations(triple, 2)]
    tree = tree_decomposition(len(stations), triangles, max_width=MAX_BAG - 1)
    if tree is None or sum(math.factorial(len(separator) + 1) for separator in tree.separators) > max_entries:
        return None
    rank = {station: index for index, station in enumerate(tree.order)}
    settled_at: defaultdict[int, list[Triple]] = defaultdict(list)
    for triple in counts:
        settled_at[min(triple, key=rank.__getitem__)].append(triple)

    from_children: defaultdict[int, list[tuple[tuple[int, ...], NDArray[np.int32]]]] = defaultdict(list)
    best_level = {}
    for station in tree.order:
        separator = tree.separators[station]
        level = dict(zip((station, *separator), _all_orders(len(separator) + 1), strict=True))
        turns = np.zeros(len(level[station]), dtype=np.int32)
        for a, b, c in settled_at[station]:
            turns += ((level[a] < level[b]) != (level[b] < level[c])) * np.int32(counts[a, b, c])
        for shared, table in from_children.pop(station, []):
            turns += table[_order_index([level[other] for other in shared])]
        by_level = turns.reshape(len(level), -1)
        best_level[station] = by_level.argmin(axis=0).astype(np.int8)
        if separator:
            from_children[separator[0]].append((separator, by_level.min(axis=0)))

    order: list[int] = []
    for station in reversed(tree.order):
        places = np.array([order.index(other) for other in tree.separators[station]], dtype=np.int64)
        level_in_bag = int(best_level[station][_order_index(list(places))])
        order.insert([*sorted(places), len(order)][level_in_bag], station)
    return [stations[index] for index in order]


@cache
def _all_orders(size: int) -> NDArray[np.int8]:
    """Row i holds the level of item i in each permutation, and the permutations are in lexicographic order."""
    if size == 1:
        return np.zeros((1, 1), dtype=np.int8)
    rest = _all_orders(size - 1)
    blocks = [np.vstack([np.full_like(rest[0], first), rest + (rest >= first)]) for first in range(size)]
    return np.hstack(blocks)


def _order_index(levels: Sequence[NDArray[np.integer]]) -> NDArray[np.int32]:
    """The lexicographic number of the permutation that sorts as the levels do (its Lehmer code)."""
    index = np.zeros(np.shape(levels[0]) if levels else (), dtype=np.int32)
    for position, level in enumerate(levels):
        index *= len(levels) - position
        index += sum((later < level for later in levels[position + 1 :]), np.int8(0))
    return index
