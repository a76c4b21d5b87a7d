import itertools

import numpy as np
import pytest

from pespsat import Instance, check, read, solve
from pespsat.methods.run import Run, Settings
from pespsat.methods.sat import repairing
from pespsat.runtime.budget import Budget

from support import brute_force, data, planted_instance, tiny_instance


def colouring():
    """Too tight for the reductions: six colours for a random graph with a planted colouring."""
    pairs = np.random.default_rng(0).integers(40, size=(260, 2)).tolist()
    return Instance.from_activities([(a, b, 2, 10) for a, b in pairs if a % 6 != b % 6], 12)


def test_sat_agrees_with_brute_force():
    for seed, instance in enumerate(map(tiny_instance, range(150))):
        result = solve(instance, objective="feasibility", method="sat", seed=seed)
        assert result.status == ("infeasible" if brute_force(instance, "feasibility") is None else "optimal")


@pytest.mark.parametrize(
    "options", [{"encoding": "direct"}, {"sat_solver": "minisat-gh"}, {"sat_solver": "cadical195"}]
)
def test_other_back_ends_and_the_direct_encoding(options):
    assert check(colouring(), solve(colouring(), method="sat", **options).timetable).feasible


@pytest.mark.parametrize("instance", [colouring(), planted_instance(0)])
def test_the_seed_decides_the_timetable(instance):
    first, again, other = (solve(instance, method="sat", seed=seed) for seed in (1, 1, 2))
    assert first.timetable == again.timetable
    assert first.value != other.value


def test_an_overloaded_track_is_refuted_without_search():
    instance = Instance.from_activities([(*ends, 2, 58) for ends in itertools.combinations(range(31), 2)], 60)
    assert solve(instance, method="sat").status == "infeasible"


@pytest.mark.parametrize("instance", [colouring(), planted_instance(0)])
def test_repair_keeps_a_feasible_target_and_stays_near_another(instance):
    arrays, rng = instance.arrays, np.random.default_rng(0)
    with repairing(Run(instance, "slack", Budget(), Settings()), Budget()) as repair:
        feasible = repair(rng.integers(arrays.periods), None) % arrays.periods
        assert (repair(feasible, None) % arrays.periods == feasible).all()
        disturbed = feasible.copy()
        disturbed[7] += instance.period // 2
        repaired = repair(disturbed % arrays.periods, None)
    assert (arrays.slacks(repaired) <= arrays.spans).all()
    assert (arrays.slacks(repaired) == arrays.slacks(feasible)).mean() > 0.5


def test_repair_gives_nothing_once_the_budget_is_over():
    with repairing(Run(colouring(), "slack", Budget(), Settings()), Budget(0)) as repair:
        assert repair(np.zeros(40, dtype=np.int64), None) is None


@pytest.mark.parametrize(
    "parts", [("pesplib", "BL4.txt"), ("timpasslib", "Schweiz_Fernverkehr"), ("multiperiod", "Stuttgart-EPESP-1.0")]
)
def test_public_instances(parts):
    assert solve(read(data(*parts)), objective="feasibility", method="sat").status == "optimal"
