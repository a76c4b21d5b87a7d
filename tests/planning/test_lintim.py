import shutil

import pytest

from pespsat import InputError
from pespsat.formats import instances
from pespsat.planning.build import build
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

    ours, theirs = build(read_line_plan(tmp_path)), instances.read(tmp_path)
    assert described(ours, "drive") == described(theirs, "drive")
    assert described(ours, "wait") == described(theirs, "wait")
    assert described(ours, "change") >= described(theirs, "change")
