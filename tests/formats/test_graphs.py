import gzip
import lzma

import pytest

from pespsat import InputError, TooLargeError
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
    ["p edge 3 1\nn 1 5\ne 1 2\nn 3 7\nv 2 0\n", "3 1 10\n5 2\n0 1\n7\n", "3 1 111 1\n4 5 2 9\n4 0 1 9\n4 7\n"],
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
        ("2 1\n5\n1\n", "line 2: there is no vertex 5"),
    ],
)
def test_bad_files_are_refused(content, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, content)


def test_a_huge_graph_is_refused_at_once(tmp_path):
    with pytest.raises(TooLargeError, match="limits"):
        read(tmp_path, "p edge 99999999999 0\n")
