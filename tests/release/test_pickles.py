"""What e92eda2 pickled still loads whole, and the public functions still take it. Never write these files again."""

import json
import pickle
from fractions import Fraction
from pathlib import Path

import pytest
from release import outputs, pickles

import pespsat

RELEASE = Path(__file__).parent / "e92eda2"
FOLDER = RELEASE / "pickles"


def load(name):
    return pickles.load(RELEASE, name)


@pytest.mark.parametrize("name", sorted(path.stem for path in FOLDER.glob("*.pickle")))
def test_a_pickle_is_whole_and_can_be_pickled_again(name):
    stored = json.loads((FOLDER / f"{name}.json").read_text())
    assert pickles.contents(load(name), stored) == stored
    assert pickles.contents(pickle.loads(pickle.dumps(load(name))), stored) == stored
    assert repr(load(name))


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("analyze", "Analysis"),
        ("assign_slots", "Assignment"),
        ("bound", "Bound"),
        ("capacity", "Capacity"),
        ("check", "Report"),
        ("delay", "Delay"),
        ("history", "History"),
        ("input_error", "InputError"),
        ("instance", "Instance"),
        ("pespsat_error", "PespsatError"),
        ("robust", "Robustness"),
        ("simulate", "Simulation"),
        ("solve", "Result"),
        ("solve_mis", "IndependentSet"),
        ("sr_options", "SrOptions"),
        ("too_large_error", "TooLargeError"),
    ],
)
def test_a_pickle_is_of_the_public_class(name, kind):
    assert isinstance(load(name), getattr(pespsat, kind))


@pytest.mark.parametrize("file_name", pickles.WRITERS)
def test_what_is_written_from_a_pickle(file_name, tmp_path):
    stored = (FOLDER / f"{file_name}.txt").read_text(encoding="utf-8").splitlines()
    today = pickles.written(RELEASE, file_name, tmp_path)
    assert "\n".join(outputs.as_stored(today, stored)) == "\n".join(stored)


def test_an_instance_is_solved_and_written(tmp_path):
    instance = load("instance")
    result = pespsat.solve(instance, start=load("solve").timetable, work_limit=1, workers=1)
    assert result.value <= Fraction(639, 2)
    pespsat.write(instance, tmp_path / "folder")
    assert pespsat.read(tmp_path / "folder") == instance


@pytest.mark.parametrize("name", ["explain", "explain_plan"])
def test_the_repair_of_an_explanation_holds(name):
    explanation = load(name)
    assert pespsat.check(explanation.repaired, explanation.timetable).feasible


def test_an_encoding_decodes_the_answer():
    assert load("encode").decode(load("solve_maxsat").model) == {1: 1, 2: 0}


def test_an_encoding_of_rules_is_solved_and_decoded():
    encoded, plan = load("encode_rules"), pespsat.read(RELEASE / "inputs" / "tiny")
    report = pespsat.check(plan, encoded.decode(pespsat.solve_maxsat(encoded.formula, workers=1).model))
    assert (report.feasible, report.value) == (True, 0)


def test_the_options_of_stable_resolving_are_taken():
    answer = pespsat.solve_maxsat(load("encode").formula, "sr", sr=load("sr_options"), workers=1)
    assert answer.cost in (1, 2)


def test_a_simulation_gives_recovery_times():
    simulation = load("simulate")
    assert (simulation.recovery_time(1, 5), simulation.recovery_time(5, 1)) == (0, 14)


def test_a_robust_timetable_holds():
    robustness = load("robust")
    assert pespsat.check(robustness.instance, robustness.timetable).feasible


def test_delays_are_written_and_simulated(tmp_path):
    plan = pespsat.read(RELEASE / "inputs" / "seconds")
    timetable, learned = pespsat.read_timetable(RELEASE / "inputs" / "seconds.tim", plan), load("history").delays
    pespsat.write_delays(tmp_path / "delays.csv", learned)
    from_table = pespsat.simulate(plan, timetable, delays=tmp_path / "delays.csv", runs=10)
    assert from_table.mean_delay == pytest.approx(pespsat.simulate(plan, timetable, delays=learned, runs=10).mean_delay)
    assert from_table.mean_delay > 0
