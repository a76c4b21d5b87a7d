"""DIMACS CNF, and WCNF as the MaxSAT Evaluation writes it: since 2022, and before."""

import codecs
import itertools
import logging
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, Literal

import numpy as np
from numpy.typing import NDArray

from pespsat._native import cnf
from pespsat.errors import InputError, TooLargeError
from pespsat.formats.compression import FilePath, read_chunks, writing
from pespsat.formats.json_document import refuse_displib
from pespsat.formats.pysat_dialect import parse_dialect
from pespsat.maxsat.formula import LIMITS, MAX_SIZE, MAX_VARIABLES, Clauses, Formula
from pespsat.values import to_text

Form = Literal["cnf", "wcnf", "old-wcnf"]

MAX_BYTES = 16 << 30
_MOST_COMMENT_BYTES = 1 << 26
_CLAUSES_PER_WRITE = 1 << 16
_NO_WEIGHTS = np.zeros(0, np.uint64)
_COMMENTS = rb"(?:\s++|c[^\r\n]*+)*+"
_FIRST_STATEMENT = re.compile(_COMMENTS + rb"[^\r\n]++[\r\n]")
_UP_TO_CLAUSE_COUNT = re.compile(_COMMENTS + rb"p[ \t]+w?cnf[ \t]+\d+[ \t]+(\d{1,20})(?!\S)")
_PLAIN_HEADER = re.compile(_COMMENTS + rb"p[ \t]+cnf")
_DIALECT_HEADER = re.compile(_COMMENTS + rb"p[ \t]+w?cnf(?:\+|[ \t][^\r\n]*\.)")
_ENCODING_BY_MARK = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read_formula(path: FilePath, ignore_clause_count: bool = False, *, cnf_is_soft: bool = True) -> Formula:
    """Read any of the three forms. By default the clauses of a `p cnf` file are soft, with weight 1.

    A file with fewer clauses than its `p` line states may be cut off, and is refused unless `ignore_clause_count`.
    """
    parser = cnf.Parser(MAX_VARIABLES, MAX_SIZE)
    head, chunks = _first_statement(iter(_as_utf8(read_chunks(path, MAX_BYTES))))
    if _DIALECT_HEADER.match(head):
        return _read_dialect(itertools.chain([head], chunks), path, ignore_clause_count, cnf_is_soft)
    head, ignored_count = _without_clause_count(head) if ignore_clause_count else (head, 0)
    chunks = itertools.chain([head], chunks)
    try:
        for chunk in chunks:
            parser.feed(chunk)
        hard, soft, weights = parser.finish()
    except cnf.ParseError as error:
        line, message, too_large = error.args
        refuse_displib(path)
        if too_large:
            raise TooLargeError(f"{path}, line {line}: {message}; {LIMITS}") from None
        if "not written as a whole number" in message and Path(path).is_file():  # A pipe cannot be read again.
            return _read_dialect(_as_utf8(read_chunks(path, MAX_BYTES)), path, ignore_clause_count, cnf_is_soft)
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
    return Formula(formula.num_variables, formula.soft) if _PLAIN_HEADER.match(head) and not cnf_is_soft else formula


def _read_dialect(chunks: Iterable[bytes], path: FilePath, ignore_clause_count: bool, cnf_is_soft: bool) -> Formula:
    text = b"".join(chunks).decode(errors="replace")
    return Formula.from_pysat(parse_dialect(text, path, ignore_clause_count), cnf_is_soft)


def write_formula(path: FilePath, formula: Formula, form: Form = "wcnf", comments: Iterable[str] = ()) -> None:
    """Write atomically, compressed if the suffix says so. The form `cnf` is for formulas without soft clauses."""
    if form == "cnf" and len(formula.soft):
        raise InputError.at(path, None, "CNF cannot hold soft clauses; write WCNF")
    if formula.weights.max(initial=0) >= 2**63:
        raise InputError.at(path, None, "WCNF cannot hold a weight of 2^63 or more; scale the weights down")
    sizes = f"{formula.num_variables} {len(formula.hard) + len(formula.soft)}"
    top = int(formula.topw) if formula.decimal else formula.total_weight + 1
    header, hard_prefix = {
        "cnf": (f"p cnf {sizes}\n", ""),
        "wcnf": ("", "h "),
        "old-wcnf": (f"p wcnf {sizes} {top}\n", f"{top} "),
    }[form]
    with writing(path) as file:
        file.writelines(f"c {line}\n".encode() for comment in comments for line in comment.splitlines())
        file.write(header.encode())
        _write_clauses(file, formula.hard, hard_prefix, _NO_WEIGHTS)
        if formula.decimal:
            for weight, clause in zip(formula.wght, formula.soft, strict=True):
                file.write(" ".join([to_text(weight), *map(str, clause), "0\n"]).encode())
        else:
            _write_clauses(file, formula.soft, "", formula.weights)


def _write_clauses(file: IO[bytes], clauses: Clauses, prefix: str, weights: NDArray[np.uint64]) -> None:
    for first in range(0, len(clauses), _CLAUSES_PER_WRITE):
        last = first + _CLAUSES_PER_WRITE
        file.write(cnf.format(clauses.literals, clauses.starts[first : last + 1], prefix, weights[first:last]))


def _first_statement(chunks: Iterator[bytes]) -> tuple[bytes, Iterator[bytes]]:
    """The start of the text, with at least its first line that is no comment, and the rest."""
    head = b""
    for chunk in chunks:
        head += chunk
        if _FIRST_STATEMENT.match(head) or len(head) > _MOST_COMMENT_BYTES:
            break
    return head, chunks


def _without_clause_count(head: bytes) -> tuple[bytes, int]:
    """The text with 0 for the clauses in its `p` line, and the number that stood there."""
    stated = _UP_TO_CLAUSE_COUNT.match(head)
    return (head[: stated.start(1)] + b"0" + head[stated.end(1) :], int(stated[1])) if stated else (head, 0)


def _as_utf8(chunks: Iterator[bytes]) -> Iterable[bytes]:
    """Only comments can hold more than ASCII, so any encoding that extends it passes as it is."""
    first = next(chunks, b"")
    for mark, encoding in _ENCODING_BY_MARK.items():
        if first.startswith(mark):
            return map(str.encode, codecs.iterdecode(itertools.chain([first], chunks), encoding, "replace"))
    return itertools.chain([first.removeprefix(codecs.BOM_UTF8)], chunks)
