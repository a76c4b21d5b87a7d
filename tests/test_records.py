import csv
import subprocess
import sys

import pytest

import pespsat
from pespsat.checking.dispatch import replay_dispatch
from pespsat.dispatching import displib

from support import ROOT, data

with (ROOT / "instances" / "best-known.csv").open() as file:
    KNOWN = {row["instance"]: row for row in csv.DictReader(file)}


@pytest.mark.parametrize("path", sorted(ROOT.glob("instances/records/*.tim")), ids=lambda path: path.stem)
def test_our_timetable_matches_or_beats_the_record(path):
    known = KNOWN[path.stem]
    source = data("pesplib", f"{path.stem}.txt") if known["objective"] == "slack" else data("timpasslib", path.stem)
    instance = pespsat.read(source)
    report = pespsat.check(instance, pespsat.read_timetable(path, instance), known["objective"])
    assert report.feasible
    assert int(known["lower_bound"] or 0) <= report.value <= int(known["record"])
    assert f"| {path.stem} | {report.value:,} |" in (ROOT / "instances" / "README.md").read_text("utf-8")


@pytest.mark.parametrize("path", sorted(ROOT.glob("instances/records/*.json.xz")), ids=lambda path: path.name)
def test_our_displib_solution_beats_the_best_known_value(path):
    with data("displib", "best-known.csv").open() as file:
        known = next(row for row in csv.DictReader(file) if row["instance"] == path.name.split(".")[0])
    _, document = displib.read_problem(data("displib", "problems", path.name))
    events, value = displib.read_solution(path)
    assert replay_dispatch(document, events) == (value, None)
    assert int(known["lower_bound"]) <= value < int(known["best_known"])
    assert f"| {known['instance']} | {value:,} |" in (ROOT / "instances" / "README.md").read_text("utf-8")


def test_midland_is_what_its_generator_writes(tmp_path):
    subprocess.run([sys.executable, ROOT / "instances/make_midland.py", tmp_path / "midland.txt"], check=True)
    assert (tmp_path / "midland.txt").read_text() == (ROOT / "instances/midland.txt").read_text()
