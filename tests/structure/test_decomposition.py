import random

import networkx as nx
import pytest

from pespsat.runtime.budget import Budget
from pespsat.structure.decomposition import branch_decomposition, neighbour_lists, tree_decomposition


def multigraph(seed):
    rng = random.Random(seed)
    size = rng.randint(1, 14)
    return size, [(rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(0, 3 * size))]


@pytest.mark.parametrize("seed", range(60))
def test_tree_decomposition_meets_the_definition(seed):
    size, edges = multigraph(seed)
    tree = tree_decomposition(size, edges)
    bags = [{vertex, *separator} for vertex, separator in enumerate(tree.separators)]
    forest = nx.empty_graph(size)
    forest.add_edges_from((vertex, above[0]) for vertex, above in enumerate(tree.separators) if above)
    assert nx.is_forest(forest)
    assert all(any(set(edge) <= bag for bag in bags) for edge in edges)
    for vertex in range(size):
        assert nx.is_connected(forest.subgraph(node for node in forest if vertex in bags[node]))


@pytest.mark.parametrize("seed", range(60))
def test_each_step_adds_the_least_fill(seed):
    size, edges = multigraph(seed)
    graph = nx.Graph(dict(enumerate(neighbour_lists(size, edges))))
    for vertex in tree_decomposition(size, edges, tries=1).order:
        missing = {node: list(nx.non_edges(graph.subgraph(graph[node]))) for node in graph}
        assert len(missing[vertex]) == min(map(len, missing.values()))
        graph.add_edges_from(missing[vertex])
        graph.remove_node(vertex)


@pytest.mark.parametrize("seed", range(60))
def test_branch_decomposition_meets_the_definition(seed):
    size, edges = multigraph(seed)
    tree = tree_decomposition(size, edges)
    branches = branch_decomposition(tree, edges)
    below = [[leaf] for leaf in range(len(edges))]
    for left, right in branches.joins:
        below.append(below[left] + below[right])
    assert not edges or sorted(below[-1]) == list(range(len(edges)))
    for leaves, separator in zip(below, branches.separators, strict=True):
        inside = {vertex for leaf in leaves for vertex in edges[leaf]}
        outside = {vertex for leaf, edge in enumerate(edges) if leaf not in leaves for vertex in edge}
        assert separator == tuple(sorted(inside & outside))
    assert branches.width <= tree.width + 1


def test_gives_up_past_the_width_or_the_budget():
    clique = list(nx.complete_graph(6).edges)
    assert tree_decomposition(6, clique, max_width=4) is None
    assert tree_decomposition(6, clique, max_width=5).width == 5
    assert tree_decomposition(6, clique, budget=Budget(0)) is None
    assert tree_decomposition(0, []).width == 0
