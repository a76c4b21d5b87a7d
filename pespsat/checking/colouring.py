"""Whether a station has enough tracks for its stays: by first fit, and by a SAT solver where that is in doubt."""

from collections.abc import Collection, Sequence
from functools import lru_cache
from itertools import combinations

Stay = tuple[int, int]
"""Its start, and how long it keeps the next train out."""


def have_room(stays: Sequence[Stay], count: int, period: int, shared: Collection[tuple[int, int]] = ()) -> bool:
    """Whether each stay can keep one of `count` tracks in every period. The `shared` pairs may overlap on one."""
    first = stays[0][0] if stays else 0
    turned = tuple(((start - first) % period, length) for start, length in stays)
    return _have_room(turned, count, period, frozenset(shared))


def present(stays: Sequence[Stay], time: int, period: int) -> list[int]:
    return [index for index, (start, length) in enumerate(stays) if (time - start) % period < length]


@lru_cache(1 << 14)
def _have_room(stays: tuple[Stay, ...], count: int, period: int, shared: frozenset[tuple[int, int]]) -> bool:
    if any(length > period for _, length in stays):
        return False
    rivals: list[set[int]] = [set() for _ in stays]
    for (one, (start, length)), (other, (other_start, other_length)) in combinations(enumerate(stays), 2):
        if not length <= (other_start - start) % period <= period - other_length and (one, other) not in shared:
            rivals[one].add(other)
            rivals[other].add(one)
    if _fit_first(sorted(range(len(stays)), key=stays.__getitem__), rivals, count):
        return True
    crowd: list[int] = []
    for stay in max((present(stays, start, period) for start, _ in stays), key=len):
        if rivals[stay].issuperset(crowd):
            crowd.append(stay)
    if len(crowd) > count:
        return False
    onward = sorted(range(len(stays)), key=lambda stay: (stays[stay][0] - stays[crowd[0]][0]) % period)
    return _fit_first(onward, rivals, count) or _is_satisfiable(rivals, count, crowd)


def _fit_first(order: list[int], rivals: list[set[int]], count: int) -> bool:
    tracks: list[set[int]] = [set() for _ in range(min(count, len(order)))]
    for stay in order:
        if (track := next((track for track in tracks if track.isdisjoint(rivals[stay])), None)) is None:
            return False
        track.add(stay)
    return True


def _is_satisfiable(rivals: list[set[int]], count: int, crowd: list[int]) -> bool:
    """All tracks are alike, so the stays of the `crowd`, which exclude each other, may take the first ones."""
    from pysat.solvers import Glucose4

    takes = [[1 + stay * count + track for track in range(count)] for stay in range(len(rivals))]
    clauses = takes + [[takes[stay][track]] for track, stay in enumerate(crowd)]
    for stay, others in enumerate(rivals):
        for other in (other for other in others if other < stay):
            clauses += [[-mine, -theirs] for mine, theirs in zip(takes[stay], takes[other], strict=True)]
    with Glucose4(bootstrap_with=clauses) as solver:
        # Unlike `solve`, this leaves the signal handlers alone.
        return bool(solver.solve_limited(expect_interrupt=True))
