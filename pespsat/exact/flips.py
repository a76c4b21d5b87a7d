"""Flip inequalities (Lindner and Liebchen, 2020), which include Odijk's cycle and the change-cycle inequalities.

Measure each activity of a cycle from its lower bound, or from its upper bound if it is flipped. If the cycle misses a
multiple of its modulus g by a with all at those bounds, then they must together move a one way or g - a the other.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.instance import Arrays
from pespsat.structure.cycles import Cycles, Forest
from pespsat.values import Ints

_LEAST_VIOLATION = 1e-3


class Cut(NamedTuple):
    """`sum(coefficients * slack[arcs]) >= least`"""

    arcs: Ints
    coefficients: Ints
    least: int


def violated_flips(arrays: Arrays, cycles: Cycles, slacks: NDArray[np.float64], limit: int) -> list[Cut]:
    """At most one inequality for each cycle: the deepest of four ways to flip. The deepest come first."""
    arcs, signs, rows = cycles.arcs, cycles.signs, cycles.rows
    moduli = np.gcd.reduceat(arrays.moduli[arcs], cycles.starts[:-1])
    spans, slack = arrays.spans[arcs], slacks[arcs]
    depths, inequalities = [], []
    for flipped in (2 * slack > spans, np.zeros(len(arcs), dtype=np.bool_), signs > 0, signs < 0):
        missing = -cycles.sums(signs * (arrays.lower[arcs] + flipped * spans)) % moduli
        factors = np.where((signs > 0) != flipped, (moduli - missing)[rows], missing[rows])
        coefficients = np.where(flipped, -factors, factors)
        needed = missing * (moduli - missing)
        least = needed - cycles.sums(factors * flipped * spans)
        depths.append((least - cycles.sums(coefficients * slack)) / np.maximum(needed, 1))
        inequalities.append((coefficients, least))
    way, depth = np.argmax(depths, axis=0), np.max(depths, axis=0)
    order = np.argsort(-depth / np.sqrt(np.diff(cycles.starts)), kind="stable")
    cuts = []
    for cycle in order[depth[order] > _LEAST_VIOLATION][:limit].tolist():
        coefficients, least = inequalities[way[cycle]]
        cuts.append(Cut(arcs[cycles.entries(cycle)], coefficients[cycles.entries(cycle)].copy(), int(least[cycle])))
    return cuts


def tight_cycles(arrays: Arrays, slacks: NDArray[np.float64], rng: np.random.Generator) -> Cycles:
    """The fundamental cycles of a forest whose activities are near their bounds, and heavy among those that are."""
    weights = np.array(arrays.weights, dtype=np.float64) * rng.lognormal(size=len(slacks))
    distances = np.round(np.minimum(slacks, arrays.spans - slacks), 3)
    return Forest(arrays, np.lexsort((-weights, distances))).cycles()
