import gzip
import lzma

import pytest
from case_support import command, copy_case, refusal

from pespsat import InputError, TooLargeError, solve_mis
from pespsat.formats import graphs
from pespsat.formats.graphs import read_graph

DIMACS = "c a path, and one more\np edge 4 2\ne 1 2\nc even here\n\ne 3 2\n"


def read(tmp_path, content):
    (tmp_path / "g").write_bytes(content.encode() if isinstance(content, str) else content)
    graph = read_graph(tmp_path / "g")
    return graph.weights.tolist(), sorted({tuple(sorted(edge)) for edge in graph.members.reshape(-1, 2).tolist()})


@pytest.mark.parametrize(
    "content",
    [
        DIMACS,
        DIMACS.replace("\n", " \r\n").replace(" ", "\t ").upper().encode("utf-16"),
        gzip.compress(DIMACS.encode()),
        lzma.compress(DIMACS.encode("utf-8-sig")),
        "p col 4 4\ne 1 2\ne 2 1\ne 2 3\ne 3 2",
        "p td 4 2\n1 2\n2 3\n",
        "p 4 2\ne 1 2\ne 2 3\n",
        "p edge 4 2\ne 1 2 7\ne 2 3 -0.5e1\n",
        "p sp 4 4\na 1 2 7\na 2 1 7\na 2 3 1\na 3 2 1\n",
        "%%MatrixMarket matrix coordinate pattern symmetric\n4 4 2\n2 1\n3 2\n",
        "%%MatrixMarket matrix coordinate real symmetric\n% a remark\n4 4 2\n2 1 0.5\n3 2 4\n",
        "4 2 1\n2 0.5\n1 0.5 3 -8\n2 -8\n\n",
        "% METIS\n4 2\n2\n% between\n1 3\n2\n\n\n",
        "4 2 0\n2\n1 3\n2",
        "4 2 001\n2 9\n1 9 3 8\n2 8\n\n",
    ],
)
@pytest.mark.parametrize("block", [3, 1000])
def test_all_forms_give_the_same_graph(content, block, tmp_path, caplog, monkeypatch):
    monkeypatch.setattr(graphs, "_BLOCK", block)
    assert read(tmp_path, content) == ([1] * 4, [(0, 1), (1, 2)])
    assert not caplog.text


@pytest.mark.parametrize(
    "content",
    [
        "3 1 11\n5.0 2 0.5\n0.0 1 0.5\n7.000000\n",
        "p 3 1\nn 1 5.0\nn 2 0\nn 3 7\ne 1 2 4\n",
        "p edge 3 1\nn 1 5\ne 1 2\nn 3 7\nv 2 0\n",
        "3 1 10\n5 2\n0 1\n7\n",
        "3 1 111 1\n4 5 2 9\n4 0 1 9\n4 7\n",
    ],
)
def test_weights(content, tmp_path):
    assert read(tmp_path, content) == ([5, 0, 7], [(0, 1)])


@pytest.mark.parametrize("content", ["p edge 0 0", "0 0\n"])
def test_no_vertices(content, tmp_path):
    assert read(tmp_path, content) == ([], [])


@pytest.mark.parametrize(
    ("content", "notice"),
    [("p edge 3 3\ne 1 2\n", "line 1: states 3 edges, but has 1"), ("p edge 3 0\nn 1 2\n", "only 1 of 3 vertices")],
)
def test_notices(content, notice, tmp_path, caplog):
    read(tmp_path, content)
    assert notice in caplog.text


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("c only\n", "has no graph"),
        ("c\ne 1 2\n", "line 2: 'e 1 2' is not the head"),
        ("p cnf 2 1\n1 2 0\n", "line 1: .* not the head"),
        ("p edge 2 1\n\ne 0 1\n", "line 3: there is no vertex 0"),
        ("p edge 2 1\ne 1 3\n", "line 2: there is no vertex 3"),
        ("p edge 2 1\ne 1 2\ne 1\n", "line 3: cannot read 'e 1'"),
        ("p edge 2 0\nn 1 2.5\n", "line 2: .* whole numbers"),
        ("p edge 2 0\nn 1 -2\n", "line 2: .* from 0 up"),
        ("p edge 2 0\nn 1 2\nn 1 3\n", "line 2: vertex 1 gets another weight"),
        ("p edge 5 0\n" + "".join(f"n {vertex} {10**18 - 1}\n" for vertex in range(1, 6)), "add up to"),
        ("2 1\n2\n1\n1\n", "line 4: METIS has a line for each vertex"),
        ("3 2\n2\n1 3\n", "only 2 of 3 vertices"),
        ("3 1\n2\n\n\n", "line 2: vertex 1 names 2, but not the other way"),
        ("2 0 10\n4\n\n", "line 3: a weight is missing"),
        ("3 2 10\n0.5 2\n0.7 1 3\n0.4 2\n", "line 2: the weight is 0.5; scale"),
        ("2 1 110\n1 3 2\n1 -3 1\n", "line 3: the weight is -3; scale"),
        ("2 1 10\n3 2.5\n3 1\n", "line 2: cannot read '3 2.5'"),
        (f"p edge 1 0\nn 1 {2**63}\n", "line 2: the weight is 9223372036854775808; scale"),
        (f"p edge 2 0\nn 1 {2**62 - 1}\nn 2 1\n", "add up to"),
        ("2 1 10 2\n1 1 2\n1 1 1\n", "line 1: gives each vertex 2 weights"),
        ("p hs 3 1\n1 2 3\n", "line 2: cannot read '1 2 3'"),
        ("2 1\n5\n1\n", "line 2: there is no vertex 5"),
    ],
)
def test_bad_files_are_refused(content, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_a_huge_graph_is_refused_at_once(tmp_path):
    with pytest.raises(TooLargeError, match="limits"):
        read(tmp_path, "p edge 99999999999 0\n")


@pytest.mark.usefixtures("in_tmp_path")
def test_files_of_other_tools_are_solved():
    copy_case("graph-heads-and-weights")
    copy_case("mis-weights-at-limit")
    values = {"bare-head.dimacs": 2, "edge-weights.dimacs": 2, "graph.dimacs": 3689348814741910320}
    for name, value in values.items():
        ended = command(f"mis {name} --workers 1 --json")
        assert (ended["status"], ended["value"], ended.notices) == ("optimal", value, "")
    assert "the weight is 0.5; scale" in refusal("mis decimal-weights.graph")


@pytest.mark.parametrize("method", ["auto", "cr"])
def test_a_ring_whose_weights_reach_the_limit(method, tmp_path):
    weights = [2**62 // 7 - 3 * vertex for vertex in range(7)]
    weights[0] += 2**62 - 1 - sum(weights)
    rows = [
        f"n {vertex + 1} {weight}\ne {vertex + 1} {(vertex + 1) % 7 + 1}\n" for vertex, weight in enumerate(weights)
    ]
    (tmp_path / "g").write_text("p edge 7 7\n" + "".join(rows))
    assert solve_mis(tmp_path / "g", method, work_limit=2, workers=1).value == sum(weights[:5:2])
