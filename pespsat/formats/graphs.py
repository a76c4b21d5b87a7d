"""Graph files: DIMACS, PACE, METIS and Matrix Market, told apart by their first line."""

import re
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.errors import InputError, TooLargeError
from pespsat.formats.compression import FilePath, read_bytes
from pespsat.formats.json_document import refuse_displib
from pespsat.formats.leftovers import notify
from pespsat.formats.text import decode
from pespsat.independent_sets.graph import LIMITS, MAX_MEMBERS, MAX_VERTICES, MAX_WEIGHT, ConflictGraph, exact_sum

MAX_BYTES = 2 << 30

_Longs = NDArray[np.int64]
_BLOCK = 1 << 20
_NUMBER = r"(?:[0-9]{1,18}+(?![0-9])|[0-8][0-9]{18})"
_REAL = r"[-+]?(?:[0-9]+[.,]?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_COMMENT = r"[ \t]*+[cC%#].*+"
_FIRST_LINE = re.compile(rf"^(?!{_COMMENT}).*\S.*", re.MULTILINE)
_P_LINE = re.compile(rf"p\s+(?:(?!w?cnf)[a-z]+\s+)?({_NUMBER})\s+({_NUMBER})", re.IGNORECASE | re.ASCII)
_METIS_HEADER = re.compile(rf"({_NUMBER})\s+({_NUMBER})(?:\s+([01]{{1,3}})(?:\s+([0-9]{{1,9}}))?)?", re.ASCII)
_MATRIX_MARK = re.compile(r"\s*%+\s*MatrixMarket\s+matrix\s+coordinate", re.IGNORECASE)
_MATRIX_HEADER = re.compile(rf"({_NUMBER})\s+\1\s+({_NUMBER})", re.ASCII)
_EDGE_WITH_WEIGHT = re.compile(rf"^[ \t]*[eaEA][ \t]+([0-9]+[ \t]+[0-9]+)(?:[ \t]+{_REAL})?[ \t]*$", re.MULTILINE)
_ENTRY_WITH_VALUE = re.compile(rf"^[ \t]*([0-9]+[ \t]+[0-9]+)[ \t]+{_REAL}[ \t]*$", re.MULTILINE)
_ZERO_FRACTION = re.compile(r"(?<=[0-9])\.0{1,2}(?!\S)|(?<=[0-9])\.0{4,}(?!\S)")
_P_ROW = rf"(?:[envENV][ \t]++)?{_NUMBER}[ \t]++{_NUMBER}"
_METIS_ROW = rf"(?:{_NUMBER}(?:[ \t]++|$))++"
_LINE_END, _EDGE, _WEIGHT, _SKIPPED = -1, -2, -3, -4
"""What stands among a file's numbers for line ends, letters and comments."""


class _NumberRows(NamedTuple):
    """Row i is `numbers[starts[i]:starts[i] + lengths[i]]`, and is on line `first_line + i`."""

    numbers: _Longs
    starts: _Longs
    lengths: _Longs
    first_line: int


class _Syntax(NamedTuple):
    row: str
    meaning: str
    without_edge_weights: Callable[[str], str]
    """Rewrites lines to fit `row`. An edge's weight may be any number, since it does not count."""
    weight: str = "(?!)"
    """A pattern for a line up to a vertex's weight, which is its group."""


_DIMACS = _Syntax(
    _P_ROW,
    "`e U V` or `U V` for an edge, and `n V WEIGHT` for a weight",
    partial(_EDGE_WITH_WEIGHT.sub, r"e \1"),
    r"[nvNV]\s+\S+\s+(\S+)",
)
_MATRIX = _Syntax(_P_ROW, "`ROW COLUMN` for an edge", partial(_ENTRY_WITH_VALUE.sub, r"\1"))


def read_graph(path: FilePath) -> ConflictGraph:
    """The edges as the file has them, loops included. The file's vertex v is v - 1."""
    refuse_displib(path)
    text = decode(read_bytes(path, MAX_BYTES), path).replace("\xa0", " ")
    if not (first := _FIRST_LINE.search(text)):
        raise InputError.at(path, None, "has no graph; it needs a line such as `p edge VERTICES EDGES`")
    line, words = text.count("\n", 0, first.start()) + 1, first[0].strip()
    heads = (_MATRIX_HEADER,) if _MATRIX_MARK.match(text) else (_P_LINE, _METIS_HEADER)
    if not (header := next(filter(None, (head.fullmatch(words) for head in heads)), None)):
        cure = "begin with `p edge VERTICES EDGES` (DIMACS), `p td VERTICES EDGES` (PACE) or `VERTICES EDGES` (METIS)"
        raise InputError.at(path, line, f"{words[:40]!r} is not the head of a graph; {cure}")
    size, stated = int(header[1]), int(header[2])
    if size > MAX_VERTICES or 2 * stated > MAX_MEMBERS:
        raise TooLargeError(f"{path}, line {line}: the graph is too large; {LIMITS}")
    body = text[first.end() + 1 :]
    if header.re is not _METIS_HEADER:
        rows = _read_rows(path, body, line + 1, _DIMACS if header.re is _P_LINE else _MATRIX)
        weights, edges = _from_edge_lines(path, rows, size)
        counts = {len(edges), 2 * len(edges), len(edges) / 2}  # Some files count or list each edge both ways.
    else:
        if int(header[4] or 0) > 1:
            raise InputError.at(path, line, f"gives each vertex {header[4]} weights; keep only one")
        form = (header[3] or "").zfill(3)
        weights, edges = _from_metis(path, _read_rows(path, body, line + 1, _metis_syntax(form)), size, form)
        counts = {len(edges)}
    if stated not in counts:
        notify(path, line, f"states {stated} edges, but has {len(edges)}; using those. Is the file cut off?")
    if exact_sum(weights) >= MAX_WEIGHT:
        raise InputError.at(path, None, "the weights add up to 2^62 or more; scale them down")
    return ConflictGraph.from_edges(weights, edges)


def _metis_syntax(form: str) -> _Syntax:
    has_sizes, has_weights, has_edge_weights = map(int, form)

    def with_plain_edge_weights(line: re.Match[str]) -> str:
        words, first = line[0].split(), has_sizes + has_weights + 1
        words[first::2] = ("1" if re.fullmatch(_REAL, word) else word for word in words[first::2])
        return " ".join(words)

    rewrite = partial(re.compile(".+").sub, with_plain_edge_weights) if has_edge_weights else str
    syntax = _Syntax(_METIS_ROW, "a vertex's neighbours", rewrite)
    return syntax._replace(weight=rf"(?:\S+\s+){{{has_sizes}}}(\S+)") if has_weights else syntax


def _read_rows(path: FilePath, body: str, first_line: int, syntax: _Syntax) -> _NumberRows:
    good_lines = re.compile(rf"(?:(?:[ \t]*+(?:{syntax.row})?[ \t]*+|{_COMMENT})\n)*+", re.MULTILINE)
    parts, line = [np.zeros(0, np.int64)], first_line
    for written in _blocks(body):
        block = written
        if not good_lines.fullmatch(block):
            block = _ZERO_FRACTION.sub("", syntax.without_edge_weights(written))
            if (end := len(good[0]) if (good := good_lines.match(block)) else 0) < len(block):
                bad = block.count("\n", 0, end)
                raise InputError.at(path, line + bad, _fault_in(written.split("\n")[bad].strip(), syntax))
        line += block.count("\n")
        coded = re.sub("[c%#].*", str(_SKIPPED), block.lower())
        for letter, code in (("e", _EDGE), ("n", _WEIGHT), ("v", _WEIGHT), ("\n", _LINE_END)):
            coded = coded.replace(letter, f" {code} ")
        parts.append(np.fromstring(coded, np.int64, sep=" "))
    numbers = np.concatenate(parts)
    ends = np.flatnonzero(numbers == _LINE_END)
    lengths = np.diff(ends, prepend=-1) - 1
    return _NumberRows(numbers, ends - lengths, lengths, first_line)


def _fault_in(line: str, syntax: _Syntax) -> str:
    weight = re.match(syntax.weight, line)
    if weight and re.fullmatch(_REAL, weight[1]) and not re.fullmatch(_NUMBER, _ZERO_FRACTION.sub("", weight[1])):
        return f"the weight is {weight[1][:40]}; scale the weights to whole numbers from 0 up, with a sum below 2^62"
    return f"cannot read {line[:40]!r}; write {syntax.meaning}, in whole numbers from 0 up"


def _blocks(body: str) -> Iterator[str]:
    """Whole lines, few enough that signals are answered between the blocks."""
    start = 0
    while start < len(body):
        end = body.find("\n", start + _BLOCK) + 1 or len(body)
        yield body[start:end].removesuffix("\n") + "\n"
        start = end


def _from_edge_lines(path: FilePath, rows: _NumberRows, size: int) -> tuple[_Longs, _Longs]:
    used = np.flatnonzero(rows.lengths > 1)
    ends = (rows.starts + rows.lengths)[used]
    pairs = np.column_stack([rows.numbers[ends - 2], rows.numbers[ends - 1]])
    is_weight = rows.numbers[rows.starts[used]] == _WEIGHT
    lines = rows.first_line + used
    _require_vertices(path, pairs[:, 0], lines, size)
    _require_vertices(path, pairs[~is_weight, 1], lines[~is_weight], size)
    weights = np.ones(size, np.int64)
    vertices, given = pairs[is_weight].T
    weights[vertices - 1] = given
    if len(clashes := np.flatnonzero(weights[vertices - 1] != given)):
        cause = f"vertex {vertices[clashes[0]]} gets another weight further down; keep one of them"
        raise InputError.at(path, lines[is_weight][clashes[0]], cause)
    if 0 < (weighted := len(np.unique(vertices))) < size:
        notify(path, None, f"only {weighted} of {size} vertices have a weight; the others weigh 1")
    return weights, pairs[~is_weight] - 1


def _from_metis(path: FilePath, rows: _NumberRows, size: int, form: str) -> tuple[_Longs, _Longs]:
    """The digits of `form` say whether there are vertex sizes, vertex weights and edge weights."""
    has_sizes, has_weights, has_edge_weights = map(int, form)
    skipped, step = has_sizes + has_weights, 1 + has_edge_weights
    used = np.flatnonzero(rows.numbers[rows.starts] != _SKIPPED)
    if len(extra := used[size:][rows.lengths[used[size:]] > 0]):
        cause = f"METIS has a line for each vertex, and the first line states only {size}; a list of edges needs"
        raise InputError.at(path, rows.first_line + extra[0], f"{cause} the first line `p edge VERTICES EDGES`")
    used = used[:size]
    if len(used) < size and (skipped or rows.numbers.max(initial=0) > len(used)):  # Editors drop last empty lines.
        raise InputError.at(path, None, f"has lines for only {len(used)} of {size} vertices; is it cut off?")
    starts, lines = rows.starts[used], rows.first_line + used
    degrees, odd = np.divmod(rows.lengths[used] - skipped, step)
    if len(short := np.flatnonzero((degrees < 0) | (odd > 0))):
        cause = f"a weight is missing, which the format {int(form)} in the first line asks for; add it"
        raise InputError.at(path, lines[short[0]], cause)
    tails = np.repeat(np.arange(len(used)), degrees)
    places = np.arange(len(tails)) - (np.cumsum(degrees) - degrees)[tails]
    heads = rows.numbers[starts[tails] + skipped + step * places] - 1
    _require_vertices(path, heads + 1, lines[tails], size)
    if len(one_way := np.flatnonzero(~np.isin(heads * size + tails, tails * size + heads))):
        tail, head = tails[one_way[0]], heads[one_way[0]]
        cause = f"vertex {tail + 1} names {head + 1}, but not the other way round; METIS has each edge at both ends,"
        raise InputError.at(path, lines[tail], f"{cause} and takes an empty line for a vertex without edges")
    weights = rows.numbers[starts + has_sizes] if has_weights else np.ones(size, np.int64)
    return weights, np.column_stack([tails, heads])[tails <= heads]


def _require_vertices(path: FilePath, vertices: _Longs, lines: _Longs, size: int) -> None:
    if len(wrong := np.flatnonzero((vertices < 1) | (vertices > size))):
        cause = f"there is no vertex {vertices[wrong[0]]}; number them from 1 to {size}, as the first line states"
        raise InputError.at(path, lines[wrong[0]], cause)
