"""The slacks of many gaps at once, under the times of a difference formula."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pespsat.cost_tables.tied.gaps import Located
from pespsat.encodings.difference_logic.unrolling import Unrolling
from pespsat.values import Ints


def signed_values(times: Ints, numbers: Ints) -> Ints:
    """The times with these numbers. A negative number stands for the negative of a time."""
    return np.sign(numbers) * times[abs(numbers)]


class GapArrays(NamedTuple):
    """Each has an entry for each gap. The ends are numbers of times."""

    tails: Ints
    heads: Ints
    moduli: Ints
    starts: Ints
    """The differences at which the slack is 0; several where a gap leads to the next of several trains."""

    @classmethod
    def of(cls, unrolling: Unrolling, gaps: Sequence[Located], period: int) -> "GapArrays":
        width, rows = max((len(gap.repeats) for gap in gaps), default=1), []
        for gap in gaps:
            tail, head = unrolling.ends(gap)
            starts = [gap.lower + tail.offset - head.offset - repeat for repeat in gap.repeats]
            rows.append([tail.time, head.time, *(starts * width)[:width]])
        table = np.array(rows, np.int64).reshape(-1, 2 + width)
        return cls(table[:, 0], table[:, 1], np.full(len(gaps), period), table[:, 2:])

    def differences(self, times: Ints) -> Ints:
        return signed_values(times, self.heads) - signed_values(times, self.tails)

    def slacks(self, times: Ints, tolerance: int | Ints = 0) -> Ints:
        """A gap that is missed by at most the tolerance has a negative slack."""
        later = (self.differences(times) + tolerance)[:, None] - self.starts
        return (later % self.moduli[:, None]).min(axis=1) - tolerance  # type: ignore[no-any-return]
