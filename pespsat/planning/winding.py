"""Clauses that let a closed walk of gaps go round the period at most once.

Two trains keep their order on a track, or their distance in a station, exactly if such a walk does not go round twice.
"""

from collections.abc import Iterator, Sequence

from pespsat.constraints import Gap

Clause = tuple[Gap, ...]


def at_most_once(gaps: Sequence[Gap], period: int) -> list[Clause]:
    """Something else must keep each gap within its bounds. Where those leave no time for twice, there are no clauses.

    The walk's length is a multiple of the period. So it is enough to know all gaps but the widest to within less than
    a period in all: their ranges are halved until that is so, and each box then bounds the widest.
    """
    ranges = [(gap.lower, min(gap.upper or 0, gap.lower + period - 1)) for gap in gaps]
    last = max(range(len(gaps)), key=lambda place: ranges[place][1] - ranges[place][0])
    others = [*gaps[:last], *gaps[last + 1 :]]
    least, most = ranges.pop(last)

    def clauses(box: list[tuple[int, int]]) -> Iterator[Clause]:
        shortest, longest = map(sum, zip(*box, strict=True))
        if longest + most < 2 * period:
            return
        if longest - shortest < period:
            below = [gap._replace(upper=low - 1) for gap, (low, _) in zip(others, box, strict=True) if low > gap.lower]
            yield (*below, gaps[last]._replace(upper=period - shortest)) if period - shortest >= least else tuple(below)
            return
        widest = max(range(len(box)), key=lambda place: box[place][1] - box[place][0])
        low, high = box[widest]
        for half in ((low, (low + high) // 2), ((low + high) // 2 + 1, high)):
            yield from clauses([*box[:widest], half, *box[widest + 1 :]])

    return list(clauses(ranges))


def one_after_the_other(first: Gap, second: Gap, between: int, back: int, period: int) -> list[Clause]:
    """The second gap begins at least `between` after the first ends, and ends at least `back` before the next first."""
    spare = period - first.lower - second.lower - between - back
    if spare < 0:
        return [()]
    waits = (
        Gap(first.to_event, second.from_event, between, between + spare),
        Gap(second.to_event, first.from_event, back, back + spare),
    )
    if first.lower == first.upper and second.lower == second.upper:
        return [waits[:1]]
    return [waits[:1], waits[1:], *at_most_once((first, waits[0], second, waits[1]), period)]
