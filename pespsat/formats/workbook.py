"""Cells from xlsx workbooks, through openpyxl."""

import contextlib
import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any
from xml.etree import ElementTree

from pespsat.errors import InputError, PespsatError, TooLargeError, import_extra
from pespsat.formats.cells import number_text
from pespsat.formats.compression import FilePath
from pespsat.formats.text import tidy

MAX_CELLS = 20_000_000
UNCOMPUTED = "#UNCOMPUTED!"
"""Stands for a formula without a stored result, which is refused where it is read."""
UNCOMPUTED_CAUSE = "a formula has no stored result; open the workbook in a spreadsheet program and save it"
MAX_SHEET_ROWS = 2**20
CONTROL = re.compile(r"[\0-\x08\x0b\x0c\x0e-\x1f]")


def read_workbook(content: bytes, path: FilePath, limit: int) -> dict[str, list[list[str]]]:
    """The rows of each sheet as text, with each formula's stored result, and a merged cell's value on all its rows."""
    openpyxl = import_extra("openpyxl", "excel")
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive, warnings.catch_warnings(action="ignore"):
            if sum(member.file_size for member in archive.infolist()) > limit:
                raise TooLargeError(f"{path}: expands to more than the limit of {limit >> 20} MiB; save it as CSV")
            sheets = _values(openpyxl, content, path, results=False)
            if any(_is_formula(value) for rows in sheets.values() for row in rows for value in row):
                results = _values(openpyxl, content, path, results=True)
                sheets = _with_results(sheets, results, _awaits_calculation(archive))
            for name, reference in _merged_ranges(archive):
                _fill_down(sheets.get(name, []), *openpyxl.utils.range_boundaries(reference))
    except (PespsatError, MemoryError):
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML parsers raise.
        raise InputError.at(path, None, f"is not a whole xlsx workbook ({error}); save it as xlsx or CSV") from None
    return {name: [_texts(row) for row in rows] for name, rows in sheets.items()}


def _values(openpyxl: Any, content: bytes, path: FilePath, results: bool) -> dict[str, list[list[Any]]]:
    sheets: dict[str, list[list[Any]]] = {}
    count = 0
    with contextlib.closing(openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=results)) as book:
        for sheet in book.worksheets:
            sheet.reset_dimensions()  # Some programs state a smaller range than they fill.
            rows = sheets[sheet.title] = []
            in_percent: set[int] = set()
            for row in sheet.iter_rows():
                count += len(row) + 1
                if count > MAX_CELLS or len(rows) > MAX_SHEET_ROWS:
                    raise TooLargeError(f"{path}: has more than the limit of {MAX_CELLS:,} cells; save it as CSV")
                # A supplement may be a share or minutes, under its heading or beside its name in the settings.
                named = [
                    cell.column
                    for cell in row
                    if isinstance(cell.value, str) and cell.value.strip().lower() == "supplement"
                ]
                in_percent.update(named, [column + 1 for column in named if column == 1])
                rows.append([_as_shown(cell, in_percent) for cell in row])
    return sheets


def _as_shown(cell: Any, in_percent: set[int]) -> Any:
    """The value, or text where the cell's format tells its unit. `in_percent` collects the columns headed with %."""
    value = cell.value
    if isinstance(value, str) and "%" in value:
        in_percent.add(cell.column)
    elif isinstance(value, int | float) and cell.column in in_percent and "%" in cell.number_format:
        return f"{_text(100 * value)}%"
    elif isinstance(value, datetime.time | datetime.timedelta) and re.match(r"\[?m+\]?\\?:s", cell.number_format):
        minutes, seconds = divmod(abs(total := _seconds(value)), 60)
        return f"{'-' if total < 0 else ''}{minutes}:{seconds:02}"
    return value


def _seconds(time: datetime.time | datetime.timedelta) -> int:
    """Rounded, since a computed time has fractions that its cell does not show."""
    if isinstance(time, datetime.time):
        return round(3600 * time.hour + 60 * time.minute + time.second + time.microsecond / 10**6)
    return round(time.total_seconds())


def _is_formula(value: object) -> bool:
    return value.startswith("=") if isinstance(value, str) else type(value).__name__.endswith("Formula")


def _with_results(
    formulas: dict[str, list[list[Any]]], results: dict[str, list[list[Any]]], awaits_calculation: bool
) -> dict[str, list[list[Any]]]:
    """Formulas that all lack a result were never computed; among others, one without a result gave empty text.

    XlsxWriter stores 0 for each result, and asks for a calculation on loading.
    """
    lacking = (None, 0) if awaits_calculation else (None,)
    for name, rows in formulas.items():
        places = [
            (row_results, column)
            for row, row_results in zip(rows, results[name], strict=True)
            for column, value in enumerate(row)
            if _is_formula(value) and row_results[column] != value
        ]
        if all(row[column] in lacking for row, column in places):
            for row, column in places:
                row[column] = UNCOMPUTED
    return results


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    found = (item for part in _parts(archive, "workbook.xml") for item in part.iterfind("{*}calcPr"))
    return any(item.get("fullCalcOnLoad") in ("1", "true") for item in found)


def _merged_ranges(archive: zipfile.ZipFile) -> Iterator[tuple[str, str]]:
    """Sheet and range. openpyxl tells them only when it loads every cell as an object, those of the ranges too."""
    targets = {link.get("Id"): link.get("Target", "") for part in _parts(archive, "workbook.xml.rels") for link in part}
    for sheet in (item for part in _parts(archive, "workbook.xml") for item in part.iterfind("{*}sheets/{*}sheet")):
        target = next((targets[value] for key, value in sheet.items() if key.endswith("}id")), "")
        for member in archive.namelist():
            if f"/{member}".endswith(f"/{target.lstrip('/')}"):
                for reference in re.findall(rb"<(?:\w+:)?mergeCell\s+ref=.(\w+:\w+)", archive.read(member)):
                    yield sheet.get("name", ""), reference.decode()


def _parts(archive: zipfile.ZipFile, name: str) -> list[ElementTree.Element]:
    return [
        ElementTree.fromstring(archive.read(member)) for member in archive.namelist() if member.endswith(f"/{name}")
    ]


def _fill_down(rows: list[list[Any]], left: int, top: int | None, _right: int, bottom: int | None) -> None:
    """A range across the columns is a title or a heading, and an empty row within one stays empty."""
    first, *others = rows[(top or 1) - 1 : bottom] or [[]]
    for row in others if left and len(first) >= left else ():
        if any(value is not None for value in row):
            row += [None] * (left - len(row))
            row[left - 1] = first[left - 1]


def _texts(row: Sequence[Any]) -> list[str]:
    texts = [_text(value) for value in row]
    while texts and not texts[-1]:
        texts.pop()
    return texts


def _text(value: object) -> str:
    if isinstance(value, datetime.time | datetime.timedelta):
        minutes, seconds = divmod(abs(total := _seconds(value)), 60)
        hours = f"{minutes // 60:02}" if isinstance(value, datetime.time) else minutes // 60
        return f"{'-' if total < 0 else ''}{hours}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, datetime.datetime) and value.microsecond:
        return str((value + datetime.timedelta(seconds=0.5)).replace(microsecond=0))
    if isinstance(value, float):
        # Sums in a spreadsheet leave errors in the last digit.
        rounded = float(f"{value:.15g}")
        return str(int(rounded)) if rounded.is_integer() else number_text(Fraction(repr(rounded)))
    return "" if value is None else tidy(str(value))
