"""What each time difference between two events costs, and the exact algebra of such tables.

Sets of differences are Python integers used as bit masks, which makes a table that only allows and forbids cheap at
any period.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.values import Ints

FORBIDDEN = 2**62 - 1
"""The cost of a forbidden difference. Two of them still add up within 64 bits."""

_BLOCK = 1 << 18


class Table(NamedTuple):
    """The cost of each value of `(time[head] - time[tail]) mod modulus`."""

    modulus: int
    free: int
    """The set of differences that cost nothing."""
    priced: Ints | None = None
    """All costs, or None if every difference outside `free` is forbidden."""

    @classmethod
    def interval(cls, modulus: int, lower: int, span: int) -> "Table":
        """Allows `lower..lower + span` and forbids the rest."""
        return cls(modulus, _rotated((2 << span) - 1, lower, modulus))

    @classmethod
    def from_costs(cls, costs: Ints) -> "Table":
        free = costs == 0
        plain = bool((free | (costs == FORBIDDEN)).all())
        mask = int.from_bytes(np.packbits(free, bitorder="little").tobytes(), "little")
        return cls(len(costs), mask, None if plain else costs)

    @property
    def costs(self) -> Ints:
        return np.where(_members(self.free, self.modulus), 0, FORBIDDEN) if self.priced is None else self.priced

    @property
    def costly_share(self) -> float:
        return 1 - self.free.bit_count() / self.modulus

    @property
    def is_fixed(self) -> bool:
        return self.priced is None and self.free.bit_count() == 1

    def split_least(self) -> tuple[int, "Table"]:
        """The least cost, and the table with it taken off."""
        if self.free:
            return 0, self
        costs = self.costs
        least = int(costs.min())
        return least, Table.from_costs(np.where(costs < FORBIDDEN, costs - least, FORBIDDEN))

    def reversed(self) -> "Table":
        """The same table, seen from its head."""
        mirrored = int(f"{self.free:0{self.modulus}b}"[::-1], 2)
        priced = None if self.priced is None else np.concatenate((self.priced[:1], self.priced[:0:-1]))
        return Table(self.modulus, _rotated(mirrored, 1, self.modulus), priced)

    def shifted(self, shift: int) -> "Table":
        """The table of the difference plus `shift`."""
        cut = -shift % self.modulus
        priced = None if self.priced is None else np.concatenate((self.priced[cut:], self.priced[:cut]))
        return Table(self.modulus, _rotated(self.free, shift, self.modulus), priced)

    def beside(self, other: "Table") -> "Table":
        """The table of two parallel edges."""
        modulus = math.lcm(self.modulus, other.modulus)
        if self.priced is None and other.priced is None:
            return Table(modulus, self.free_within(modulus) & other.free_within(modulus))
        costs = _repeated(self.costs, modulus) + _repeated(other.costs, modulus)
        return Table.from_costs(np.minimum(costs, FORBIDDEN))

    def then(self, other: "Table") -> "Table":
        """The table of two edges in a row, with the best time for the event between them."""
        # By the Chinese remainder theorem, the event between can make up any difference of whole common moduli.
        modulus = math.gcd(self.modulus, other.modulus)
        first, second = self._folded(modulus), other._folded(modulus)
        if first.is_fixed:
            return second.shifted(first.free.bit_length() - 1)
        if second.is_fixed:
            return first.shifted(second.free.bit_length() - 1)
        if first.priced is None and second.priced is None:
            return Table(modulus, _sums(first.free, second.free, modulus))
        return Table.from_costs(_min_plus(first.costs, second.costs))

    def free_within(self, multiple: int) -> int:
        """The set `free`, repeated to fill a multiple of the modulus."""
        if multiple == self.modulus:
            return self.free
        return self.free * (((1 << multiple) - 1) // ((1 << self.modulus) - 1))

    def _folded(self, divisor: int) -> "Table":
        if divisor == self.modulus:
            return self
        return Table.from_costs(self.costs.reshape(-1, divisor).min(axis=0))


def best_difference(tables: list[Table], wish: int) -> int:
    """The difference that costs least in all the tables together; of several, the one nearest to `wish`."""
    total = tables[0]
    for table in tables[1:]:
        total = total.beside(table)
    ahead = _rotated(total.split_least()[1].free, -wish, total.modulus)
    forward, backward = (ahead & -ahead).bit_length() - 1, total.modulus + 1 - ahead.bit_length()
    return wish + forward if forward <= backward else wish - backward


def _rotated(members: int, shift: int, modulus: int) -> int:
    moved = members << (shift % modulus)
    return (moved | moved >> modulus) & ((1 << modulus) - 1)


def _members(members: int, modulus: int) -> NDArray[np.uint8]:
    packed = np.frombuffer(members.to_bytes((modulus + 7) // 8, "little"), dtype=np.uint8)
    return np.unpackbits(packed, count=modulus, bitorder="little")


def _repeated(costs: Ints, length: int) -> Ints:
    return costs if len(costs) == length else np.tile(costs, length // len(costs))


def _runs(members: int) -> Iterator[tuple[int, int]]:
    """The start and length of each run of members."""
    while members:
        lowest = members & -members
        carried = members + lowest
        start = lowest.bit_length() - 1
        yield start, (carried & -carried).bit_length() - 1 - start
        members &= carried


def _sums(first: int, second: int, modulus: int) -> int:
    """The set of all sums of a member of each."""
    sums = 0
    for start, length in _runs(first):
        smeared, covered = _rotated(second, start, modulus), 1
        while covered < length:
            step = min(covered, length - covered)
            smeared |= _rotated(smeared, step, modulus)
            covered += step
        sums |= smeared
    return sums


def _min_plus(first: Ints, second: Ints) -> Ints:
    """The cyclic min-plus convolution, looping only over the differences that beat their table's dearest."""
    modulus = len(first)
    first, second = sorted((first, second), key=lambda costs: np.count_nonzero(costs < costs.max()))
    dearest = int(first.max())
    least = np.full(modulus, min(dearest + int(second.min()), FORBIDDEN))
    windows = np.lib.stride_tricks.sliding_window_view(np.concatenate((second, second)), modulus)
    cheap = np.flatnonzero(first < dearest)
    rows = max(1, _BLOCK // modulus)
    for start in range(0, len(cheap), rows):
        block = cheap[start : start + rows]
        np.minimum(least, (windows[modulus - block] + first[block, None]).min(axis=0), out=least)
    return least
