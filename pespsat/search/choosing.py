"""The steps of the search for an instance with constraints: the plain steps within a frame, in turn with new frames."""

import math
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from pespsat._native.search import Reduction
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import Annealer, Recipe, log_uniform
from pespsat.search.frames import Frames
from pespsat.structure.cost_tables import Times
from pespsat.structure.tied.ties import Bools

# In units of the scale. Crowded plans freeze at a fraction of the penalty, so it is low while the outline forms.
_LOW_PENALTY, _HOT, _WARM, _COLD = 60, 15, 1, 0.03
_SWEEPS_PER_SWEEP = 8
_ROUNDS, _FITTING_ROUNDS = 6, 3
_FEW_SWEEPS = 20
_REPLACING_SHARE, _REPLACED_LINES = 0.85, 20
_DONATED_SHARE = 0.4
_MERGES = 3


class FrameBreeder:
    """A `Breeder` on the times of tied nodes."""

    def __init__(self, frames: Frames, recipe: Recipe) -> None:
        self._frames, self._recipe = frames, recipe
        self._lenient = recipe._replace(penalty=_LOW_PENALTY)
        self._scale = recipe.scale_of(frames.base.reduce(Budget()).network)
        self._whole = Annealer(frames.base, self._scale, recipe)

    def cost(self, times: Times) -> float:
        return self._frames.cost(times)

    def distance(self, first: Times, second: Times) -> float:
        return self._whole.distance(first, second)

    def anneal(self, start: Times | None, sweeps: int, rng: Generator, budget: Budget) -> Times:
        if start is not None:
            return self.cross(start, start, sweeps, rng, budget)
        start = self._random_times(rng)
        return self._place(start, start, np.full(len(start), True), sweeps, rng, budget)

    def cross(self, host: Times, donor: Times, sweeps: int, rng: Generator, budget: Budget) -> Times:
        child = self._replace_lines(host, donor, rng, budget)
        times = child if self.cost(child) < math.inf else host
        for heats in pairwise(np.geomspace(log_uniform(rng, _WARM / 3, _HOT / 3), _COLD, _ROUNDS + 1)):
            reduction = self._frames.around(times, rng).reduce(budget)
            times = self._cool(
                reduction, times, self._recipe, _SWEEPS_PER_SWEEP * sweeps // _ROUNDS, heats, rng, budget
            )
        return times

    def merge(self, host: Times, donor: Times, rng: Generator, budget: Budget) -> Times:
        if rng.random() < _REPLACING_SHARE:
            child = self._replace_lines(host, donor, rng, budget)
            if self.cost(child) == math.inf:
                return host
            host, donor = child, host
        reduction = self._frames.around(host, rng).reduce(budget)
        annealer = Annealer(reduction.network, self._scale, self._recipe)
        child, other = reduction.project(host), reduction.project(donor)
        for _ in range(_MERGES):
            child = annealer.merge(child, other, rng, budget)
        shaken = annealer.cool(child, _FEW_SWEEPS, log_uniform(rng, _WARM / 3, _HOT / 3), _COLD, rng, budget)
        return reduction.restore(annealer.fuse([child, shaken], _FEW_SWEEPS, rng, budget))

    def _replace_lines(self, host: Times, donor: Times, rng: Generator, budget: Budget) -> Times:
        loose = self._frames.some_lines(rng, _REPLACED_LINES)
        start = np.where(loose, donor, host) if rng.random() < _DONATED_SHARE else host
        return self._place(start, host, loose, _FEW_SWEEPS, rng, budget)

    def _place(self, times: Times, host: Times, loose: Bools, sweeps: int, rng: Generator, budget: Budget) -> Times:
        """The loose nodes find their places as if no choice bound them, and settle into new choices. Then all yield."""
        elsewhere = np.where(loose, self._random_times(rng), times)
        rounds = _ROUNDS if loose.all() else 1
        sweeps = _SWEEPS_PER_SWEEP * sweeps // rounds
        is_donated = bool((times != host).any())
        first = (sweeps, (_HOT / 5, _WARM)) if is_donated else (3 * sweeps, (_HOT, _HOT / 3))
        later = [(sweeps, heats) for heats in pairwise(np.geomspace(_HOT / 3, _WARM, rounds + 1))]
        for number, (count, heats) in enumerate([first, *later]):
            reduction = self._frames.around(times, rng, None if number else loose).contract([times, elsewhere], budget)
            times = self._cool(reduction, times, self._lenient, count, heats, rng, budget)
        for _ in range(_FITTING_ROUNDS):
            if not budget.expired and self.cost(times) == math.inf:
                reduction = self._frames.around(times, rng).reduce(budget)
                times = self._cool(reduction, times, self._recipe, _FEW_SWEEPS, (_WARM / 3, _COLD), rng, budget)
        return times

    def _cool(
        self,
        reduction: Reduction,
        times: Times,
        recipe: Recipe,
        sweeps: int,
        heats: tuple[float, float],
        rng: Generator,
        budget: Budget,
    ) -> Times:
        annealer = Annealer(reduction.network, self._scale, recipe)
        return reduction.restore(annealer.cool(reduction.project(times), sweeps, *heats, rng, budget))

    def _random_times(self, rng: Generator) -> Times:
        times = rng.integers(self._frames.base.periods, dtype=np.int32)
        times[0] = 0
        return times
