"""`solve_mis`, and the command over it."""

import itertools
import signal
import subprocess
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from case_support import command, refusal, write
from graph_support import optimum, planted_graph, tiny_graph, weight_of

import pespsat
from pespsat.independent_sets import solving

from support import COMMAND, data

RING = "p edge 5 5\ne 1 2\ne 2 3\ne 3 4\ne 4 5\ne 5 1\n"


def solved(weights, cliques, method="auto", **options):
    found = pespsat.solve_mis(cliques, method, weights=dict(enumerate(weights)), time_limit=None, **options)
    assert weight_of(weights, cliques, found.vertices) == found.value
    return found


def test_auto_proves_what_enumeration_finds():
    for seed in range(120):
        weights, cliques = tiny_graph(seed, 22)
        steps = []
        found, best = solved(weights, cliques, workers=1 + seed % 2, progress=steps.append), optimum(weights, cliques)
        assert (found.status, found.value, found.upper_bound) == ("optimal", best, best), seed
        assert all(step.value <= best <= step.upper_bound for step in steps)


@pytest.mark.parametrize("seed", range(6))
def test_kernels_that_no_cover_settles_are_proved(seed):
    graph = nx.random_regular_graph(5, 30, seed)
    weights, edges = [1 + seed % 2 * (vertex % 7) for vertex in range(30)], list(graph.edges)
    assert solved(weights, edges, work_limit=20, workers=1).status == "feasible"
    found = solved(weights, edges, workers=1)
    assert (found.status, found.value) == ("optimal", optimum(weights, edges))


def test_cr_finds_what_enumeration_finds():
    for seed in range(40):
        weights, cliques = tiny_graph(seed)
        found = solved(weights, cliques, "cr", work_limit=1, depth=1 + seed % 4)
        assert found.value == optimum(weights, cliques) <= found.upper_bound, seed


def test_cliques_too_large_to_list_give_their_bound(monkeypatch):
    monkeypatch.setattr(solving, "_MAX_PAIRS_TO_LIST", 0)
    found = solved(*planted_graph(2), workers=2)
    assert (found.status, found.value) == ("optimal", 12)


@pytest.mark.parametrize("method", solving.METHODS)
def test_the_same_seed_and_work_give_the_same_set(method):
    graph = nx.gnm_random_graph(400, 3000, 1)
    first, second = (pespsat.solve_mis(graph, method, work_limit=20, workers=1, time_limit=None) for _ in range(2))
    assert first == second


def test_networkx_keeps_its_nodes_weights_and_loops(caplog):
    graph = nx.MultiDiGraph([("a", (1, 2)), ((1, 2), "a"), ((1, 2), "c"), ("d", "d")])
    graph.add_node("alone", weight=2.0)
    assert set(pespsat.solve_mis(graph).vertices) == {"a", "c", "alone"}
    assert "'d'" in caplog.text
    graph.nodes[1, 2]["weight"] = np.int8(3)
    assert set(pespsat.solve_mis(graph, "cr", work_limit=1).vertices) == {(1, 2), "alone"}
    assert pespsat.solve_mis(nx.Graph()) == pespsat.IndependentSet("optimal", 0, 0, ())
    assert pespsat.solve_mis([[], ["x", "x"]]).vertices == ("x",)


def test_the_complement_gives_a_clique():
    for seed in range(10):
        graph = nx.gnp_random_graph(16, 0.5, seed)
        found = pespsat.solve_mis(graph, complement=True, time_limit=None)
        assert found.value == nx.max_weight_clique(graph, None)[1]
        assert all(graph.has_edge(*pair) for pair in itertools.combinations(found.vertices, 2))


@pytest.mark.parametrize(
    ("graph", "options", "cause"),
    [
        (7, {}, "list of cliques"),
        ([1, 2], {}, "list of cliques"),
        (["ab"], {}, "list of cliques"),
        ([[1, 2]], {"weights": {1: 1}}, "vertex 2 is in a clique"),
        ([[1]], {"weights": {1: 0.5}}, "whole numbers"),
        ([[1]], {"weights": {1: float("nan")}}, "whole numbers"),
        ([[1]], {"weights": {1: -1}}, "whole numbers"),
        ([[0]], {"weights": [1]}, "mapping"),
        ([[1, 2, 3]], {"complement": True}, "edges"),
        ([[1]], {"method": "best"}, "unknown method"),
        ([[1]], {"depth": 3}, "method cr"),
    ],
)
def test_bad_arguments_are_refused(graph, options, cause):
    with pytest.raises(pespsat.InputError, match=cause):
        pespsat.solve_mis(graph, **options)


def test_a_wrong_set_is_not_returned(monkeypatch):
    monkeypatch.setattr(solving.GraphRun, "_supervise", lambda run, _: run._report(np.array([0, 1], np.int32), 2))
    with pytest.raises(AssertionError, match="conflict"):
        pespsat.solve_mis([[1, 2]])


@pytest.mark.usefixtures("in_tmp_path")
def test_the_command():
    write({"ring.dimacs": RING + "n 1 1\nn 2 5\nn 3 1\nn 4 1\nn 5 4\n"})
    ended = command("mis ring.dimacs --json -o set.txt")
    assert [ended[key] for key in ("status", "value", "upper_bound", "vertices")] == ["optimal", 9, 9, [2, 5]]
    assert (ended.code, ended.notices, Path("set.txt").read_text()) == (0, "", "2\n5\n")
    assert "value:       6\n" in command("mis ring.dimacs --complement").out
    assert "is the input" in refusal("mis ring.dimacs -o ring.dimacs")
    assert "cannot be written" in refusal("mis ring.dimacs -o no/set.txt")


def test_a_signal_ends_the_command_with_the_best_set(tmp_path):
    edges = nx.gnm_random_graph(900, 20_000, 0).edges
    (tmp_path / "g.gr").write_text("p td 900 20000\n" + "".join(f"{u + 1} {v + 1}\n" for u, v in edges))
    words = [*COMMAND, "mis", tmp_path / "g.gr", "--json", "--time-limit", "inf"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        assert "value" in process.stderr.readline()
        process.send_signal(signal.SIGTERM)
        out, _ = process.communicate()
    assert (process.returncode, '"feasible"' in out, '"interrupted": true' in out) == (0, True, True)


def test_a_public_optimum_is_proved():
    found = pespsat.solve_mis(data("graphs", "vc-exact_187.gr.xz"), time_limit=None, workers=1)
    assert (found.status, found.value) == ("optimal", 1489)
