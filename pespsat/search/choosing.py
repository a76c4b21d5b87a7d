"""The steps of the search for an instance with constraints: the plain steps within a frame, in turn with new frames."""

import math

import numpy as np
from numpy.random import Generator

from pespsat.runtime.budget import Budget
from pespsat.search.annealing import Annealer, Recipe, log_uniform
from pespsat.search.frames import Frames
from pespsat.structure.cost_tables import Times
from pespsat.structure.tied.ties import Bools

import os

P = lambda n, d: float(os.environ.get(n, d))
_FITTING_ROUNDS = int(P("ROUNDS", 6))
_FITTING_SWEEPS = int(P("FS", 4))
_WARM, _COLD = P("WARM", 0.1), P("COLD", 0.01)
_LOOSENING_SHARE = P("LS", 0.4)
_MERGES = int(P("MERGES", 4))
_MOST_LOOSE = P("ML", 0.1)


class _Framed:
    """An annealer on the reduced network of one frame."""

    def __init__(self, frames: Frames, times, rng, budget, scale, recipe, loose=None) -> None:
        self.reduction = frames.around(times, rng, loose).reduce(budget)
        self.annealer = Annealer(self.reduction.network, scale, recipe)
        self.start = self.reduction.project(times)


class FrameBreeder:
    """A `Breeder` on the times of tied nodes."""

    def __init__(self, frames: Frames, recipe: Recipe) -> None:
        self._frames, self._recipe = frames, recipe
        self._scale = recipe.scale_of(frames.base.reduce(Budget()).network)
        self._whole = Annealer(frames.base, self._scale, recipe)

    def cost(self, times: Times) -> float:
        return self._frames.cost(times)

    def distance(self, first: Times, second: Times) -> float:
        return self._whole.distance(first, second)

    def _in(self, times, rng, budget, loose=None):
        return _Framed(self._frames, times, rng, budget, self._scale, self._recipe, loose)

    def anneal(self, start: Times | None, sweeps: int, rng: Generator, budget: Budget) -> Times:
        if start is None:
            start = rng.integers(self._frames.base.periods, dtype=np.int32)
            start[0] = 0
            f = self._in(start, rng, budget, np.full(len(start), True))
        else:
            f = self._in(start, rng, budget)
        return self._fit(f.reduction.restore(f.annealer.anneal(f.start, sweeps, rng, budget)), rng, budget)

    def cross(self, host: Times, donor: Times, sweeps: int, rng: Generator, budget: Budget) -> Times:
        f = self._in(host, rng, budget, np.full(len(host), rng.random() < P("CL", 0.5)))
        child = f.annealer.cross(f.start, f.reduction.project(donor), sweeps, rng, budget)
        return self._fit(f.reduction.restore(child), rng, budget)

    def merge(self, host: Times, donor: Times, rng: Generator, budget: Budget) -> Times:
        loosening = rng.random() < _LOOSENING_SHARE
        f = self._in(host, rng, budget, self._frames.some_lines(rng, _MOST_LOOSE) if loosening else None)
        child, other = f.start, f.reduction.project(donor)
        for _ in range(_MERGES):
            child = f.annealer.merge(child, other, rng, budget)
        child = f.reduction.restore(child)
        return self._fit(child, rng, budget) if loosening else child

    def _fit(self, times: Times, rng: Generator, budget: Budget) -> Times:
        for _ in range(_FITTING_ROUNDS):
            f = self._in(times, rng, budget)
            times = f.reduction.restore(
                f.annealer.cool(f.start, _FITTING_SWEEPS, log_uniform(rng, _COLD, _WARM), _COLD, rng, budget)
            )
            if budget.expired or self.cost(times) < math.inf:
                break
        return times
