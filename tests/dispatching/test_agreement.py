"""`pespsat.dispatch` against enumeration, and on the library's own tiny examples."""

import pytest

import pespsat

from dispatching.tiny_problems import enumerate_best, tiny_problem
from support import data

SEEDS_PER_TEST = 50


def outcome(problem, **options):
    result = pespsat.dispatch(problem, time_limit=None, **options)
    return result.status, result.value, result.lower_bound


def proved(value):
    return ("infeasible", None, None) if value is None else ("optimal", value, value)


@pytest.mark.parametrize("first", range(0, 4 * SEEDS_PER_TEST, SEEDS_PER_TEST))
def test_tiny_problems_are_proved_as_by_enumeration(first):
    for seed in range(first, first + SEEDS_PER_TEST):
        value, _ = enumerate_best(document := tiny_problem(seed))
        assert outcome(document, seed=seed, workers=1 + seed % 2) == proved(value), seed


def test_a_problem_without_trains_costs_nothing():
    assert outcome({"trains": [], "objective": []}) == proved(0)


@pytest.mark.parametrize(
    ("name", "value"),
    [("headway1", 34), ("swapping1", 30), ("swapping2", 15), ("infeasible1", None), ("infeasible2", None)],
)
def test_the_examples_of_the_library_are_solved_or_refuted(name, value):
    assert outcome(data("displib", "testing", f"displib_testinstances_{name}.json")) == proved(value)
