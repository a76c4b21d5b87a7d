import copy
import csv
import random

import numpy as np
import pytest
from maxsat_support import cost_of, endless_formula, formula, medium_formula, optimum, pigeons, tiny_formula
from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

from pespsat import InputError, solve_maxsat
from pespsat.formats.wcnf import read_formula
from pespsat.maxsat import portfolio, views
from pespsat.maxsat.race import Race
from pespsat.maxsat.solve import METHODS, optimise
from pespsat.runtime.budget import Budget

from support import data


def to_pysat(given):
    wcnf = WCNF()
    wcnf.extend(given.hard)
    wcnf.extend(list(given.soft), given.weights.tolist())
    return wcnf


def assert_proved(given, answer, best):
    assert (answer.status, answer.cost, answer.lower_bound) == ("infeasible" if best is None else "optimal", best, best)
    assert answer.model is None if best is None else cost_of(given, answer.model) == best


@pytest.mark.parametrize(("method", "workers", "count"), [("rc2", 1, 400), ("auto", 1, 300), ("auto", 3, 40)])
def test_it_agrees_with_brute_force(method, workers, count):
    for seed in range(count):
        given = tiny_formula(seed)
        assert_proved(given, solve_maxsat(given, method, seed=seed, workers=workers), optimum(given))


@pytest.mark.parametrize("method", ["rc2", "auto"])
def test_it_agrees_with_plain_rc2(method):
    for given in map(medium_formula, range(10)):
        with RC2(to_pysat(given)) as plain:
            assert_proved(given, solve_maxsat(given, method, workers=1), plain.cost if plain.compute() else None)


def test_rc2_takes_many_distinct_weights():
    weights = random.Random(0).sample(range(1, 10**6), 600)
    given = formula([[-first, -first - 1] for first in range(1, 600, 2)], [(w, [v + 1]) for v, w in enumerate(weights)])
    assert_proved(given, solve_maxsat(given, "rc2"), sum(map(min, weights[::2], weights[1::2])))


@pytest.mark.parametrize("max_labels", [0, 100])
def test_the_way_of_large_formulas(monkeypatch, max_labels):
    """Without labels nothing proves an optimum, so the run is stopped there."""
    for module in (views, portfolio):
        monkeypatch.setattr(module, "LARGE_SIZE", 0)
    monkeypatch.setattr(portfolio, "_MAX_LABELS_IF_LARGE", max_labels)

    def assert_reached(given, best, budget):
        answer = optimise(given, "auto", budget, on_model=lambda _, cost: cost == best and budget.stop())
        assert answer.cost == best
        assert answer.status == "infeasible" if best is None else answer.lower_bound <= best

    for given in map(tiny_formula, range(60)):
        assert_reached(given, optimum(given), Budget())


@pytest.mark.parametrize("max_size", [0, 1000])
def test_a_first_model_that_is_not_easy_is_left_to_the_strong_solver(monkeypatch, max_size):
    monkeypatch.setattr(portfolio, "try_for_a_model", lambda *_: (turn for turn in ()))
    monkeypatch.setattr(portfolio, "_MAX_SIZE_FOR_CORES", max_size)
    assert solve_maxsat(formula(pigeons(4))).status == "infeasible"
    assert solve_maxsat(formula([[1, 2]], [(3, [-1])])).cost == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("given", "best"),
    [
        (formula(), 0),
        (formula([[]]), None),
        (formula([[1], [-1]], [(1, [2])]), None),
        (formula(soft=[(4, []), (0, [])]), 4),
        (formula(soft=[(0, [1]), (0, [-1])]), 0),
        (formula([[1, -1], [2, 2]], [(5, [3, -3])]), 0),
        (formula(soft=[(2**63 - 1, []), (2**63 - 1, [])]), 2**64 - 2),
        (formula([[-5_000_000]], [(3, [7]), (2, [5_000_000])]), 2),
        (formula([[9000], [-9000]]), None),
    ],
)
def test_edge_cases(method, given, best):
    assert_proved(given, solve_maxsat(given, method), best)


def test_a_pysat_formula_is_left_unchanged():
    wcnf = to_pysat(medium_formula(0))
    before = copy.deepcopy(vars(wcnf))
    assert solve_maxsat(wcnf, "rc2").status == "optimal"
    assert vars(wcnf) == before


@pytest.mark.parametrize("method", METHODS)
def test_a_stopped_run_gives_its_best_and_claims_no_proof(method):
    given, budget = endless_formula(), Budget()
    answer = optimise(given, method, budget, on_model=lambda *_: budget.stop())
    assert (answer.status, answer.lower_bound) == ("feasible", 0)
    assert cost_of(given, answer.model) == answer.cost


@pytest.mark.parametrize("method", METHODS)
def test_the_time_limit_ends_a_run_without_a_model(method):
    assert solve_maxsat(formula(pigeons(20)), method, time_limit=0.2).status == "unknown"


@pytest.mark.parametrize("method", METHODS)
def test_a_start_comes_back_even_without_time(method):
    given = formula([[1, 2]], [(3, [-1]), (2, [-2])])
    assert optimise(given, method, Budget(0), start=np.array([True, False])).cost == 3
    assert optimise(given, method, Budget(0), start=np.array([False, False])).status == "unknown"


def test_rc2_reports_falling_costs_and_rising_bounds():
    costs, bounds = [], []
    answer = optimise(
        medium_formula(0), "rc2", Budget(), on_model=lambda _, cost: costs.append(cost), on_bound=bounds.append
    )
    assert len(bounds) > 2
    assert bounds == sorted(set(bounds))
    assert costs == sorted(set(costs), reverse=True)
    assert bounds[-1] == costs[-1] == answer.cost


def test_a_wrong_model_or_bound_is_never_passed_on():
    race = Race(formula([[1]], [(2, [-1])]), Budget())
    with pytest.raises(AssertionError, match="falsifies a hard clause"):
        race.offer(np.array([False]))
    race.offer(np.array([True]))
    with pytest.raises(AssertionError, match="contradicts"):
        race.prove_bound(3)


@pytest.mark.parametrize("options", [{"method": "best"}, {"time_limit": -1}, {"workers": 0}], ids=str)
def test_bad_options_are_refused(options):
    with pytest.raises(InputError):
        solve_maxsat(formula(), **options)


@pytest.mark.parametrize("family", ["auctions", "bcp-mtg", "planning_wt-bwt3cc", "spot5_wt-54", "warehouse0"])
def test_published_optima(family):
    with data("maxsat", "best-known.csv").open() as file:
        known = next(line for line in csv.DictReader(file) if family in line["file"])
    given = read_formula(data("maxsat", known["file"]))
    assert_proved(given, solve_maxsat(given, workers=1), int(known["best_known"]))
