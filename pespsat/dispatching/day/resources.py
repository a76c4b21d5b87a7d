"""The gaps of a place as DISPLIB's resources, of which each excludes all its users and has one release time for each.

The pairs of holds are covered greedily by cliques. Most places need a single resource.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from itertools import product

from pespsat.dispatching.day.places import Hold, Place

Gaps = Sequence[Sequence[int | None]]


def resources_of(place: Place, holds: Collection[Hold]) -> Iterator[tuple[Hold, int, int]]:
    """Each use of a resource: the hold, the resource's number at this place, and the release time."""
    by_kind = defaultdict(list)
    for hold in holds:
        by_kind[hold.kind].append(hold)
    groups: list[list[Hold]] = []
    for kind, alike in by_kind.items():
        own_gap, gaps = place.gap(kind, kind), [gap for other in by_kind if (gap := place.gap(kind, other)) is not None]
        # Holds of one kind can use the same resources if that asks no more of them than they must keep anyway.
        if own_gap is not None and own_gap == max(gaps):
            groups.append(alike)
        elif gaps:
            groups += [[hold] for hold in alike]
    table = [[place.gap(ahead[0].kind, behind[0].kind) for behind in groups] for ahead in groups]
    for number, releases in enumerate(_cliques(table, [len(group) > 1 for group in groups])):
        yield from ((hold, number, release) for group, release in releases.items() for hold in groups[group])


def _cliques(gaps: Gaps, has_several: Sequence[bool]) -> Iterator[dict[int, int]]:
    """Each has release times by group. None is above a gap, and each gap is met by one."""
    groups = range(len(gaps))
    pairs = [(one, other) for one, other in product(groups, groups) if one != other or has_several[one]]
    unmet = {(one, other) for one, other in pairs if gaps[one][other] is not None}

    @cache
    def admitted(group: int, release: int) -> int:
        """As bits, the other groups that may share a resource which this one releases so late."""
        row = enumerate(gaps[group])
        return sum(1 << other for other, gap in row if other != group and gap is not None and gap >= release)

    for one, other in (pair for pair in pairs if pair in unmet):
        releases = {one: gaps[one][other] or 0, other: gaps[other][one] or 0}
        candidates = admitted(one, releases[one]) & admitted(other, releases[other])
        while candidates:
            group = (candidates & -candidates).bit_length() - 1
            candidates &= candidates - 1
            release = min(gaps[group][member] or 0 for member in releases)
            if any(
                ((member, group) in unmet and gaps[member][group] == own)
                or ((group, member) in unmet and gaps[group][member] == release)
                for member, own in releases.items()
            ):
                releases[group] = release
                candidates &= admitted(group, release)
        unmet -= {
            (ahead, behind) for ahead in releases for behind in releases if gaps[ahead][behind] == releases[ahead]
        }
        yield releases
