"""Gaps as tables on the edges between nodes."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from pespsat.constraints import Gap
from pespsat.cost_tables.tied.ties import Bools, Equation, Ties
from pespsat.instance import Instance
from pespsat.values import Id, Ints


class Key(NamedTuple):
    """An edge. Its difference is the head's time less the tail's, or plus it if `mirrored`."""

    tail: int = 0
    head: int = 0
    mirrored: bool = False


CONSTANT = Key()


class Option(NamedTuple):
    """Holds if the edge has one of the `allowed` differences."""

    key: Key
    allowed: Bools


class Located(NamedTuple):
    """A gap by the positions of its events, with all that repeats of its head within the period."""

    tail: int
    head: int
    mirrored: bool
    lower: int
    repeats: tuple[int, ...]


class Placed(NamedTuple):
    gap: Located
    key: Key
    factor: int
    shift: int
    slacks: Ints
    """By the edge's difference."""


class Locator:
    def __init__(self, instance: Instance) -> None:
        self.period = instance.period
        self.periods: list[int] = [*instance.arrays.periods.tolist(), instance.period]
        self.positions: dict[Id, int] = {event.id: position for position, event in enumerate(instance.events)}
        self.positions[None] = len(instance.events)

    def __call__(self, gap: Gap) -> Located:
        tail, head = self.positions[gap.from_event], self.positions[gap.to_event]
        modulus = math.gcd(self.periods[tail], self.periods[head])
        return Located(tail, head, gap.mirrored, gap.lower, _within_period(gap.repeats, modulus, self.period))

    def equation(self, gap: Gap, repeat: int) -> Equation:
        tail, head, mirrored, lower, _ = self(gap)
        return Equation(tail, head, lower - repeat, mirrored)


def place_gaps(ties: Ties, gaps: Iterable[Located], period: int) -> list[Placed]:
    gaps = list(gaps)
    tails, heads, mirrored = np.array([gap[:3] for gap in gaps], dtype=np.int64).reshape(-1, 3).T
    rows = zip(gaps, *(column.tolist() for column in ties.place(tails, heads, mirrored > 0)), strict=True)
    return [
        Placed(gap, Key(*ends), factor, shift, _slacks(gap.repeats, factor, (shift - gap.lower) % period, period))
        for gap, *ends, factor, shift in rows
    ]


@lru_cache(1024)
def _within_period(repeats: tuple[int, ...], modulus: int, period: int) -> tuple[int, ...]:
    return tuple(sorted({time for repeat in repeats for time in range(repeat % modulus, period, modulus)}))


@lru_cache(512)
def _slacks(repeats: tuple[int, ...], factor: int, shift: int, period: int) -> Ints:
    """Each is the time since the last value at which one of the repeats fits exactly."""
    values, exact = (factor * np.arange(period) + shift) % period, np.sort(-np.array(repeats) % period)
    return (values - exact[np.searchsorted(exact, values, side="right") - 1]) % period  # type: ignore[no-any-return]
