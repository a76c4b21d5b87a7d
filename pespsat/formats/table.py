"""The one reader under all tabular formats: columns by name, values with their line numbers."""

import contextlib
import re
from collections.abc import Hashable, Iterable, Mapping, Sequence
from fractions import Fraction
from os import PathLike
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from pespsat.arguments import is_collection, is_missing
from pespsat.errors import InputError
from pespsat.formats.cells import counts_hours, decimal_marks, on_the_second, readings, to_id, to_minutes, undefused
from pespsat.formats.compression import FilePath
from pespsat.formats.header import Layout, count_numbers, find_header, header_match, plain_key, row_text
from pespsat.formats.leftovers import notify
from pespsat.formats.sheets import ERROR_VALUES, Sheet, clean, read_sheets
from pespsat.formats.text import ENCODING_CURE, UNDECODED
from pespsat.formats.units import HOUR, HOUR_CLOCK, Unit, part_of_minute
from pespsat.formats.workbook import UNCOMPUTED, UNCOMPUTED_CAUSE
from pespsat.values import Rational, to_rational, to_short_text

Value = TypeVar("Value")

_YES = ("yes", "y", "true", "1", "x")
_NO = ("no", "n", "false", "0")


class Table:
    """The methods that take a column's name give an entry per row. With `optional`, an empty cell is None.

    Numbers come in the unit that the caller asks for, converted from the one that their heading states. Where the
    caller asks for none, a heading with a unit is refused.
    """

    def __init__(self, sheet: Sheet, layout: Layout, literal: bool = False, totals: bool = True) -> None:
        """A `literal` table is ours, so nothing in it is a slip of the hand. `totals` refuses a last row of those."""
        start, names = find_header(sheet, layout)
        self.literal = literal
        header = sheet.rows[start - 1] if start else ()
        self.headings = {name: layout.heading(clean(cell)) for name, cell in zip(names, header, strict=False) if name}
        self._header_line = sheet.lines[start - 1] if start else None
        self._factors: dict[tuple[str, Unit | None], Fraction] = {}
        self.source, self.comments = sheet.source, sheet.comments
        self.preamble = [(line, row_text(row)) for line, row in zip(sheet.lines[:start], sheet.rows, strict=False)]
        rows, self.lines = _data_rows(sheet, start, layout, len(names), literal)
        self._fit(rows, len(names), layout.ragged, sheet.open_ended)
        columns = zip(*rows, strict=True) if rows else [()] * len(names)
        self._columns = {name: cells for name, cells in zip(names, columns, strict=True) if name}
        if (
            rows
            and totals
            and not literal
            and plain_key(next(filter(str.strip, rows[-1]), "")) in ("total", "totals", "sum", "summe")
        ):
            self.fail(-1, "this looks like a row of totals; take it out")

    def __len__(self) -> int:
        return len(self.lines)

    def __contains__(self, name: str) -> bool:
        return name in self._columns

    def fail(self, row: int, message: str) -> NoReturn:
        raise InputError.at(self.source, self.lines[row], message)

    def place(self, row: int) -> str:
        """The row as a person finds it, without the folders."""
        file, _, sheet = self.source.partition(", sheet ")
        return f"{Path(file).name}{f', sheet {sheet}' if sheet else ''}, line {self.lines[row]}"

    def notify(self, row: int, message: str) -> None:
        notify(self.source, self.lines[row], message)

    def blank(self, name: str, rows: Sequence[bool]) -> None:
        """Empties cells that the caller has understood, so that the rest of the column can be read as numbers."""
        if name in self:
            self._columns[name] = tuple(
                "" if done else cell for cell, done in zip(self._columns[name], rows, strict=True)
            )

    def optional_texts(self, name: str) -> list[str | None]:
        if (cells := self._columns.get(name)) is None:
            return [None] * len(self)
        texts = {cell: undefused(clean(cell)) or None for cell in dict.fromkeys(cells)}
        for cell in filter(UNDECODED.search, texts):
            self.fail(cells.index(cell), f"the value for {name} is in an unknown code page; {ENCODING_CURE}")
        for cell in (cell for cell, text in texts.items() if text in ERROR_VALUES):
            cause = f"the value for {name} is {texts[cell]}; mend the spreadsheet's formula"
            self.fail(cells.index(cell), UNCOMPUTED_CAUSE if texts[cell] == UNCOMPUTED else cause)
        return [texts[cell] for cell in cells]

    def texts(self, name: str) -> list[str]:
        return self._filled(name, self.optional_texts(name))

    def optional_ids(self, name: str) -> list[int | str | None]:
        """Whole numbers where the cells hold them, and text otherwise."""
        if (plain := self._plain_ints(name)) is not None:
            return list(plain)
        return [text and to_id(text) for text in self.optional_texts(name)]

    def ids(self, name: str) -> list[int | str]:
        return self._filled(name, self.optional_ids(name))

    def stated_unit(self, name: str, measures: str = "time") -> Unit | None:
        return self.headings[name].unit(measures) if name in self.headings else None

    def factor(self, name: str, unit: Unit | None) -> Fraction:
        """From the unit in the column's heading to `unit`. An empty column may have any heading."""
        if (name, unit) not in self._factors:
            counts = name in self.headings and any(map(clean, self._columns[name]))
            factor = self.headings[name].factor(unit, self.source, self._header_line) if counts else Fraction(1)
            self._factors[name, unit] = factor
        return self._factors[name, unit]

    def optional_numbers(self, name: str, unit: Unit | None = None) -> list[Rational | None]:
        factor, numbers = self.factor(name, unit), self._numbers_as_written(name)
        if self.stated_unit(name) == HOUR_CLOCK:
            for row in (row for row, number in enumerate(numbers) if number):
                self.fail(row, f"the value for {name} is not as {self.headings[name].text!r} says; write it as 1:30")
        return numbers if factor == 1 else [number and to_rational(number * factor) for number in numbers]

    def numbers(self, name: str, unit: Unit | None = None) -> list[Rational]:
        return self._filled(name, self.optional_numbers(name, unit))

    def optional_wholes(self, name: str, unit: Unit | None = None) -> list[int | None]:
        if name not in self:
            return [None] * len(self)
        numbers = self.optional_numbers(name, unit)
        wholes = [number for number in numbers if number is None or isinstance(number, int)]
        if len(wholes) < len(numbers):
            row = next(row for row, number in enumerate(numbers) if number is not None and number.denominator > 1)
            text = clean(self._columns[name][row])
            of_unit = f" of {unit.name}" if unit and self.factor(name, unit) != 1 else ""
            cure = f"give a whole number{of_unit}, in a finer time unit if need be"
            self.fail(row, f"the value for {name} is {text}; {cure}")
        return wholes

    def wholes(self, name: str, unit: Unit | None = None) -> list[int]:
        return self._filled(name, self.optional_wholes(name, unit))

    def optional_times(self, name: str, units: int = 1) -> list[Rational | None]:
        """In `units` to the minute. `2:30` is two and a half minutes, or hours under a heading such as `(h:mm)`."""
        texts, unit = self.optional_texts(name), part_of_minute(units)
        self.factor(name, unit)
        in_hours = self.stated_unit(name) in (HOUR, HOUR_CLOCK)
        clocks: dict[str, Rational] = {}
        durations = [text for text in dict.fromkeys(texts) if text and ":" in text]
        shows_hours = not in_hours and self._shows_hours(name, texts, durations)
        for text in durations:
            if (minutes := to_minutes(text, in_hours or (shows_hours and text.count(":") == 2))) is None:
                cure = "write hours as 1:30" if in_hours else "write minutes as 2, 2.5 or 2:30, as text"
                if not in_hours and to_minutes(text, in_hours=True) is not None:
                    cure += f", or head the column `{name} (h:mm:ss)`"
                self.fail(texts.index(text), f"the value for {name} is {_short(text)}; {cure}")
            clocks[text] = to_rational(minutes * units)
        cells = self._columns.get(name)
        self.blank(name, [text in clocks for text in texts])
        numbers = [number and on_the_second(number, units) for number in self.optional_numbers(name, unit)]
        if cells is not None:
            self._columns[name] = cells
        return [clocks.get(text or "", number) for text, number in zip(texts, numbers, strict=True)]

    def optional_flags(self, name: str) -> list[bool | None]:
        texts = [text and str(to_id(text)).casefold() for text in self.optional_texts(name)]
        for row, text in enumerate(texts):
            if text and text not in _YES + _NO:
                self.fail(row, f"the value for {name} is {_short(text)}; write yes or no")
        return [text in _YES if text else None for text in texts]

    def require_range(self, name: str, values: Sequence[Rational | None], least: int, most: int) -> None:
        for row, value in enumerate(values):
            if value is not None and not least <= value <= most:
                text = _short(clean(self._columns[name][row]))
                self.fail(row, f"the value for {name} is {text}; give one from {least:,} to {most:,}")

    def require_unique(self, what: str, values: Sequence[Hashable]) -> None:
        if len(set(values)) < len(values):
            first: dict[Hashable, int] = {}
            for row, value in enumerate(values):
                if first.setdefault(value, row) != row:
                    self.fail(row, f"{what} {value} is also on line {self.lines[first[value]]}; list each one once")

    def note_look_alikes(self, what: str, names: Sequence[object], pairs: Iterable[tuple[str, str]]) -> None:
        """`names` has an entry for each row, or for each row of several columns in turn."""
        for pair in () if self.literal else pairs:
            first, second = (names.index(name) % len(self) for name in pair)
            other = f"{pair[0]!r} on line {self.lines[first]}"
            self.notify(
                second, f"the {what} {pair[1]!r} counts as another than {other}; if they are one, spell them alike"
            )

    def require_known(self, what: str, values: Sequence[Hashable], known: Iterable[Hashable], where: str) -> None:
        if unknown := set(values).difference(known):
            row = next(row for row, value in enumerate(values) if value in unknown)
            self.fail(row, f"{what} {values[row]!r} is not in {where}; correct it here or add it there")

    def _shows_hours(self, name: str, texts: list[str | None], durations: list[str]) -> bool:
        """Beside `0:02:30`, `0:03:00` is 3 minutes. But `02:30:00` may still be what a spreadsheet made of `2:30`."""
        if not any(map(counts_hours, durations)):
            return False
        for text in durations:
            if text.count(":") == 2 and (minutes := to_minutes(text)) and not counts_hours(text):
                cure = f"if it begins with hours, head the column `{name} (h:mm:ss)`"
                self.notify(texts.index(text), f"reading {text} as {to_short_text(minutes)} minutes; {cure}")
                return False
        return True

    def _filled(self, name: str, values: Sequence[Value | None]) -> list[Value]:
        filled = [value for value in values if value is not None]
        if len(filled) < len(values):
            self.fail(values.index(None), f"the value for {name} is missing; fill it in")
        return filled

    def _numbers_as_written(self, name: str) -> list[Rational | None]:
        if (plain := self._plain_ints(name)) is not None:
            return list(plain)
        texts = self.optional_texts(name)
        found = {text: readings(text) for text in dict.fromkeys(texts) if text}
        for text in (text for text, values in found.items() if not values):
            self.fail(texts.index(text), f"the value for {name} is {_short(text)}; write it as a plain number")
        mark = self._decimal_mark(name, texts, found)
        values = {text: values.get(mark, next(iter(values.values()))) for text, values in found.items()}
        return [values[text] if text else None for text in texts]

    def _plain_ints(self, name: str) -> list[int] | None:
        cells = self._columns.get(name)
        if cells is not None and "_" not in "".join(cells):
            with contextlib.suppress(ValueError):
                return list(map(int, cells))
        return None

    def _decimal_mark(self, name: str, texts: list[str | None], found: dict[str, dict[str, Rational]]) -> str:
        proved = decimal_marks(found.values())
        doubtful = [text for text, values in found.items() if len(set(values.values())) > 1]
        if len(proved) == 1 or not doubtful:
            return min(proved, default=".")
        text = next((text for text in doubtful if "," in text), doubtful[0])
        small, large = found[text]["," if "," in text else "."], found[text]["." if "," in text else ","]
        if proved or "," in text:
            cure = f"write {large}, or {text}0 if the mark is a decimal one"
            self.fail(texts.index(text), f"the {name} {text} is ambiguous; {cure}")
        self.notify(texts.index(text), f"the {name} {text} is read as {float(small):g}; if it is {large}, write it so")
        return "."

    def _fit(self, rows: list[list[str]], width: int, ragged: bool, open_ended: bool) -> None:
        """Gives each row `width` cells, where that loses and invents nothing."""
        odd = [index for index, row in enumerate(rows) if len(row) != width]
        for index in odd:
            row = rows[index]
            last = index == len(rows) - 1
            if len(row) < width and ragged and last and open_ended and odd == [index]:
                self.notify(
                    index, f"the last line has {len(row)} of {width} cells and no line end; was the file cut off?"
                )
            elif len(row) < width and not ragged:
                cure = "was the file cut off? Complete the line" if last else "fill in the missing ones"
                self.fail(index, f"has {len(row)} of {width} cells; {cure}")
            extra = row_text(row[width:])
            if extra and not extra.startswith("#"):
                cure = "take it out or name its column, and put quotes around a cell that holds the separator"
                self.fail(index, f"has {_short(extra)} after its {width} cells; {cure}")
            rows[index] = row[:width] + [""] * (width - len(row))


