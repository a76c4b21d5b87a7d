import math

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from pespsat.encodings.differences import FORBIDDEN, Table, best_difference


@st.composite
def tables(draw):
    modulus = draw(st.sampled_from([1, 2, 3, 4, 6, 9, 12, 72]))
    costs = st.sampled_from(
        draw(st.sampled_from([[0, FORBIDDEN], [FORBIDDEN] * 4 + [0], [0, 1, 5, FORBIDDEN], [2, 7]]))
    )
    return Table.from_costs(np.array(draw(st.lists(costs, min_size=modulus, max_size=modulus))))


def cost(table, difference):
    return int(table.costs[difference % table.modulus])


@settings(max_examples=150)
@given(tables(), tables(), st.integers(-100, 100))
def test_the_algebra_is_that_of_plain_sums(first, second, shift):
    period = math.lcm(first.modulus, second.modulus)
    one, other = ([cost(table, difference) for difference in range(period)] for table in (first, second))
    beside, then, reverse, shifted = first.beside(second), first.then(second), first.reversed(), first.shifted(shift)
    for difference in range(period):
        assert cost(beside, difference) == min(one[difference] + other[difference], FORBIDDEN)
        assert cost(then, difference) == min(FORBIDDEN, *(one[at] + other[difference - at] for at in range(period)))
        assert cost(reverse, -difference) == cost(shifted, difference + shift) == one[difference]
    for table in (beside, then, reverse, shifted):
        assert table.free == Table.from_costs(table.costs).free

    if beside.costs.min() < FORBIDDEN:
        ranked = {at: (cost(beside, at), abs(at - shift)) for at in range(shift - period, shift + period + 1)}
        assert ranked[best_difference([first, second], shift)] == min(ranked.values())
