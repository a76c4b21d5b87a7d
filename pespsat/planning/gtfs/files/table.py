"""A feed's file as a stream of blocks, which keep their text so that they can be written back as they were."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple, NoReturn, TypeVar

import numpy as np

from pespsat.errors import InputError, TooLargeError
from pespsat.planning.gtfs.files.archive import Archive
from pespsat.planning.gtfs.files.cells import Cells, Coded, Rows, regular_cells

MOST_TABLE_BYTES = 2 << 30
LONGEST_ROW = 1 << 16
_BLOCK_CHARACTERS = 1 << 20
_NEEDS_QUOTES = re.compile('[,"\r\n]')

_Value = TypeVar("_Value")


class _Record(NamedTuple):
    line: int
    text: str
    cells: list[str]
    """Empty for a blank line."""


class Memo(dict[str, _Value]):
    """Converts each text once: times, stops and flags come again and again."""

    def __init__(self, convert: Callable[[str], _Value]) -> None:
        super().__init__()
        self._convert = convert

    def __missing__(self, text: str) -> _Value:
        value = self[text] = self._convert(text.strip())
        return value


class FeedTable:
    """A file that is absent has no rows. Bytes that are not UTF-8 pass through as surrogates."""

    def __init__(self, archive: Archive, name: str, *required: str) -> None:
        self.archive, self.name, self.place = archive, name, archive.place(name)
        self.heading = ""
        """All up to the first row, as it is in the file."""
        self._first_line = 1
        self.columns: list[str] = []
        if name in archive.sizes:
            self._read_heading()
        if self.columns and (missing := [column for column in required if column not in self.columns]):
            cure = "name the columns in the first line"
            if "\0" in self.heading:
                cure = "save it as UTF-8"
            elif re.search("[;\t]", self.heading):
                cure = "a feed has commas between its cells, so save it with those"
            self.fail(self._first_line - 1, f"has no column {missing[0]}; {cure}")

    def fail(self, line: int | None, message: str) -> NoReturn:
        raise InputError.at(self.place, line, message)

    def blocks(self) -> Iterator["Block"]:
        if not self.columns:
            return
        line = self._first_line
        with self.archive.open(self.name) as binary:
            file = io.TextIOWrapper(binary, "utf-8", "surrogateescape", newline="")
            file.read(len(self.heading))
            while text := file.read(_BLOCK_CHARACTERS):
                block = Block(self, line, text + self._rest_of_row(file, text, line))
                line += block.line_count
                yield block

    def rows(self, *columns: str) -> Iterator[tuple[str, ...]]:
        """For a table that is kept in memory. `fail_here` names the line of the latest row."""
        if self.archive.sizes.get(self.name, 0) > MOST_TABLE_BYTES:
            cause = f"is larger than the limit of {MOST_TABLE_BYTES >> 30} GiB"
            raise TooLargeError(f"{self.place}: {cause}; cut the feed down to a region or an agency")
        for block in self.blocks():
            self._block = block
            for number, row in enumerate(zip(*map(block.column, columns), strict=True)):
                self._row = number
                if any(row):
                    yield row

    @property
    def line(self) -> int:
        """Of the latest of `rows`."""
        return self._block.line_of(self._row)

    def fail_here(self, message: str) -> NoReturn:
        self.fail(self.line, message)

    def parsed(self, convert: Callable[[str], _Value], text: str, column: str) -> _Value:
        """`convert` raises a ValueError that says what to write."""
        try:
            return convert(text)
        except ValueError as cure:
            self.fail_here(bad_value(column, text, cure))

    def _read_heading(self) -> None:
        with self.archive.open(self.name) as binary:
            file = io.TextIOWrapper(binary, "utf-8", "surrogateescape", newline="")
            while not self.columns and len(self.heading) < LONGEST_ROW and (line := file.readline(LONGEST_ROW)):
                self.heading += line
                self._first_line += 1
                if names := line.lstrip("\ufeff").strip():
                    self.columns = [name.strip().lower() for name in next(csv.reader([names], skipinitialspace=True))]
        if len(self.heading) >= LONGEST_ROW:
            self.fail(1, _TOO_LONG)

    def _rest_of_row(self, file: io.TextIOWrapper, text: str, line: int) -> str:
        """Up to a line end outside quotes. After a stray quote there may be none, and any line end has to do."""
        rest, quotes = "", text.count('"') if '"' in text else 0
        while len(rest) < LONGEST_ROW and (not rest or quotes % 2) and (more := file.readline(LONGEST_ROW)):
            if len(more) == LONGEST_ROW:
                self.fail(line + (text + rest).count("\n"), _TOO_LONG)
            rest += more
            quotes += more.count('"')
        return rest


_TOO_LONG = f"has a row past the limit of {LONGEST_ROW:,} characters; save it as text with a row on each line"


def bad_value(column: str, text: str, cure: object) -> str:
    return f"the value for {column} is {text[:40]!r}; {cure}"


class Block:
    """Some thousand whole rows. Nearly all blocks are regular; `csv` reads the others, and finds their faults."""

    def __init__(self, table: FeedTable, line: int, text: str) -> None:
        self.table, self.line, self.text = table, line, text
        content = text.encode("utf-8", "surrogateescape")
        self._content = content.replace(b"\r\n", b"\n") if b"\r" in content else content
        signs = np.frombuffer(self._content, np.uint8)
        self.line_count = sum(int(np.count_nonzero(signs == end)) for end in b"\r\n")

    def __len__(self) -> int:
        """Blank rows count neither here nor below."""
        return self.line_count if self._cells else len(self._rows)

    def coded(self, name: str, rows: Rows = slice(None)) -> Coded:
        """A column that the file lacks is empty."""
        if name not in self.table.columns:
            return Coded([""], np.zeros(len(self), np.intp)[rows])
        column = self.table.columns.index(name)
        if self._cells:
            return self._cells.coded(column, rows)
        numbers: dict[str, int] = {}
        cells = (self._rows[row][column] for row in np.arange(len(self))[rows].tolist())
        codes = np.fromiter((numbers.setdefault(cell, len(numbers)) for cell in cells), np.intp)
        return Coded(list(numbers), codes)

    def column(self, name: str, rows: Rows = slice(None)) -> list[str]:
        """Without the spaces around each cell."""
        texts, codes = self.coded(name, rows)
        return list(np.array([text.strip() for text in texts], object)[codes].tolist())

    def line_of(self, row: int) -> int:
        return [record.line for record in self._records if record.cells][row]

    def pieces(self) -> tuple[list[str], Sequence[int]]:
        """The text in pieces, and for each row which of them it is."""
        if len(lines := self._lines()) == len(self):
            return lines, range(len(lines))
        records = self._records
        return [record.text for record in records], [place for place, record in enumerate(records) if record.cells]

    @cached_property
    def _cells(self) -> Cells | None:
        return regular_cells(self._content, len(self.table.columns), self.line_count)

    @cached_property
    def _rows(self) -> list[list[str]]:
        return [record.cells for record in self._records if record.cells]

    def _lines(self) -> list[str]:
        return io.StringIO(self.text, newline="").readlines()

    @cached_property
    def _records(self) -> list[_Record]:
        lines = self._lines()
        reader, records, done = csv.reader(lines, skipinitialspace=True), [], 0
        try:
            for cells in reader:
                own = lines[done : reader.line_num]
                if len(own) > 1:  # Either a cell has a line break, or an open quote is swallowing rows.
                    next(csv.reader(own, skipinitialspace=True, strict=True))
                records.append(_Record(self.line + done, "".join(own), self._fitted(cells, self.line + done)))
                done = reader.line_num
        except csv.Error:
            self.table.fail(
                self.line + done, 'has a quote that is not closed; close it, and write "" for one in a text'
            )
        return records

    def _fitted(self, cells: list[str], line: int) -> list[str]:
        width = len(self.table.columns)
        if len(cells) == width:
            return cells
        if not "".join(cells).strip(" \t\x1a"):
            return []
        if "".join(cells[width:]).strip():
            self.table.fail(line, f"has {len(cells)} cells for {width} columns; put a text with commas in quotes")
        return cells[:width] + [""] * (width - len(cells))


def cell_text(cell: str, quoted: bool = False) -> str:
    return '"' + cell.replace('"', '""') + '"' if quoted or _NEEDS_QUOTES.search(cell) else cell
