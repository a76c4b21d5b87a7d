"""An objective on the times of a difference formula: a sum of slacks, each with a slope, and the excuses' weights."""

from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pespsat.constraints import Charge, Gap, Total
from pespsat.encodings.difference_logic.slacks import GapArrays
from pespsat.encodings.difference_logic.translation import DifferenceTranslation
from pespsat.encodings.difference_logic.windows import distinct_rows
from pespsat.passengers.routing import PassengerNetwork
from pespsat.values import Ints, Rational

Floats = NDArray[np.float64]


class Costs:
    """A term is the slack of an activity, or of a gap that has a price. Equal ones are merged.

    The arrays have an entry for each term. Safe to use from several threads.
    """

    def __init__(self, translation: DifferenceTranslation) -> None:
        asked, unrolling = translation.asked, translation.unrolling
        arrays = asked.instance.arrays
        self._passengers = PassengerNetwork(asked.instance) if asked.objective == "travel-time" else None
        weights = np.array(arrays.weights, np.float64) / arrays.weight_scale * (asked.objective == "slack")
        costly = self._passengers.activities if self._passengers else np.flatnonzero(weights)
        tails, heads, moduli = arrays.tails[costly], arrays.heads[costly], arrays.moduli[costly]
        starts = (arrays.lower[costly] + unrolling.offsets[tails] - unrolling.offsets[heads]) % moduli
        columns = unrolling.times[tails], unrolling.times[heads], moduli, starts
        distinct, self._term_of_activity = distinct_rows(*columns)

        priced = _priced_gaps(translation)
        located = [asked.locate(gap) for gap, _, _ in priced]
        gaps = GapArrays.of(unrolling, located, asked.instance.period)
        activities = (
            *(column[distinct] for column in columns[:3]),
            np.tile(starts[distinct, None], gaps.starts.shape[1]),
        )
        self.terms = GapArrays._make(map(np.concatenate, zip(activities, gaps, strict=True)))
        self.cycles = self.terms.moduli // np.array(
            [1] * len(distinct) + [len(gap.repeats) for gap in located], np.int64
        )
        """About how much slack a term has when it is just missed."""
        self.is_two_sided = np.array([False] * len(distinct) + [either for _, _, either in priced], np.bool_)
        merged = np.bincount(self._term_of_activity, weights[costly], len(distinct))
        self._slopes: Floats = np.append(merged, [float(price) for _, price, _ in priced])
        self.excuses = np.array([excuse for excuse, _ in translation.excuses.values()], np.int32)
        self._excuse_weights = np.array([float(weight) for _, weight in translation.excuses.values()])

    def slacks(self, times: Ints, tolerance: int | Ints = 0) -> Ints:
        """A term that is missed by at most the tolerance has a negative slack."""
        most = self.cycles // 2
        return self.terms.slacks(times, np.where(self.is_two_sided, most, np.minimum(tolerance, most)))

    def slopes(self, slacks: Ints) -> Floats:
        """For travel time, with the passengers on the routes that are shortest under these slacks."""
        if self._passengers is None:
            return self._slopes
        loads = self._passengers.route(slacks[self._term_of_activity].clip(0)).loads / self._passengers.scale
        return self._slopes + np.bincount(self._term_of_activity, loads, len(slacks))

    def value(self, times: Ints, is_excused: NDArray[np.bool_]) -> float:
        """The objective, up to a constant. The price of unevenly spaced vehicles is only nearly right."""
        slacks = abs(self.slacks(times))
        total = float((self._slopes * slacks).sum() + self._excuse_weights[is_excused].sum())
        if self._passengers:
            total += self._passengers.route(slacks[self._term_of_activity]).travel_time / self._passengers.scale
        return total


def _priced_gaps(translation: DifferenceTranslation) -> list[tuple[Gap, Rational, bool]]:
    """Each with its price for a unit of time, and whether it also costs to fall short."""
    priced: list[tuple[Gap, Rational, bool]] = []
    for item, _, price in translation.asked.asks:
        if price and isinstance(item, Charge):
            priced += [(gap, price, item.either_way) for gap in item.gaps]
        elif price and isinstance(item, Total):
            priced += [(gap, Fraction(price, walk.size), False) for walk in item.rounds for gap in walk.gaps]
    return priced
