import shutil
from pathlib import Path

import pytest
from case_support import command, copy_case, refusal, solved, write

from pespsat import InputError, check, read_timetable
from pespsat.formats import instances
from pespsat.planning.build import build_instance
from pespsat.planning.loading import read, read_line_plan

from support import data

CONFIG = "period_length; 60\nean_default_minimal_waiting_time; 1\nean_default_minimal_change_time; 3\n"
FILES = {
    "basis/Config.cnf": CONFIG,
    "basis/Edge.giv": "1; 2; 1; 1.5; 4; 5\n2; 2; 3; 2; 6; 7\n3; 4; 3; 2; 8; 9\n",
    "basis/Headway.giv": "1; 0\n2; 5\n3; 0\n",
    "basis/Station-Limits.giv": "2; 7; 8; 9; 68\n",
    "line-planning/Line-Concept.lin": "1; 2; 2; 1\n1; 1; 1; 1\n2; 1; 2; 1\n3; 1; 3; 0\n",
}


def dataset(folder, **changes):
    for name, text in FILES.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(changes.get(name[-3:], text))
    return read(folder)


def bounds(instance, kind):
    return [(item.lower, item.upper) for item in instance.activities if item.type == kind]


def test_edges_are_put_in_order_and_unused_lines_left_out(tmp_path, caplog):
    instance = dataset(tmp_path)
    assert [event.stop for event in instance.events] == [1, 2, 2, 3, 3, 2, 2, 1, 2, 3, 3, 2]
    assert bounds(instance, "headway") == []
    assert "Headway.giv is not used" in caplog.text


def test_headways_and_station_limits_follow_the_settings(tmp_path):
    config = CONFIG + 'ean_construction_target_model_headway; "SIMPLE"\nean_individual_station_limits; true\n'
    instance = dataset(tmp_path, cnf=config)
    assert bounds(instance, "headway") == [(5, 55)] * 4
    assert bounds(instance, "wait") == [(7, 8)] * 2


def test_a_directed_network_has_one_way_lines(tmp_path):
    instance = dataset(tmp_path, cnf=CONFIG + "ptn_is_undirected; false\n", lin="1; 1; 2; 1\n")
    assert [event.stop for event in instance.events] == [2, 3]


@pytest.mark.parametrize(
    ("concept", "message"),
    [
        ("1; 1; 1; 1\n1; 2; 3; 1\n", "line 2: this edge does not go on"),
        ("1; 1; 9; 1\n", "line 1: edge 9 is not in"),
        ("1; 1; 1; 1\n1; 2; 2; 2\n", "line 2: line 1 has two different frequencies"),
        ("1; 1; 1; 0\n", "no line with a frequency above 0"),
    ],
)
def test_bad_concepts(tmp_path, concept, message):
    with pytest.raises(InputError, match=message):
        dataset(tmp_path, lin=concept)


def test_athens_holds_lintims_own_drives_waits_and_changes(tmp_path):
    shutil.copytree(data("lintim/athens/basis"), tmp_path / "basis")
    for part in ("line-planning", "timetabling"):
        shutil.copytree(data("lintim/ci-evaluate-passenger-load", part), tmp_path / part)

    def described(instance, kind):
        event = {item.id: item[1:6] for item in instance.events}
        return {(event[item[0]], event[item[1]], *item[2:4]) for item in instance.activities if item.type == kind}

    ours, theirs = build_instance(read_line_plan(tmp_path)), instances.read(tmp_path)
    assert described(ours, "drive") == described(theirs, "drive")
    assert described(ours, "wait") == described(theirs, "wait")
    assert described(ours, "change") >= described(theirs, "change")
    assert described(ours, "sync") == described(theirs, "sync")
    assert check(ours, read_timetable(tmp_path / "timetabling/Timetable-periodic.tim", ours)).feasible


@pytest.mark.usefixtures("in_tmp_path")
@pytest.mark.parametrize(
    ("case", "words", "value"),
    [("lintim-arrival-sync", "dataset lintim.tim", 20), *(("lintim-sync-gaps", f"f{n} f{n}.tim", 0) for n in (9, 14))],
)
def test_lintims_timetables_are_valid(case, words, value):
    copy_case(case)
    ended = command(f"check {words} --json")
    assert (ended.code, ended["value"], ended.notices) == (0, value, "")


@pytest.mark.usefixtures("in_tmp_path")
def test_passengers_ride_through_a_ring_whose_closing_wait_forbids_nothing():
    copy_case("ring-wait-missing")
    assert solved("concept -o t.csv") == solved("table") == ("optimal", 1100, "")
    assert {"ring via Brindle", "ring via Dunlow"} < set(Path("t.csv").read_text().split('"'))
    assert bounds(read("concept"), "wait").count((1, 60)) == 2


@pytest.mark.usefixtures("in_tmp_path")
def test_a_dataset_may_be_named_by_a_subfolder(monkeypatch):
    copy_case("lintim-timetabling-folder")
    assert solved("dataset/timetabling") == solved("dataset/basis") == ("optimal", 8, "")
    assert "states the period 60" in refusal("solve dataset/timetabling --period 30")
    monkeypatch.chdir("dataset/timetabling")
    assert read(".") == read("..")


def test_a_concept_may_be_named_by_its_subfolder(tmp_path):
    assert dataset(tmp_path) == read(tmp_path / "line-planning")


@pytest.mark.usefixtures("in_tmp_path")
def test_default_limits_and_change_stations():
    copy_case("outside-assumptions")
    assert bounds(read("station-limits"), "wait") == [(4, 5)] * 2
    assert bounds(read("change-stations"), "change") == []
    write({"change-stations/basis/Change-Stations.giv": "# stop-id\n1\n2\n"})
    assert bounds(read("change-stations"), "change") == [(3, 62)] * 2


@pytest.mark.parametrize(
    "setting", ["ean_use_walking; true", "ean_change_penalti; 9", "default_od_file; x.giv", "time_unit_per_minute; 6"]
)
def test_settings_that_are_not_followed_are_named(tmp_path, caplog, setting):
    dataset(tmp_path, cnf=f"{CONFIG}{setting}\n")
    assert "Config.cnf, line 4: ignoring" in caplog.text


def test_lintims_own_settings_are_not(tmp_path, caplog):
    dataset(tmp_path, cnf=data("lintim/Global-Config.cnf").read_text(errors="replace") + CONFIG)
    assert "ignoring" not in caplog.text
