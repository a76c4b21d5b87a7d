"""Our workbooks, as openpyxl and as our own reader see them."""

import io
from fractions import Fraction

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pespsat.errors import TooLargeError
from pespsat.formats import workbook_writer
from pespsat.formats.workbook_writer import write_workbook

TEXTS = st.text(st.characters(exclude_categories=("Cc", "Cs", "Cn")), min_size=1) | st.sampled_from(
    ["=1+1", "@x", "-", " a ", "<&>\"'", "_x0041_", "007", "a\nb"]
)


def written(sheets):
    write_workbook(file := io.BytesIO(), sheets)
    return file


@given(st.lists(st.lists(TEXTS | st.integers(-(10**14), 10**14) | st.none(), min_size=30, max_size=30), max_size=3))
def test_values_come_back(rows):
    rows = [[f"column {number}" for number in range(30)], *rows, [0] * 30]
    book = openpyxl.load_workbook(written({"First & last": rows, "Second": [["only a header"]]}))
    assert [list(row) for row in book["First & last"].values] == rows
    assert {cell.data_type for row in book["First & last"] for cell in row} <= {"s", "n"}
    assert list(book["Second"].values) == [("only a header",)]


def test_looks_and_odd_values():
    rows = [["name", "value"], ["=A1", Fraction(5, 2)], ["a\0b\uffff", 10**20 + 1]]
    sheet = openpyxl.load_workbook(written({"Test": rows})).active
    assert list(sheet.values)[1:] == [("=A1", 2.5), ("a b\ufffd", str(10**20 + 1))]
    assert (sheet.freeze_panes, sheet["A1"].font.b, sheet["A2"].quotePrefix) == ("A2", True, True)
    assert sheet.column_dimensions["B"].width > 21


def test_many_rows_and_too_many(monkeypatch):
    monkeypatch.setattr(workbook_writer, "MAX_SHEET_ROWS", 4500)
    rows = [("number",), *((number,) for number in range(4499))]
    assert list(openpyxl.load_workbook(written({"Test": iter(rows)})).active.values) == rows
    with pytest.raises(TooLargeError, match="at most 4,500 rows"):
        written({"Test": [*rows, (0,)]})
