import itertools
import json
from functools import cache

import networkx as nx
import numpy as np
import pytest

from pespsat import Instance
from pespsat.methods.analyzing import analyze
from pespsat.structure.decomposition import tree_decomposition
from pespsat.structure.parameters import count_components

from support import ROOT, data, pespsat_command, planted_instance, tiny_instance


def instance_of(graph):
    return Instance.from_activities([(*edge, 1, 9) for edge in graph.edges], 10, graph.nodes)


def treewidth(graph):
    @cache
    def best(gone):
        """The least width with which these vertices can be eliminated first."""
        reach = (nx.node_connected_component(graph.subgraph(gone), last) for last in gone)
        options = (
            max(best(gone - {last}), len(nx.node_boundary(graph, part))) for last, part in zip(gone, reach, strict=True)
        )
        return min(options, default=0)

    return best(frozenset(graph))


def tree_width_over(leaves):
    """The least width of a binary tree over the leaves, which are sets of items."""
    everything = frozenset(range(len(leaves)))

    @cache
    def best(below):
        inside, outside = ({item for leaf in part for item in leaves[leaf]} for part in (below, everything - below))
        parts = (
            frozenset(part) for size in range(1, len(below) // 2 + 1) for part in itertools.combinations(below, size)
        )
        return max(len(inside & outside), min((max(best(part), best(below - part)) for part in parts), default=0))

    return best(everything)


@pytest.mark.parametrize("seed", range(30))
def test_parameters_agree_with_brute_force(seed):
    graph = nx.gnm_random_graph(5 + seed % 2, seed % 10 + 1, seed)
    found = vars(analyze(instance_of(graph), time_limit=None))
    subsets = (set(part) for size in range(len(graph)) for part in itertools.combinations(graph, size))
    assert found["vertex_cover"] == len(next(part for part in subsets if all(part & set(edge) for edge in graph.edges)))
    assert found["cyclomatic_number"] == len(nx.cycle_basis(graph))
    assert found["components"] == nx.number_connected_components(graph)
    assert found["max_degree"] == max(degree for _, degree in graph.degree)
    exact = {
        "treewidth": treewidth(graph),
        "branchwidth": tree_width_over(list(graph.edges)),
        "carvingwidth": tree_width_over([{frozenset(edge) for edge in graph.edges(vertex)} for vertex in graph]),
    }
    for name, value in exact.items():
        assert found[name].lower <= value == found[name].upper, name


@pytest.mark.parametrize("seed", range(8))
def test_diameter_agrees_with_networkx(seed):
    graph = nx.gnm_random_graph(40, 30 + 4 * seed, seed)
    expected = max(nx.diameter(graph.subgraph(part)) for part in nx.connected_components(graph))
    assert vars(analyze(instance_of(graph), time_limit=None))["diameter"] == expected


def test_annealing_narrows_a_grid_but_not_past_its_known_widths():
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(9, 9))
    found = vars(analyze(instance_of(grid), time_limit=None))
    assert 9 <= found["treewidth"].upper < tree_decomposition(len(grid), grid.edges).width
    assert found["branchwidth"].upper == 9


@pytest.mark.parametrize("instance", [Instance.from_activities([], 60), *map(tiny_instance, range(20))])
def test_loops_parallels_and_emptiness_give_ordered_bounds(instance):
    found = vars(analyze(instance, time_limit=None, workers=2))
    for name in ("treewidth", "branchwidth", "carvingwidth", "vertex_cover_bounds"):
        assert 0 <= found[name].lower <= found[name].upper


def test_without_time_only_the_sizes_are_known():
    found = vars(analyze(planted_instance(1), time_limit=0))
    assert (found["events"], found["cyclomatic_number"], found["diameter"], found["treewidth"]) == (
        200,
        501,
        None,
        None,
    )


def test_the_command_prints_json_or_words():
    plan = ROOT / "instances" / "larkvale"
    found = json.loads(pespsat_command("analyze", plan, "--json").stdout)
    assert (found["lines"], found["stations"], found["lines_recovered"]) == (6, 25, False)
    assert found["treewidth"][0] <= found["treewidth"][1]
    assert f"events: {found['events']}" in " ".join(pespsat_command("analyze", plan, "--time-limit", 0).stdout.split())


def test_published_parameters_of_r1l1():
    found = json.loads(
        pespsat_command("analyze", data("pesplib", "R1L1.txt"), "--period", 60, "--json", "--time-limit", "inf").stdout
    )
    names = ("events", "activities", "cyclomatic_number", "vertex_cover", "diameter", "max_degree", "lines", "stations")
    assert [found[name] for name in names] == [3664, 6385, 2722, 1832, 88, 26, 55, 522]
    assert found["treewidth"][0] <= 97
    assert 57 <= found["treewidth"][1] <= 120


@pytest.mark.parametrize("seed", range(30))
def test_components_are_counted_as_networkx_counts_them(seed):
    tails, heads = np.random.default_rng(seed).integers(60, size=(2, 2 * seed))
    graph = nx.empty_graph(60)
    graph.add_edges_from(zip(tails.tolist(), heads.tolist(), strict=True))
    assert count_components(60, tails, heads) == nx.number_connected_components(graph)
