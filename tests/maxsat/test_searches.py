"""Each compiled search alone, by steps and not by the clock."""

import itertools
import random

import numpy as np
import pytest
from maxsat_support import cost_of, formula, medium_formula, optimum, tiny_formula

from pespsat import solve_maxsat
from pespsat._native import maxsat as native
from pespsat.maxsat.oracle import solve_sat
from pespsat.maxsat.stable_resolving import SrOptions
from pespsat.maxsat.views import SimplifiedView, View
from pespsat.runtime.budget import Budget

SEARCHES = {
    "weighting": lambda problem: native.Weighting(problem, 1),
    "local SAT": lambda problem: native.SatSearch(problem, 1, False),
    "optimistic SAT": lambda problem: native.SatSearch(problem, 1, True),
    "stable resolving": lambda problem: native.StableResolving(problem, 1, SrOptions().to_native()),
}


def best_cost(given, view, search, steps):
    """What the search claims, once it is found to be true."""
    search.run(steps, Budget(), Budget())
    assert cost_of(given, view.model(search.best_model())) == view.offset + search.best_cost
    return view.offset + search.best_cost


def test_simplifying_keeps_every_model_and_its_cost():
    shrunk = 0
    for given in map(tiny_formula, range(120)):
        view = SimplifiedView(given, Budget())
        assert not view.problem.refuted or optimum(given) is None
        shrunk += view.problem.num_variables < given.num_variables
        for model in itertools.islice(itertools.product([False, True], repeat=given.num_variables), 64):
            if (cost := given.cost(np.array(model))) is not None:
                assert given.cost(view.model(view.values(np.array(model)))) <= cost
    assert shrunk > 20


def test_a_chain_of_implications_is_eliminated():
    chain = [[-variable, variable + 1] for variable in range(1, 50)]
    view = SimplifiedView(formula([*chain, [51], [-51, 52]], [(1, [1]), (1, [-50]), (7, [-52])]), Budget())
    assert (view.problem.num_variables, view.problem.num_hard, view.problem.offset) == (2, 1, 7)


@pytest.mark.parametrize("name", SEARCHES)
def test_a_search_reaches_the_proved_optimum(name):
    for given in map(medium_formula, range(8)):
        view = SimplifiedView(given, Budget())
        search = SEARCHES[name](view.problem)
        search.adopt(view.values(solve_sat(given.num_variables, given.hard, Budget()).model))
        steps = 200_000 if name == "weighting" else 3000
        found, proved = best_cost(given, view, search, steps), solve_maxsat(given, "rc2").cost
        assert proved <= found <= proved * (1.1 if name == "stable resolving" else 1)


def test_annealing_reaches_the_optimum():
    for seed in range(5):
        given = medium_formula(seed, num_variables=12, num_hard=0)
        view = View(given)
        assert best_cost(given, view, native.Annealing(view.problem, 1), 1000) == optimum(given)


def test_covering_reaches_the_optimum():
    for seed in range(20):
        rng = random.Random(seed)
        signed = [rng.choice([-1, 1]) * variable for variable in range(1, 13)]
        rows = [rng.sample(signed, rng.randint(2, 3)) for _ in range(25)]
        given = formula(rows[:20], [(rng.randint(1, 5), row) for row in rows[20:] + [[-item] for item in signed]])
        view = SimplifiedView(given, Budget())
        assert native.Covering.applies(view.problem)
        search = native.Covering(view.problem, 1)
        search.run(2000, Budget(), Budget())
        assert cost_of(given, view.model(search.best_model())) == optimum(given)


def test_covering_does_not_apply_to_a_free_literal():
    assert not native.Covering.applies(formula([[1, -2]], [(1, [-1]), (1, [-2])]).compiled())


def test_the_random_walk_finds_a_model():
    given = medium_formula(0, num_variables=2000, num_hard=7000)
    view = View(given)
    assert best_cost(given, view, native.RandomWalk(view.problem, 1), 100_000) > 0
