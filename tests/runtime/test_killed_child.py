"""A child process that the system kills takes no answer with it, and proves nothing."""

import random

import pytest
from case_support import CASES, command

import pespsat
from pespsat.conflicts import members
from pespsat.formats.wcnf import read_formula
from pespsat.maxsat import oracle, portfolio
from pespsat.maxsat.formula import Clauses, Formula
from pespsat.maxsat.race import Race
from pespsat.methods.sat import solve_by_sat
from pespsat.runtime.budget import Budget
from pespsat.runtime.worker import Worker

from support import ROOT

FORMULA = CASES / "killed-child-loses-model/formula.wcnf"
NOTICE = "a child process ended early with code"


@pytest.fixture
def kill(monkeypatch):
    """Kills the next so many children as they start, and returns the list of those."""

    def arm(count=10**9):
        killed, start = [], Worker.__init__

        def start_and_kill(worker, *arguments):
            start(worker, *arguments)
            if len(killed) < count:
                worker._child.kill()
                killed.append(worker._child.wait())

        monkeypatch.setattr(Worker, "__init__", start_and_kill)
        return killed

    return arm


def test_maxsat_keeps_its_model_and_goes_on(kill, monkeypatch):
    killed, take_turns, linear = kill(), portfolio.take_turns, portfolio.search_linearly
    turns_after_the_loss = []

    def search_until_lost(race, *arguments):
        yield from linear(race, *arguments)
        turns_after_the_loss.append(0)

    def stop_soon_after(race):
        while len(turns_after_the_loss) < 3:
            turns_after_the_loss.extend(turns_after_the_loss[:1])
            yield False
        race.budget.stop()

    def with_stopper(race, members):
        take_turns(
            race, [*members, portfolio.TurnTaker(stop_soon_after(race), lambda: 1e-3 if race.answer.cost else 0)]
        )

    monkeypatch.setattr(portfolio, "search_linearly", search_until_lost)
    monkeypatch.setattr(portfolio, "take_turns", with_stopper)
    ended = command(f"maxsat {FORMULA} --workers 1 --time-limit inf --json")
    model = [bit == "1" for bit in ended["model"]]
    assert (ended.code, ended["cost"], len(killed)) == (10, read_formula(FORMULA).cost(model), 1)
    assert ended.notices.count(NOTICE) == 1


def test_the_turns_of_a_lost_sat_solver_end(kill):
    kill()
    race = Race(Formula(1, Clauses.from_lists([[1]])), Budget())
    assert not any(portfolio._decide(race))
    assert race.answer.status == "unknown"


def dense_instance():
    rng = random.Random(1)
    pairs = [(tail, head) for tail in range(9) for head in range(tail)]
    rows = [(*pair, lower := rng.randrange(20), lower + 17, rng.randrange(1, 9)) for pair in pairs]
    return pespsat.Instance.from_activities(rows, period=20)


@pytest.mark.parametrize(("kills", "status"), [(1, "optimal"), (2, "unknown")])
def test_a_sat_solver_is_started_once_more(kills, status, kill, caplog):
    kill(kills)
    result = pespsat.solve(dense_instance(), method="sat", objective="feasibility", sat_solver=oracle.STRONG_SOLVER)
    assert (result.status, caplog.text.count(NOTICE)) == (status, kills)


def test_the_mip_keeps_its_start(kill, caplog):
    kill()
    instance = dense_instance()
    start = pespsat.solve(instance, method="sat")
    result = pespsat.solve(instance, method="mip", start=start.timetable, workers=1)
    assert (result.status, result.value, NOTICE in caplog.text) == ("feasible", start.value, True)


def test_a_bound_stays_a_bound(kill, caplog):
    kill()
    instance = dense_instance()
    found = pespsat.bound(instance, method="mip", workers=1)
    assert (found.status in ("bounded", "unknown"), NOTICE in caplog.text) == (True, True)


@pytest.mark.parametrize("method", ["auto", "sr", "greedy"])
def test_no_method_takes_a_lost_sat_solver_for_a_proof(method, kill, monkeypatch):
    monkeypatch.setattr(oracle, "_decide_if_easy", lambda *_: oracle.SatAnswer(None))
    kill()
    objective = "violations" if method == "greedy" else None
    result = pespsat.solve(
        dense_instance(), method=method, objective=objective, work_limit=2, time_limit=None, workers=1
    )
    assert result.status != "infeasible"


def test_explain_claims_nothing(kill, monkeypatch, caplog):
    monkeypatch.setattr(oracle, "_decide_if_easy", lambda *_: oracle.SatAnswer(None))
    kill()
    monkeypatch.setattr(members, "find_timetable", solve_by_sat)  # The difference solver would need no child.
    assert pespsat.explain(pespsat.read(ROOT / "instances/larkvale"), workers=1).status == "unknown"
    assert NOTICE in caplog.text
