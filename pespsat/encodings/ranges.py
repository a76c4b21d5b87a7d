"""Ranges of different lengths, laid end to end in arrays."""

from collections.abc import Iterator

import numpy as np

from pespsat.values import Ints

_BATCH = 1 << 18


def starts_of(counts: Ints) -> Ints:
    return np.cumsum(counts) - counts


def spread(counts: Ints) -> tuple[Ints, Ints]:
    """Each index i, `counts[i]` times over, and beside it the numbers from 0 to `counts[i] - 1`."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - starts_of(counts)[owners]


def spread_in_batches(counts: Ints) -> Iterator[tuple[Ints, Ints]]:
    """`spread`, in pieces that fit the cache and leave time to look at the clock."""
    cuts = np.flatnonzero(np.diff(starts_of(counts) // _BATCH)) + 1
    for first, end in zip([0, *cuts], [*cuts, len(counts)], strict=True):
        owners, steps = spread(counts[first:end])
        yield owners + first, steps
