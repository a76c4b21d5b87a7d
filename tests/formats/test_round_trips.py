"""What we write, we read back; and a named timetable goes by its names."""

import itertools
from dataclasses import replace
from pathlib import Path

import pytest
from case_support import command, copy_case, refusal, solved, write
from hypothesis import given
from hypothesis import strategies as st

import pespsat
from pespsat import Activity, Demand, Event, InputError, Instance

pytestmark = pytest.mark.usefixtures("in_tmp_path")

ODD = [
    "depot",
    1,
    "1",
    "#1",
    "# 2",
    "007",
    1.5,
    " a",
    "a",
    "a\nb",
    "",
    '"q"',
    "#REF!",
    "total",
    ("S 1", 4),
    "=1",
    "'=1",
]


def round_trips(ids, path):
    events = [Event(name, "Arrival", name, name) for name in ids]
    activities = tuple(Activity(*ends, 1, 5, id=ends[0]) for ends in itertools.pairwise(ids))
    instance = Instance(10, tuple(events), activities, demand=(Demand(ids[0], ids[1], 0),))
    pespsat.write(instance, path)
    assert pespsat.read(path) == instance
    timetable = {name: index % 10 for index, name in enumerate(ids)}
    for name in ("t.tim", "t.tsv", "t.xlsx"):
        pespsat.write_timetable(name, instance, timetable)
        assert pespsat.read_timetable(name, instance) == timetable


@pytest.mark.parametrize("path", ["net", "net.xlsx"])
def test_odd_ids(path):
    round_trips(ODD[:-1], path)
    for ids in (["depot", 1], ["a", "#1"], ["a", "007"], [1.5, 2.5], ["a", "total"]):
        round_trips(ids, path)


@given(st.lists(st.text('aA1 .#;"\t\n\xa0é', max_size=4) | st.integers(), min_size=2, max_size=4, unique=True))
def test_any_text_as_an_id(ids):
    round_trips(ids, "net")


def test_ids_that_no_file_holds_get_a_notice_or_a_refusal(caplog):
    pespsat.write(Instance.from_activities([(frozenset("a"), frozenset("b"), 1, 5)], 10), "net")
    assert "will be read back as text" in caplog.text
    assert len(pespsat.read("net").events) == 2
    with pytest.raises(InputError, match="mix numbers and names"):
        pespsat.write(Instance.from_activities([("depot", 1, 1, 5)], 10), "net.txt")


def test_names_that_begin_with_a_hash_in_workbooks():
    copy_case("sound-hash-name-rows-dropped")
    assert solved("quoted.csv -o t.xlsx")[0] == "optimal"
    assert command("check quoted.csv t.xlsx").code == 0
    assert "#4" in pespsat.read("plan.xlsx").line_names.values()


def test_a_numbered_row_of_a_workbook_can_still_be_commented_out():
    write({"n.xlsx": {"A": [["id", "from", "to", "lower", "upper"], [1, 1, 2, 3, 4], ["#2", 2, 1, 3, 4]]}})
    assert len(pespsat.read("n.xlsx", 60).activities) == 1


@pytest.mark.parametrize(
    "line",
    [
        *(f"solve two.txt -o t{ending}" for ending in (".pdf", ".xls", ".ods", ".docx", ".xml", ".7z", ".PNG.gz")),
        "solve two.txt --durations d.html",
        "decode two.txt two.txt -o t.html",
        "encode two.txt -o t.xlsx",
        "encode two.txt -o t.lp",
        "explain two.txt -o t.pdf",
        "build two.txt -o t.json",
        "bench run two.txt -o t.xlsx",
    ],
)
def test_an_ending_that_promises_another_format_is_refused(line):
    copy_case("sound-full-disk-exit-1")
    assert "cannot be written as" in refusal(line)


def test_a_feed_needs_lines():
    copy_case("sound-full-disk-exit-1")
    assert "only a line plan" in refusal("solve two.txt -o t.zip")
    assert [path.name for path in Path().iterdir()] == ["two.txt"]


@pytest.mark.parametrize("name", ["t", "t.out", "t.txt.gz", "t.tsv", "v1.2"])
def test_other_endings_give_plain_text(name):
    copy_case("sound-full-disk-exit-1")
    assert command(f"check two.txt {name} --json")["error"]
    assert solved(f"two.txt -o {name}")[1] == command(f"check two.txt {name} --json")["value"]


def test_check_speaks_in_names_and_minutes():
    copy_case("check-wording")
    ended = command("check plan.csv times.csv")
    expected = "Red towards Cole, train 1, Aden 0 to Brook 11: runs 11, needs 12..14, 1 too short"
    assert (ended.code, ended.out.splitlines()[-2:]) == (1, ["violated:  1", expected])
    instance = replace(pespsat.read("plan.csv"), units_per_minute=2)
    pespsat.write(instance, "halves")
    pespsat.write_timetable("t.tim", instance, pespsat.read_timetable("times.csv", pespsat.read("plan.csv")))
    assert "Brook 5:30: runs 5:30, needs 6..7, 0:30 too short" in command("check halves t.tim").out


def test_a_named_timetable_survives_a_new_order_of_lines_and_rows():
    copy_case("start-after-edit")
    header, *rows = Path("old.csv").read_text("utf-8").splitlines()
    write({"sorted.csv": "\n".join([header, *sorted(rows, key=lambda row: row.split(";")[3])])})
    write({"bare.csv": "\n".join(";".join(row.split(";")[:6]) for row in (header, *rows))})
    for name in ("old.csv", "sorted.csv", "bare.csv"):
        assert command(f"check reordered.csv {name} --json")["value"] == 80
        assert solved(f"reordered.csv --start {name} --time-limit 0") == ("feasible", 80, "")


@pytest.mark.parametrize(("plan", "missing"), [("new-stop.csv", "'Red at Fen'"), ("new-line.csv", "'Green'")])
def test_new_calls_are_named_and_filled_in(plan, missing):
    copy_case("start-after-edit")
    assert f"has no times for {missing}" in refusal(f"check {plan} old.csv")
    assert "filling them in" in solved(f"{plan} --start old.csv --time-limit 0 -o new.csv")[2]
    old, new = (
        {tuple(row.split(";")[:6]) for row in Path(name).read_text().splitlines()} for name in ("old.csv", "new.csv")
    )
    assert old < new


def test_a_line_that_is_extended_renamed_or_dropped():
    copy_case("start-after-edit")
    before = Path("before.csv").read_text()
    write(
        {"longer.csv": before + "Blue;;Fen;3;3;;\n", "renamed.csv": before.replace("Red", "R 1").replace("Elm", "Oak")}
    )
    write({"fewer.csv": before[: before.index("Blue")]})
    assert "'Blue at Elm', 'Blue at Fen'" in refusal("check longer.csv old.csv")
    assert solved("longer.csv --start old.csv --time-limit 0")[:2] == ("feasible", 80)
    renamed, fewer = (command(f"check {name}.csv old.csv --json") for name in ("renamed", "fewer"))
    assert (renamed["value"], "a change of name" in renamed.notices) == (80, True)
    assert (fewer["value"], "line 8: the plan has no such call; ignoring this row and 5 more" in fewer.notices) == (
        40,
        True,
    )


def test_a_start_that_an_edit_has_broken_is_a_guide():
    copy_case("start-after-edit")
    write({"slower.csv": Path("before.csv").read_text().replace("9;11", "10;11")})
    status, _, notice = solved("slower.csv --start old.csv --objective feasibility")
    assert (status, "only a guide" in notice, "Blue towards Elm" in notice) == ("optimal", True, True)
