"""Finding more events that must keep their distance than one period can hold.

This is the pigeonhole principle, on which SAT solvers take exponential time, and it is how an overloaded track shows.
"""

from collections import defaultdict
from itertools import combinations

from pespsat.instance import Arrays
from pespsat.runtime.budget import Budget
from pespsat.values import Ints

_Gaps = dict[int, dict[int, tuple[int, int]]]
"""By event and other event: the least time from the one to the other, and the activity that asks for it."""


def overcrowded(arrays: Arrays, positions: Ints, budget: Budget) -> list[int] | None:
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
        for event in gaps:
            if budget.expired:
                return None
            if crowd := _crowd_around(event, gaps, modulus):
                return sorted({gaps[a][b][1] for pair in combinations(crowd, 2) for a, b in (pair, pair[::-1])})
    return None


def _crowd_around(event: int, gaps: _Gaps, modulus: int) -> list[int] | None:
    """Grow a clique until the least gaps from each member to the next add up to more than the modulus."""
    least_gaps = {event: modulus}
    candidates = set(gaps[event])
    while candidates:
        newcomer = max(candidates, key=lambda other: (len(candidates & gaps[other].keys()), -other))
        candidates &= gaps[newcomer].keys()
        own_gap = min(gaps[newcomer][member][0] for member in least_gaps)
        least_gaps = {member: min(gap, gaps[member][newcomer][0]) for member, gap in least_gaps.items()}
        least_gaps[newcomer] = own_gap
        if sum(least_gaps.values()) > modulus:
            return list(least_gaps)
    return None
