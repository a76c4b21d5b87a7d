import itertools
import random

import networkx as nx
import numpy as np
import pytest

from pespsat import InputError, Instance, read
from pespsat.runtime.budget import Budget
from pespsat.structure.cycle_bases import BASES, FORWARD_BASES, cycle_basis, greedy_circuits
from pespsat.structure.cycles import Cycles, is_integral, tight_forest
from pespsat.structure.forward_cycles import end_cycles, with_forward_basis

from support import brute_force, data, tiny_instance


def sparse_instance(seed):
    rng = random.Random(seed)
    ends = [rng.sample(range(6), 2) for _ in range(rng.randint(5, 9))]
    return Instance.from_activities([(*pair, 0, rng.choice([0, 1, 4, 9]), rng.randint(0, 5)) for pair in ends], 10)


def dense(cycles, num_arcs):
    matrix = np.zeros((len(cycles), num_arcs), dtype=np.int64)
    matrix[cycles.rows, cycles.arcs] = cycles.signs
    return matrix


def incidence(arrays):
    events = np.arange(len(arrays.periods))
    return (arrays.heads[:, None] == events).astype(int) - (arrays.tails[:, None] == events)


def best_costs(arrays, forward, cost):
    """The greedy algorithm on all cycles, modulo 2."""
    vectors = np.array(list(itertools.product((0, 1) if forward else (-1, 0, 1), repeat=len(arrays.tails))))
    cycles = vectors[~(vectors @ incidence(arrays)).any(axis=1) & vectors.any(axis=1)]
    span, costs = {0}, []
    for arcs in sorted(map(np.flatnonzero, cycles), key=cost):
        if (mask := int((1 << arcs).sum())) not in span:
            span |= {mask ^ other for other in span}
            costs.append(cost(arcs))
    return costs


@pytest.mark.parametrize("name", BASES)
def test_bases_are_integral_and_forward_where_they_should_be(name):
    for instance in [*map(sparse_instance, range(30)), *map(tiny_instance, range(40))]:
        extended, cycles = cycle_basis(instance, name, Budget())
        arrays = extended.arrays
        matrix = dense(cycles, len(arrays.tails))
        assert not (matrix @ incidence(arrays)).any()
        assert round(abs(np.linalg.det(matrix[:, tight_forest(arrays).chords]))) == 1
        assert name not in FORWARD_BASES or (matrix >= 0).all()


@pytest.mark.parametrize("name", ["span", "forward-span"])
@pytest.mark.parametrize("batch", [2, 1000])
def test_spans_are_least(name, batch):
    for instance in map(sparse_instance, range(25)):
        instance = with_forward_basis(instance) if name in FORWARD_BASES else instance
        spans, cycles = instance.arrays.spans, Cycles.of(greedy_circuits(instance, name, Budget(), batch))
        least = best_costs(instance.arrays, name in FORWARD_BASES, lambda arcs, spans=spans: spans[arcs].sum())
        assert sorted(cycles.sums(spans[cycles.arcs])) == least


def test_the_bottleneck_basis_prefers_heavy_cycles():
    light, heavy = [(0, 1, 0, 0, 1), (1, 0, 0, 0, 1)], [(0, 1, 0, 9, 7), (1, 0, 0, 9, 7)]
    instance = Instance.from_activities(light + heavy, 10)
    assert sorted(greedy_circuits(instance, "bottleneck", Budget())[0]) == [2, 3]
    assert [2, 3] not in map(sorted, greedy_circuits(instance, "forward-span", Budget()))


def test_arcs_are_added_only_where_needed_and_change_nothing():
    ring_with_bridge = Instance.from_activities([(0, 1, 1, 2), (1, 0, 1, 2), (1, 2, 0, 1)], 4)
    assert with_forward_basis(ring_with_bridge) == ring_with_bridge
    for instance in map(tiny_instance, range(60)):
        assert brute_force(with_forward_basis(instance), "slack") == brute_force(instance, "slack")


def test_the_integrality_check_sees_a_determinant_of_2():
    arcs = list(nx.complete_graph(4).edges)
    arrays = Instance.from_activities([(*arc, 0, 1) for arc in arcs], 5).arrays

    def basis(*tours):
        steps = (nx.utils.pairwise(tour, cyclic=True) for tour in tours)
        return Cycles.of([[arcs.index((i, j)) if i < j else ~arcs.index((j, i)) for i, j in tour] for tour in steps])

    assert is_integral(arrays, basis((0, 1, 2), (0, 1, 2, 3), (0, 1, 3, 2)))
    assert not is_integral(arrays, basis((0, 1, 2, 3), (0, 1, 3, 2), (0, 2, 1, 3)))
    assert not is_integral(arrays, basis((0, 1, 2), (0, 2, 3), (0, 1, 2, 3)))
    assert not is_integral(arrays, basis((0, 1, 2)))


def test_unknown_names_and_ended_budgets():
    assert cycle_basis(sparse_instance(0), "span", Budget(0)) is None
    with pytest.raises(InputError, match="forward-span"):
        cycle_basis(sparse_instance(0), "shortest", Budget())


def test_r1l1_gets_the_published_turns_and_an_integral_basis_of_ends():
    extended, cycles = cycle_basis(read(data("pesplib", "R1L1.txt")), "ends", Budget())
    assert (len(extended.activities), len(cycles)) == (6495, 2832)
    assert (cycles.signs == 1).all()
    lines = list(itertools.islice(end_cycles(extended), 55))
    assert (
        sum(
            [extended.activities[arc].type for arc in cycles.arcs[cycles.entries(row)]].count("turn")
            for row in range(55)
        )
        == 110
    )
    assert all(extended.activities[arc].type != "change" for line in lines for arc in line)
