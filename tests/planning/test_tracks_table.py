"""The table of tracks counts for every command that takes its plan."""

import shutil

import pytest

import pespsat

from support import ROOT, pespsat_command

CASE = ROOT / "tests/cases/tracks-table-ignored/plan"


def test_solve_and_slots_agree_that_the_track_is_single():
    assert pespsat.solve(CASE, workers=1).status == "infeasible"
    with pytest.raises(pespsat.InputError, match="has no timetable"):
        pespsat.assign_slots(CASE, CASE / "Requests.csv", workers=1)


def test_explain_names_the_row_of_the_table():
    assert "Tracks.csv, line 2" in pespsat_command("explain", CASE, "--workers", 1).stdout


@pytest.mark.parametrize(
    ("cells", "has_notice"), [(";4", True), (";2", False), (";", False), ("12;15", False), ("12;16", True)]
)
def test_a_headway_that_the_lines_do_not_keep_gets_a_notice(cells, has_notice, tmp_path, caplog):
    plan = shutil.copytree(CASE, tmp_path / "plan")
    (plan / "Tracks.csv").write_text(f"from;to;run;headway\nAston;Bexley;{cells}\n")
    pespsat.read(plan)
    assert bool(caplog.text) == ("the lines keep only 2 min there" in caplog.text) == has_notice


@pytest.mark.parametrize(("station", "has_notice"), [("Astonn", True), ("Aston Yard", False), ("Corbyy Yard", False)])
def test_a_new_station_that_is_nearly_a_neighbour_gets_a_notice(station, has_notice, tmp_path, caplog):
    plan = shutil.copytree(CASE, tmp_path / "plan")
    (plan / "Tracks.csv").write_text(f"from;to;track;run\n{station};Bexley;single;12\n")
    pespsat.read(plan)
    assert bool(caplog.text) == ("is Aston meant?" in caplog.text) == has_notice
