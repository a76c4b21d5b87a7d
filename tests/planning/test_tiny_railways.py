"""Tiny plans with ways, platforms, junctions, fleets and works, against an enumeration that the checker judges."""

from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from infrastructure_support import best_value, compare, tiny_railway

import pespsat
from pespsat.constraints import Choices, Gap
from pespsat.methods.solving import solve
from pespsat.planning.loading import from_plan
from pespsat.planning.winding import at_most_once


@pytest.mark.parametrize("seed", range(60))
def test_solve_agrees_with_enumeration_and_its_timetable_reads_back(seed, tmp_path):
    plan = tiny_railway(seed, tmp_path / "plan")
    comparison = compare(plan)
    assert comparison.agrees, comparison
    if comparison.result.timetable:
        pespsat.write_timetable(tmp_path / "t.csv", from_plan(plan), comparison.result, source=tmp_path / "plan")
        report = pespsat.check(tmp_path / "plan", tmp_path / "t.csv")
        assert (report.feasible, report.value) == (True, comparison.result.value)


def with_choices(seed, folder):
    """The first plan from a seed on that has any, and is solved exactly."""
    for number in range(100 * seed, 100 * seed + 100):
        instance = from_plan(plan := tiny_railway(number, folder))
        if any(isinstance(item, Choices) for item in instance.binding) and not (plan.demand or instance.conservative):
            return plan, instance
    raise AssertionError("no plan has choices")


@pytest.mark.parametrize("seed", range(1, 25))
def test_every_encoding_is_exact_and_a_folder_holds_the_choices(seed, tmp_path):
    plan, instance = with_choices(seed, tmp_path / "plan")
    optimum = best_value(plan)
    for encoding in ("order", "direct"):
        assert solve(instance, method="rc2", encoding=encoding).value == optimum
    assert (solve(instance, method="sat", encoding="difference").status == "infeasible") == (optimum is None)
    if optimum is not None:
        assert solve(instance, method="search", work_limit=60, workers=1, time_limit=None).value >= optimum
    pespsat.write(instance, tmp_path / "network")
    assert pespsat.read(tmp_path / "network") == instance


@given(st.integers(3, 9), st.lists(st.tuples(st.integers(-3, 4), st.integers(0, 8)), min_size=2, max_size=4))
def test_clauses_let_a_walk_go_round_at_most_once(period, ranges):
    gaps = [
        Gap(number, number + 1, lower, lower + min(span, period - 1)) for number, (lower, span) in enumerate(ranges)
    ]
    clauses = at_most_once(gaps, period)
    for durations in product(*(range(gap.lower, gap.upper + 1) for gap in gaps)):
        if sum(durations) % period == 0:
            holds = all(any(durations[gap.from_event] <= gap.upper for gap in clause) for clause in clauses)
            assert holds == (sum(durations) <= period)
