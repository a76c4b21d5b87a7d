"""What `explain` says of plans, and the tables that it writes."""

import re
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest
from case_support import command, refusal, write
from infrastructure_support import tiny_railway

import pespsat
from pespsat.conflicts.members import can_hold
from pespsat.planning.loading import from_plan, read_line_plan
from pespsat.runtime.budget import Budget

pytestmark = pytest.mark.usefixtures("in_tmp_path")

HALT = "line;every;station;run;dwell;track\nRB;30;Aston;;5;\nRB;;Halt;10;1;single\nRB;;Corby;10;5;single\n"
WORKS = """line;every;station;run;dwell;track;cancel_cost
IC;30;Aston;;5;
IC;;Bexley;6;1;
IC;;Corby;13;1;single
IC;;Dover;6;5;
S;30;Aston;;5;
S;;Bexley;7;1;
S;;Corby;14;1;
S;;Dover;7;5;
"""


def shuttles(count, every=30, more=""):
    rows = (f"L{line};{every};Aston;;5\nL{line};;Corby;4;5{more}\n" for line in range(1, count + 1))
    return "line;every;station;run;dwell;way\n" + "".join(rows)


def plan(**tables):
    write({f"plan/{name}.csv": text for name, text in tables.items()})


def explained(options="", source="plan", target="repaired"):
    """The text, once the written plan is known to have a timetable."""
    ended = command(f"explain {source} -o {target} --workers 1 {options}")
    assert ended.code == 1, ended.notices
    again = command(f"explain {target} --workers 1")
    assert (again.code, again.notices) == (0, "")
    return ended.out


def text(name):
    return Path(f"repaired/{name}.csv").read_text("utf-8")


def test_the_repaired_plan_is_the_plan_with_one_cell_changed():
    stations = '\ufeff# Surveyed in May\r\nstation; tracks; note\r\n"Halt"; 1; "short; low" # see map\r\nAston;;\r\n'
    plan(Lines=HALT, Stations=stations, Notes="anything\n")
    explained()
    assert Path("repaired/Stations.csv").read_bytes() == stations.replace('"; 1;', '"; 2;').encode()
    assert (text("Lines"), text("Notes")) == (HALT, "anything\n")
    assert command("solve repaired -o timetable.csv").code == 0
    assert "Halt" in Path("timetable.csv").read_text("utf-8")
    explained()


def test_a_workbook_keeps_its_other_sheets_and_formats():
    lines = [row.split(";") for row in HALT.splitlines()]
    write({"plan.xlsx": {"Notes": [["Draft"]], "Lines": lines, "Stations": [["station", "tracks"], ["Halt", 1]]}})
    book = openpyxl.load_workbook("plan.xlsx")
    book["Stations"]["A2"].font = openpyxl.styles.Font(bold=True)
    book.save("plan.xlsx")
    for target, file in (("repaired.xlsx", "repaired.xlsx"), ("repaired", "repaired/Lines.xlsx")):
        explained(source="plan.xlsx", target=target)
        book = openpyxl.load_workbook(file)
        assert (book["Stations"]["B2"].value, book["Stations"]["A2"].font.bold) == (2, True)
        assert book["Notes"]["A1"].value == "Draft"


def test_a_folder_becomes_a_workbook_and_a_text_file_stays_one():
    plan(Lines=f"# Summer; draft\n{HALT}", Stations="station;tracks\nHalt;1\n")
    explained(target="repaired.xlsx")
    book = openpyxl.load_workbook("repaired.xlsx")
    assert (book["Lines"]["A1"].value, book["Stations"]["B2"].value) == ("# Summer; draft", 2)
    write({"works.csv": WORKS})
    explained(source="works.csv", target="mended.csv")
    assert Path("mended.csv").read_text() == WORKS.replace("single", "double")
    explained(source="works.csv", target="folder")
    write({"hourly.csv": "line;station;run;dwell;dwell_max\nS;Aston;;1;1\nS;Corby;28;1;1\n"})
    assert command("explain hourly.csv -o mended.txt").code == 1
    assert pespsat.read("mended.txt").plan is None


def test_a_file_in_another_code_page_and_with_a_cell_of_two_lines_is_changed():
    stations = 'note,station,loop\n"short,\nlow",Hält,no\n'
    plan(Lines=HALT.replace("Halt", "Hält"), Stations=stations.encode("cp1252"))
    explained("--text-encoding cp1252")
    assert text("Stations") == '\ufeffnote,station,loop,tracks\n"short,\nlow",Hält,yes,2\n'


def test_no_input_is_replaced_and_no_other_table_joins_the_repair():
    plan(Lines=HALT, Stations="station;tracks\nHalt;1\n")
    write({"other/Rules.csv": "rule\nsymmetry\n"})
    for line in ("plan -o plan", "plan/Lines.csv -o plan", "plan -o plan/Stations.csv"):
        assert "is the input" in refusal(f"explain {line}")
    assert "holds Rules.csv" in refusal("explain plan -o other")
    assert Path("plan/Stations.csv").read_text() == "station;tracks\nHalt;1\n"


