"""An instance as a reduced network of cost tables."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pespsat._native.search import Network, Reduction
from pespsat.cost_tables.tied.asked import Requirements
from pespsat.cost_tables.tied.pinning import pinned
from pespsat.cost_tables.tied.tables import Tied
from pespsat.cost_tables.tied.ties import Ties
from pespsat.cost_tables.whole_weights import Scale, whole_weights
from pespsat.errors import TooLargeError
from pespsat.instance import Instance
from pespsat.runtime.budget import Budget
from pespsat.values import Ints, Rational, to_rational

Times = NDArray[np.int32]

MAX_TABLE_ENTRIES = 150_000_000


@dataclass(frozen=True)
class ReducedInstance:
    """The value of the least cost of `network` is the optimum; or at most that, where weights were rounded
    or constraints left out.
    """

    reduction: Reduction
    scale: Scale
    ties: Ties | None = None
    offset: Rational = 0

    @property
    def network(self) -> Network:
        return self.reduction.network

    def value(self, cost: float) -> Rational:
        return to_rational(self.scale.value(int(cost)) + self.offset)

    def restore(self, times: NDArray[np.integer]) -> Ints:
        """The best times of all events, given those of the network's nodes."""
        restored = self.reduction.restore(times.astype(np.int32)).astype(np.int64)
        return self.ties.restore(restored - restored[0]) if self.ties else restored

    def project(self, times: Ints) -> Times:
        return self.reduction.project(self.ties.project(times) if self.ties else times.astype(np.int32))


def relax(asked: Requirements, budget: Budget) -> ReducedInstance:
    """With as much of the constraints as plain tables can hold. Those cannot hold symmetry."""
    tied = Tied(asked, asked.ties([], symmetric=False))
    tables = ((key, table) for key, table in (*tied.tables.items(), *tied.price_tables()) if not key.mirrored)
    clock = 0 if asked.clock is None else int(tied.ties.nodes[asked.clock])
    network = tied.network(pinned(tables, clock, tied.period), False)
    return ReducedInstance(network.reduce(budget), Scale(tied.unit), tied.ties, tied.least_price)


def reduce_instance(instance: Instance, objective: str, hard: NDArray[np.bool_], budget: Budget) -> ReducedInstance:
    """For any objective but travel time. `hard` marks the activities that must hold."""
    arrays = instance.arrays
    if objective in ("feasibility", "violations"):
        costs, scale = [int(objective == "violations")] * len(arrays.weights), Scale()
    else:
        costs, scale = whole_weights(arrays.weights, arrays.weight_scale, instance.period)
    weights = np.array(costs, dtype=np.float64)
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
    return ReducedInstance(whole.reduce(budget), scale)
