"""An instance as a reduced network of cost tables."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pespsat._native.search import Network, Reduction
from pespsat.errors import TooLargeError
from pespsat.instance import Instance, Ints, Rational, to_rational
from pespsat.runtime.budget import Budget

Times = NDArray[np.int32]

MAX_TABLE_ENTRIES = 150_000_000
_EXACT_SUMS = 2**52


@dataclass(frozen=True)
class ReducedInstance:
    """The least cost of `network`, times `unit`, is the optimum; or at most the optimum, unless `exact`."""

    reduction: Reduction
    unit: Fraction
    exact: bool

    @property
    def network(self) -> Network:
        return self.reduction.network

    def value(self, cost: float) -> Rational:
        return to_rational(int(cost) * self.unit)

    def restore(self, times: NDArray[np.integer]) -> Ints:
        """The best times of all events, given those of the network's nodes."""
        return self.reduction.restore(times.astype(np.int32)).astype(np.int64)

    def project(self, times: Ints) -> Times:
        return self.reduction.project(times.astype(np.int32))


def reduce_instance(instance: Instance, objective: str, hard: NDArray[np.bool_], budget: Budget) -> ReducedInstance:
    """For any objective but travel time. `hard` marks the activities that must hold."""
    arrays = instance.arrays
    weights, unit, exact = _whole_weights(instance, objective)
    slopes = weights * (objective == "slack")
    failures = np.where(hard, np.inf, weights)
    matters = (slopes > 0) | ((arrays.spans < arrays.moduli - 1) & (failures > 0))
    if (entries := int(arrays.moduli[matters].sum())) > MAX_TABLE_ENTRIES:
        raise TooLargeError(
            f"the cost tables would have {entries:,} entries, past the limit of {MAX_TABLE_ENTRIES:,}; "
            "use a coarser time unit, or --objective feasibility"
        )
    columns = (arrays.tails, arrays.heads, arrays.moduli, arrays.lower % arrays.moduli, arrays.spans)
    tails, heads, moduli, lower, spans = (column[matters].astype(np.int32) for column in columns)
    whole = Network.from_activities(
        arrays.periods.astype(np.int32), tails, heads, moduli, lower, spans, slopes[matters], failures[matters]
    )
    return ReducedInstance(whole.reduce(budget), unit, exact)


def _whole_weights(instance: Instance, objective: str) -> tuple[NDArray[np.float64], Fraction, bool]:
    """Whole numbers whose sums doubles hold exactly, their unit, and whether none had to be rounded down."""
    arrays = instance.arrays
    if objective in ("feasibility", "violations"):
        return np.full(len(arrays.weights), float(objective == "violations")), Fraction(1), True
    common = math.gcd(*arrays.weights) or 1
    coarsening = sum(arrays.weights) // common * instance.period // _EXACT_SUMS + 1
    step = common * coarsening
    weights = np.array([weight // step for weight in arrays.weights], dtype=np.float64)
    return weights, Fraction(step, arrays.weight_scale), coarsening == 1
