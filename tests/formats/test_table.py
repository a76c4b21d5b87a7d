import gzip
import io
import lzma
from fractions import Fraction

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pespsat import InputError, TooLargeError
from pespsat.formats import sheets
from pespsat.formats.cells import defused, number_text, readings, undefused
from pespsat.formats.header import Layout
from pespsat.formats.table import read_table
from pespsat.formats.table_writer import write_table

LAYOUT = Layout("a test table", {"id": "", "stop name": "", "load": ""}, ("id", "load"), [("id", "stop name", "load")])
PLAIN = "id;stop name;load\n1;Süd;2.5\n2;Nord;1200\n"
EXPECTED = ([1, 2], ["Süd", "Nord"], [Fraction(5, 2), 1200])


def workbook(*rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


@pytest.fixture
def columns(tmp_path):
    def read(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        table = read_table(path, LAYOUT)
        return table.ids("id"), table.texts("stop name"), table.numbers("load")

    return read


SAME = {
    **{code: PLAIN.encode(code) for code in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "utf-32", "cp1252")},
    **{f"separator {mark!r}": PLAIN.replace(";", mark) for mark in (",", "\t", "|", " ; ")},
    "spaces": "1 Süd 2.5\n2  Nord  1200\n",
    "crlf": PLAIN.replace("\n", "\r\n"),
    "cr": PLAIN.replace("\n", "\r"),
    "no line end": PLAIN.strip(),
    "decomposed accent": PLAIN.replace("ü", "u\u0308"),
    "decimal comma": PLAIN.replace(".", ","),
    "thousands point": PLAIN.replace(".", ",").replace("1200", "1.200"),
    "thousands comma": PLAIN.replace("1200", "1,200"),
    "thousands space": PLAIN.replace("1200", "1\xa0200"),
    "spelled numbers": "id;stop name;load\n1.0;Süd;25E-1\n2E+00;Nord;1200.0\n",
    "quoted": '"id","stop name","load"\n"1","Süd","2,5"\n"2","Nord","1200"\n',
    "empty rows": "\n" + PLAIN.replace("\n2", "\n;;\n  \n2") + ";;\n",
    "empty column": PLAIN.replace("\n", ";\n"),
    "title": "Loads, May 2026\nRows;2\n\n" + PLAIN,
    "title, no header": "Loads of 2026\n1;Süd;2.5\n2;Nord;1200\n",
    "separator line": "sep=;\n" + PLAIN,
    "reordered": "LOAD (pax);Stop_Name;# Id\n2.5;Süd;1\n1200;Nord;2\n",
    "comments": '# it is 5" long\n# id; stop name; load\n1; "Süd"; 2.5 # least\n# 7; x; 1\n2; "Nord"; 1200\n',
    "unknown code page in a comment": "# Привет\n".encode("cp1251") + PLAIN.encode(),
    "header twice": PLAIN.replace("\n2", "\nid;stop name;load\n2"),
    "gzip": gzip.compress(PLAIN.encode()),
    "xz": lzma.compress(PLAIN.encode()),
    "xlsx": workbook(["Loads"], [], ["# id", " stop name", " load"], [1.0, ' "Süd"', 2.5], [2, "Nord", "1200"]),
    "xlsx, unsplit": workbook(*([line] for line in PLAIN.splitlines())),
}


@pytest.mark.parametrize("name", SAME)
def test_files_as_people_save_them(columns, name):
    assert columns(SAME[name]) == EXPECTED


REFUSED = {
    "line 3: has 2 of 3 cells; was the file cut off": PLAIN[:-6],
    "line 2: has '5' after its 3 cells": PLAIN.replace(";", ",").replace(".", ","),
    "line 3: the load 1,200 is ambiguous": PLAIN.replace("2.5", "2").replace("1200", "1,200"),
    "line 2: the value for load is 'NaN'": PLAIN.replace("2.5", "NaN"),
    "line 3: the value for load is '1_200'": PLAIN.replace("2.5", "2").replace("1200", "1_200"),
    "line 2: the value for load is '1e999999999'": PLAIN.replace("2.5", "1e999999999"),
    "line 2: the value for load is missing": PLAIN.replace("2.5", ""),
    "line 2: the value for id is #REF!": PLAIN.replace("1;S", "#REF!;S"),
    "line 2: a quote": PLAIN.replace("Süd", '"Süd'),
    "line 2: a quote .* not closed": PLAIN.replace("Süd", '"Süd').replace("Nord", 'Nord"'),
    "line 4: this looks like a row of totals": PLAIN + "Total;;1202.5\n",
    "line 1: the header has no column 'load'": PLAIN.replace("load", "mass"),
    "line 1: the columns 'load' and 'Load' both": PLAIN.replace("stop name;load", "load;Load"),
    "line 1: the header is only partly known": "load;Name;Nr\n2;Süd;1\n",
    "line 1: has 1 of 3 cells": "1,Süd,2\n2;Nord;3\n3;Ost;3\n".replace("Süd", '"Süd"'),
    "line 2: .* unknown code page": PLAIN.replace("Süd", "Уфа").encode("cp1251"),
    "is empty": "",
    "damaged or cut off": gzip.compress(PLAIN.encode())[:-6],
    "not a whole xlsx": SAME["xlsx"][:-200],
    "old or password-protected": b"\xd0\xcf\x11\xe0 and so on",
    "line 2: a formula has no stored result": workbook(["id", "stop name", "load"], [1, "Süd", "=1+1"]),
}


@pytest.mark.parametrize("message", REFUSED)
def test_faults_are_named_with_their_line(columns, message):
    with pytest.raises(InputError, match=f"table.csv.*{message}"):
        columns(REFUSED[message])


@pytest.mark.parametrize(
    ("content", "notice"),
    [
        (PLAIN.encode("cp1252"), "line 2: not UTF-8"),
        (PLAIN.replace("2.5", "2").replace("1200", "1.200"), "line 3: the load 1.200 is read as 1.2"),
        ("id;stop name;load;mass\n1;Süd;2;3\n", "ignoring the column 'mass'"),
        ("Nr;Halt;Last\n1;Süd;2\n", "line 1: unknown header"),
    ],
)
def test_no_guess_is_silent(columns, caplog, content, notice):
    columns(content)
    assert notice in caplog.text


@pytest.mark.parametrize(
    "content", [b"1;a;2\n" * 2000, gzip.compress(b"1;a;2\n" * 2000), workbook(*[[1, "a", 2]] * 200)]
)
def test_size_limit_holds_also_after_expanding(columns, monkeypatch, content):
    monkeypatch.setattr(sheets, "MAX_BYTES", 10_000)
    with pytest.raises(TooLargeError, match="limit"):
        columns(content)


@given(st.fractions(max_denominator=10**6) | st.decimals(-2000, 2000, places=3).map(Fraction))
def test_written_numbers_have_one_reading(number):
    assert set(readings(number_text(number)).values()) == {number}


@given(st.text("=+-@',; a\""))
def test_defusing_can_be_undone(text):
    assert undefused(defused(text)) == text
    assert not any(part.lstrip(' "').startswith(tuple("=+-@")) for part in defused(text).replace(",", ";").split(";"))


@pytest.mark.parametrize("suffix", [".csv", ".xlsx", ".csv.gz"])
def test_awkward_names_come_back_and_are_never_formulas(tmp_path, suffix):
    names = ["=1+1", "@SUM(A1)", "-x", 'a "b"; c', "#1 # 2", "x,=1"]
    path = tmp_path / f"table{suffix}"
    write_table(path, "Test", ["id", "stop name", "load"], [(1, name, Fraction(1, 3)) for name in names])
    table = read_table(path, LAYOUT)
    assert (table.texts("stop name"), set(table.numbers("load"))) == (names, {Fraction(1, 3)})
    if suffix == ".xlsx":
        assert {cell.data_type for cell in openpyxl.load_workbook(path).active["B"]} == {"s"}
    elif suffix == ".csv":
        assert '"\'=1+1"' in path.read_text()
