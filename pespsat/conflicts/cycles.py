"""The arithmetic of a conflict that is one cycle."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pespsat.instance import Arrays
from pespsat.structure.clashing_cycles import steps_around


class Cycle(NamedTuple):
    """Round the cycle the durations add up to `lower..upper`, which holds no multiple of `modulus`."""

    signs: tuple[int, ...]
    """For each activity of the conflict: 1 if the cycle follows it, -1 if it runs against it."""
    lower: int
    upper: int
    modulus: int

    @property
    def shortfall(self) -> int:
        """The least that the bounds must widen in all."""
        return min(self.lower % self.modulus, -self.upper % self.modulus)

    def __str__(self) -> str:
        return self.in_words(str)

    def in_words(self, show: Callable[[int], str]) -> str:
        total = show(self.lower) if self.lower == self.upper else f"{show(self.lower)}..{show(self.upper)}"
        verdict = "which is no multiple of {}" if self.lower == self.upper else "and no multiple of {} lies between"
        return f"these durations add up to {total}, {verdict.format(show(self.modulus))}"


def as_cycle(arrays: Arrays, conflict: list[int]) -> tuple[list[int], Cycle | None]:
    """The activities in their order round the cycle, and its arithmetic; if they are no such cycle, as they were."""
    around = steps_around(arrays, np.array(conflict))
    if any(len(steps) != 2 for steps in around.values()):
        return conflict, None
    signs: dict[int, int] = {}
    event, lower = int(arrays.tails[conflict[0]]), 0
    while step := next((step for step in around[event] if step.position not in signs), None):
        signs[step.position] = 1 if arrays.tails[step.position] == event else -1
        event, lower = step.event, lower + step.least
    upper = lower + int(arrays.spans[conflict].sum())
    modulus = math.gcd(*arrays.moduli[conflict].tolist())
    if len(signs) < len(conflict) or upper // modulus * modulus >= lower:
        return conflict, None
    if (sum(signs.values()), lower + upper) < (0, 0):  # It reads better the other way round.
        signs, lower, upper = {position: -sign for position, sign in reversed(signs.items())}, -upper, -lower
    return list(signs), Cycle(tuple(signs.values()), lower, upper, modulus)
