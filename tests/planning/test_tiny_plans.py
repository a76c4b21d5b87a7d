"""The instance and the solver against all timetables of tiny plans. experiments/tiny_plans.py takes many more."""

from fractions import Fraction
from itertools import product
from random import Random

import pytest
from plan_support import RULES, compare, event_times, is_valid, timings, tiny_plan, valid_timetables, value_of

from pespsat import read
from pespsat.checking.checker import evaluate
from pespsat.checking.plans.rows import Row
from pespsat.checking.plans.service import Service
from pespsat.checking.plans.verdict import Verdict
from pespsat.infrastructure import Infrastructure, Station
from pespsat.objectives import choose_objective
from pespsat.plan import Leg, Line, LinePlan, Route, Waypoint, plan_of, sections_of
from pespsat.planning.loading import from_plan
from pespsat.values import Pause, Span

SEEDS = range(60)


def renumberings(plan, rows):
    """The instance may ask for a certain one of a line's like trains to be called the first."""
    counts = {
        (line.id, route.direction): plan.period // line.interval
        for line in plan.lines
        for route in line.routes
        if line.interval.denominator == 1
    }
    for choice in product(*map(range, counts.values())):
        shifts = dict(zip(counts, choice, strict=True))
        yield [
            row._replace(train=(row.train - 1 + shifts[row[:2]]) % counts[row[:2]] + 1) if row[:2] in counts else row
            for row in rows
        ]


def sample_of(plan, rng):
    """Valid timetables, the same with one line drawn anew, and ones with all lines drawn."""
    valid = valid_timetables(plan)
    sample = [verdict.service.rows for verdict in rng.sample(valid, min(len(valid), 8))]
    choices = {line.id: timings(plan, line) for line in plan.lines}
    for rows in list(sample):
        line = rng.choice(plan.lines).id
        sample.append([row for row in rows if row.line != line] + rng.choice(choices[line]))
    return sample + [[row for own in choices.values() for row in rng.choice(own)] for _ in range(8)]


@pytest.mark.parametrize("seed", SEEDS)
def test_the_instance_allows_what_the_checker_does_at_the_same_value(seed, tmp_path):
    plan = tiny_plan(seed, tmp_path)
    instance = from_plan(plan)
    objective = choose_objective(instance, None)
    for rows in sample_of(plan, Random(seed)):
        verdict = Verdict(Service(plan, rows))
        timetables = (event_times(instance, own) for own in renumberings(plan, rows))
        allowed = next((own for own in timetables if evaluate(instance, own, objective).feasible), None)
        if allowed is None:
            assert instance.conservative or not is_valid(verdict)
            continue
        report = evaluate(instance, allowed, objective)
        assert (is_valid(verdict), instance.replay(instance, allowed)) == (True, [])
        assert (report.value, report.vehicles or 0) == (value_of(verdict), sum(verdict.circulation.counts.values()))


@pytest.mark.parametrize(("arrivals", "is_allowed"), [((3, 6), True), ((5, 6), False), ((7, 6), False)])
def test_a_line_that_spaces_only_its_departures_keeps_its_own_headway(arrivals, is_allowed):
    route = Route((Waypoint("A", None), Waypoint("B", None)), (Leg(Span(1, 7), "track", 2),), Pause(0))
    line = Line(1, "1", (route,), Fraction(5), departures=(0, 5))
    plan = LinePlan("concept", 10, Infrastructure({name: Station(name) for name in "AB"}, sections_of([line])), (line,))
    rows = [
        Row(1, ">", train, *call, None, None)
        for train, departure, arrival in zip((1, 2), line.departures, arrivals, strict=True)
        for call in (("A", None, departure), ("B", arrival, None))
    ]
    instance = from_plan(plan)
    assert is_valid(Verdict(Service(plan, rows))) == is_allowed
    assert evaluate(instance, event_times(instance, rows), "slack").feasible == is_allowed


def test_the_sample_has_every_rule_as_a_must_and_as_a_wish(tmp_path):
    kinds = {(rule.kind, rule.weight is None) for seed in SEEDS for rule in tiny_plan(seed, tmp_path).rules}
    assert kinds == set(product(RULES, (False, True)))


@pytest.mark.parametrize("seed", SEEDS)
def test_the_solver_agrees_with_the_enumeration(seed, tmp_path):
    comparison = compare(tiny_plan(seed, tmp_path))
    assert comparison.agrees, comparison


@pytest.mark.parametrize("tracks", [1, 2])
@pytest.mark.parametrize("weight", ["", "3"])
def test_two_couple_rules_that_meet_at_a_counted_station(tracks, weight, tmp_path):
    rows = "".join(f"{line};6;West;;0;\n{line};;Mid;1;0;{most}\n{line};;East;1;0;\n" for line, most in ("A1", "B0"))
    rules = "".join(f"couple;A;{end};Mid;B;{end};{weight}\n" for end in ("East", "West"))
    tables = {
        "Lines": f"line;every;station;run;dwell;dwell_max\n{rows}",
        "Rules": f"rule;line;towards;station;other;other_towards;weight\n{rules}",
        "Stations": f"station;tracks\nMid;{tracks}\n",
        "Config": "setting;value\nperiod;6\nheadway;1\nclearance;1\n",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    comparison = compare(plan_of(read(tmp_path)))
    assert comparison.optimum is not None
    assert (comparison.conservative, comparison.result.status) == (False, "optimal")
    assert comparison.result.value == comparison.optimum