@pytest.mark.parametrize(("lines", "dropped"), [(11, 1), (13, 3)])
def test_an_overfull_track_gets_a_sentence_and_fewer_lines(lines, dropped):
    plan(Lines=shuttles(lines), Config="setting;value\nheadway;3\n")
    sentence = f"Aston to Corby has {2 * lines} trains an hour and room for 20"
    out = explained()
    assert out.startswith(f"No timetable exists, since {sentence}.") and len(out.splitlines()) < 12
    assert (out.count("drop the line"), text("Lines")) == (dropped, shuttles(10))
    assert sentence in command("solve plan").notices


@pytest.mark.parametrize(
    ("tables", "sentence"),
    [
        (
            {"Lines": shuttles(7, 6, ";a|b")},
            "Aston to Corby has 70 trains an hour on the ways a and b and room for 60",
        ),
        (
            {"Lines": shuttles(3, 10), "Junctions": "station;from;to;other_from;other_to;min\nAston;;Corby;Corby;;2\n"},
            "the junction at Aston (Junctions.csv, line 2) has 6 trains in every 10 min, and they need at least 12 min",
        ),
        (
            {"Lines": shuttles(3, 15), "Platforms": "station;track\nCorby;East\n"},
            "Corby has 12 trains an hour for track East, and they need 72 min",
        ),
    ],
)
def test_other_overfull_places_get_a_sentence(tables, sentence):
    plan(**tables)
    assert explained().startswith(f"No timetable exists, since {sentence}.")


def test_works_are_not_only_told_to_reopen_the_track():
    plan(Lines=WORKS)
    out = explained()
    assert "the single track between Bexley and Corby has 4 trains in every 30 min" in out
    assert "drop IC or S, or turn trains short" in out and "cancel_cost" in out
    plan(Lines=WORKS.replace("S;;Bexley;7;1;", "S;;Bexley;7;1;;10"))
    out = explained()
    assert out.startswith("With all trains running, no timetable exists") and "`pespsat solve` needs no change" in out


def test_a_dropped_line_leaves_its_track_single_and_takes_its_rows_with_it():
    slow = "S;60;Aston;;5\nS;;Corby;29;1;single\nS;;Dover;5;5\n"
    rest = "line;every;station;run;dwell;track\nIC;60;Aston;;5\nIC;;Corby;29;1\n".replace("29;1", "28;1")
    plan(
        Lines=rest.replace(";;5", ";;1") + slow,
        Stations="station;tracks\nDover;2\nCorby;3\n",
        Rules="rule;line;max\nvehicles;S;9\n",
        Config="setting;value\nheadway;4\n",
    )
    assert "drop the line" in explained("--hard crossing,drive")
    assert text("Lines").splitlines()[1:] == ["IC;60;Aston;;1", "IC;;Corby;28;1;single"]
    assert (text("Stations"), text("Rules")) == ("station;tracks\nCorby;3\n", "rule;line;max\n")


OVERTAKING = """line;every;station;run;dwell;dwell_max;departure
S;60;Aston;;5;;0
S;;Bexley;8;1;8;
S;;Corby;8;5;;
IC;60;Aston;;5;;6
IC;;Bexley;4;pass;;
IC;;Corby;4;5;;
"""
JOINING = """line;station;run;dwell;dwell_max
A;Aston;;5
A;Hub;10;1;1
A;End;10;5
B;Corby;;5
B;Hub;10;1;1
B;End;10;5
"""
CROSSING = """line;direction;station;run;dwell;departure
RB;>;Aston;;;0
RB;>;Fork;5;pass;
RB;>;Branch;5;;
IC;>;Corby;;;0
IC;>;Fork;5;pass;
IC;>;Aston;5;;
"""
LOOP = (
    "line;every;station;run;dwell;dwell_max;track\nIR;30;Aston;;5\nIR;;Loop;14;pass;{};single\nIR;;Corby;12;5;;single\n"
)


