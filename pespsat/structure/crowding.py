"""Finding more events that must keep their distance than one period can hold.

This is the pigeonhole principle, on which SAT solvers take exponential time, and it is how an overloaded track shows.
"""

from collections import defaultdict
from itertools import combinations
from typing import NamedTuple

from pespsat.instance import Arrays
from pespsat.runtime.budget import Budget
from pespsat.values import Ints

_Gaps = dict[int, dict[int, tuple[int, int]]]
"""By event and other event: the least time from the one to the other, and the activity that asks for it."""


class Crowd(NamedTuple):
    """The `activities` keep the `events` so far apart that they need more than the modulus. Both are positions."""

    events: list[int]
    activities: list[int]
    needed: int
    modulus: int


def overcrowded(arrays: Arrays, positions: Ints, budget: Budget) -> Crowd | None:
    """Some of these activities that cannot hold together for lack of room, if a greedy search finds any."""
    first = arrays.lower % arrays.moduli
    after_last = arrays.moduli - first - arrays.spans
    apart = positions[((first > 0) & (after_last > 0) & (arrays.tails != arrays.heads))[positions]]
    by_modulus: dict[int, _Gaps] = defaultdict(lambda: defaultdict(dict))
    columns = (arrays.tails, arrays.heads, arrays.moduli, first, after_last)
    rows = zip(apart.tolist(), *(column[apart].tolist() for column in columns), strict=True)
    for position, tail, head, modulus, ahead, behind in rows:
        for one, other, gap in ((tail, head, ahead), (head, tail, behind)):
            known = by_modulus[modulus][one]
            known[other] = max(known.get(other, (0, 0)), (gap, position))
    for modulus, gaps in by_modulus.items():
        seen: set[frozenset[int]] = set()
        for event in gaps:
            if budget.expired:
                return None
            if (around := frozenset({event, *gaps[event]})) in seen:  # The trains of one track are all alike.
                continue
            seen.add(around)
            if sum((least_gaps := _clique_around(event, gaps, modulus)).values()) > modulus:
                pairs = (ends for pair in combinations(least_gaps, 2) for ends in (pair, pair[::-1]))
                activities = sorted({gaps[one][other][1] for one, other in pairs})
                return Crowd(sorted(least_gaps), activities, sum(least_gaps.values()), modulus)
    return None


def _clique_around(event: int, gaps: _Gaps, modulus: int) -> dict[int, int]:
    """Events that must all keep apart, each with its least gap to the next. It grows as long as that adds to their sum,
    or the sum fits the modulus.
    """
    least_gaps = {event: modulus}
    candidates = set(gaps[event])
    while candidates:
        newcomer = max(candidates, key=lambda other: (len(candidates & gaps[other].keys()), -other))
        candidates &= gaps[newcomer].keys()
        grown = {member: min(gap, gaps[member][newcomer][0]) for member, gap in least_gaps.items()}
        grown[newcomer] = min(gaps[newcomer][member][0] for member in least_gaps)
        if sum(least_gaps.values()) > max(modulus, sum(grown.values())):
            break
        least_gaps = grown
    return least_gaps
