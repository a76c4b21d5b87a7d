"""What e92eda2 wrote still opens, whole. Never write these files again: add a folder for each later release."""

import shutil
from fractions import Fraction
from pathlib import Path

import pytest
from exact_support import recheck
from release.pickles import load

import pespsat
from pespsat import Delay
from pespsat.benchmark.results import read_results

from support import pespsat_command

RELEASE = Path(__file__).parent / "e92eda2"
FILES, INPUTS = RELEASE / "files", RELEASE / "inputs"
RING = RELEASE.parent / "f803efe" / "ring.txt"


def valley():
    plan = pespsat.read(INPUTS / "valley")
    return plan, pespsat.read_timetable(INPUTS / "valley.tim", plan)


@pytest.mark.parametrize("name", ["folder", "workbook.xlsx"])
def test_instances_with_constraints(name, caplog):
    instance = pespsat.read(FILES / name)
    assert instance == load(RELEASE, "instance")
    assert {type(item).__name__ for item in instance.constraints} == {"Charge", "Total", "Tracks", "Windows"}
    assert (len(instance.moduli), instance.units_per_minute, instance.weight_unit, caplog.text) == (3, 2, 2, "")
    assert pespsat.check(instance, load(RELEASE, "solve").timetable).value == Fraction(639, 2)


@pytest.mark.parametrize("source", ["valley", "network"])
@pytest.mark.parametrize("name", ["named.csv", "named.xlsx", "day.csv", "day.xlsx"])
def test_timetables_with_tracks_and_vehicles(source, name, caplog):
    instance = pespsat.read(INPUTS / source)
    timetable = pespsat.read_timetable(FILES / name, instance)
    report = pespsat.check(instance, timetable)
    assert timetable == valley()[1]
    assert (report.feasible, report.value, report.vehicles, caplog.text) == (True, 6090, 4, "")


def test_an_exported_feed(tmp_path):
    coverage = pespsat.import_feed(FILES / "day.zip", tmp_path / "plan")
    assert (coverage.runs, coverage.periodic_share, coverage.lines, coverage.stations) == (36, 1, 2, 6)


@pytest.mark.parametrize("name", ["delays.csv", "delays.xlsx"])
def test_tables_of_delays(name, caplog):
    rows = [
        Delay(line="S 2", station="Cole", kind="wait", period=1, values=(0, 1.5, 4), chance=0.5),
        Delay(line="IC 1", towards="Dale", train=1, station="Aden", period=2, delay=7.5),
        Delay(station="Cole", to="Elm", mean=2),
        Delay(share=0.03),
        Delay(activity=1, delay=1),
        Delay(event=5, mean=1),
    ]
    from_table, from_rows = (pespsat.simulate(*valley(), delays=delays, runs=10) for delays in (FILES / name, rows))
    assert from_table.delays == from_rows.delays
    assert (from_table.mean_delay, caplog.text) == (pytest.approx(8.98686, rel=1e-5), "")


@pytest.mark.parametrize("name", ["records.csv", "records.xlsx"])
def test_records(name):
    history = pespsat.history(FILES / name, workers=1)
    assert (history.records, history.days, history.trains, history.gaps) == (168, 2, 15, 0)
    assert history.mean_delay == pytest.approx(5.426875)


def test_a_certificate():
    assert recheck(pespsat.read(RING), FILES / "certificate.npz") == 47


def test_a_campaign_resumes_from_its_results(tmp_path):
    results = shutil.copy(FILES / "results.jsonl", tmp_path)
    assert pespsat_command("bench", "run", RING, "-o", results, "--seeds", 0, 1).returncode == 0
    old, new = read_results(results)
    assert (old.seed, old.status, old.value, old.trace) == (0, "optimal", 47, ((0.79, 47),))
    assert (new.seed, new.fingerprint) == (1, old.fingerprint)
