"""What f803efe wrote still opens, whole. Never write these files again: add a folder for each later release."""

import pickle
import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from exact_support import recheck

import pespsat
from pespsat.benchmark.results import read_results

from support import pespsat_command

FILES = Path(__file__).parent / "f803efe"


def stored():
    return pickle.loads((FILES / "instance.pickle").read_bytes())


def test_a_pickled_instance_is_whole_and_solves():
    instance = stored()
    assert (len(instance.events), len(instance.activities), instance.period) == (27, 51, 60)
    assert (instance.stop_names[6], instance.demand[1].passengers) == ("Zürn", Fraction(15, 2))
    assert pespsat.solve(instance, work_limit=50, workers=1).value == 805


def test_a_pickled_result():
    result = pickle.loads((FILES / "result.pickle").read_bytes())
    assert (result.status, result.value, result.gap, result.timetable) == ("optimal", 0.5, 0, {1: 1, 2: 0})
    assert (result.violated, result.violations[0].excess) == ([1], 2)
    assert "optimal" in str(result)


@pytest.mark.parametrize("name", ["folder", "workbook.xlsx"])
def test_instances(name, caplog):
    assert pespsat.read(FILES / name) == stored()
    assert not caplog.text


@pytest.mark.parametrize("source", ["plan", "folder"])
@pytest.mark.parametrize("name", ["plain.tim", "named.csv", "named.xlsx"])
def test_timetables(source, name, caplog):
    instance = pespsat.read(FILES / source)
    timetable = pespsat.read_timetable(FILES / name, instance)
    report = pespsat.check(instance, timetable)
    assert (report.feasible, report.value, timetable[2], timetable[13], caplog.text) == (True, 805, 16, 29, "")


def test_a_named_timetable_in_seconds():
    timetable = pespsat.read_timetable(FILES / "seconds.csv", pespsat.read(FILES / "seconds"))
    assert list(timetable.values()) == [3450, 0, 45, 470, 2980, 3405, 3450, 0]


def test_a_certificate():
    assert recheck(pespsat.read(FILES / "ring.txt"), FILES / "certificate.npz") == 47


def test_a_campaign_resumes_from_its_results(tmp_path):
    results = shutil.copy(FILES / "results.jsonl", tmp_path)
    assert pespsat_command("bench", "run", FILES / "ring.txt", "-o", results, "--seeds", 0, 1).returncode == 0
    old, new = read_results(results)
    assert (old.seed, old.status, old.value, old.trace) == (0, "optimal", 47, ((0.28, 47),))
    assert (new.seed, new.fingerprint) == (1, old.fingerprint)
