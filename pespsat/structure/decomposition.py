"""Tree and branch decompositions of an undirected multigraph on the vertices 0, 1, ..."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from pespsat._native import widths
from pespsat.runtime.budget import Budget

Edge = tuple[int, int]

_HOPELESS_REST = 200
"""An elimination that gets stuck with more vertices left will not get through by breaking its ties otherwise."""


@dataclass(frozen=True)
class TreeDecomposition:
    """A forest with a bag for each vertex: the vertex and its separator. Children come before parents in `order`."""

    order: list[int]
    separators: list[tuple[int, ...]]
    """By vertex: its neighbours when it is eliminated, in elimination order. The first is its parent."""

    @property
    def width(self) -> int:
        return max(map(len, self.separators), default=0)


@dataclass(frozen=True)
class BranchDecomposition:
    """A binary tree. Its first nodes are the leaves, one for each edge; the joins follow, and the last is the root."""

    joins: list[tuple[int, int]]
    """The two children of each inner node; both come before it."""
    separators: list[tuple[int, ...]]
    """By node: the vertices that have edges both below it and elsewhere, ascending."""

    @property
    def width(self) -> int:
        return max(map(len, self.separators), default=0)


def neighbour_lists(num_vertices: int, edges: Iterable[Edge]) -> list[list[int]]:
    """Without loops and repeats."""
    neighbours: list[set[int]] = [set() for _ in range(num_vertices)]
    for first, second in edges:
        if first != second:
            neighbours[first].add(second)
            neighbours[second].add(first)
    return [sorted(around) for around in neighbours]


def tree_decomposition(
    num_vertices: int, edges: Iterable[Edge], max_width: int | None = None, budget: Budget | None = None, tries: int = 8
) -> TreeDecomposition | None:
    """The narrowest of some min-fill eliminations; None if none stays within `max_width` and the budget."""
    neighbours = neighbour_lists(num_vertices, edges)
    limit = num_vertices if max_width is None else max_width
    best = None
    for seed in range(tries):
        if limit < 0:
            break
        order = widths.min_fill_order(neighbours, limit, seed, budget or Budget())
        if len(order) == num_vertices:
            best = eliminate(neighbours, order)
            limit = best.width - 1
        elif best is None and num_vertices - len(order) > _HOPELESS_REST:
            break
    return best


def eliminate(neighbours: Sequence[Sequence[int]], order: list[int]) -> TreeDecomposition:
    """The decomposition that an elimination order gives."""
    rank = {vertex: index for index, vertex in enumerate(order)}
    later = [{other for other in around if rank[other] > rank[vertex]} for vertex, around in enumerate(neighbours)]
    separators: list[tuple[int, ...]] = [()] * len(order)
    for vertex in order:
        separator = separators[vertex] = tuple(sorted(later[vertex], key=rank.__getitem__))
        later[vertex].clear()
        if separator:
            later[separator[0]].update(separator[1:])
    return TreeDecomposition(order, separators)


def branch_decomposition(tree: TreeDecomposition, edges: Sequence[Edge]) -> BranchDecomposition:
    """From a tree decomposition of the same graph, and at most one wider. Each join stays within one bag."""
    rank = {vertex: index for index, vertex in enumerate(tree.order)}
    joins = join_along(tree, [min(edge, key=rank.__getitem__) for edge in edges])
    return BranchDecomposition(joins, separators_of(edges, joins))


def join_along(tree: TreeDecomposition, bag_of_leaf: Sequence[int]) -> list[tuple[int, int]]:
    """The joins of a binary tree that gathers the leaves bag by bag."""
    joins: list[tuple[int, int]] = []
    waiting: list[list[int]] = [[] for _ in tree.order]
    roots: list[int] = []
    for leaf, vertex in enumerate(bag_of_leaf):
        waiting[vertex].append(leaf)

    def join_all(nodes: list[int]) -> list[int]:
        while len(nodes) > 1:
            joins.append((nodes.pop(), nodes.pop()))
            nodes.append(len(bag_of_leaf) + len(joins) - 1)
        return nodes

    for vertex in tree.order:
        separator = tree.separators[vertex]
        (waiting[separator[0]] if separator else roots).extend(join_all(waiting[vertex]))
    join_all(roots)
    return joins


def separators_of(leaves: Sequence[Sequence[int]], joins: Sequence[tuple[int, int]]) -> list[tuple[int, ...]]:
    """For each node of a binary tree, the items that occur both in a leaf below it and in another leaf."""
    total = Counter(item for leaf in leaves for item in set(leaf))
    open_counts = {node: {item: 1 for item in leaf if total[item] > 1} for node, leaf in enumerate(leaves)}
    separators = [tuple(sorted(counts)) for counts in open_counts.values()]
    for join in joins:
        fewer, counts = sorted(map(open_counts.pop, join), key=len)
        for item, count in fewer.items():
            counts[item] = counts.get(item, 0) + count
            if counts[item] == total[item]:
                del counts[item]
        open_counts[len(separators)] = counts
        separators.append(tuple(sorted(counts)))
    return separators