def find_sheet(sheets: Sequence[Sheet], layout: Layout) -> Sheet | None:
    """The one whose header has the layout's columns, if there is one."""
    fitting = [sheet for sheet in sheets if header_match(sheet, layout) >= 1]
    if len(fitting) > 1:
        cause = f"is {layout.what}, and so is {fitting[1].source}; keep one of them"
        raise InputError.at(fitting[0].source, None, cause)
    return fitting[0] if fitting else None


def main_sheet(sheets: Sequence[Sheet], layout: Layout) -> Sheet:
    """As `find_sheet`, but else the one that fits best, to be read without a header or refused."""
    return find_sheet(sheets, layout) or max(sheets, key=lambda sheet: header_match(sheet, layout))


def read_table(path: FilePath, layout: Layout) -> Table:
    return Table(main_sheet(read_sheets(path), layout), layout)


TableLike = FilePath | Iterable[Mapping[str, object]]
"""The path of a table, or its rows; a data frame will do as well."""


def to_table(given: TableLike, layout: Layout, name: str, example: str) -> Table:
    """`name` stands for the rows in messages, and `example` is one of them."""
    if isinstance(given, str | PathLike):
        return read_table(given, layout)
    listed = given.to_dict("records") if hasattr(given, "to_dict") else given
    rows = list(listed) if isinstance(listed, Iterable) else [listed]
    if not rows or not all(isinstance(row, Mapping) for row in rows):
        raise InputError(f"give {name} as the path of their table, or as a list of rows such as {example}")
    columns = list(dict.fromkeys(column for row in rows for column in row))
    cells = [list(map(str, columns)), *([_cell(row.get(column)) for column in columns] for row in rows)]
    return Table(Sheet(name, cells, list(range(len(cells)))), layout)


