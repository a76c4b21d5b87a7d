"""Large-neighbourhood search at the true resolution: disturb the best timetable, lift it again, and keep any gain."""

import threading

import numpy as np
from numpy.random import Generator

from pespsat.lifting.lifter import Lifted, Lifter
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import log_uniform

_CONFLICTS = 100
_CATCHING_SHARE = 0.6
# As shares of the period.
_LEAST_CATCH, _MOST_CATCH, _USUAL_SHIFT, _SLIP = 1 / 600, 1 / 40, 1 / 40, 1 / 240
_FEWEST_CAUGHT = 0.03


class NeighbourhoodSearch:
    """Any number of threads may call `step`."""

    def __init__(self, lifter: Lifter, start: Lifted) -> None:
        self.best, self._lifter = start, lifter
        self._period = lifter.translation.asked.instance.period
        self._trees = lifter.translation.unrolling.trees
        self._lock = threading.Lock()

    def step(self, rng: Generator, budget: Budget) -> None:
        """Either some transfers that are narrowly missed are to be caught, or one train run moves as a whole."""
        times, period, num_terms = self.best.times, self._period, len(self._lifter.costs.cycles)
        if rng.random() < _CATCHING_SHARE:
            is_wanted = rng.random(num_terms) < log_uniform(rng, _FEWEST_CAUGHT, 1)
            tolerance = is_wanted * round(period * log_uniform(rng, _LEAST_CATCH, _MOST_CATCH))
        else:
            times = times + (self._trees == rng.choice(self._trees)) * round(rng.normal() * period * _USUAL_SHIFT)
            tolerance = np.full(num_terms, round(period * _SLIP))
        lifted = self._lifter.lift(times, tolerance, _CONFLICTS, budget)
        with self._lock:
            if lifted and lifted.value <= self.best.value:
                self.best = lifted
