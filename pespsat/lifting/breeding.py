"""The search on a grid, with each timetable judged by what it is worth at the true resolution."""

import math
from collections.abc import Callable
from functools import lru_cache

import numpy as np
from numpy.random import Generator

from pespsat.cost_tables.reduced import Times
from pespsat.lifting.lifter import Lifted
from pespsat.runtime.budget import Budget
from pespsat.search.population import Breeder
from pespsat.values import Ints

_REMEMBERED_LIFTS = 256


class LiftingBreeder:
    """A `Breeder` whose costs are those of the lifted timetables, so that no gain is a mere effect of rounding.

    :param unrounded: gives the events' times at the true resolution, which need not be feasible.
    """

    def __init__(
        self, on_grid: Breeder, unrounded: Callable[[Times], Ints], lift: Callable[[Ints], Lifted | None]
    ) -> None:
        self._on_grid, self._unrounded = on_grid, unrounded
        self._best: tuple[bytes, Lifted] | None = None
        self._lifts = lru_cache(_REMEMBERED_LIFTS)(lambda key: lift(unrounded(np.frombuffer(key, np.int32).copy())))

    def restore(self, times: Times) -> Ints:
        """The events' true times, which are feasible if the cost is finite."""
        lifted = self._lifted(times)
        return lifted.times if lifted else self._unrounded(times)

    def cost(self, times: Times) -> float:
        lifted = self._lifted(times)
        return lifted.value if lifted else math.inf

    def _lifted(self, times: Times) -> Lifted | None:
        """A second lift of the same times may end elsewhere, so the best one is never forgotten."""
        key, best = times.astype(np.int32).tobytes(), self._best
        lifted = best[1] if best and best[0] == key else self._lifts(key)
        if lifted and (self._best is None or lifted.value < self._best[1].value):
            self._best = key, lifted
        return lifted

    def distance(self, first: Times, second: Times) -> float:
        return self._on_grid.distance(first, second)

    def anneal(self, start: Times | None, sweeps: int, rng: Generator, budget: Budget) -> Times:
        return self._on_grid.anneal(start, sweeps, rng, budget)

    def cross(self, host: Times, donor: Times, sweeps: int, rng: Generator, budget: Budget) -> Times:
        return self._on_grid.cross(host, donor, sweeps, rng, budget)

    def merge(self, host: Times, donor: Times, rng: Generator, budget: Budget) -> Times:
        """A child that is worse on the grid is seldom worth its lift."""
        child = self._on_grid.merge(host, donor, rng, budget)
        return child if self._on_grid.cost(child) <= self._on_grid.cost(host) else host
