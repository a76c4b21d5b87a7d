import random

import numpy as np
import pytest
from maxsat_support import cost_of, formula, pigeons, random_clauses
from pysat.solvers import Solver, SolverNames

from pespsat import InputError
from pespsat._native.maxsat import Cdcl
from pespsat.maxsat import oracle
from pespsat.maxsat.formula import Clauses
from pespsat.maxsat.oracle import SAT_SOLVERS, Oracle, solve_sat
from pespsat.runtime.budget import Budget


def test_our_solver_agrees_with_glucose_near_the_threshold():
    answers = set()
    for seed in range(150):
        rng = random.Random(seed)
        count = 190 if seed < 4 else rng.randint(5, 90)  # The large ones make it forget clauses.
        clauses = random_clauses(rng, count, int(4.2 * count), [3] if seed % 2 == 0 else [2, *[3] * 8, 4, 6])
        solver = Cdcl(formula(clauses, num_variables=count).compiled())
        while (satisfiable := solver.solve(500, Budget())) is None:
            pass
        with Solver("glucose4", clauses) as glucose:
            assert satisfiable == glucose.solve()
        assert not satisfiable or cost_of(formula(clauses), solver.model()) == 0
        answers.add(satisfiable)
    assert answers == {False, True}


@pytest.mark.parametrize("solver", [None, *SAT_SOLVERS])
def test_every_back_end_gives_a_value_for_every_variable(solver):
    if solver in ("cadical300", "kissat404") and not hasattr(SolverNames, solver):
        pytest.skip("an older PySAT lacks it")
    given = formula([[1, 2], [-1], [4, -2]], num_variables=6)
    satisfiable, model = solve_sat(6, given.hard, Budget(), solver, np.ones(6, bool))
    assert satisfiable
    assert given.cost(model) == 0
    assert solve_sat(1, Clauses.from_lists([[1], []]), Budget(), solver).satisfiable is False
    assert solve_sat(1, Clauses(), Budget(), solver).satisfiable is True


def test_a_hard_formula_goes_on_to_the_strong_solver(monkeypatch):
    monkeypatch.setattr(oracle, "_EASY_CONFLICTS", 1)
    assert solve_sat(30, Clauses.from_lists(pigeons(5)), Budget()).satisfiable is False


def test_phases_that_are_a_model_come_back():
    phases = np.array([True, False, True, True])
    assert solve_sat(4, Clauses.from_lists([[1, 2], [2, 3, -4]]), Budget(), None, phases).model.tolist() == list(phases)


@pytest.mark.parametrize("solver", [None, "glucose4", "cadical153"])
def test_solving_ends_with_the_budget(solver):
    assert solve_sat(20 * 21, Clauses.from_lists(pigeons(20)), Budget(0.3), solver).satisfiable is None


def test_an_unknown_solver_is_refused():
    with pytest.raises(InputError, match="choose from"):
        solve_sat(1, Clauses(), Budget(), "zchaff")


def test_the_oracle_is_incremental_and_gives_cores():
    with Oracle(3, Budget()) as solver:
        solver.add(Clauses.from_lists([[-1, -2]]))
        assert solver.solve([1, 3])
        assert solver.model().tolist() == [True, False, True]
        assert solver.solve([3, 1, 2]) is False
        assert sorted(solver.core()) == [1, 2]


def test_the_oracle_ends_with_its_conflicts_and_its_budget():
    budget = Budget()
    with Oracle(20 * 21, budget, "minisat-gh") as solver:
        solver.add(Clauses.from_lists(pigeons(20)))
        assert solver.solve(conflicts=10) is None
        budget.seconds = budget.elapsed + 0.1
        assert solver.solve() is None


def test_a_half_loaded_oracle_claims_nothing():
    with Oracle(1, Budget(0)) as solver:
        solver.add(Clauses.from_lists([[1], [-1]]))
        assert solver.solve() is None
