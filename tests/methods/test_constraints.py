from dataclasses import replace

import pytest
from case_support import CASES
from constraint_support import constrained_instance, optimum

import pespsat
from pespsat.methods.auto import offer_known
from pespsat.methods.run import Run, Settings
from pespsat.runtime.budget import Budget


@pytest.mark.parametrize(
    ("method", "objective"), [("auto", "slack"), ("rc2", "slack"), ("auto", "violations"), ("sat", "feasibility")]
)
def test_methods_prove_what_enumeration_finds(method, objective):
    for seed in range(100, 108 if objective == "violations" else 130):
        instance = constrained_instance(seed)
        result = pespsat.solve(instance, objective=objective, method=method, workers=1)
        value = optimum(instance, objective)
        assert (result.status, result.value) == ("infeasible" if value is None else "optimal", value), seed


def test_the_search_alone_finds_the_optimum():
    for seed in range(130, 145):
        instance = constrained_instance(seed)
        assert pespsat.solve(instance, method="search", workers=1, work_limit=40).value == optimum(instance), seed


def test_bounds_hold():
    for seed in range(160, 180):
        instance = constrained_instance(seed)
        assert pespsat.bound(instance, workers=1).lower_bound == optimum(instance), seed


@pytest.mark.parametrize("method", ["mip", "dp"])
def test_a_method_that_cannot_keep_a_constraint_refuses_it(method):
    with pytest.raises(pespsat.InputError, match=f"method {method} knows only activities, and cannot keep this"):
        pespsat.solve(constrained_instance(0), method=method)


@pytest.mark.parametrize("method", ["mip", "dp"])
def test_a_plan_without_rules_is_solved_whatever_the_method(method, caplog):
    instance = pespsat.read(CASES / "turn-at-halt" / "plan")
    assert (
        pespsat.solve(instance, method=method).status == pespsat.bound(instance, method=method).status == "infeasible"
    )
    assert "using the default method" in caplog.text


@pytest.mark.parametrize("method", ["auto", "rc2", "mip", "dp"])
def test_an_activity_may_have_a_modulus_of_its_own(method):
    for seed in range(6 if method == "mip" else 25):
        plain = replace(constrained_instance(seed), constraints=())
        moduli = {
            item.id: 2
            for item, own in zip(plain.activities[::2], plain.arrays.moduli[::2], strict=True)
            if own % 2 == 0
        }
        instance = replace(plain, moduli=moduli)
        result = pespsat.solve(instance, method=method, workers=1)
        assert result.value == result.lower_bound == optimum(instance), seed


def test_nothing_is_claimed_of_a_conservative_instance():
    results = [pespsat.solve(replace(constrained_instance(seed), conservative=True), workers=1) for seed in range(12)]
    assert {result.status for result in results if result.value != 0} == {"feasible", "unknown"}
    assert {result.lower_bound for result in results} == {0}


def test_constraints_survive_a_folder_and_a_model_is_decoded(tmp_path):
    for seed in range(25):
        instance = constrained_instance(seed)
        pespsat.write(instance, tmp_path / str(seed))
        value = optimum(instance)
        assert optimum(pespsat.read(tmp_path / str(seed))) == value, seed
        encoded = pespsat.encode(instance, encoding="direct")
        answer = pespsat.solve_maxsat(encoded.formula, "rc2", workers=1)
        if value is not None:
            assert pespsat.check(instance, encoded.decode(answer.model)).value == value == answer.cost / encoded.scale


def test_a_netzgrafik_starts_from_the_timetable_that_its_reader_knows():
    run = Run(pespsat.read(CASES / "ng-slow-fast-infeasible" / "network.json"), "slack", Budget(), Settings())
    offer_known(run)
    assert run.best.report.feasible


@pytest.mark.parametrize("table", ["Constraints.csv", "Gaps.csv"])
def test_constraints_do_not_vanish_with_one_of_their_tables(table, tmp_path):
    pespsat.write(constrained_instance(0), tmp_path)
    assert '"pespsat_format"; 2' in (tmp_path / "Config.csv").read_text("utf-8")
    (tmp_path / table).write_text((tmp_path / table).read_text("utf-8").splitlines()[0], "utf-8")
    with pytest.raises(pespsat.InputError, match=f"needs the rows of the table {table[:-4]}"):
        pespsat.read(tmp_path)
