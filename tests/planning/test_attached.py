"""The plan is a field of its instance, and instances that compare equal answer alike."""

import copy
import pickle
from dataclasses import replace
from pathlib import Path

import pytest
from feed_support import missed_connection
from plan_support import tiny_plan

import pespsat

from support import ROOT

pytestmark = pytest.mark.usefixtures("in_tmp_path")

CASE = ROOT / "tests/cases/copy-loses-plan"
COPIES = {
    "pickle": lambda instance: pickle.loads(pickle.dumps(instance)),
    "copy": copy.copy,
    "deepcopy": copy.deepcopy,
    "replace": replace,
    "renamed": lambda instance: replace(instance, name="other"),
}


def solved(path):
    instance = pespsat.read(path)
    return instance, pespsat.solve(instance, workers=1, work_limit=1).timetable


@pytest.mark.parametrize("name", ["net", "net.xlsx"])
def test_the_folder_has_the_headways_that_only_the_plan_implies(name):
    plan, timetable = solved(CASE / "plan")
    pespsat.write(plan, name)
    network = pespsat.read(name)
    delays = [pespsat.simulate(item, timetable, delays=CASE / "late.csv").mean_delay for item in (plan, network)]
    assert network == plan
    assert delays[0] == delays[1] == pytest.approx(3.05, abs=0.005)


def test_the_folders_of_tiny_plans_pass_on_the_same_delays(tmp_path):
    compared = 0
    for seed in range(60):
        (folder := tmp_path / str(seed)).mkdir()
        tiny_plan(seed, folder)
        plan, timetable = solved(folder)
        if timetable:
            pespsat.write(plan, folder / "net")
            one, other = (
                pespsat.simulate(instance, timetable, disturbance=1, runs=4, periods=3, workers=1)
                for instance in (plan, pespsat.read(folder / "net"))
            )
            assert (one.delays, one.critical_circuit) == (other.delays, other.critical_circuit), seed
            compared += 1
    assert compared > 20


@pytest.mark.parametrize("make_copy", COPIES.values(), ids=COPIES)
def test_a_copy_keeps_the_plan(make_copy, caplog):
    instance, timetable = solved(CASE / "plan")
    other = make_copy(instance)
    assert other == instance
    assert other.plan.faults(other, timetable) == []
    assert other.plan.faults(other, timetable | {1: timetable[1] + 2})
    for name, item in (("one.csv", instance), ("other.csv", other)):
        pespsat.write_day(name, item, timetable, hours="6-7")
    assert Path("one.csv").read_bytes() == Path("other.csv").read_bytes()
    assert "copy" not in caplog.text.replace(str(CASE), "")


@pytest.mark.parametrize("make_copy", COPIES.values(), ids=COPIES)
def test_a_copy_of_a_feed_keeps_its_objective(make_copy):
    feed = pespsat.read(missed_connection())
    original, other = (pespsat.check(instance, None) for instance in (feed, make_copy(feed)))
    assert (other.objective, other.value) == ("journey-time", original.value)


def test_a_feed_without_its_day_is_another_instance():
    feed = pespsat.read(missed_connection())
    assert replace(feed, plan=None) != feed


@pytest.mark.parametrize("field", ["events", "activities"])
def test_a_changed_copy_loses_the_plan_and_says_so(field, caplog):
    instance = pespsat.read(CASE / "plan")
    changes = {"events": (*instance.events, pespsat.Event("extra")), "activities": instance.activities[1:]}
    assert replace(instance, **{field: changes[field]}).plan is None
    assert f"differs from its line plan in {field}" in caplog.text
    caplog.clear()
    assert replace(instance, plan=None, **{field: changes[field]}).plan is None
    assert not caplog.text
