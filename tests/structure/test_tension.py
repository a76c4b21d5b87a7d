import itertools

import numpy as np
import pytest

from pespsat._native.tension import least_tension
from pespsat.runtime.budget import Budget


def cost(times, tails, heads, bends, slopes):
    differences = (times[heads].T - times[tails].T).reshape(-1, len(tails))
    below, above = np.minimum(differences - bends[0], 0), np.maximum(differences - bends[1], 0)
    return (slopes[0] * below + slopes[1] * np.clip(differences, *bends) + slopes[2] * above).sum(axis=1)


@pytest.mark.parametrize("seed", range(100))
def test_the_flow_finds_the_times_that_brute_force_finds(seed):
    rng = np.random.default_rng(seed)
    tails, heads = rng.integers(4, size=(2, arcs := rng.integers(1, 9)))
    bends = np.sort(rng.integers(-3, 4, (2, arcs)), axis=0)
    slopes = np.sort([rng.integers(-20, 1, arcs), rng.integers(-20, 21, arcs), rng.integers(0, 21, arcs)], axis=0)
    found = least_tension(4, tails, heads, bends.ravel(), slopes.ravel(), Budget())
    every = np.array(list(itertools.product([0], *[range(-9, 10)] * 3))).T
    assert cost(found, tails, heads, bends, slopes) == cost(every, tails, heads, bends, slopes).min()
