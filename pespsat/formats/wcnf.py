"""DIMACS CNF, and WCNF as the MaxSAT Evaluation writes it: since 2022, and before."""

import codecs
import itertools
import logging
import re
from collections.abc import Iterable, Iterator
from typing import IO, Literal

import numpy as np
from numpy.typing import NDArray

from pespsat._native import cnf
from pespsat.errors import InputError, TooLargeError
from pespsat.formats.compression import FilePath, read_chunks, writing
from pespsat.maxsat.formula import LIMITS, MAX_SIZE, MAX_VARIABLES, Clauses, Formula

Form = Literal["cnf", "wcnf", "old-wcnf"]

MAX_BYTES = 16 << 30
_CLAUSES_PER_WRITE = 1 << 16
_NO_WEIGHTS = np.zeros(0, np.uint64)
_COMMENTS = rb"(?:\s++|c[^\r\n]*+)*+"
_FIRST_STATEMENT = re.compile(_COMMENTS + rb"[^\r\n]++[\r\n]")
_UP_TO_CLAUSE_COUNT = re.compile(_COMMENTS + rb"p[ \t]+w?cnf[ \t]+\d+[ \t]+(\d{1,20})(?!\S)")
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_formula(path: FilePath, ignore_clause_count: bool = False) -> Formula:
    """Read any of the three forms. The clauses of a `p cnf` file are soft, with weight 1.

    A file with fewer clauses than its `p` line states may be cut off, and is refused unless `ignore_clause_count`.
    """
    parser = cnf.Parser(MAX_VARIABLES, MAX_SIZE)
    chunks, ignored_count = iter(_as_utf8(read_chunks(path, MAX_BYTES))), 0
    if ignore_clause_count:
        chunks, ignored_count = _without_clause_count(chunks)
    try:
        for chunk in chunks:
            parser.feed(chunk)
        hard, soft, weights = parser.finish()
    except cnf.ParseError as error:
        line, message, too_large = error.args
        if too_large:
            raise TooLargeError(f"{path}, line {line}: {message}; {LIMITS}") from None
        if message.startswith("the file ends after"):
            message += ". If it is whole, give --ignore-clause-count, or in Python ignore_clause_count=True"
        raise InputError.at(path, line, message) from None
    stated_variables, stated_clauses = parser.stated_sizes or (0, 0)
    stated_clauses += ignored_count
    formula = Formula(max(parser.num_variables, stated_variables), Clauses(*hard), Clauses(*soft), weights)
    sizes = formula.num_variables, len(formula.hard) + len(formula.soft)
    if not any(sizes):  # Valid by the Evaluation's rules, but also what a failed export leaves.
        logging.getLogger(__name__).warning("%s has no clauses", path)
    if parser.stated_sizes and (stated_variables, stated_clauses) != sizes:
        notice = "%s: the `p` line states %d variables and %d clauses; using all %d and %d that are there"
        logging.getLogger(__name__).warning(notice, path, stated_variables, stated_clauses, *sizes)
    return formula


def write_formula(path: FilePath, formula: Formula, form: Form = "wcnf", comments: Iterable[str] = ()) -> None:
    """Write atomically, compressed if the suffix says so. The form `cnf` is for formulas without soft clauses."""
    if form == "cnf" and len(formula.soft):
        raise InputError.at(path, None, "CNF cannot hold soft clauses; write WCNF")
    if formula.weights.max(initial=0) >= 2**63:
        raise InputError.at(path, None, "WCNF cannot hold a weight of 2^63 or more; scale the weights down")
    sizes = f"{formula.num_variables} {len(formula.hard) + len(formula.soft)}"
    top = formula.total_weight + 1
    header, hard_prefix = {
        "cnf": (f"p cnf {sizes}\n", ""),
        "wcnf": ("", "h "),
        "old-wcnf": (f"p wcnf {sizes} {top}\n", f"{top} "),
    }[form]
    with writing(path) as file:
        file.writelines(f"c {line}\n".encode() for comment in comments for line in comment.splitlines())
        file.write(header.encode())
        _write_clauses(file, formula.hard, hard_prefix, _NO_WEIGHTS)
        _write_clauses(file, formula.soft, "", formula.weights)


def _write_clauses(file: IO[bytes], clauses: Clauses, prefix: str, weights: NDArray[np.uint64]) -> None:
    for first in range(0, len(clauses), _CLAUSES_PER_WRITE):
        last = first + _CLAUSES_PER_WRITE
        file.write(cnf.format(clauses.literals, clauses.starts[first : last + 1], prefix, weights[first:last]))


def _without_clause_count(chunks: Iterator[bytes]) -> tuple[Iterator[bytes], int]:
    """The text with 0 for the clauses in its `p` line, and the number that stood there."""
    head = b""
    for chunk in chunks:
        head += chunk
        if _FIRST_STATEMENT.match(head):
            break
    stated = _UP_TO_CLAUSE_COUNT.match(head)
    if stated:
        head = head[: stated.start(1)] + b"0" + head[stated.end(1) :]
    return itertools.chain([head], chunks), int(stated[1]) if stated else 0


def _as_utf8(chunks: Iterator[bytes]) -> Iterable[bytes]:
    """Only comments can hold more than ASCII, so any encoding that extends it passes as it is."""
    first = next(chunks, b"")
    for mark, encoding in _ENCODING_BY_MARK.items():
        if first.startswith(mark):
            return map(str.encode, codecs.iterdecode(itertools.chain([first], chunks), encoding, "replace"))
    return itertools.chain([first.removeprefix(codecs.BOM_UTF8)], chunks)
