import itertools
import random

import pytest

from pespsat import TooLargeError
from pespsat.diagrams.ordering.choice import METHODS, order_stations
from pespsat.diagrams.ordering.dynamic_program import order_by_dynamic_program
from pespsat.diagrams.ordering.integer_program import order_by_integer_program
from pespsat.diagrams.ordering.turns import ChainContraction
from pespsat.runtime.budget import Budget


def random_routes(seed, stations=7, most=5):
    """Walks that may reverse, loop and share stretches."""
    rng = random.Random(seed)
    walks = [rng.choices(range(stations), k=rng.randint(2, 7)) for _ in range(rng.randint(1, most))]
    return [[station for station, _ in itertools.groupby(walk)] for walk in walks]


def turns(routes, order):
    levels = [[order.index(station) for station in route] for route in routes]
    return sum(
        (b - a) * (c - b) < 0 and a != c for row in levels for a, b, c in zip(row, row[1:], row[2:], strict=False)
    )


@pytest.mark.parametrize("seed", range(50))
def test_exact_orders_agree_with_brute_force(seed):
    routes = random_routes(seed, stations=6)
    stations = sorted({station for route in routes for station in route})
    fewest = min(turns(routes, order) for order in itertools.permutations(stations))
    assert turns(routes, order_by_dynamic_program(routes)) == fewest
    assert turns(routes, order_by_integer_program(routes)) == fewest
    for method in METHODS if seed < 4 else ("auto", "greedy", "dp"):  # mip starts a process.
        order = order_stations(routes, method, Budget())
        assert sorted(order.stations) == stations
        assert order.turns == turns(routes, order.stations)
        assert order.optimal or method == "greedy"
        assert order.turns == fewest or not order.optimal


@pytest.mark.parametrize("seed", range(30))
def test_contraction_keeps_the_fewest_turns(seed):
    routes = random_routes(seed, stations=16)
    contraction = ChainContraction(routes)
    restored = contraction.restore(order_by_integer_program(contraction.routes))
    assert turns(routes, restored) == turns(routes, order_by_dynamic_program(routes))


def test_a_chain_shrinks_to_its_junctions_and_ends():
    assert ChainContraction([[0, 1, 2, 3, 4, 5], [5, 4, 3, 6, 7]]).routes == [[0, 3, 5], [5, 3, 7]]


def test_branches_stay_together():
    order = order_stations([[0, 1, 2, 9, 10], [5, 6, 7, 9, 10]], "auto", Budget()).stations
    assert sum(abs(first - second) > 1 for first, second in itertools.pairwise(order)) == 2


def test_a_tangle_is_refused_by_dp_and_left_to_greedy_without_time():
    routes = [random.Random(seed).sample(range(20), 8) for seed in range(30)]
    with pytest.raises(TooLargeError, match="--order mip"):
        order_stations(routes, "dp", Budget())
    order = order_stations(routes, "mip", Budget(0))
    assert order == order_stations(routes, "greedy", Budget())
    assert not order.optimal
