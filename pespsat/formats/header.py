"""Finding where a sheet's table starts, and which column is which."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from pespsat.errors import InputError
from pespsat.formats.cells import readings
from pespsat.formats.leftovers import listed, name_leftovers, notify
from pespsat.formats.sheets import Sheet, clean
from pespsat.formats.units import Heading, split_heading

_MAX_PREAMBLE = 500


@dataclass(frozen=True)
class Layout:
    """A kind of table."""

    what: str
    columns: Mapping[str, str]
    """Each column's name, and its other names with spaces between."""
    required: tuple[str, ...]
    orders: Sequence[Sequence[str]] = ()
    """The columns of a table without a header, for each width that it may have."""
    ragged: bool = False
    """Whether rows may leave off their last cells."""
    banner: str = "(?!)"
    """A pattern for a row of numbers that may stand above the data."""
    loosely: Mapping[str, str] = field(default_factory=dict)
    """Further names, which like plurals count only where no heading has one of the usual."""
    numbered: bool = False
    """Whether rows usually begin with a number, so that one with # before its number is commented out."""
    alternative: str = ""
    """What else a file may be meant as whose headings are unknown."""

    @cached_property
    def _names(self) -> dict[str, str]:
        return {plain_key(word): name for name, others in self.columns.items() for word in (name, *others.split())}

    @cached_property
    def _loose_names(self) -> dict[str, str]:
        names = {plain_key(word): name for name, others in self.loosely.items() for word in others.split()}
        plurals = {re.sub("(?<=[^aeiou])y$", "ie", key) + "s": name for key, name in (names | self._names).items()}
        plurals.pop("departures", None)  # That counts trains.
        return {key: name for key, name in plurals.items() if len(key) > 3} | names

    def recognise(self, row: Sequence[str]) -> list[str | None]:
        keys = [plain_key(cell) for cell in row]
        names = [self._names.get(key) for key in keys]
        for index, key in enumerate(keys):
            if names[index] is None and self._loose_names.get(key) not in names:
                names[index] = self._loose_names.get(key)
        for index, cell in enumerate(row):
            if names[index] is None:
                key = plain_key(split_heading(clean(cell)).name)
                name = self._names.get(key) or self._loose_names.get(key)
                names[index] = None if name in names else name
        return names

    def heading(self, cell: str) -> Heading:
        """In a name of ours such as `run_min`, `min` means the least."""
        heading, key = split_heading(cell), plain_key(cell)
        is_least = key.endswith("min") and key != plain_key(heading.name) and key in self._names | self._loose_names
        return Heading(cell, cell) if is_least else heading

    def order(self, width: int) -> list[str] | None:
        return next((list(order) for order in self.orders if len(order) == width), None)


class Header(NamedTuple):
    start: int
    """The index of the first row of data."""
    names: list[str | None]
    """The column at each position; None where it is unknown."""


def plain_key(name: str) -> str:
    """`Lower bound (min)`, `lower_bound` and `lowerBound` are the same."""
    return re.sub(r"\([^()]*\)|\[[^\[\]]*\]|[\W_]", "", name[:100].casefold())


def row_text(row: Sequence[str]) -> str:
    return " ".join(" ".join(map(clean, row)).split())


def header_match(sheet: Sheet, layout: Layout) -> float:
    """How well the sheet's header fits: 1 or more if it has every required column, 0 if there is none."""
    index = _header_row(sheet, layout)
    if index is None:
        return 0
    names = set(layout.recognise(sheet.rows[index])) - {None}
    return len(names.intersection(layout.required)) / len(layout.required) + len(names) / 1000


def find_header(sheet: Sheet, layout: Layout) -> Header:
    index = _header_row(sheet, layout)
    if index is None:
        return _without_header(sheet, layout)
    cells, line = sheet.rows[index], sheet.lines[index]
    names = layout.recognise(cells)
    for name, count in Counter(filter(None, names)).items():
        if count > 1:
            same = " and ".join(repr(clean(cell)) for cell, its in zip(cells, names, strict=True) if its == name)
            raise InputError.at(sheet.source, line, f"the columns {same} both give the {name}; keep one of them")
    unknown = [clean(cell) for cell, name in zip(cells, names, strict=True) if name is None and clean(cell)]
    missing = [name for name in layout.required if name not in names]
    if line in sheet.comments and (unknown or missing):
        # LinTim goes by position, and its users word the comment above the data freely.
        order = layout.order(_usual_width(sheet, index + 1))
        agrees = order and all(name in (None, usual) for name, usual in zip(names, order, strict=False))
        has_remarks = order and order[-1] == "weight" and _ends_in_remarks(sheet, index, names)
        is_whole = order and len(order) == _width(cells) and not has_remarks
        if order and agrees and (missing or is_whole):
            return Header(index + 1, list(order))
    if missing:
        others = f", and none of {listed(unknown, missing)} is known" if unknown else ""
        cause = f"the header has no column {missing[0]!r}{others}; {layout.what} needs {', '.join(layout.required)}"
        raise InputError.at(sheet.source, line, cause)
    for column, cell in enumerate(cells[: _width(cells)]):
        below = (row[column : column + 1] for row in sheet.rows[index + 1 :])
        if not clean(cell) and any(clean(value) for values in below for value in values):
            unknown.append(f"number {column + 1}, without a heading")
    name_leftovers(sheet.source, line, "column", unknown, layout.columns)
    return Header(index + 1, names[: _width(cells)])


