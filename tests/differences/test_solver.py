"""The engine against z3, and against enumeration, on seeded formulas."""

import itertools
import random

import numpy as np
import pytest
import z3

from pespsat.differences.formula import FALSE, ORIGIN, TRUE, DifferenceFormula
from pespsat.differences.solver import DifferenceSolver
from pespsat.runtime.budget import Budget


class Twofold:
    """Builds each random clause for us and for z3, which gets the bounds as they were drawn."""

    def __init__(self, seed, with_sums):
        self.rng, self.with_sums = random.Random(seed), with_sums
        self.formula, self.theirs = DifferenceFormula(), z3.Solver()
        self.times = [self.formula.new_time() for _ in range(self.rng.randint(1, 7))]
        self.plain = [self.formula.new_variable() for _ in range(self.rng.randint(1, 4))]
        self.clauses = []
        for time in self.times:
            self.add([(time, ORIGIN, 12)])
            self.add([(ORIGIN, time, 12)])

    def draw(self):
        rng = self.rng
        if rng.random() < 0.25:
            return rng.choice(self.plain) * rng.choice([1, -1])
        ends = (rng.choice([ORIGIN, *self.times]) * (rng.choice([1, -1]) if self.with_sums else 1) for _ in "ht")
        return (*ends, rng.randint(-7, 4))

    def ours(self, atom):
        return self.formula.at_most(*atom) if isinstance(atom, tuple) else atom

    def z3(self, atom):
        if isinstance(atom, int):
            return z3.Bool(f"b{atom}") if atom > 0 else z3.Not(z3.Bool(f"b{-atom}"))
        head, tail = (int(np.sign(end)) * z3.Int(f"t{abs(end)}") for end in atom[:2])
        return head - tail <= atom[2]

    def add(self, clause):
        self.clauses.append(clause)
        self.formula.add(map(self.ours, clause))
        self.theirs.add(z3.Or([self.z3(atom) for atom in clause]))

    def add_some(self):
        for _ in range(self.rng.randint(1, 2 * len(self.times))):
            self.add([self.draw() for _ in range(self.rng.choice([1, 2, 2, 2, 2, 2, 3, 3, 3]))])
        if self.with_sums and self.rng.random() < 0.5:  # Equations, at which halves turn up.
            one, other, value = self.rng.choice(self.times), self.rng.choice(self.times), self.rng.randint(-3, 3)
            other *= self.rng.choice([1, -1])
            self.add([(one, other, value)])
            self.add([(other, one, -value)])


def holds(atom, times, solver):
    if isinstance(atom, int):
        return solver.holds([atom])[0]
    head, tail = (np.sign(end) * times[abs(end)] for end in atom[:2])
    return head - tail <= atom[2]


def compare(seed, with_sums):
    """Several calls on a growing formula. Gives their answers."""
    both = Twofold(seed, with_sums)
    solver, answers = DifferenceSolver(both.formula, seed), []
    for _ in range(4):
        both.add_some()
        assumed = [both.draw() for _ in range(both.rng.randint(0, 3))]
        literals = list(map(both.ours, assumed))
        if both.rng.random() < 0.5:
            solver.guide(np.array([0, *(both.rng.randint(-20, 20) for _ in both.times)]))
            solver.prefer([variable * both.rng.choice([1, -1]) for variable in both.plain])
        answers.append(solver.solve(Budget(), literals))
        assert answers[-1] == (both.theirs.check(*map(both.z3, assumed)) == z3.sat), seed
        if answers[-1]:
            times = solver.times()
            required = [*both.clauses, *([atom] for atom in assumed)]
            assert all(any(holds(atom, times, solver) for atom in clause) for clause in required), seed
            bounds = [tuple(row) for row in solver.supports().tolist()]
            assert all(holds(bound, times, solver) for bound in bounds), seed
            values = [variable if solver.holds([variable])[0] else -variable for variable in both.plain]
            broken = z3.Not(z3.And([z3.Or([both.z3(atom) for atom in clause]) for clause in required]))
            within = z3.Solver()
            assert within.check(broken, *map(both.z3, [*bounds, *values])) == z3.unsat, seed
        else:
            core = [atom for atom, literal in zip(assumed, literals, strict=True) if literal in solver.core()]
            assert set(solver.core()) <= set(literals), seed
            assert both.theirs.check(*map(both.z3, core)) == z3.unsat, seed
    return answers


@pytest.mark.parametrize("with_sums", [False, True])
def test_answers_models_supports_and_cores_agree_with_z3(with_sums):
    answers = [answer for seed in range(60) for answer in compare(seed, with_sums)]
    assert 40 < sum(answers) < 200


def apart(count, length):
    """So many jobs of 10 on one machine."""
    formula = DifferenceFormula()
    starts = [formula.new_time() for _ in range(count)]
    for start in starts:
        formula.add([formula.at_most(ORIGIN, start, 0)])
        formula.add([formula.at_most(start, ORIGIN, length - 10)])
    for one, other in itertools.combinations(starts, 2):
        formula.add([formula.at_most(one, other, -10), formula.at_most(other, one, -10)])
    return formula


def test_a_proof_that_takes_many_conflicts():
    assert DifferenceSolver(apart(8, 79)).solve(Budget()) is False
    solver = DifferenceSolver(apart(8, 80))
    assert solver.solve(Budget())
    assert sorted(solver.times()[1:]) == list(range(0, 80, 10))


def test_limits_end_a_call_and_the_next_goes_on():
    solver, stopped = DifferenceSolver(apart(30, 299)), Budget()
    stopped.stop()
    assert solver.solve(stopped) is None
    assert solver.solve(Budget(), conflicts=100) is None
    assert solver.solve(Budget(), [FALSE]) is False


def test_a_guide_that_is_a_model_stays_and_another_changes_little():
    solver, times = DifferenceSolver(apart(20, 400)), np.array([0, *range(0, 400, 20)])
    solver.guide(times)
    assert solver.solve(Budget(), [TRUE])
    assert (solver.times() == times).all()
    times[5] += 13
    solver.guide(times)
    assert solver.solve(Budget())
    assert abs(solver.times() - times).sum() == 3


def test_only_halves_keep_two_sums():
    formula = DifferenceFormula()
    one, other = formula.new_time(), formula.new_time()
    for head, tail, most in ((one, other, 0), (other, one, 0), (one, -other, 1), (-one, other, -1)):
        formula.add([formula.at_most(head, tail, most)])
    assert DifferenceSolver(formula).solve(Budget()) is False
