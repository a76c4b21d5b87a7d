"""What a certificate proves, from the file and the original records alone; docs/bounds.md has the same in brief."""

from collections import defaultdict
from fractions import Fraction
from math import floor, gcd
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pespsat.instance import Instance

_ENTRIES_AT_ONCE = 1 << 20


def proved_bound(instance: Instance, path: str | PathLike[str]) -> Fraction | None:
    """None if it proves that there is no timetable."""
    with np.load(path) as proof:
        scale, triangles, shares = Fraction(str(proof["scale"])), proof["triangles"].tolist(), proof["shares"]
    period, times = instance.period, np.arange(instance.period)
    position = {event.id: index for index, event in enumerate(instance.events)}
    left: dict[tuple[int, int], NDArray[Any]] = defaultdict(lambda: np.zeros(period, dtype=object))
    allowed: dict[tuple[int, int], NDArray[np.bool_]] = defaultdict(lambda: np.ones(period, dtype=bool))

    def pair(i: int, j: int) -> tuple[tuple[int, int], NDArray[Any]]:
        return ((i, j), times * (i != j)) if i <= j else ((j, i), -times)

    for tail, head, lower, upper, weight, name, _ in instance.activities:
        key, differences = pair(position[tail], position[head])
        slacks = (differences - lower) % gcd(
            instance.moduli.get(name, 0), *(instance.events[end].period or period for end in key)
        )
        left[key] += floor(weight * scale) * slacks.astype(object)
        allowed[key] &= slacks <= upper - lower
    for (i, j, k), own in zip(triangles, shares, strict=True):
        for (key, differences), share in zip((pair(i, j), pair(j, k), pair(i, k)), own, strict=True):
            left[key] -= share[differences].astype(object)
    if not all(allowed[key].any() for key in left):
        return None
    total = sum(min(left[key][allowed[key]]) for key in left)
    rests, batch = (times[:, None] - times) % period, _ENTRIES_AT_ONCE // period**2 + 1
    for first in range(0, len(shares), batch):
        ij, jk, ik = shares[first : first + batch].transpose(1, 0, 2)
        total += sum((ij[:, None, :] + jk[:, rests] + ik[:, :, None]).min(axis=(1, 2)).tolist())
    greatest = sum(item.weight * min(item.upper - item.lower, period) for item in instance.activities)
    return None if total > greatest * scale else Fraction(total) / scale
