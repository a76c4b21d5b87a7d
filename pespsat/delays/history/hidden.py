"""The law of a disturbance that a supplement of unknown size partly hides.

A step changes a train's delay by `disturbance - supplement + noise`, but a train that arrives on time shows only that
the change was no more than that. The disturbance comes with some chance, and is then exponential. All steps are weighed
on one grid of laws, and one whose own records cannot tell the laws apart follows what the other steps show.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

from pespsat.delays.history.correlation import Floats
from pespsat.delays.history.days import Delays

_FINEST = 6
_CHANCES = np.array([0, 0.005, 0.015, 0.03, 0.05, 0.08, 0.12, 0.17, 0.25, 0.35, 0.5, 0.7, 1])
_MEANS = np.geomspace(3, 1500, 50)
_OFFSETS = np.concatenate([np.arange(-480, -180, 30), np.arange(-180, 60, _FINEST), np.arange(60, 181, 20)])
"""Of the least change, from the least that was seen."""
_NOISES = (0.01, 5, 10, 17, 25, 40, 70)
_SAMPLES_FOR_NOISE = 100
_STRAY = 1e-6
_ROUNDS = 30
_BLOCK = 256
_GOLDEN_RATIO = (1 + 5**0.5) / 2


class StepDays(NamedTuple):
    """The days of one step, or of several that are alike. Times are seconds."""

    before: Delays
    after: Delays
    most_supplement: float


class Law(NamedTuple):
    chance: float
    expected: float
    """Over all days, with those without a disturbance."""
    supplement: float
    noise: float

    def disturbances(self, sample: StepDays) -> Floats:
        """One for each day: as seen, or from this law where the supplement or the noise has hidden it."""
        shown = sample.after - sample.before + self.supplement
        bounds = np.maximum(shown, 2 * self.noise)
        chance, mean = max(self.chance, 1e-9), max(self.expected, 1e-9) / max(self.chance, 1e-9)
        evenly = np.arange(1, len(shown) + 1) * _GOLDEN_RATIO % 1
        drawn = -mean * np.log(np.minimum((1 - evenly * (1 - chance * np.exp(-bounds / mean))) / chance, 1))
        return np.where((sample.after > 0) & (shown > 2 * self.noise), shown, drawn)


def fit_laws(samples: Sequence[StepDays], resolution: float) -> list[Law]:
    """`resolution` is that of the records' times."""
    if not samples:
        return []
    width = max(resolution, _FINEST)
    edges = np.concatenate([np.arange(-80, -20, 5), np.arange(-20, 50), np.round(np.geomspace(50, 1000, 25))]) + 0.5
    least, counts = map(np.array, zip(*(_counts(sample, width, edges) for sample in samples), strict=True))
    supplements = -(least[:, None] * width + _OFFSETS)
    most = np.array([sample.most_supplement for sample in samples])[:, None]
    allowed = (supplements >= 0) & (supplements <= np.maximum(most, -least[:, None] * width))
    some = slice(None, None, 1 + len(samples) // _SAMPLES_FOR_NOISE)
    best, table, blur = -np.inf, np.zeros(0, np.float32), 0.0
    for noise in _NOISES:
        tried = _table(edges * width, noise)
        if (fit := _likelihoods(counts[some], allowed[some], tried).max(axis=(1, 2)).sum()) > best:
            best, table, blur = fit, tried, max(noise, width / 3)
        elif noise > resolution:
            break
    likelihoods, expected_supplements = [], []
    for block in (slice(start, start + _BLOCK) for start in range(0, len(samples), _BLOCK)):
        logs = _likelihoods(counts[block], allowed[block], table)
        weights = np.exp(np.maximum(logs - logs.max(axis=(1, 2), keepdims=True), -60))
        likelihoods.append(weights.sum(axis=1))
        expected_supplements.append(np.einsum("sol,so->sl", weights, supplements[block].astype(np.float32)))
    return _laws(np.concatenate(likelihoods), np.concatenate(expected_supplements), blur)


def _counts(sample: StepDays, width: float, edges: Floats) -> tuple[float, NDArray[np.float32]]:
    """The least change seen, in widths; and from there, how many changes lie in each cell, or at most in it."""
    changes, bounds = np.round((sample.after - sample.before) / width), np.round(-sample.before / width)
    seen = changes > bounds
    least = np.quantile(changes[seen], 0.01, method="lower") if seen.any() else bounds.min()
    least = min(least, 0) if sample.most_supplement else 0
    parts = (np.searchsorted(edges, values - least) for values in (changes[seen], bounds[~seen]))
    return float(least), np.concatenate([np.bincount(part, minlength=len(edges) + 1) for part in parts]).astype(
        np.float32
    )


def _table(edges: Floats, noise: float) -> NDArray[np.float32]:
    """The logarithm of the chance of each entry of `_counts`, for each offset, chance and mean."""
    distances = (edges[:, None] - _OFFSETS)[:, :, None, None] / noise
    calm = special.ndtr(distances)
    rates = noise / _MEANS
    longer = np.exp(rates * (rates / 2 - distances) + special.log_ndtr(distances - rates))
    below = calm.astype(np.float32) - _CHANCES[:, None].astype(np.float32) * longer.astype(np.float32)
    below = np.concatenate([below, np.ones_like(below[:1])]).reshape(len(edges) + 1, -1)
    chances = np.concatenate([np.diff(below, axis=0, prepend=np.float32(0)), below])
    return np.asarray(np.log(np.maximum(chances, np.float32(_STRAY))))


def _likelihoods(
    counts: NDArray[np.float32], allowed: NDArray[np.bool_], table: NDArray[np.float32]
) -> NDArray[np.float32]:
    """Logarithms, by sample, offset and law."""
    logs = (counts @ table).reshape(len(counts), len(_OFFSETS), -1)
    return np.where(allowed[:, :, None], logs, np.float32(-1e30))


def _laws(likelihoods: NDArray[np.float32], weighted_supplements: NDArray[np.float32], noise: float) -> list[Law]:
    """Posterior means, under the mix of laws that fits all samples best (empirical Bayes)."""
    chances, means = (grid.ravel() for grid in np.meshgrid(_CHANCES, _MEANS, indexing="ij"))
    # At first, never, sometimes and always are equally likely; that also stays as the vote of one further sample.
    first = np.where((chances == 0) | (chances == 1), len(_CHANCES) - 2, 1.0)
    prior = first = first / first.sum()
    weights = likelihoods.astype(np.float64)
    for _ in range(_ROUNDS):
        prior = (prior * ((1 / (weights @ prior)) @ weights) + first) / (len(weights) + 1)
    totals = weights @ prior
    parts = (weights @ (prior * chances), weights @ (prior * chances * means), weighted_supplements @ prior)
    return [Law(chance, mean, rest, noise) for chance, mean, rest in (np.array(parts) / totals).T.tolist()]
