"""The steps of the search for an instance with constraints: the plain steps within a frame, in turn with new frames."""

import math
from itertools import pairwise

import numpy as np
from numpy.random import Generator

from pespsat._native.search import Reduction
from pespsat.cost_tables.reduced import Times
from pespsat.cost_tables.tied.ties import Bools
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import Annealer, Recipe, log_uniform
from pespsat.search.frames import Frames

_FREEZING = 0.25, 0.05
"""The temperatures, as shares of the penalty, between which the clashes of a crowded plan go."""
# In units of the scale. With a low penalty the costs have a say in where the lines freeze.
_LOW_PENALTY, _HOT, _WARM, _COLD = 60, 15, 1, 0.03
_SWEEPS_PER_SWEEP = 8
_FREEZING_ROUNDS, _POLISHING_ROUNDS, _FITTING_ROUNDS = 14, 6, 3
_FEW_SWEEPS = 20
_REPLACING_SHARE, _REPLACED_LINES = 0.85, 20
_DONATED_SHARE, _FITTED_SHARE = 0.4, 0.6
_MERGES = 3
_MENDED_RIVALS = 0.5, 6
_BLIND_SHARE = 0.15
"""Of steps that choose at random times. The reductions break ties alike each time, which would hide some choices."""


class FrameBreeder:
    """A `Breeder` on the times of tied nodes."""

    def __init__(self, frames: Frames, recipe: Recipe) -> None:
        self._frames, self._recipe = frames, recipe
        self._lenient = recipe._replace(penalty=_LOW_PENALTY)
        reduced = frames.base.reduce(Budget()).network
        self._scale = recipe.scale_of(reduced if reduced.mean_excesses.any() else frames.base)
        self._whole = Annealer(frames.base, self._scale, recipe)

    def cost(self, times: Times) -> float:
        return self._frames.cost(times)

    def distance(self, first: Times, second: Times) -> float:
        return self._whole.distance(first, second)

    def anneal(self, start: Times | None, sweeps: int, rng: Generator, budget: Budget) -> Times:
        if start is not None:
            return self.cross(start, start, sweeps, rng, budget)
        times = self.outline(sweeps, rng, budget, fitting=rng.random() < _FITTED_SHARE)
        return self._polish(times, sweeps, log_uniform(rng, _WARM / 3, _HOT / 3), rng, budget)

    def outline(self, sweeps: int, rng: Generator, budget: Budget, fitting: bool = True) -> Times:
        """Where the constraints leave room, the best timetables lie near those that know nothing of them."""
        times = self._random_times(rng)
        reduction = self._frames.around(times, rng, np.full(len(times), rng.random() > _BLIND_SHARE)).reduce(budget)
        heats = log_uniform(rng, _WARM, _HOT), _COLD
        times = self._cool(reduction, times, self._lenient, _SWEEPS_PER_SWEEP * sweeps, heats, rng, budget)
        times = self._fit(times, rng, budget) if fitting else times
        if self.cost(times) < math.inf:
            return times
        return self._fit(self._freeze(times, sweeps, rng, budget), rng, budget)

    def cross(self, host: Times, donor: Times, sweeps: int, rng: Generator, budget: Budget) -> Times:
        child = self.replace_lines(host, donor, rng, budget)
        return self._polish(child, sweeps, log_uniform(rng, _WARM / 3, _HOT / 3), rng, budget)

    def merge(self, host: Times, donor: Times, rng: Generator, budget: Budget) -> Times:
        if rng.random() < _REPLACING_SHARE:
            child = self.replace_lines(host, donor, rng, budget)
            if child is host:
                return host
            host, donor = child, host
        reduction = self._frames.around(host, rng).reduce(budget)
        annealer = Annealer(reduction.network, self._scale, self._recipe)
        child, other = reduction.project(host), reduction.project(donor)
        for _ in range(_MERGES):
            child = annealer.merge(child, other, rng, budget)
        shaken = annealer.cool(child, _FEW_SWEEPS, log_uniform(rng, _WARM / 3, _HOT / 3), _COLD, rng, budget)
        return reduction.restore(annealer.fuse([child, shaken], _FEW_SWEEPS, rng, budget))

    def replace_lines(self, host: Times, donor: Times, rng: Generator, budget: Budget) -> Times:
        """Some lines find their places as if no choice bound them, and settle into new choices. Then all yield.

        Gives the host where a clash is left.
        """
        loose = self._frames.some_lines(rng, _REPLACED_LINES)
        elsewhere = self._elsewhere(host, loose, rng)
        sweeps = _SWEEPS_PER_SWEEP * _FEW_SWEEPS
        times = np.where(loose, donor, host) if rng.random() < _DONATED_SHARE else host
        cool = log_uniform(rng, _WARM / 10, _HOT / 3)
        first = (sweeps, (cool, cool / 3)) if (times != host).any() else (3 * sweeps, (3 * cool + _WARM, cool))
        if is_blind := rng.random() < _BLIND_SHARE:
            times = np.where(loose, self._random_times(rng), host)
        for freed, (count, heats) in ((None if is_blind else loose, first), (None, (sweeps, (cool, cool / 5)))):
            reduction = self._frames.around(times, rng, freed).contract([times, *elsewhere], budget)
            times = self._cool(reduction, times, self._lenient, count, heats, rng, budget)
        times = self._fit(times, rng, budget)
        return times if self.cost(times) < math.inf else host

    def mend(self, times: Times, sweeps: int, tries: int, rng: Generator, budget: Budget) -> Times:
        """The lines that clash, and some that are in their way, find new places among the others."""
        clashing = self._frames.clashing(times, rng)
        for _ in range(tries):
            if clashing.any() and not budget.expired:
                loose = self._frames.lines_around(clashing, rng, log_uniform(rng, *_MENDED_RIVALS))
                mended = self._fit(self._freeze(times, sweeps, rng, budget, loose), rng, budget)
                if (left := self._frames.clashing(mended, rng)).sum() <= clashing.sum():
                    times, clashing = mended, left
        return times

    def _freeze(self, times: Times, sweeps: int, rng: Generator, budget: Budget, loose: Bools | None = None) -> Times:
        """Anneals the clashes away, with new choices in each round but the first, which has none.

        If `loose` nodes are given, the others stay.
        """
        penalty = log_uniform(rng, _LOW_PENALTY, self._recipe.penalty)
        recipe = self._recipe._replace(penalty=penalty)
        sweeps = _SWEEPS_PER_SWEEP * max(sweeps, _FEW_SWEEPS) // _POLISHING_ROUNDS
        heats = np.geomspace(*_FREEZING, _FREEZING_ROUNDS + 1) * penalty
        for number, pair in enumerate(pairwise([3 * heats[0], *heats])):
            if not budget.expired:
                if loose is None:
                    reduction = self._frames.around(times, rng, np.full(len(times), number == 0)).reduce(budget)
                else:
                    frame = self._frames.around(times, rng, loose & (number == 0))
                    reduction = frame.contract([times, *self._elsewhere(times, loose, rng)], budget)
                times = self._cool(reduction, times, recipe, sweeps * (1 if number else 8), pair, rng, budget)
        return times

    def _fit(self, times: Times, rng: Generator, budget: Budget) -> Times:
        """Chooses again until the constraints hold, if that comes soon."""
        for _ in range(_FITTING_ROUNDS):
            if not budget.expired and self.cost(times) == math.inf:
                reduction = self._frames.around(times, rng).reduce(budget)
                times = self._cool(reduction, times, self._recipe, _FEW_SWEEPS, (_WARM / 3, _COLD), rng, budget)
        return times

    def _polish(self, times: Times, sweeps: int, hot: float, rng: Generator, budget: Budget) -> Times:
        sweeps = _SWEEPS_PER_SWEEP * sweeps // _POLISHING_ROUNDS
        for heats in pairwise(np.geomspace(hot, _COLD, _POLISHING_ROUNDS + 1)):
            if not budget.expired:
                reduction = self._frames.around(times, rng).reduce(budget)
                times = self._cool(reduction, times, self._recipe, sweeps, heats, rng, budget)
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

    def _elsewhere(self, times: Times, loose: Bools, rng: Generator) -> list[Times]:
        """What these agree on is contracted. They are several, so that no loose edge agrees by chance."""
        return [np.where(loose, self._random_times(rng), times) for _ in range(3)]

    def _random_times(self, rng: Generator) -> Times:
        times = rng.integers(self._frames.base.periods, dtype=np.int32)
        times[0] = 0
        return times
