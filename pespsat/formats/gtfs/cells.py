"""The cells of regular CSV text, found with NumPy. Only the distinct ones of a column ever become strings."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_COMMA, _QUOTE, _LINE_END = b',"\n'
_WORD = 8
_LONGEST_CELL = 256
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(_WORD + 1)], np.uint64)
_MIX = np.uint64(0x9E3779B97F4A7C15)

Rows = slice | NDArray[np.intp]


class Coded(NamedTuple):
    """A column, whose cell in a row is `texts[codes[row]]`."""

    texts: list[str]
    codes: NDArray[np.intp]


class Cells:
    """`content` has `\\n` after each line."""

    def __init__(self, content: bytes, borders: NDArray[np.intp], width: int) -> None:
        self._content = content
        self._starts = np.concatenate([[0], borders[:-1] + 1]).reshape(-1, width)
        self._ends = borders.reshape(-1, width)
        # The eight bytes from each place on.
        self._words = np.ndarray(len(content) + _LONGEST_CELL, "<u8", content + bytes(_LONGEST_CELL + _WORD), 0, 1)

    def coded(self, column: int, rows: Rows) -> Coded:
        starts, ends = self._starts[rows, column], self._ends[rows, column]
        firsts, codes = self._distinct(starts, ends - starts) or (np.arange(len(starts)),) * 2
        places = map(slice, starts[firsts].tolist(), ends[firsts].tolist())
        joined = b"\n".join(map(self._content.__getitem__, places)).decode("utf-8", "surrogateescape")
        texts = joined.split("\n") if len(firsts) else []
        if '"' in joined:
            texts = [text[1:-1].replace('""', '"') if text[:1] == '"' else text for text in texts]
        return Coded(texts, codes)

    def _distinct(
        self, starts: NDArray[np.intp], lengths: NDArray[np.intp]
    ) -> tuple[NDArray[np.intp], NDArray[np.intp]] | None:
        """A row for each distinct cell, and each row's number among them. None if hashing cannot tell."""
        if not 0 < (longest := lengths.max(initial=0)) <= _LONGEST_CELL:
            return None if longest else (np.arange(len(starts[:1])), np.zeros(len(starts), np.intp))
        parts = [self._words[starts + at] & _MASKS[(lengths - at).clip(0, _WORD)] for at in range(0, longest, _WORD)]
        keys = parts[0]
        for part in parts[1:]:
            keys = (keys ^ keys >> 29) * _MIX + part
        # Equal cells often follow each other, and then need no sorting.
        is_new = np.concatenate([[True], keys[1:] != keys[:-1]])
        changes = np.flatnonzero(is_new)
        distinct, numbers = np.unique(keys[changes], return_inverse=True)
        firsts = np.empty(len(distinct), np.intp)
        firsts[numbers] = changes
        codes = numbers[is_new.cumsum() - 1]
        return (firsts, codes) if all((part == part[firsts][codes]).all() for part in (lengths, *parts)) else None


def regular_cells(content: bytes, width: int, lines: int) -> Cells | None:
    """None unless each line has `width` cells, and all quotes are where they belong."""
    if width < 2 or not content.endswith(b"\n") or b"\r" in content:
        return None
    signs = np.frombuffer(content, np.uint8)
    is_border = (signs == _COMMA) | (signs == _LINE_END)
    if b'"' in content:
        is_quote = signs == _QUOTE
        is_inside = np.logical_xor.accumulate(is_quote)
        is_text = ~(is_border | is_quote)
        opens_late = is_quote[1:] & is_inside[1:] & is_text[:-1]
        closes_early = is_quote[:-1] & ~is_inside[:-1] & is_text[1:]
        if opens_late.any() or closes_early.any():
            return None
        is_border &= ~is_inside
    borders = np.flatnonzero(is_border)
    is_regular = len(borders) == width * lines and (signs[borders[width - 1 :: width]] == _LINE_END).all()
    return Cells(content, borders, width) if is_regular else None
