import dataclasses
import shutil
from fractions import Fraction

import pytest

from pespsat import Activity, Demand, Event, InputError, Instance, check, write
from pespsat.formats.instances import read
from pespsat.planning.timetables.tables import read_timetable

from support import data, tiny_instance

ROWS = "7; 1; 2; 4; 6; 0.1\n9; 2; 1; 70; 90; 3\n"
ACTIVITIES = (Activity(1, 2, 4, 6, Fraction(1, 10), 7), Activity(2, 1, 70, 90, 3, 9))
FULL = Instance(
    120,
    (Event(1, "departure", 5, "S1", ">", 1, 60), Event(2, "arrival", 6, "S1", ">", 1, 120), Event(3, period=30)),
    (Activity(1, 2, 4, 6, Fraction("1.125"), 7, "drive"), Activity(2, 3, 0, 9, Fraction("0.1234567890123456789"), 8)),
    demand=(Demand(5, 6, Fraction(5, 2)),),
    change_penalty=Fraction(3, 2),
    stop_names={5: "Süd; Tor", 6: "=Nord"},
    line_names={"S1": "Ring"},
    units_per_minute=2,
)


def saved(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return folder / next(iter(files))


@pytest.mark.parametrize(
    ("head", "given", "period"),
    [("", None, 60), ("# a\n", 30, 30), ("2 2 45\n", None, 45), ("2;2;45;;;\n", 45, 45), ("# Period: 20\n", None, 20)],
)
def test_pesplib_headers(tmp_path, caplog, head, given, period):
    instance = read(saved(tmp_path, {"net.txt": head + ROWS}), given)
    assert (instance.period, instance.activities, instance.name) == (period, ACTIVITIES, "net")
    assert ("using 60" in caplog.text) == (period == 60)


def test_count_header_implies_isolated_events(tmp_path):
    assert [event.id for event in read(saved(tmp_path, {"net.txt": "2 3 60\n" + ROWS})).events] == [1, 2, 3]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ROWS + "8; 1; 2; 6; 4; 1\n", "line 3: the upper bound 4 is below the lower bound 6"),
        (ROWS + "7; 1; 2; 4; 6; 1\n", "line 3: activity 7 is also on line 1"),
        (ROWS + "8; 1; 2; 4.5; 6; 1\n", "line 3: .* is 4.5; give a whole number"),
        (ROWS + "8; l; 2; 4; 6; 1\n", "line 3: the event id is 'l'"),
        ("8; 1.5; 2.5; 4; 6; 1\n", "line 1: the event id is '1.5'"),
        (ROWS + "8; 1; 2; 4; 6; -1\n", "line 3: the value for weight is '-1'"),
        (ROWS + "8; 1; 2; 4", "line 3: has 4 of 6 cells"),
        ("1; 2; 4; 6; 1\n", "line 1: has 5 columns"),
        ("1; 2; 3; 4; 5; 6; 7\n", "line 1: the type is 2"),
        ("3 2 60\n" + ROWS, "line 1: announces 3 activities, but 2 follow"),
        ("2 1 60\n" + ROWS, "line 1: announces 1 events"),
        ("2 2 0\n" + ROWS, "line 1: the period is 0"),
        ("2 2 45\n" + ROWS, "line 1: states the period 45, but --period is 60"),
        ("# nothing\n", "holds no table"),
    ],
)
def test_bad_pesplib_files(tmp_path, text, message):
    with pytest.raises(InputError, match=f"net.txt.*{message}"):
        read(saved(tmp_path, {"net.txt": text}), 60)


LINTIM = {
    "timetabling/Activities-periodic.giv": '# Nr; type; from; to; least; most; load\n1; "drive"; 1; 2; 3; 4; 5.5\n',
    "timetabling/Events-periodic.giv": '1; "departure"; 2; 8; 0; >; 1\n2; "arrival"; 3; 8; 40; >; 1\n',
}


