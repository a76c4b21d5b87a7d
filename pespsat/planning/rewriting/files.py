"""Text files and workbooks in which single cells and rows change, while all else stays as the user wrote it."""

import codecs
import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pespsat.errors import import_extra
from pespsat.formats.cells import defused
from pespsat.formats.compression import read_bytes, write_bytes
from pespsat.formats.sheets import MAX_BYTES, Sheet
from pespsat.formats.text import decode

_WORKBOOK_START = b"PK\x03\x04"


@dataclass
class Edits:
    """Those of one sheet. Rows go by their line numbers, and columns by their positions."""

    sheet: Sheet
    cells: dict[int, dict[int, str]] = field(default_factory=dict)
    removed: set[int] = field(default_factory=set)
    added: list[list[str]] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.cells or self.removed or self.added)


def edit_file(path: Path, edits: Sequence[Edits]) -> None:
    content = read_bytes(path, MAX_BYTES)
    is_workbook = content.startswith(_WORKBOOK_START)
    write_bytes(path, _edited_workbook(content, edits) if is_workbook else _edited_text(content, path, edits[0]))


def has_formulas(path: Path) -> bool:
    if not (content := read_bytes(path, MAX_BYTES)).startswith(_WORKBOOK_START):
        return False
    return any(cell.data_type == "f" for tab in _book(content, False).worksheets for row in tab for cell in row)


def _edited_text(content: bytes, path: Path, edits: Edits) -> bytes:
    """In UTF-8, with the file's line ends."""
    lines = decode(content, path).removesuffix("\n").split("\n")
    separator = edits.sheet.separator or ";"
    for number in sorted({*edits.cells, *edits.removed}, reverse=True):
        end = number
        while end < len(lines) and end + 1 not in edits.sheet.lines and "".join(lines[number - 1 : end]).count('"') % 2:
            end += 1
        row = "\n".join(lines[number - 1 : end])
        lines[number - 1 : end] = [] if number in edits.removed else [_with_cells(row, separator, edits.cells[number])]
    lines += [_with_cells("", separator, dict(enumerate(cells))) for cells in edits.added]
    line_end = "\r\n" if b"\r\n" in content else "\n"
    text = "".join(line + line_end for line in lines)
    is_unmarked = text.isascii() or content.decode(errors="ignore").encode() == content
    is_marked = content.startswith(codecs.BOM_UTF8) or not is_unmarked
    return text.encode("utf-8-sig" if is_marked else "utf-8", "surrogateescape")


def _with_cells(row: str, separator: str, texts: Mapping[int, str]) -> str:
    """The other cells keep their quotes and spaces, and a remark stays at the end."""
    before, mark, remark = row.partition(" # ")
    if before.count('"') % 2 or (separator != " " and (separator in remark or before.endswith(separator))):
        before, mark, remark = row, "", ""
    if separator == " ":
        cells = re.findall(r'(?:"[^"]*")+|\S+', before)
    else:
        cells = re.findall(rf'((?: *(?:"[^"]*")+)?[^{separator}]*)(?:[{separator}])', before + separator)
    empty = '""' if separator == " " else ""
    cells += [empty] * (max(texts) + 1 - len(cells))
    for column, text in texts.items():
        cell = defused(text)
        if separator in cell or '"' in cell or "#" in cell:
            cell = '"' + cell.replace('"', '""') + '"'
        cells[column] = " " * cells[column].startswith(" ") + (cell or empty)
    return separator.join(cells) + mark + remark


def _book(content: bytes, with_results: bool) -> Any:
    with warnings.catch_warnings(action="ignore"):
        return import_extra("openpyxl", "excel").load_workbook(io.BytesIO(content), data_only=with_results)


def _edited_workbook(content: bytes, all_edits: Sequence[Edits]) -> bytes:
    """Formulas become their results, since we cannot compute them anew. A removed row is left empty."""
    book, file = _book(content, True), io.BytesIO()
    for edits in all_edits:
        tab, last = book[edits.sheet.title], edits.sheet.lines[-1]
        rows = edits.cells | {line: dict(enumerate(cells)) for line, cells in enumerate(edits.added, last + 1)}
        for merged in list(tab.merged_cells.ranges):
            if any(merged.min_row <= line <= merged.max_row for line in (*rows, *edits.removed)):
                tab.unmerge_cells(merged.coord)
                for line in set(range(merged.min_row, merged.max_row + 1)).intersection(edits.sheet.lines):
                    tab.cell(line, merged.min_col).value = tab.cell(merged.min_row, merged.min_col).value
        for line, texts in rows.items():
            if edits.sheet.is_text:
                texts = {0: _with_cells(str(tab.cell(line, 1).value or ""), edits.sheet.separator or ";", texts)}
            for column, text in texts.items():
                _put(tab.cell(line, column + 1), text)
        for cell in (cell for line in edits.removed for cell in tab[line]):
            cell.value = None
    book.save(file)
    return file.getvalue()


def _put(cell: Any, text: str) -> None:
    cell.value, cell.number_format = as_value(text), "General"
    if isinstance(cell.value, str):
        cell.data_type = "s"  # Even if it begins with `=`.


def as_value(text: str) -> int | str | None:
    """For a workbook, in which whole numbers are no text."""
    return int(text) if re.fullmatch(r"0|[1-9][0-9]{0,8}", text) else text or None
