"""Cycle bases. All but the first are B1 to B4 of Masing, Lindner and Ebert (2023)."""

import logging
from typing import NamedTuple

import numpy as np

from pespsat._native.horton import Independence
from pespsat.errors import TooLargeError
from pespsat.instance import Instance
from pespsat.objectives import require_choice
from pespsat.runtime.budget import Budget
from pespsat.structure.cycles import ArcCycle, Cycles, is_integral, tight_forest

BASES = ("fundamental", "span", "forward-span", "bottleneck", "ends")
FORWARD_BASES = BASES[2:]
MAX_CYCLES = 100_000
"""The independence test takes a bit for each pair of cycles."""

_BATCH = 100_000
"""Horton circuits that one pass over the roots keeps."""


class Basis(NamedTuple):
    instance: Instance
    """The given instance, followed by any activities that a forward basis needs."""
    cycles: Cycles


def cycle_basis(instance: Instance, name: str, budget: Budget) -> Basis | None:
    """An integral basis; None if the budget ends first."""
    require_choice("basis", name, BASES)
    if name in FORWARD_BASES:
        from pespsat.structure.forward_cycles import with_forward_basis

        instance = with_forward_basis(instance)
    if name != "fundamental":
        cycles = Cycles.of(greedy_circuits(instance, name, budget))
        if budget.expired:
            return None
        if is_integral(instance.arrays, cycles):
            return Basis(instance, cycles)
        logging.getLogger(__name__).warning("the basis %s is not integral here; using a fundamental one", name)
    return Basis(instance, tight_forest(instance.arrays).cycles())


def greedy_circuits(instance: Instance, name: str, budget: Budget, batch: int = _BATCH) -> list[ArcCycle]:
    """The best circuits that are independent modulo 2, taken in passes so that Horton's set is never held whole."""
    arrays = instance.arrays
    chords = tight_forest(arrays).chords
    if len(chords) > MAX_CYCLES:
        raise TooLargeError(
            f"the basis would have {len(chords):,} cycles, past the limit of {MAX_CYCLES:,}; use --basis fundamental"
        )
    basis = Independence(len(arrays.tails), chords)
    circuits = _end_circuits(instance, basis, budget) if name == "ends" else []
    lengths = arrays.spans * (len(arrays.periods) + 1) + 1  # The number of arcs breaks ties.
    criteria = [np.zeros_like(lengths)]
    if name == "bottleneck":
        rank = {weight: rank for rank, weight in enumerate(sorted(set(arrays.weights), reverse=True))}
        criteria.insert(0, np.array([rank[weight] for weight in arrays.weights], dtype=np.int64))
    for narrowness in criteria:  # Widest paths may leave a gap, which shortest paths then fill.
        graph = (len(arrays.periods), arrays.tails, arrays.heads, narrowness, lengths, name in FORWARD_BASES)
        while basis.missing and (accepted := basis.extend(*graph, batch, budget)):
            circuits += accepted
    return circuits


def _end_circuits(instance: Instance, basis: Independence, budget: Budget) -> list[ArcCycle]:
    from pespsat.structure.forward_cycles import end_cycles

    circuits = []
    for circuit in end_cycles(instance):
        if budget.expired or not basis.missing:
            break
        if basis.accept(circuit):
            circuits.append(circuit)
    if basis.missing and not circuits:
        logging.getLogger(__name__).warning(
            "the instance shows no lines that turn; the basis ends is forward-span here"
        )
    return circuits
