import itertools
import math
import os
import subprocess
import sys
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from exact_support import dense_instance, recheck

from pespsat import Instance, solve
from pespsat.exact.grid import coarsened
from pespsat.methods.bound import bound

from support import brute_force, planted_instance, tiny_instance


def shifted(instance, certificate=None, workers=1):
    return bound(instance, method="shifting", time_limit=None, workers=workers, certificate=certificate)


def test_no_bound_exceeds_the_optimum_and_most_reach_it():
    reached = feasible = 0
    for instance in map(dense_instance, range(60)):
        optimum, result = brute_force(instance, "slack"), shifted(instance)
        if optimum is not None:
            assert result.lower_bound <= optimum
            feasible += 1
            reached += result.lower_bound == optimum
    assert reached >= 0.8 * feasible >= 20


@pytest.mark.parametrize("period", [12, 30, 60, 120, 131, 150, 600])
def test_every_table_width_and_coarse_grid_gives_a_useful_bound(period):
    for seed in range(3):
        instance = dense_instance(seed, 4, period) if period % 6 == 0 else dense_instance(3 * seed + 1, 4, period)
        clique = [
            (i, j, 1 + i * period // 3, period + i * period // 3, 2) for i, j in itertools.permutations(range(4), 2)
        ]
        instance = Instance.from_activities(
            [item[:5] for item in instance.activities] + clique, period, instance.events
        )
        if period < 600 or seed == 0:
            optimum = solve(instance, method="dp").value
            assert optimum is None or 0.8 * optimum <= shifted(instance).lower_bound <= optimum


@pytest.mark.parametrize(("period", "steps"), [(600, 120), (131, 120), (135, 45), (17, 5)])
def test_coarse_tables_interpolate_below_the_fine_ones(period, steps):
    rng = np.random.default_rng(period)
    slacks = (np.arange(period) - rng.integers(period, size=(20, 1))) % period
    fine = np.where(slacks > rng.integers(period, size=(20, 1)), np.inf, slacks * 2.0**22)
    fine[:5] = rng.integers(2**32, size=(5, period))
    for row, coarse in zip(fine, coarsened(fine, steps), strict=True):
        for difference in np.flatnonzero(np.isfinite(row)):
            step, past = divmod(int(difference) * steps, period)
            mean = (period - past) * int(coarse[step]) + (past and past * int(coarse[(step + 1) % steps]))
            assert mean <= period * int(row[difference])


def test_an_aligned_slope_loses_nothing_on_the_grid():
    assert coarsened(np.arange(600.0)[None], 120).tolist() == [list(range(0, 600, 5))]


def test_weights_past_floating_point_give_a_valid_bound():
    for instance in map(dense_instance, (1, 2, 5, 7, 10)):
        optimum, factor = brute_force(instance, "slack"), 10**16 + Fraction(1, 7)
        heavy = [item._replace(weight=item.weight * factor + Fraction(1, 10**9)) for item in instance.activities]
        result = shifted(replace(instance, activities=tuple(heavy)))
        assert optimum is None or optimum * factor / 2 <= result.lower_bound <= optimum * factor + Fraction(1, 10**6)


def test_the_certificate_proves_the_bound_on_the_original_instance(tmp_path):
    planted = [planted_instance(seed, 30, 45, 12) for seed in range(3)]
    for instance in [*map(dense_instance, range(30)), *map(tiny_instance, range(60)), *planted]:
        result = shifted(instance, tmp_path / "proof.npz", workers=2)
        if result.status != "infeasible":
            unit = Fraction(math.gcd(*instance.arrays.weights) or 1, instance.arrays.weight_scale)
            assert math.ceil(recheck(instance, tmp_path / "proof.npz") / unit) * unit == result.lower_bound


def test_forged_shares_prove_no_more_than_the_optimum(tmp_path):
    instance = dense_instance(1)
    shifted(instance, tmp_path / "proof.npz")
    proof = dict(np.load(tmp_path / "proof.npz"))
    honest = recheck(instance, tmp_path / "proof.npz")
    proof["shares"] = proof["shares"] * 3
    np.savez(tmp_path / "forged.npz", **proof)
    assert recheck(instance, tmp_path / "forged.npz") < honest <= brute_force(instance, "slack")


@pytest.mark.parametrize("instruction_set", ["avx2", "portable"])
def test_the_other_instruction_sets_are_as_good(instruction_set):
    words = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider", __file__, "-k", "every_table_width"]
    inner = subprocess.run(words, env=os.environ | {"PESPSAT_SIMD": instruction_set}, capture_output=True, text=True)
    assert inner.returncode == 0, inner.stdout
