"""Writing and building under a time limit and signals.

No test here asserts on the wall clock. Slow work is stood in for by work that never ends, and speeds are compared
in processor time.
"""

import argparse
import json
import os
import signal
import subprocess
import time
from pathlib import Path
from types import SimpleNamespace

import openpyxl
import pytest
from case_support import command, copy_case

import pespsat
from pespsat.cli import clock, solve
from pespsat.cli.outputs import Output, Outputs
from pespsat.cli.result_files import ResultFiles
from pespsat.formats.compression import writing

from support import COMMAND, planted_instance

pytestmark = pytest.mark.usefixtures("in_tmp_path")


def new_outputs(time_limit=600):
    clock.start()
    return Outputs(argparse.Namespace(time_limit=time_limit, quiet=False))


def result(text, interrupted=False):
    return SimpleNamespace(text=text, interrupted=interrupted)


def write_text(path, found):
    with writing(path) as file:
        file.write(found.text.encode())
        while found.text == "endless":
            sum(range(1000))


def wait_until(condition):
    while not condition():
        time.sleep(0.01)


def go_on_for_ever(*_, **__):
    while True:
        sum(range(1000))


def signal_and_go_on_for_ever(*_, **__):
    os.kill(os.getpid(), signal.SIGINT)
    go_on_for_ever()


def processor_seconds(function, *arguments):
    began = time.process_time()
    function(*arguments)
    return time.process_time() - began


def test_the_latest_result_is_saved_while_the_search_goes_on():
    with new_outputs() as outputs:
        outputs.add(Output(Path("a"), write_text, as_the_run_goes=True), Output(Path("b"), write_text))
        for text in ("first", "second", "third"):
            outputs.save(result(text))
        wait_until(lambda: Path("a").exists() and Path("a").read_text() == "third")
        assert not Path("b").exists()
        assert outputs.finish(result("last"), lambda: None) == 0
    assert Path("a").read_text() == Path("b").read_text() == "last"


def test_after_a_signal_a_slow_file_keeps_its_earlier_result(caplog, monkeypatch):
    monkeypatch.setattr("pespsat.runtime.cancelling._SECONDS_TO_UNWIND", 60)
    with new_outputs() as outputs:
        outputs.add(Output(Path("a"), write_text, as_the_run_goes=True))
        outputs.save(result("first"))
        wait_until(Path("a").exists)
        assert outputs.finish(result("endless", interrupted=True), lambda: None) == 0
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("a", "first")]
    assert "a has an earlier result" in caplog.text


@pytest.mark.parametrize(("others", "early"), [([], True), (["-o", "t.tim"], False)])
def test_a_slow_report_is_saved_early_if_nothing_else_holds_the_result(others, early):
    solve.add_arguments(parser := argparse.ArgumentParser())
    files = ResultFiles(parser.parse_args(["net.txt", "-o", "r.html", *others]))
    *_, report = files.outputs(planted_instance(0, 1000, 4000))
    assert (report.path.name, report.as_the_run_goes) == ("r.html", early)


@pytest.mark.parametrize(("needed", "search", "warned"), [(100, 500, False), (400, 300, True)])
def test_the_search_leaves_time_or_says_that_it_cannot(needed, search, warned, caplog):
    with new_outputs() as outputs:
        outputs.add(Output(Path("a"), write_text, seconds=lambda _: needed))
        assert outputs.time_for_search() == pytest.approx(search, abs=30)
    assert ("a takes about 400 s to write" in caplog.text) == warned


def test_long_writing_shows_progress(capsys):
    with new_outputs() as outputs:
        outputs.add(
            Output(Path("a"), lambda *_: wait_until(lambda: "writing a, file 1 of 1" in capsys.readouterr().err))
        )
        assert outputs.finish(result(""), lambda: None) == 0