def _ends_in_remarks(sheet: Sheet, header: int, names: list[str | None]) -> bool:
    """Whether the last column is unknown and begins without numbers, so that it is no weight under another name."""
    last = _width(sheet.rows[header]) - 1
    below = [cell for row in sheet.rows[header + 1 : header + _MAX_PREAMBLE] for cell in row[last : last + 1]]
    return names[last] is None and not count_numbers(below)


def _header_row(sheet: Sheet, layout: Layout) -> int | None:
    """The row above the data that names most columns, if any names two."""
    best, most = None, 2
    for index, row in enumerate(sheet.rows[:_MAX_PREAMBLE]):
        comment = sheet.lines[index] in sheet.comments
        count = len(set(layout.recognise(row)) - {None})
        if best is None and _width(row) == 1 and not comment and layout.recognise(row[:1]) == list(layout.required):
            best = index
        elif count >= most and (count > 2 or 2 * count >= _width(row) or not comment):
            best, most = index, count + (not comment)
        elif not comment and count_numbers(row) >= 2 and not re.fullmatch(layout.banner, row_text(row)):
            break
    return best


def _without_header(sheet: Sheet, layout: Layout) -> Header:
    start = next((index for index in range(len(sheet.rows)) if _is_data(sheet, index, layout)), len(sheet.rows))
    width = _usual_width(sheet, start)
    order = layout.order(width)
    if (
        order is None
        and start == len(sheet.rows)
        and layout.orders
        and re.match(layout.banner, row_text(sheet.rows[0]))
    ):
        return Header(start, list(layout.orders[0]))
    if order is None:
        found = f"has {width} column{'s' * (width != 1)} and no known header" if width else "holds no table"
        wanted = "; ".join(layout.orders[0] if layout.orders else layout.required)
        line = sheet.lines[start] if width else None
        top = next((index for index, row in enumerate(sheet.rows[:start]) if _width(row) > 1), None)
        if top is not None and sheet.lines[top] not in sheet.comments:
            line, found = (
                sheet.lines[top],
                f"the headings {listed([*filter(None, map(clean, sheet.rows[top]))])} are not known",
            )
        other = f", and {layout.alternative}" if layout.alternative else ""
        raise InputError.at(sheet.source, line, f"{found}; {layout.what} has the columns `{wanted}`{other}")
    if start and sheet.lines[start - 1] not in sheet.comments and _width(sheet.rows[start - 1]) == width:
        notify(
            sheet.source, sheet.lines[start - 1], f"unknown header, so the columns are taken as `{'; '.join(order)}`"
        )
    if start:
        _refuse_other_order(sheet, start - 1, layout, order)
    return Header(start, list(order))


def _refuse_other_order(sheet: Sheet, index: int, layout: Layout, order: list[str]) -> None:
    names = layout.recognise(sheet.rows[index])[: _width(sheet.rows[index])]
    if len(names) == len(order) and any(name not in (None, usual) for name, usual in zip(names, order, strict=True)):
        cause = f"the header is only partly known; name the columns as in `{'; '.join(order)}`"
        raise InputError.at(sheet.source, sheet.lines[index], cause)


def _is_data(sheet: Sheet, index: int, layout: Layout) -> bool:
    """A damaged first row must count as data, so that it is refused and not skipped as a title."""
    row = sheet.rows[index]
    if sheet.lines[index] in sheet.comments or re.fullmatch(layout.banner, row_text(row), re.IGNORECASE):
        return False
    if re.match(r"\d+\s*[;,|\s]\s*[\"\d]", row_text(row)):
        return True
    return count_numbers(row[:1] if _width(row) < len(layout.required) else row) > 0


def count_numbers(row: Sequence[str]) -> int:
    return sum(bool(readings(clean(cell))) for cell in row[:50])


def _width(row: Sequence[str]) -> int:
    return next((index + 1 for index in reversed(range(len(row))) if row[index].strip()), 0)


def _usual_width(sheet: Sheet, start: int) -> int:
    sample = zip(sheet.rows[start : start + _MAX_PREAMBLE], sheet.lines[start:], strict=False)
    widths = Counter(_width(row) for row, line in sample if line not in sheet.comments)
    return max(widths, key=widths.__getitem__, default=0)