def test_lintim_includes_are_read_in_place_and_the_last_value_wins(tmp_path, caplog):
    config = 'include; "../Global.cnf"\ninclude; "Gone.cnf"\nperiod_length; 30\ninclude_if_exists; "Own.cnf"\n'
    others = {"Global.cnf": "period_length; 10\nean_change_penalty; 7 #x\n", "basis/Own.cnf": "period_length; 20"}
    saved(tmp_path, LINTIM | others | {"basis/Config.cnf": config})
    instance = read(tmp_path)
    assert (instance.period, instance.change_penalty) == (20, 7)
    assert instance.activities == (Activity(1, 2, 3, 4, Fraction(11, 2), 1, "drive"),)
    assert instance.events[1] == Event(2, "arrival", 3, 8, ">", 1)
    assert "without Gone.cnf" in caplog.text
    assert read(tmp_path / "timetabling/Activities-periodic.giv") == instance


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({}, "give --period"),
        ({"basis/Config.cnf": 'include; "Config.cnf"\n'}, "line 1: including Config.cnf leads in a circle"),
        ({"Config.csv": "period_length; 60\nperiod_length; 30\n"}, "line 2: period_length has another value"),
        ({"Config.csv": "period_length; 7.5\n"}, "line 1: period_length is 7.5"),
        ({"Config.csv": "period; 60\npespsat_format; 4\n"}, "upgrade pespsat"),
        ({"Config.csv": "period; 60\n", "Events.csv": "id; type\n1; arrival\n"}, "line 2: event 2 is not in"),
        ({"Config.csv": "period; 60\n", "Events.csv": "id; period\n1; 60\n2; 7\n"}, "line 3: event 2 has period 7"),
        ({"Config.csv": "period; 60\n", "OD.csv": "2; x; 5\n"}, "OD.csv, line 1: stop 'x' is not in"),
        ({"Config.csv": "period; 60\n", "config.txt": "period; 30\n"}, "has both"),
    ],
)
def test_bad_folders(tmp_path, files, message):
    saved(tmp_path, LINTIM | files)
    with pytest.raises(InputError, match=message):
        read(tmp_path)


@pytest.mark.parametrize("name", ["folder", "grid-1.0", "book.xlsx"])
def test_everything_comes_back(tmp_path, name):
    write(FULL, tmp_path / name)
    again = read(tmp_path / name)
    assert (again, again.units_per_minute) == (FULL, 2)


def test_random_instances_come_back_with_no_trace_of_the_one_before(tmp_path):
    write(FULL, tmp_path)
    for seed in range(15):
        write(instance := tiny_instance(seed), tmp_path)
        assert read(tmp_path) == instance


@pytest.mark.parametrize("name", ["net.txt", "net.txt.xz", "net.bz2"])
@pytest.mark.parametrize("activities", [ACTIVITIES, [("a b", "c#", 1, 2, 3)], []])
def test_pesplib_files_come_back(tmp_path, name, activities):
    write(instance := Instance.from_activities(activities, 45), tmp_path / name)
    assert read(tmp_path / name) == instance


def test_a_pesplib_file_is_refused_where_it_would_change_the_problem(tmp_path):
    with pytest.raises(InputError, match="periods of their own"):
        write(FULL, tmp_path / "net.txt")


def test_no_weights_stay_no_weights(tmp_path):
    write(instance := dataclasses.replace(Instance.from_activities([(1, 2, 3, 4)], 10), weighted=False), tmp_path)
    assert read(tmp_path) == instance


@pytest.mark.parametrize(
    ("path", "sizes"),
    [
        ("pesplib/R1L1.txt", (3664, 6385, 60)),
        ("pesplib/R1L1v.txt", (3664, 6495, 60)),
        ("timpasslib/Hamburg", (508, 823, 10)),
        ("multiperiod/grid-EPESP", (216, 792, 60)),
    ],
)
def test_public_instances(path, sizes):
    instance = read(data(path))
    assert (len(instance.events), len(instance.activities), instance.period) == sizes


def test_the_swiss_workbook_is_the_swiss_folder():
    folder = data("timpasslib/Schweiz_Fernverkehr")
    assert read(folder / "ActivitiesExcel.xlsx") == read(folder)


def test_lintims_own_athens_timetable_holds(tmp_path):
    shutil.copytree(data("lintim/athens/basis"), tmp_path / "basis")
    shutil.copytree(data("lintim/ci-evaluate-passenger-load/timetabling"), tmp_path / "timetabling")
    instance = read(tmp_path)
    assert (instance.period, instance.units_per_minute, instance.change_penalty) == (600, 10, 50)
    assert check(instance, read_timetable(tmp_path / "timetabling/Timetable-periodic.tim", instance)).feasible


@pytest.mark.parametrize(("last", "cell", "weight"), [("Remarks", "checked", 1), ("my load", "7", 7)])
def test_a_last_column_under_a_comment_is_the_weight_unless_it_holds_remarks(tmp_path, last, cell, weight):
    header = f"# activity_index; type; from_event; to_event; lower_bound; upper_bound; {last}"
    (tmp_path / "Activities.csv").write_text(f'{header}\n1; "drive"; 1; 2; 4; 5; {cell}\n')
    assert read(tmp_path, 60).activities[0].weight == weight