@pytest.mark.parametrize(
    ("line", "writer"),
    [
        ("solve plan --hours 5-24 -o out.xlsx", "formats.workbook_writer.write_workbook"),
        ("solve plan --hours 5-24 -o out.zip", "planning.export.feed.write_new_feed"),
        ("solve plan -o out.html", "diagrams.report.page.write_page"),
        ("simulate plan timetable.csv --runs 5 -o out.xlsx", "formats.workbook_writer.write_workbook"),
        ("robust plan timetable.csv --runs 8 --work-limit 1 -o out.xlsx", "formats.workbook_writer.write_workbook"),
        ("slots net requests.csv --work-limit 1 -o out.xlsx", "formats.workbook_writer.write_workbook"),
        ("capacity net --between A,C --hours 8-9 --work-limit 1 -o out.png", "diagrams.raster.rendered"),
    ],
)
def test_a_signal_ends_the_writing_and_the_answer_is_printed(line, writer, monkeypatch):
    copy_case("output-replaces-input-table")
    Path("plan/Stations.csv").write_text("station;latitude;longitude\nA;47;8\nB;47;8.1\nC;47;8.2\nD;47;8.3\n")
    monkeypatch.setattr(f"pespsat.{writer}", signal_and_go_on_for_ever)
    monkeypatch.setattr(Outputs, "save", lambda *_: None)  # So that the signal comes after the search.
    ended = command(f"{line} --json")
    assert (ended.code, "error" in json.loads(ended.out), list(Path().glob("out.*"))) == (3, False, [])
    assert "is not written, since the command was interrupted" in ended.notices


@pytest.mark.parametrize("words", ["solve", "bound", "analyze", "explain", "simulate t.csv", "robust t.csv"])
def test_the_time_limit_ends_the_building(words, monkeypatch):
    copy_case("hub-plan-past-time-limit")
    monkeypatch.setattr("pespsat.planning.build.Draft.__init__", go_on_for_ever)
    name, *others = words.split()
    ended = command(f"{name} plan {' '.join(others)} --time-limit 0.1 --json")
    assert (ended.code, ended["status"], "the time limit ended while plan" in ended["error"]) == (3, "unknown", True)


def test_a_workbook_of_slots_takes_little_longer_than_text():
    copy_case("xlsx-past-time-limit")
    slots = pespsat.capacity("net", "S0,S30", hours="5-15", workers=1, work_limit=1, time_limit=None).assignment
    seconds = {
        name: min(processor_seconds(pespsat.write_slots, name, slots) for _ in range(3)) for name in ("s.csv", "s.xlsx")
    }
    assert seconds["s.xlsx"] < 8 * seconds["s.csv"]
    rows = openpyxl.load_workbook("s.xlsx", read_only=True).active.values
    assert sum(1 for _ in rows) == 1 + 31 * len(slots.slots) > 5000


def test_a_picture_of_slots_has_few_collections_and_pixels(monkeypatch):
    from pespsat.diagrams import raster

    copy_case("png-past-time-limit")
    figures, to_figure = [], raster.to_figure
    monkeypatch.setattr(raster, "to_figure", lambda scene: figures.append(to_figure(scene)) or figures[0])
    assert command("capacity net --between S0,S8 --hours 0-72 --workers 1 --time-limit inf -o day.png").code == 0
    collections, head = figures[0].axes[0].collections, Path("day.png").read_bytes()
    assert len(collections) < 30 < 1440 < sum(len(lines.get_paths()) for lines in collections)
    assert int.from_bytes(head[16:20]) * int.from_bytes(head[20:24]) <= 6_000_000


@pytest.mark.parametrize("closed", [(1,), (2,), (0, 1, 2)])
@pytest.mark.parametrize("line", ["mis graph.dimacs", "solve plan --method sat", "slots net requests.csv --json"])
def test_closed_streams(line, closed):
    copy_case("closed-stdout-traceback")
    copy_case("output-replaces-input-table")
    words = [*COMMAND, *line.split(), "-o", "out.txt"]
    ended = subprocess.run(words, capture_output=True, text=True, preexec_fn=lambda: [os.close(n) for n in closed])
    assert (ended.returncode, "Traceback" in ended.stderr, "pespsat:" in ended.stdout) == (0, False, False)
    assert Path("out.txt").read_text()
