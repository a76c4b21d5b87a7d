"""Replacing and adding rows of a feed's file, and leaving every other byte."""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from typing import NamedTuple

from pespsat.formats.gtfs.table import Block, Record, Table, row_text

Row = dict[str, str]
_CELL = re.compile(r'( *"(?:[^"]|"")*"[^,]*|[^,]*),')


class Edit(NamedTuple):
    """A row that has one of `ids` in one of `columns` gives way to those of `replace`."""

    columns: Sequence[str] = ()
    ids: Collection[str] = ()
    replace: Callable[[Row], Iterable[Row]] = lambda row: [row]
    added: Sequence[Row] = ()


def edited(table: Table, edit: Edit) -> Iterator[bytes]:
    end = "\r\n" if table.heading.endswith("\r\n") else "\n"
    columns = table.columns or (list(edit.added[0]) if edit.added else [])
    text = table.heading if table.columns or not columns else row_text(columns, end)
    yield _encoded(text)
    for block in table.blocks():
        yield _encoded(text := _edited_block(block, edit, end))
    if edit.added:
        rows = (row_text([row.get(column, "") for column in columns], end) for row in edit.added)
        yield _encoded(end * (not text.endswith(("\n", "\r", end)) and text != "") + "".join(rows))


def _encoded(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def _edited_block(block: Block, edit: Edit, end: str) -> str:
    names = block.table.columns
    keys = [names.index(column) for column in edit.columns if column in names]
    if not any(cell.strip() in edit.ids for key in keys for cell in set(block.column(names[key]))):
        return block.text
    return "".join(
        _replaced(record, names, edit, end)
        if record.cells and any(record.cells[key].strip() in edit.ids for key in keys)
        else record.text
        for record in block.records
    )


def _replaced(record: Record, names: Sequence[str], edit: Edit, end: str) -> str:
    """Cells that stay keep their quotes and spaces, and so do the cells past the last column."""
    body = record.text.rstrip("\r\n")
    written = _CELL.findall(body + ",") if '"' in body else body.split(",")
    old = dict(zip(reversed(names), reversed(record.cells), strict=True))
    lines = []
    for row in edit.replace(old):
        cells = written.copy()
        for name in (name for name, text in old.items() if row[name] != text):
            index = names.index(name)
            cells += [""] * (index + 1 - len(cells))
            cells[index] = row_text([row[name]], "", quoted=cells[index].startswith('"'))
        lines.append(",".join(cells))
    own_end = record.text[len(body) :]
    return (own_end or end).join(lines) + own_end if lines else ""
