"""No output replaces a file that the command has read."""

import os
from pathlib import Path

import pytest
from case_support import command, copy_case, refusal, write

import pespsat

from support import pespsat_command

pytestmark = pytest.mark.usefixtures("in_tmp_path")

SEARCHES = "solve.solve", "robust.robust", "explain.explain"


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


@pytest.fixture
def inputs(in_tmp_path):
    copy_case("output-replaces-input-table")
    copy_case("closed-stdout-traceback")
    assert command("build plan -o built").code == 0
    write({"delays.csv": "line;mean\nS1;1\n", "model.out": "s UNKNOWN\n"})
    write({"places.csv": "station;latitude;longitude\n", "trips.csv": "origin;destination;passengers\n"})
    for name in ("link.csv", "link.html", "link.svg", "link.wcnf", "link.npz"):
        Path(name).symlink_to("plan/Lines.csv")
    Path("linked").symlink_to("plan")
    os.link("timetable.csv", "same.csv")


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize(
    "line",
    [
        "solve plan -o plan/Lines.csv",
        "solve plan/Lines.csv -o plan/Stations.csv",
        "solve plan -o t.csv -o linked/../plan/Stations.csv",
        "solve plan -o link.csv",
        "solve linked -o link.html",
        "solve plan --durations plan/Lines.csv",
        "solve plan --start timetable.csv -o timetable.csv",
        "solve plan --start timetable.csv -o same.csv",
        "solve plan --hours 7-8 -o plan/Lines.csv",
        "solve plan --stations places.csv -o feed.zip -o places.csv",
        "solve built -o built/Events.csv",
        "solve feed -o feed/stops.txt",
        "solve feed -o feed/agency.txt",
        "solve feed --rules rules.csv -o rules.csv",
        "solve feed --demand trips.csv -o trips.csv",
        "simulate plan timetable.csv -o plan/Lines.csv",
        "simulate plan timetable.csv -o link.html",
        "robust plan timetable.csv -o plan/Lines.csv",
        "robust plan timetable.csv -o timetable.csv",
        "slots net requests.csv -o net/Tracks.csv",
        "slots net requests.csv -o requests.csv",
        "capacity net --between A,C --hours 8-9 -o net/Tracks.csv",
        "capacity plan --timetable timetable.csv --between A,C -o link.svg",
        "plot plan timetable.csv -o link.svg",
        "encode plan -o link.wcnf",
        "decode built model.out -o model.out",
        "decode built model.out -o built/Config.csv",
        "explain built/Activities.csv -o built",
        "explain built -o built/Activities.csv",
        "build plan -o plan/Stations.csv",
        "bound plan --certificate link.npz",
        "mis graph.dimacs -o graph.dimacs",
        "bench run built -o built/Config.csv",
    ],
)
def test_an_input_is_refused_as_an_output_before_the_search(line, monkeypatch):
    for search in SEARCHES:
        monkeypatch.setattr(f"pespsat.cli.{search}", lambda *_, **__: pytest.fail("the search has begun"))
    before = files()
    assert "is the input, which would be lost" in refusal(line)
    assert files() == before


@pytest.mark.usefixtures("inputs")
@pytest.mark.parametrize(
    "line",
    [
        "solve plan -o plan/result.csv -o plan/result.xlsx",
        "solve feed --work-limit 1 --workers 1 -o feed/better.zip -o feed/result.csv",
        "build feed -o imported",
        "build feed -o imported.xlsx",
        "build plan -o built",
    ],
)
def test_a_command_can_be_repeated(line):
    assert (command(line).code, command(line).code) == (0, 0)


@pytest.mark.usefixtures("inputs")
def test_one_file_cannot_take_two_outputs():
    assert "two different outputs" in refusal("solve plan -o t.csv --durations ./t.csv")
    assert command("solve plan -o t.csv -o t.csv").code == 0
    assert "name only one" in pespsat_command("mis", "graph.dimacs", "-o", "a", "-o", "b").stderr


def test_build_keeps_a_plan_that_it_did_not_write():
    copy_case("build-replaces-edited-plan")
    before = files()
    assert "Lines.csv, Stations.csv would be lost" in refusal("build feed -o plan")
    assert files() == before


@pytest.mark.parametrize(("plan", "edited"), [("new", "new/Rules.csv"), ("new.xlsx", "new.xlsx")])
def test_an_imported_plan_keeps_its_edits(plan, edited):
    copy_case("build-replaces-edited-plan")
    pespsat.import_feed("feed", plan)
    Path(edited).write_bytes(Path(edited).read_bytes() + b"\n")
    before = files()
    with pytest.raises(pespsat.InputError, match="with edits"):
        pespsat.import_feed("feed", plan)
    assert files() == before


@pytest.mark.usefixtures("inputs")
def test_the_replaced_tables_of_an_instance_are_named():
    write({"built/Events.csv": "edited"})
    assert "built: replaced the earlier Events.csv\n" in command("build plan -o built").notices
