"""How much a train gains from another's delay: nothing up to a buffer, and then in proportion."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.delays.history.correlation import Floats, orthonormal, without

_QUANTILES = np.array([0, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95])
_WORST_DAYS = 6
_LIMITS = 60 * np.array([1, 2, 3, 4, 5, 6, 8, 10, 15]) + 0.5
_CLEARLY_BETTER = 0.85
_STEEPEST = 1.25
_TRUST = 0.97
_DAYS_PER_STRAY = 60


class Response(NamedTuple):
    """Times are seconds."""

    buffer: float
    slope: float
    overlaps: bool
    """Whether a train that is late anyway loses less, as at a signal. Otherwise the two delays add up."""
    limit: float
    """The longest that the train waits. If more is asked, it leaves at once."""

    def effect(self, incoming: NDArray[np.floating], carried: NDArray[np.floating]) -> Floats:
        """Nothing on the days on which `incoming` is NaN."""
        asked = incoming - self.buffer
        return np.where(asked <= self.limit, self.slope * np.maximum(asked - self.overlaps * carried, 0), 0).astype(
            float
        )


def fit_response(incoming: Floats, carried: Floats, gains: Floats, basis: Floats) -> tuple[Response, float]:
    """By least squares beside the columns of `basis`; and the sum of squares that is left. `incoming` has no NaN."""
    # On a day on which the train was held, the two delays differ by exactly the buffer.
    worst = np.argsort(np.minimum(incoming - np.median(incoming), gains - np.median(gains)))[-_WORST_DAYS:]
    usual = np.sort(incoming)[(_QUANTILES * len(incoming)).astype(int)]
    buffers = np.unique(np.maximum(np.append(usual, (incoming - carried - gains)[worst]), 0))
    asked = incoming - buffers[:, None]
    effects = np.maximum(np.concatenate([asked - carried, asked]), 0)
    best, slope, left = _best(effects, gains, basis)
    response = Response(float(buffers[best % len(buffers)]), slope, best < len(buffers), np.inf)
    if np.any(gains[np.argsort(incoming)[-_WORST_DAYS:]] <= np.median(gains)):
        limited = np.maximum(asked - carried, 0) * (asked <= _LIMITS[:, None, None])
        best, slope, less = _best(limited.reshape(-1, len(gains)), gains, basis)
        if less < _CLEARLY_BETTER * left:
            limit, buffer = divmod(best, len(buffers))
            return Response(float(buffers[buffer]), slope, True, float(_LIMITS[limit])), less
    return response, left


def fit_without_strays(incoming: Floats, carried: Floats, gains: Floats, controls: Floats) -> Response:
    """Again without the days that fit worst. One wrong time of the source would else flatten the slope."""
    basis = orthonormal(controls)
    effect = fit_response(incoming, carried, gains, basis)[0].effect(incoming, carried)
    usual = np.argsort(abs(without(basis, gains - effect)))[: len(gains) - len(gains) // _DAYS_PER_STRAY]
    return fit_response(incoming[usual], carried[usual], gains[usual], orthonormal(controls[usual]))[0]


def _best(effects: Floats, gains: Floats, basis: Floats) -> tuple[int, float, float]:
    """The basis gets a little less than it could explain. If the source is always late, only that tells the buffer."""
    rest = gains - _TRUST * basis @ (gains @ basis)
    sizes = np.maximum(np.square(effects).sum(axis=1) - _TRUST * np.square(effects @ basis).sum(axis=1), 1e-3)
    products = effects @ rest
    slopes = np.clip(products / sizes, 0, _STEEPEST)
    explained = slopes * (2 * products - slopes * sizes)
    best = int(np.argmax(explained))
    return best, float(slopes[best]), float(rest @ gains - explained[best])
