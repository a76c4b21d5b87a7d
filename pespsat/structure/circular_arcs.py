"""Colouring the arcs of a circle exactly, by a sweep. At a station, the stays are arcs and the tracks are colours."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import combinations

Arc = tuple[int, int]
"""Its start and its length."""


def overlap(one: Arc, other: Arc, period: int) -> bool:
    return not one[1] <= (other[0] - one[0]) % period <= period - other[1]


def colour_arcs(
    arcs: Sequence[Arc], count: int, period: int, shared: Collection[tuple[int, int]] = ()
) -> tuple[int, ...] | None:
    """A colour from 0 up for each arc, or None if `count` are too few. The `shared` pairs may overlap in one colour."""
    first = arcs[0][0] if arcs else 0
    return _colour(
        tuple(((start - first) % period, length) for start, length in arcs), count, period, frozenset(shared)
    )


@lru_cache(1 << 14)
def _colour(
    arcs: tuple[Arc, ...], count: int, period: int, shared: frozenset[tuple[int, int]]
) -> tuple[int, ...] | None:
    if any(length > period for _, length in arcs):
        return None
    rivals = [0] * len(arcs)
    for one, other in combinations(range(len(arcs)), 2):
        if overlap(arcs[one], arcs[other], period) and (one, other) not in shared:
            rivals[one] |= 1 << other
            rivals[other] |= 1 << one
    loads = [len(_covering(arcs, start, period)) for start, _ in arcs]
    if not arcs or (max(loads) > count and not shared):
        return None if arcs else ()
    # Begun where fewest arcs overlap, the sweep has fewest to match up when it comes round.
    cut = arcs[loads.index(min(loads))][0]
    order = sorted(range(len(arcs)), key=lambda index: (arcs[index][0] - cut) % period)
    return _sweep(order, rivals, min(count, len(arcs)))


def _covering(arcs: Sequence[Arc], time: int, period: int) -> list[int]:
    return [index for index, (start, length) in enumerate(arcs) if (time - start) % period < length]


def _sweep(order: list[int], rivals: list[int], count: int) -> tuple[int, ...] | None:
    """Depth first. A state is, for each colour, the set of arcs to come that it can no longer take."""
    colours = [0] * len(order)
    seen = set()
    stack = [(0, (0,) * count, (1 << len(order)) - 1, 0)]
    while stack:
        depth, barred, left, colour = stack.pop()
        if depth:
            colours[order[depth - 1]] = colour
        if depth == len(order):
            return tuple(colours)
        arc = order[depth]
        left &= ~(1 << arc)
        choices = []
        for colour in (colour for colour in range(count) if not barred[colour] >> arc & 1):
            after = tuple((mask | rivals[arc] * (other == colour)) & left for other, mask in enumerate(barred))
            if (state := (depth, tuple(sorted(after)))) not in seen:
                seen.add(state)
                choices.append((depth + 1, after, left, colour))
        stack += reversed(choices)
    return None
