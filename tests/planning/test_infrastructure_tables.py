"""What the tables of ways, platforms, junctions and headways, and the lines' further columns, refuse and accept."""

import openpyxl
import pytest
from case_support import write

import pespsat
from pespsat.plan import plan_of

pytestmark = pytest.mark.usefixtures("in_tmp_path")

LINES = "line;station;run;dwell;{}\nS;A;;;{}\nS;B;5;1;{}\nS;C;5;;{}\nR;A\nR;B;5\n"
PLAIN = LINES.format("note", "", "", "")


@pytest.mark.parametrize(
    ("table", "text", "message"),
    [
        ("Lines", LINES.format("way", "x", "", ""), "line 2: way names the way from the station before"),
        ("Lines", LINES.format("supplement", "", "x%", ""), "line 3: the supplement is 'x%'"),
        ("Lines", LINES.format("passengers", "perhaps", "", ""), "line 2: .*write yes or no"),
        ("Lines", LINES.format("fleet", "one", "two", ""), "line 3: line S has another value for fleet on line 2"),
        ("Lines", LINES.format("hours", "9-6", "", ""), "line 2: the hours 9-6 do not end after they begin"),
        ("Lines", LINES.format("cancel_cost", "", "", "1"), "line 4: line S ends at C anyway"),
        ("Lines", LINES.format("cancel_cost", "-1", "", ""), "line 2: the value for cancel_cost"),
        ("Lines", "line;station;run;dwell;cancel_cost\nS;A\nS;B;5;pass;1\nS;C;5\n", "line 3: line S passes B"),
        ("Lines", "line;station;run\nS;A\nS;B\nS;C;5\n", "line 3: the run from A is missing"),
        ("Tracks", "from;to;way\nA;B;x\nB;A;X\n", "line 3: the track A - B .x. is also on line 2"),
        ("Tracks", "from;to;way\nA;B;x|y\n", "line 2: .*give each way a row of its own"),
        ("Stations", "station;tracks\nA;1+1\n", "line 2: .*need two neighbours, and A has 1"),
        ("Platforms", "station;track\nB;1\nB;1\n", "line 3: track 1 of B is also on line 2"),
        ("Platforms", "station;track;from\nA;1;C\n", "line 2: C is not next to A; name B"),
        ("Platforms", "station;track;kind\nB;1;bay\n", "line 2: the kind is 'bay'"),
        ("Platforms", "station;track;lines\nB;1;T\n", "line 2: no line is called 'T'"),
        ("Platforms", "station;track;kind\nB;1;through\n", "B has no track that S can use, coming from A to C"),
        ("Platforms", "station;track;from;to\nB;1;A;C\nB;2;C;A\n", "B has no track that R can turn on"),
        ("Junctions", "station;from;to;other_from\nB;A;C\n", "line 2: a move has no station before or after"),
        ("Junctions", "station;from;other_from\nX;A;C\n", "line 2: no line or track has a station 'X'"),
        ("Headways", "first;min\nT;3\n", "line 2: no line or type is called 'T'"),
        ("Headways", "from;to;min\nA;C;3\n", "line 2: C is not next to A"),
        ("Headways", "first;min\nS;3\ns;4\n", "line 3: line 2 is for the same trains and track"),
        ("Headways", "first;min\nS;0\n", "line 2: the value for min is 0"),
        ("Rules", "rule;line;station;other\nturn;S;B;R\n", "line 2: S does not end at B"),
        ("Rules", "rule;line;station;other;weight\nturn;S;A;R;5\n", "line 2: a turn cannot be a wish"),
        ("Rules", "rule;line;station;other\nturn;S;A;R\nturn;S;A;S\n", "line 3: .*says already which line"),
    ],
)
def test_bad_input_names_its_row_and_a_cure(table, text, message):
    write({"plan/Lines.csv": PLAIN, f"plan/{table}.csv": text})
    with pytest.raises(pespsat.InputError, match=message):
        pespsat.read("plan")


def test_a_way_must_be_in_the_table_of_tracks():
    write({"plan/Lines.csv": LINES.format("way", "", "fst", ""), "plan/Tracks.csv": "from;to;way\nA;B;fast\n"})
    with pytest.raises(pespsat.InputError, match=r"line 3: A - B has no way 'fst'; .*fast"):
        pespsat.read("plan")


def test_the_most_specific_headway_holds():
    rows = [";;;;3", "A;B;;;4", "B;A;;;5", ";;fast;R;6", ";;S;R;7", "A;B;R;S;8"]
    lines = "line;station;run;type\nS;A;;fast\nS;B;5\nS;C;5\nR;A\nR;B;5\nR;C;5\nQ;A;;fast\nQ;B;5\nQ;C;5\n"
    write({"plan/Lines.csv": lines, "plan/Headways.csv": "\n".join(["from;to;first;second;min", *rows, ""])})
    instance = pespsat.read("plan")
    events, found = {event.id: event for event in instance.events}, {}
    for tail, head, lower, upper, *_ in (item for item in instance.activities if item.type == "headway"):
        one, other = (instance.line_names[events[end].line] for end in (tail, head))
        place = instance.stop_names[events[tail].stop] + events[tail].direction
        found |= {f"{place} {one}{other}": lower, f"{place} {other}{one}": 60 - upper}
    expected = {
        "B> SQ": 3,
        "A> SQ": 4,
        "B< SQ": 5,
        "B> QR": 6,
        "B> SR": 7,
        "A> SR": 7,
        "A> RS": 8,
        "B< RS": 8,
        "B> RS": 3,
    }
    assert {key: found[key] for key in expected} == expected


def test_a_workbook_has_the_same_tables_as_a_folder():
    tables = {
        "Platforms": "station;track;from;to\nB;1;A\nB;2;C\nB;3\n",
        "Junctions": "station;from;to;other_from;min\nB;A;C;C;3\n",
        "Headways": "from;to;first;min\nA;B;S;3\n",
        "Tracks": "from;to;way\nA;B;fast\nA;B;slow\n",
        "Stations": "station;tracks\nA;2\n",
        "Lines": LINES.format("supplement", "7%", "", ""),
    }
    write({f"plan/{name}.csv": text for name, text in tables.items()})
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, text in tables.items():
        sheet = book.create_sheet(name)
        for row in text.splitlines():
            sheet.append([int(cell) if cell.isdecimal() else cell or None for cell in row.split(";")])
    sheet["E2"], sheet["E2"].number_format = 0.07, "0%"
    book.save("plan.xlsx")
    from_book, from_folder = pespsat.read("plan.xlsx"), pespsat.read("plan")
    assert from_book.activities == from_folder.activities
    assert len(from_book.constraints) == len(from_folder.constraints)
    assert plan_of(from_book).lines[0].routes[0].legs[0].supplement * 60 == 21 * from_book.units_per_minute


@pytest.mark.parametrize(
    ("table", "text", "notice"),
    [
        ("Tracks", "from;to;track\nA;Z;single\n", "line 2: no line runs on the track A - Z"),
        ("Lines", LINES.format("passengers", "250", "", ""), "line 2: the column passengers says whether"),
        ("Lines", "line;station;run;run_max;supplement\nS;A\nS;B;10;11;20%\n", "line 3: run and its supplement are"),
    ],
)
def test_what_may_be_meant_otherwise_gets_a_notice(table, text, notice, caplog):
    write({"plan/Lines.csv": PLAIN, f"plan/{table}.csv": text})
    pespsat.read("plan")
    assert notice in caplog.text
