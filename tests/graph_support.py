"""Graphs and an oracle for the tests of independent sets. The oracle shares no code with the package."""

import itertools
import random

import numpy as np

from pespsat.independent_sets.graph import ConflictGraph


def tiny_graph(seed, most=14):
    """Weights and cliques: sparse or dense, with equal weights, or with zeros and huge ones."""
    rng = random.Random(seed)
    size = rng.randint(2, most)
    choices = rng.choice([[1], [1], [7], [1, 2, 3], range(20), [0, 1, 5, 2**55]])
    count = int(size * rng.choice([0.5, 1, 1.3, 1.6, 2, 3]))
    lengths = rng.choice([[2], [2], [2, 2, 2, 3], [1, 2, 3, 4]])
    cliques = [rng.sample(range(size), min(size, rng.choice(lengths))) for _ in range(count)]
    return [rng.choice(choices) for _ in range(size)], cliques


def planted_graph(seed, groups=12, size=6, conflicts=500):
    """Cliques like trains with their slots, and random edges that spare one slot of each: the optimum is `groups`."""
    rng = random.Random(seed)
    names = rng.sample(range(groups * size), groups * size)
    pairs = (rng.sample(range(groups * size), 2) for _ in range(conflicts))
    cliques = [range(first, first + size) for first in range(0, groups * size, size)]
    cliques += [pair for pair in pairs if pair[0] % size or pair[1] % size]
    return [1] * len(names), [[names[vertex] for vertex in clique] for clique in cliques]


def conflict_graph(weights, cliques):
    return ConflictGraph(weights, np.cumsum([0, *map(len, cliques)]), list(itertools.chain(*cliques)))


def weight_of(weights, cliques, chosen):
    chosen = list(chosen)
    assert len(set(chosen)) == len(chosen)
    assert all(len(set(clique).intersection(chosen)) <= 1 for clique in cliques)
    return sum(weights[vertex] for vertex in chosen)


def optimum(weights, cliques, among=None):
    near = [{vertex}.union(*(clique for clique in cliques if vertex in clique)) for vertex in range(len(weights))]

    def best(left):
        if not left:
            return 0
        vertex = min(left)
        return max(best(left - {vertex}), weights[vertex] + best(left - near[vertex]))

    return best(set(range(len(weights)) if among is None else among))


def any_independent_set(rng, weights, cliques):
    chosen = set()
    for vertex in rng.sample(range(len(weights)), len(weights)):
        if not any(vertex in clique and chosen.intersection(clique) for clique in cliques):
            chosen.add(vertex)
    return np.array(sorted(chosen), np.int32)
