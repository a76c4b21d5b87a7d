"""`history` on simulated days, where the truth is known."""

import logging
import os
import signal
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
from case_support import command, refusal, write

import pespsat

from generators.planted_records import planted_days

pytestmark = pytest.mark.usefixtures("in_tmp_path")

PLAN = """line; every; station; run; run_max; dwell; departure
A; 60; West;   ;   ; 4; 0
A;   ; Middle; 13; 13; 1
A;   ; East;   12; 12; 4
"""


def learned(path="r.csv", **options):
    return pespsat.history(path, time_limit=None, workers=1, **options)


@pytest.mark.parametrize("passing", ["holds", "adds", "waits"])
def test_planted_rules_and_their_share_are_found_despite_weather_and_flaws(passing):
    truth = planted_days(20, 200, passing, dependent=0.6, seed=1)
    truth.write("r.csv", flaws=0.02)
    found = learned()
    rules = {(rule.station, rule.source.train, rule.target.train) for rule in found.rules}
    assert len(rules & truth.rules()) >= 0.9 * len(truth.rules()) > 10
    assert len(rules - truth.rules()) <= 0.1 * len(rules)
    assert found.secondary_share == pytest.approx(truth.secondary_share, abs=0.05)
    assert found.secondary_share_alone == pytest.approx(truth.secondary_share_alone, abs=0.05)
    assert min(found.cancelled, found.gaps, found.outliers) > 100
    assert (found.status, found.records, found.levels[0].day) == ("complete", 40_000, "2025-01-06")


def test_weather_alone_links_no_trains():
    planted_days(20, 100, dependent=0, seed=1).write("r.csv")
    found = learned()
    assert (found.rules, found.secondary_share) == ((), 0)
    assert found.pairs_tested > 500


def two_feeders(name="B"):
    """On each day one or both of two trains hold a third, by what they are later than 3 minutes."""
    rows = ["day;train;station;event;planned;delay"]
    for day in range(70):
        first, second = 2 * (day % 5), 3 * (day % 7 // 2)
        rows += [f"{day};A;Hub;arr;8:00;{first}", f"{day};{name};Hub;arr;8:01;{second}"]
        rows += [f"{day};C;Hub;dep;8:05;{max(first - 3, second - 3, 0)}"]
    write({"r.csv": "\n".join(rows) + "\n"})


def test_shap_values_share_a_hold_between_its_causes():
    two_feeders()
    rules = {rule.source.train: rule for rule in learned().rules if rule.target.train == "C"}
    asked = [(max(2 * (day % 5) - 3, 0), max(3 * (day % 7 // 2) - 3, 0)) for day in range(35)]
    for train, own in (("A", 0), ("B", 1)):
        shapley = sum(pair[own] + max(pair) - pair[1 - own] for pair in asked) / 2 / 35
        assert rules[train].minutes_per_day == pytest.approx(shapley, abs=0.15)


def test_the_command_writes_a_table_a_picture_and_a_report():
    two_feeders("<b>&")
    ended = command("history r.csv -o d.csv -o n.svg -o r.html --json --workers 1 --time-limit inf")
    assert (ended.code, ended["status"], ended["days"]) == (0, "complete", 70)
    assert {"<b>&", "A"} == {rule["source"]["train"] for rule in ended["rules"]}
    assert "fewer than 5 trains" in ended.notices
    assert "<b>&" in {element.text for element in ElementTree.parse("n.svg").iter()}
    page = Path("r.html").read_text("utf-8")
    assert "&lt;b&gt;&amp;" in page and "<b>&" not in page and "Transmission network" in page
    assert Path("d.csv").read_text("utf-8-sig").count("\n") == len(ended["delays"]) + 1


def test_simulate_gives_the_same_delay_from_the_learned_table(caplog):
    write({"plan.csv": PLAN})
    instance = pespsat.read("plan.csv")
    timetable = pespsat.solve(instance, work_limit=5, workers=1, time_limit=None).timetable
    truth = [pespsat.Delay(share=0.05), pespsat.Delay(station="West", to="Middle", mean=4, chance=0.2)]
    pespsat.write_records("r.csv", pespsat.simulate(instance, timetable, delays=truth, runs=300, seed=1))
    caplog.set_level(logging.WARNING)
    ended = command("history r.csv -o d.csv --workers 1 --time-limit inf")
    assert (ended.code, ended.notices) == (0, "")
    assert "West: A to West" in ended.out
    true, found = (pespsat.simulate(instance, timetable, delays=own, runs=3000).mean_delay for own in (truth, "d.csv"))
    assert found == pytest.approx(true, rel=0.1)
    assert caplog.messages == []


def test_few_days_give_no_rules_and_say_so(caplog):
    planted_days(6, 10).write("r.csv")
    found = learned()
    assert (found.status, found.rules, found.secondary_share, bool(found.delays)) == ("complete", None, None, True)
    assert "all delay counts as primary" in caplog.text
    pespsat.draw_history("r.html", found)
    assert "too few days" in Path("r.html").read_text("utf-8")


def test_a_signal_and_the_time_limit_end_the_run():
    planted_days(30, 100).write("r.csv")
    sent = []

    def interrupt(stage):
        sent.append(sent or os.kill(os.getpid(), signal.SIGINT))

    found = learned(progress=interrupt)
    assert (found.interrupted, found.status) == (True, "partial")
    ended = command("history r.csv -o d.csv --time-limit 0")
    assert (ended.code, "--time-limit" in ended.notices, Path("d.csv").exists()) == (3, True, False)


def test_what_cannot_work_is_refused_before_reading(monkeypatch):
    write({"days/r.csv": "nonsense"})
    assert "is the input" in refusal("history days/r.csv -o days/r.csv")
    assert "folder of the records" in refusal("history days -o days/d.csv")
    assert "cannot be written" in refusal("history days -o nowhere/d.csv")
    assert "cannot be written as .json" in refusal("history days -o d.json")
    assert "the window is nan" in refusal("history days --window nan")
    monkeypatch.setitem(sys.modules, "shap", None)
    assert "pip install 'pespsat[history]'" in refusal("history days")