@pytest.mark.parametrize(
    ("tables", "hard", "proposal", "table", "row"),
    [
        (
            {"Lines": OVERTAKING, "Stations": "station;tracks\nBexley;1+1\n"},
            "fixed,drive",
            "allow 1 more track towards Corby",
            "Stations",
            "Bexley;2+1",
        ),
        (
            {"Lines": OVERTAKING, "Platforms": "station;track;from;to\nBexley;1;Aston;Corby\nBexley;2;Corby;Aston\n"},
            "fixed,drive",
            "allow 1 more track like track 1",
            "Platforms",
            "Bexley;3;Aston;Corby",
        ),
        (
            {
                "Lines": JOINING,
                "Rules": "rule;line;towards;station;other;other_towards;min\ncouple;A;End;Hub;B;End;3\n",
            },
            "",
            "raise both lines' dwell_max where they join and part by 4 min",
            "Lines",
            "B;Hub;10;1;5",
        ),
        (
            {
                "Lines": CROSSING,
                "Junctions": "station;from;to;other_from;other_to;min\nFork;Aston;Branch;Corby;Aston;3\n",
            },
            "",
            "move departure 3 min later",
            "Lines",
            ";;;3",
        ),
        (
            {
                "Lines": CROSSING,
                "Junctions": "station;from;to;other_from;other_to;min\nFork;Aston;Branch;Corby;Aston;3\n",
            },
            "fixed,drive",
            "build a flyover",
            "Junctions",
            "other_to;min",
        ),
        ({"Lines": LOOP.format("0:30")}, "drive", "raise dwell_max by 0:30 min", "Lines", "IR;;Loop;14;pass;1;single"),
        (
            {"Lines": "line;every;station;run (s);dwell;track;supplement\nS;30;Aston;;1\nS;;Corby;780;1;single;15%\n"},
            "",
            "lower supplement by 0:57 min",
            "Lines",
            "S;;Corby;780;1;single;1;14:57",
        ),
        (
            {"Lines": shuttles(1, 2), "Headways": "first;min\nL1;3\n"},
            "",
            "run it every 3 min",
            "Lines",
            "L1;3;Aston;;5",
        ),
    ],
)
def test_changes_are_in_the_terms_of_the_tables(tables, hard, proposal, table, row):
    plan(**tables)
    assert f"this change:\n\n  {proposal}  " in explained(f"--hard={hard}")
    assert any(line.endswith(row) for line in text(table).splitlines()), text(table)


def test_a_run_that_is_shared_out_is_stated_when_it_changes():
    rows = "S;>;Aston;;;0\nS;>;Halt;;pass;\nS;>;Mill;;pass;\nS;>;Corby;9;1;13\nS;>;Dover;5;;\n"
    plan(Lines=f"line;direction;station;run;dwell;departure\n{rows}")
    assert "raise run_max by 3 min" in explained("--hard fixed,wait")
    runs = [leg.run for leg in read_line_plan("repaired").lines[0].routes[0].legs]
    assert sorted(runs) == [(3, 3), (3, 3), (3, 6), (5, 5)]


def test_a_headway_names_its_row_and_is_never_shortened():
    rows = "F;>;Aston;;0\nF;>;Corby;8\nS;>;Aston;;3\nS;>;Corby;8\n"
    plan(Lines=f"line;direction;station;run;departure\n{rows}", Headways="first;min\nF;5\n")
    out = explained("--hard fixed")
    assert "Headways.csv, line 2" in out and "drop the line" in out


def test_a_long_conflict_is_told_in_a_few_sentences():
    rows = "".join(f"S;>;H{stop};2;1;\n" for stop in range(12))
    plan(Lines=f"line;direction;station;run;dwell;departure\nS;>;Aston;;;0\n{rows}S;>;Corby;2;1\nS;>;Dover;1\n")
    plan(Rules="rule;line;station;min\narrival;S;Corby;41\n")
    out = explained()
    assert len(command("explain plan --json")["conflict"]) == 27 and len(out.splitlines()) < 12
    assert "Rules.csv, line 2: S reaches Corby at minute 41" in out
    assert re.search(r"Lines.csv, lines 2, 3, .* more: S keeps its running times", out)


def bounds(instance):
    """In minutes, for what does not depend on the period."""
    names = instance.line_names, instance.stop_names
    calls = {own.id: (names[0].get(own.line), own.direction, names[1].get(own.stop)) for own in instance.events}
    return {
        (
            calls[item.from_event],
            item.type,
            item.lower / instance.units_per_minute,
            item.upper / instance.units_per_minute,
        )
        for item in instance.activities
        if item.type == "drive"
    }


def test_tiny_plans_get_repairs_that_read_back_and_are_solved():
    repaired = overloads = 0
    for seed in (*range(28), 417, 633):
        (folder := Path(f"plan{seed}")).mkdir()
        instance = from_plan(tiny_railway(seed, folder))
        explanation = pespsat.explain(instance, workers=1, time_limit=None)
        if explanation.status != "infeasible":
            continue
        members = [*explanation.activities, *explanation.constraints]
        assert not can_hold(replace(instance, plan=None), members, Budget()), seed
        overloads += bool(explanation.overload)
        if explanation.repaired:
            target = f"repaired{seed}{'.xlsx' * (seed % 4 == 0)}"
            assert command(f"explain {folder} -o {target} --workers 1").code == 1, seed
            assert pespsat.solve(target, objective="feasibility", workers=1).status == "optimal", seed
            assert bounds(pespsat.read(target)) == bounds(explanation.repaired), seed
            repaired += 1
    assert repaired >= 10 and overloads >= 3
