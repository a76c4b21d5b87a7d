"""The cells of regular CSV text, found with NumPy. Equal cells of a column mostly share one string."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_COMMA, _QUOTE, _LINE_END = b',"\n'
_WORD = 8
_LONGEST_CELL = 256
_MASKS = np.array([(1 << 8 * length) - 1 for length in range(_WORD + 1)], np.uint64)
_ONES = np.uint64(0x0101010101010101)
_SLOT_BITS = 17
_MIX = np.uint64(0x9E3779B97F4A7C15)

Rows = slice | NDArray[np.intp]


class Coded(NamedTuple):
    """A column, whose cell in a row is `texts[codes[row]]`."""

    texts: list[str]
    codes: NDArray[np.intp]


class Cells:
    """`content` has `\\n` after each line."""

    def __init__(self, content: bytes, borders: NDArray[np.intp], width: int) -> None:
        self._content = content + bytes(_LONGEST_CELL)
        self._starts = np.concatenate([[0], borders[:-1] + 1]).reshape(-1, width)
        self._ends = borders.reshape(-1, width)

    def coded(self, column: int, rows: Rows) -> Coded:
        starts, ends = self._starts[rows, column], self._ends[rows, column]
        is_quoted = np.frombuffer(self._content, np.uint8)[starts] == _QUOTE
        starts, ends = starts + is_quoted, ends - is_quoted
        models = self._models(starts, ends - starts)
        is_model = models == np.arange(len(models))
        places = map(slice, starts[is_model].tolist(), ends[is_model].tolist())
        joined = b"\n".join(map(self._content.__getitem__, places)).replace(b'""', b'"')
        texts = joined.decode("utf-8", "surrogateescape").split("\n") if len(models) else []
        return Coded(texts, (is_model.cumsum() - 1)[models])

    def _models(self, starts: NDArray[np.intp], lengths: NDArray[np.intp]) -> NDArray[np.intp]:
        """For each row, one with the same cell: that in its slot of a hash table, or else itself."""
        rows, count = np.arange(len(starts)), int(lengths.max(initial=1) + _WORD - 1) // _WORD
        if count * _WORD > _LONGEST_CELL:
            return rows
        windows = np.ndarray(len(self._content) - _LONGEST_CELL, f"V{count * _WORD}", self._content, 0, 1)
        words = windows[starts].view("<u8").reshape(-1, count)
        parts = [words[:, at] & _MASKS.take(lengths - at * _WORD, mode="clip") for at in range(count)]
        keys = np.zeros(len(rows), np.uint64)
        for part in parts:
            keys = (keys ^ keys >> 29 ^ part) * _MIX
        slots, table = (keys >> 64 - _SLOT_BITS).view(np.int64), np.empty(1 << _SLOT_BITS, np.intp)
        table[slots] = rows
        models = table[slots]
        is_equal = lengths[models] == lengths
        for part in parts:
            is_equal &= part[models] == part
        return np.where(is_equal, models, rows)


def regular_cells(content: bytes, width: int, lines: int) -> Cells | None:
    """None unless each line has `width` cells, and all quotes are where they belong."""
    if width < 2 or not content.endswith(b"\n") or b"\r" in content:
        return None
    signs = np.frombuffer(content, np.uint8)
    is_border = (signs == _COMMA) | (signs == _LINE_END)
    if b'"' in content:
        is_quote = signs == _QUOTE
        is_inside = _odd_so_far(is_quote)
        is_text = ~(is_border | is_quote)
        opens_late = is_quote[1:] & is_inside[1:] & is_text[:-1]
        closes_early = is_quote[:-1] & ~is_inside[:-1] & is_text[1:]
        if opens_late.any() or closes_early.any():
            return None
        is_border &= ~is_inside
    borders = np.flatnonzero(is_border)
    is_regular = len(borders) == width * lines and (signs[borders[width - 1 :: width]] == _LINE_END).all()
    return Cells(content, borders, width) if is_regular else None


def _odd_so_far(flags: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """`np.logical_xor.accumulate`, eight at a time: the product sums the bytes of a word from its start."""
    sums = np.concatenate([flags, np.zeros(-len(flags) % _WORD, bool)]).view("<u8") * _ONES
    sums[1:] += ((sums[:-1] >> 56).cumsum() & 1) * _ONES
    return np.frombuffer(np.asarray(sums & _ONES, "<u8").data, bool, len(flags))
