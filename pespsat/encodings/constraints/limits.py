"""Totals as sums of staircases (the generalised totalizer of Joshi, Martins and Manquinho 2015).

Round a closed walk the events' times cancel. What is left of each gap is how far its duration lies from the plain
difference of its ends: whole periods, and the repeat that it takes. So a few steps count a walk of any length.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise, product

import numpy as np

from pespsat.cost_tables.tied.gaps import Key
from pespsat.cost_tables.tied.parts import ClosedWalk, TotalLimit
from pespsat.encodings.constraints.circuit import Circuit, Staircase
from pespsat.values import Ints


def encode_limit(circuit: Circuit, limit: TotalLimit, price: int) -> None:
    least = sum(walk.counts[0] for walk in limit.walks)
    counts = [_count(circuit, walk) for walk in limit.walks]
    for count in counts if price else ():
        for (below, _), (value, literal) in pairwise([(0, circuit.true), *sorted(count.items())]):
            circuit.costs[literal] = circuit.costs.get(literal, 0) + price * (value - below)
    if limit.most is not None:
        extras = [{value - min(count): literal for value, literal in count.items()} for count in counts]
        too_many = max(0, limit.most - least + 1)
        total = _sum(circuit, extras, partial(min, too_many))
        unless = circuit.holds(limit.unless) if limit.unless else 0
        circuit.derive(-total.get(too_many, -circuit.true), unless, circuit.excuse(limit.id, limit.weight))


def _count(circuit: Circuit, walk: ClosedWalk) -> Staircase:
    """Each literal is true from its count upwards."""
    by_key: dict[Key, Ints] = defaultdict(lambda: np.zeros(2 * circuit.period, dtype=np.int64))
    for (gap, key, factor, shift, slacks), _, _, sign in (*walk.terms, *walk.closers):
        differences = circuit.differences(key)
        by_key[key] += sign * (gap.lower + slacks[differences % circuit.period] - factor * differences - shift)
    parts = [circuit.staircase(key, values, periodic=False) for key, values in by_key.items()]
    lengths, counts = _sum(circuit, parts, int), walk.counts
    count = {counts[0]: circuit.true} | dict(zip(counts[1:], circuit.new(len(counts) - 1).tolist(), strict=True))
    reached = [
        (-literal, count[value])
        for length, literal in lengths.items()
        for value in counts[1:]
        if value <= walk.count_of(length)
    ]
    circuit.derive(*np.array(reached, dtype=np.int64).reshape(-1, 2).T)
    return count


def _sum(circuit: Circuit, parts: Sequence[Staircase], capped: Callable[[int], int]) -> Staircase:
    if len(parts) < 2:
        parts = [*parts, *[{0: circuit.true}] * (2 - len(parts))]
    halves = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    one, other = (half[0] if len(half) == 1 else _sum(circuit, half, capped) for half in halves)
    least, *values = sorted({capped(first + second) for first, second in product(one, other)})
    total = {least: circuit.true} | dict(zip(values, circuit.new(len(values)).tolist(), strict=True))
    rows = [(-one[first], -other[second], total[capped(first + second)]) for first, second in product(one, other)]
    circuit.derive(*np.array(rows).T)
    return total
