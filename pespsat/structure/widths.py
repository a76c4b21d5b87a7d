"""Bounds on treewidth, branchwidth and carvingwidth. Each upper bound is the width of a decomposition."""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple

from pespsat._native.widths import narrowed
from pespsat.runtime.budget import Budget
from pespsat.structure.decomposition import (
    BranchDecomposition,
    Edge,
    branch_decomposition,
    join_along,
    neighbour_lists,
    separators_of,
    tree_decomposition,
)

_ANNEALING_WORK = 250_000_000
"""Separator entries that one annealing run visits: a few seconds."""
_MAX_SWEEPS = 4000


class Bounds(NamedTuple):
    lower: int
    upper: int


def tree_and_branch_width(num_vertices: int, edges: Sequence[Edge], seed: int, budget: Budget) -> tuple[Bounds, Bounds]:
    """Of the graph without loops and parallel edges."""
    neighbours = neighbour_lists(num_vertices, edges)
    size, core = _without_low_degrees(neighbours)
    # Without a core the bound is exact, and quick.
    least = _contraction_degeneracy(neighbours, budget.part(budget.remaining / 4) if core else Budget())
    if not core:
        branchwidth = max(
            (sum(len(neighbours[end]) > 1 for end in set(edge)) for edge in edges if len(set(edge)) > 1), default=0
        )
        return Bounds(least, least), Bounds(branchwidth, branchwidth)
    treewidth, branchwidth = size - 1, size
    if tree := tree_decomposition(size, core, budget=budget.part(budget.remaining / 2), tries=4):
        treewidth = tree.width
        branches = _annealed(core, branch_decomposition(tree, core), True, seed, budget.part(budget.remaining / 2))
        treewidth = min(treewidth, _largest_bag(branches) - 1)
        branchwidth = _annealed(core, branches, False, seed, budget).width
    # Robertson and Seymour (1991): branchwidth <= treewidth + 1 <= 3/2 branchwidth.
    return Bounds(least, treewidth), Bounds(math.ceil(2 * (least + 1) / 3), min(branchwidth, treewidth + 1))


def carving_width(
    num_vertices: int, edges: Sequence[Edge], least_branchwidth: int, seed: int, budget: Budget
) -> Bounds:
    """Parallel edges count; loops do not."""
    incident: list[list[int]] = [[] for _ in range(num_vertices)]
    for index, (first, second) in enumerate(edges):
        if first != second:
            incident[first].append(index)
            incident[second].append(index)
    lower = max([math.ceil(least_branchwidth / 2), *map(len, incident)])
    tree = tree_decomposition(num_vertices, edges, budget=budget.part(budget.remaining / 2), tries=1)
    if tree is None:
        return Bounds(lower, len(edges))
    joins = join_along(tree, range(num_vertices))
    carving = _annealed(incident, BranchDecomposition(joins, separators_of(incident, joins)), True, seed, budget)
    return Bounds(lower, _annealed(incident, carving, False, seed, budget).width)


def _annealed(
    leaves: Sequence[Sequence[int]], tree: BranchDecomposition, of_bags: bool, seed: int, budget: Budget
) -> BranchDecomposition:
    if not tree.joins or budget.expired:
        return tree
    sweeps = min(_MAX_SWEEPS, _ANNEALING_WORK // (1 + sum(map(len, tree.separators))))
    children = narrowed(tree.joins, tree.separators, of_bags, sweeps if of_bags else sweeps // 3, seed % 2**64, budget)
    top_down = [len(tree.separators) - 1]
    for node in top_down:
        top_down.extend(child for child in children[node - len(leaves)] if child >= len(leaves))
    number = {node: index for index, node in enumerate(reversed(top_down), len(leaves))}
    pairs = (children[node - len(leaves)] for node in number)
    joins = [(number.get(left, left), number.get(right, right)) for left, right in pairs]
    return BranchDecomposition(joins, separators_of(leaves, joins))


def _largest_bag(tree: BranchDecomposition) -> int:
    """The unions of sibling separators are the bags of a tree decomposition."""
    return max(len({*tree.separators[left], *tree.separators[right]}) for left, right in tree.joins)


def _without_low_degrees(neighbours: Sequence[Sequence[int]]) -> tuple[int, list[Edge]]:
    """Contract vertices of up to two neighbours, which keeps any treewidth or branchwidth above 2, and renumber."""
    graph = {vertex: set(around) for vertex, around in enumerate(neighbours)}
    waiting = list(graph)
    while waiting:
        if (vertex := waiting.pop()) in graph and len(graph[vertex]) <= 2:
            around = graph.pop(vertex)
            for other in around:
                graph[other].remove(vertex)
                graph[other] |= around - {other}
            waiting += around
    number = {vertex: index for index, vertex in enumerate(graph)}
    return len(graph), [
        (number[vertex], number[other]) for vertex in graph for other in graph[vertex] if vertex < other
    ]


def _contraction_degeneracy(neighbours: Sequence[Sequence[int]], budget: Budget) -> int:
    """A minor's least degree bounds the treewidth. Contract each least vertex into the neighbour least like it."""
    graph = {vertex: set(around) for vertex, around in enumerate(neighbours)}
    queue = sorted((len(around), vertex) for vertex, around in graph.items())
    bound = 0
    while queue and not budget.expired:
        degree, vertex = heapq.heappop(queue)
        if vertex not in graph or len(graph[vertex]) != degree or not degree:
            continue
        bound = max(bound, degree)
        around = graph.pop(vertex)
        _, _, target = min((len(graph[other] & around), len(graph[other]), other) for other in around)
        graph[target] |= around - {target}
        for other in around:
            graph[other].remove(vertex)
            if other != target:
                graph[other].add(target)
            heapq.heappush(queue, (len(graph[other]), other))
    return bound
