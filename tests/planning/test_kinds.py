"""Kinds of rule and sources of plans are tables: a new one needs only its entry."""

from dataclasses import replace
from pathlib import Path

import pytest
from case_support import command

import pespsat
from pespsat.checking.plans import rules as checks
from pespsat.checking.plans.rows import Fault
from pespsat.constraints import Gap, Windows
from pespsat.planning import sources
from pespsat.planning.loading import read_line_plan
from pespsat.planning.rules.kinds import RULE_KINDS, RuleKind

pytestmark = pytest.mark.usefixtures("in_tmp_path")

LINES = "line;station;run;run_max\nS;A\nS;B;10;20\n"


def add_slow(draft, rule):
    trains = (train for service in draft.services_of(rule.line) for train in service)
    gaps = [Gap(train.departures[0], train.arrivals[-1], rule.least, draft.period - 1) for train in trains]
    draft.constraints.append(Windows(tuple((gap,) for gap in gaps), **draft.label(rule.kind, rule.text, rule.weight)))


def check_slow(service, rule):
    for train in service.trains:
        if train.line.id == rule.line and train.arrivals[-1] - train.departures[0] < rule.least:
            yield Fault(train.rows[0], train.rows[-1], "it is quicker")


def add_kind(monkeypatch, add):
    kind = RuleKind("line min", "", lambda words: f"{words.line} takes {words.least} minutes or more", add, ("drop",))
    monkeypatch.setitem(RULE_KINDS, "slow", kind)
    monkeypatch.setitem(checks._CHECKS, "slow", check_slow)
    Path("Lines.csv").write_text(LINES)


def test_a_new_kind_of_rule_is_read_kept_and_explained(monkeypatch):
    add_kind(monkeypatch, add_slow)
    Path("Rules.csv").write_text("rule;line;min\nslow;S;15\n")
    instance = pespsat.read(".")
    timetable = pespsat.solve(instance, workers=1).timetable
    assert (timetable[2] - timetable[1]) % 60 == (timetable[4] - timetable[3]) % 60 == 15
    Path("Rules.csv").write_text("rule;line;min\nslow;S;25\n")
    assert "S takes 25 minutes or more" in command("explain . --workers 1").out


def test_the_check_of_a_new_kind_of_rule_is_made(monkeypatch):
    add_kind(monkeypatch, lambda draft, rule: None)
    Path("Rules.csv").write_text("rule;line;min\nslow;S;15\n")
    (violation,) = pespsat.check(pespsat.read("."), {1: 0, 2: 10, 3: 30, 4: 45}).violations
    assert violation.activity.id.endswith("asks that S takes 15 minutes or more, but it is quicker")


def test_every_kind_of_rule_has_its_check():
    assert set(RULE_KINDS) == {*checks._CHECKS, "vehicles"}


def test_a_new_source_is_read(monkeypatch):
    Path("Lines.csv").write_text(LINES)
    Path("plan.new").write_text("New")
    plan = read_line_plan("Lines.csv")
    source = sources.PlanSource(lambda given: given.suffix == ".new", lambda given: replace(plan, name="New"))
    monkeypatch.setattr(sources, "PLAN_SOURCES", (source, *sources.PLAN_SOURCES))
    assert pespsat.read("plan.new").name == pespsat.build("plan.new").name == "New"
    assert pespsat.capacity("plan.new", "A,B", hours="6-7", workers=1, work_limit=1).slots > 0
