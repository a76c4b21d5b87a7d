"""The one writer under all tabular formats."""

import functools
from collections.abc import Iterable, Sequence
from fractions import Fraction

from pespsat.formats.cells import defused, number_text
from pespsat.formats.compression import FilePath, plain_suffix, write_bytes
from pespsat.formats.workbook import workbook_bytes

Rows = Iterable[Sequence[object]]


def write_table(path: FilePath, title: str, header: Sequence[str], rows: Rows, for_people: bool = False) -> None:
    """As .xlsx or .tsv ask; else LinTim's dialect, or with `for_people` the CSV that spreadsheets open."""
    if plain_suffix(path) == ".xlsx":
        content = workbook_bytes({title: [header, *rows]})
    elif plain_suffix(path) == ".tsv":
        content = "".join(line + "\n" for line in ["\t".join(header), *row_lines(rows, "\t")]).encode()
    elif for_people:
        content = "".join(line + "\r\n" for line in [";".join(header), *row_lines(rows, ";")]).encode("utf-8-sig")
    else:
        content = "".join(line + "\n" for line in ["# " + "; ".join(header), *row_lines(rows)]).encode()
    write_bytes(path, content)


def row_lines(rows: Rows, separator: str = "; ") -> list[str]:
    return [separator.join(map(_cell, row)) for row in rows]


@functools.lru_cache(maxsize=2**14, typed=True)  # Names and times of day come again and again.
def _cell(value: object) -> str:
    if isinstance(value, Fraction):
        return number_text(value)
    if value is None or isinstance(value, int) or value in ("<", ">"):
        return "" if value is None else str(value)
    return '"' + defused(" ".join(str(value).splitlines())).replace('"', '""') + '"'