def _cell(value: Any) -> str:
    if is_collection(value):
        return "|".join(map(str, value))
    return "" if is_missing(value) else str(value)


def _data_rows(
    sheet: Sheet, start: int, layout: Layout, width: int, literal: bool
) -> tuple[list[list[str]], list[int]]:
    header = sheet.rows[start - 1] if start else None
    kept = []
    for index, line in enumerate(sheet.lines[start:], start):
        row = sheet.rows[index]
        if line not in sheet.comments or (
            sheet.title and not sheet.is_text and (literal or _is_data_with_hash(sheet, row, layout))
        ):
            if row != header:
                kept.append(index)
        elif layout.ragged and len(row) >= width and re.match(r"[ #]\w", row[0]) and not sheet.title:
            notify(sheet.source, line, "skipped as a comment; put quotes around a name that begins with #")
    return [sheet.rows[index] for index in kept], [sheet.lines[index] for index in kept]


def _is_data_with_hash(sheet: Sheet, row: list[str], layout: Layout) -> bool:
    """A workbook has no quotes to tell a name that begins with # from a comment, so the other cells must tell."""
    first = clean(row[0]) if row else ""
    if not first.startswith("#") or not row_text(row[1:]):
        return False
    if layout.numbered and first.strip("# ").isdigit():
        return not any(clean(other[0]).isdigit() for other in sheet.rows if other)
    return bool(
        re.match(r"#\S", first) or count_numbers(row[1:]) or sum(other[:1] == row[:1] for other in sheet.rows) > 1
    )


def _short(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:40] + "...")
