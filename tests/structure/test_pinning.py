import itertools

import numpy as np

from pespsat.cost_tables.tied.gaps import Key
from pespsat.cost_tables.tied.pinning import pinned

PERIOD = 6
TIMES = np.array([(0, *times) for times in itertools.product(range(PERIOD), repeat=4)])


def least_cost(tables):
    return sum(table[(TIMES[:, head] - TIMES[:, tail]) % PERIOD] for (tail, head, _), table in tables).min()


def test_pinning_keeps_the_least_cost():
    rng, pins = np.random.default_rng(0), 0
    for _ in range(300):
        tables = []
        for tail, head in itertools.combinations(range(5), 2):
            modulus = rng.choice([2, 3, 3, 3, 3, 6])
            costs = rng.integers(5, size=modulus).astype(float)
            if rng.random() < (0.2 if tail else 0.6):
                costs[np.arange(modulus) != rng.integers(modulus)] = np.inf
            if rng.random() < 0.7 or not tail:
                tables.append((Key(tail, head), np.tile(costs, PERIOD // modulus)))
        more = pinned(tables, 0, PERIOD)
        pins += len(more) - len(tables) - 1
        assert least_cost(more) == least_cost(tables)
    assert pins > 300
