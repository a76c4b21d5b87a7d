import random
from dataclasses import replace
from fractions import Fraction

import pytest
from case_support import CASES
from exact_support import dense_instance, recheck

import pespsat
from pespsat.cost_tables.whole_weights import whole_weights

from support import planted_instance


def test_huge_weights_hide_no_small_ones(caplog):
    instance = pespsat.read(CASES / "sound-auto-stops-early-big-weight/six.txt")
    result = pespsat.solve(instance, workers=1)
    assert (result.status, result.value, caplog.text) == ("optimal", 67, "")
    assert pespsat.solve(instance, method="search", work_limit=20, workers=1).value == 67


def test_a_big_m_costs_a_large_network_nothing():
    def value(weight):
        instance = planted_instance(0)
        first, *others = instance.activities
        heavy = replace(instance, activities=(first._replace(weight=weight), *others))
        return pespsat.solve(heavy, method="search", work_limit=40, workers=1).value

    assert value(10**18) < 1.05 * value(10**7)


def test_values_never_pass_the_true_ones_and_rise_with_the_cost():
    for seed in range(500):
        rng = random.Random(seed)
        weights = [rng.randrange(10 ** rng.choice([1, 2, 9, 17, 18, 18])) for _ in range(rng.randint(1, 6))]
        costs, scale = whole_weights(weights, 7, 60)
        assert sum(costs) * 60 <= 2**52
        slacks = [rng.choice([0, 1, 59]) for _ in weights]
        cost, true = (sum(a * b for a, b in zip(column, slacks, strict=True)) for column in (costs, weights))
        assert scale.value(rng.randint(0, cost)) <= scale.value(cost) <= Fraction(true, 7), seed


def test_weights_that_are_lost_all_the_same_get_a_notice(caplog):
    whole_weights([10**power + 1 for power in range(18)], 1, 60)
    assert "the weights lie too far apart" in caplog.text


@pytest.mark.parametrize("name", ["ring", "infeasible"])
def test_a_certificate_says_what_it_proves(name, tmp_path, caplog):
    instance = pespsat.read(CASES / f"sound-certificate-proves-less/{name}.txt")
    found = pespsat.bound(instance, certificate=tmp_path / "proof.npz", workers=1)
    proved = recheck(instance, tmp_path / "proof.npz")
    if name == "ring":
        assert 0.999 * 2e16 < found.lower_bound <= found.certified == -(-proved // 1)
    else:
        assert (found.status, found.certified is None) == ("infeasible", "not that no timetable" not in caplog.text)
        assert found.certified or proved > sum(item.weight * (item.upper - item.lower) for item in instance.activities)


def test_certified_bounds_agree_with_the_manuals_recheck(tmp_path, caplog):
    for seed in range(12):
        instance, rng = dense_instance(seed), random.Random(seed)
        factors = [(1, 1), (1, 10**17), (10**15 + 1, 10**15 + 3), (1, Fraction(27, 2**61 - 1))][seed % 4]
        activities = tuple(item._replace(weight=item.weight * rng.choice(factors)) for item in instance.activities)
        instance = replace(instance, activities=activities)
        caplog.clear()
        found = pespsat.bound(instance, certificate=tmp_path / "proof.npz", workers=1)
        if found.lower_bound is not None:
            assert found.certified <= max(0, recheck(instance, tmp_path / "proof.npz")) + 1, seed
            assert ("proves only the bound" in caplog.text) == (found.certified < found.lower_bound), seed
