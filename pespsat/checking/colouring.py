"""Giving each stay at a station a track: colouring arcs of a circle, exactly."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import combinations

Stay = tuple[int, int]
"""Its start, and how long it keeps the next train out."""


def clashes(one: Stay, other: Stay, period: int) -> bool:
    return not one[1] <= (other[0] - one[0]) % period <= period - other[1]


def assign(
    stays: Sequence[Stay], count: int, period: int, shared: Collection[tuple[int, int]] = ()
) -> tuple[int, ...] | None:
    """A track from 0 up for each stay, or None if `count` are too few. The `shared` pairs may overlap on one."""
    first = stays[0][0] if stays else 0
    return _assign(
        tuple(((start - first) % period, length) for start, length in stays), count, period, frozenset(shared)
    )


@lru_cache(1 << 14)
def _assign(
    stays: tuple[Stay, ...], count: int, period: int, shared: frozenset[tuple[int, int]]
) -> tuple[int, ...] | None:
    if any(length > period for _, length in stays):
        return None
    rivals = [0] * len(stays)
    for one, other in combinations(range(len(stays)), 2):
        if clashes(stays[one], stays[other], period) and (one, other) not in shared:
            rivals[one] |= 1 << other
            rivals[other] |= 1 << one
    loads = [len(present(stays, start, period)) for start, _ in stays]
    if not stays or (max(loads) > count and not shared):
        return None if stays else ()
    # Begun where fewest stays overlap, the sweep has fewest to match up when it comes round.
    cut = stays[loads.index(min(loads))][0]
    order = sorted(range(len(stays)), key=lambda index: (stays[index][0] - cut) % period)
    return _sweep(order, rivals, min(count, len(stays)))


def present(stays: Sequence[Stay], time: int, period: int) -> list[int]:
    return [index for index, (start, length) in enumerate(stays) if (time - start) % period < length]


def _sweep(order: list[int], rivals: list[int], count: int) -> tuple[int, ...] | None:
    """Depth first. A state is, for each track, the set of stays to come that it can no longer take."""
    tracks = [0] * len(order)
    seen = set()
    stack = [(0, (0,) * count, (1 << len(order)) - 1, 0)]
    while stack:
        depth, barred, left, track = stack.pop()
        if depth:
            tracks[order[depth - 1]] = track
        if depth == len(order):
            return tuple(tracks)
        stay = order[depth]
        left &= ~(1 << stay)
        choices = []
        for track in (track for track in range(count) if not barred[track] >> stay & 1):
            after = tuple((mask | rivals[stay] * (other == track)) & left for other, mask in enumerate(barred))
            if (state := (depth, tuple(sorted(after)))) not in seen:
                seen.add(state)
                choices.append((depth + 1, after, left, track))
        stack += reversed(choices)
    return None
