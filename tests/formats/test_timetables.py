import pytest

from pespsat import InputError, Instance
from pespsat.planning.timetables.tables import read_timetable, write_durations, write_timetable

INSTANCE = Instance.from_activities([(5, 2, 12, 19), (2, 5, 1, 9)], 10)


def test_written_as_lintim_reads_it(tmp_path):
    write_timetable(tmp_path / "t.tim", INSTANCE, {2: 1, 5: 8})
    assert (tmp_path / "t.tim").read_text() == "# event_id; time\n5; 8\n2; 1\n"
    assert read_timetable(tmp_path / "t.tim") == {5: 8, 2: 1}


@pytest.mark.parametrize("name", ["t.csv", "t.xlsx", "t.tim.gz"])
def test_any_ids_come_back(tmp_path, name):
    instance = Instance.from_activities([(("S1", 0), "17", 1, 5), ("-x", 3, 1, 5)], 10)
    timetable = {("S1", 0): 1, "17": 2, "-x": 3, 3: 4}
    write_timetable(tmp_path / name, instance, timetable)
    assert read_timetable(tmp_path / name, instance) == timetable


def test_durations_are_not_taken_for_times(tmp_path):
    write_durations(tmp_path / "d.txt", INSTANCE, {2: 1, 5: 8})
    assert (tmp_path / "d.txt").read_text() == "# activity; duration\n1; 13\n2; 7\n"
    with pytest.raises(InputError, match="holds the durations"):
        read_timetable(tmp_path / "d.txt", INSTANCE)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("5; 1\n2; 3\n5; 1\n", "line 3: event 5 also has a time on line 1"),
        ("5; 1\n2; 3\n9; 1\n", "line 3: the instance has no event 9"),
        ("5; 1\n2; 10\n", "line 2: event 2 has time 10, outside 0..9"),
        ("5; 1\n2; 3.5\n", "line 2: .* give a whole number"),
        ("5; 1\n2", "line 2: has 1 of 2 cells"),
        ("5; 1\n", "covers only 1 of 2 events"),
    ],
)
def test_bad_timetables(tmp_path, text, message):
    (tmp_path / "t.tim").write_text(text)
    with pytest.raises(InputError, match=f"t.tim.*{message}"):
        read_timetable(tmp_path / "t.tim", INSTANCE)
