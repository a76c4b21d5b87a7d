"""Annealing and merging for travel time: the search's own steps on passenger loads, in turn with routing.

Weighting each activity by its present load overrates the present routes, since passengers whose transfer gets worse
would go another way. So the loads are blurred over routes that are nearly shortest, and a transfer counts only the
wait for the next train of the line. Candidates are judged by their true travel time.
"""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespsat.instance import Instance
from pespsat.passengers.costs import LoadedCosts, Skeleton, find_services, pooled_moduli
from pespsat.passengers.routing import Floats, PassengerNetwork, Routing
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import Annealer, log_uniform
from pespsat.structure.cost_tables import Times
from pespsat.structure.whole_weights import note_spread


class _Cooling(NamedTuple):
    sweeps: int
    hot: float
    cold: float


# Tables hold whole numbers, so loads are scaled to this many passengers.
_PASSENGERS = 1e7
_UNSEEN = 1e-3
# In units of the scale, which is half of what a service's transfers cost at random times.
_HOT, _REHEATED, _WARM, _COLD = 1.0, 0.3, 0.1, 0.005
_SETTLING = _Cooling(8, _COLD, _COLD / 10)
_ROUNDS = 10
_MEMORY = 0.6
# Steps cost more here than for slack, so the population had better be smaller, and its first members better.
_SWEEPS_PER_SWEEP = 6
_MUTATIONS_PER_SWEEP = 0.4
_MUTATION_SHARE = 0.5
_BLURRING_SHARE = 0.2
_MUTATION_SWEEPS = 20
_MERGES_PER_COMBINATION = (3, 30)
_MARGINS = (1.03, 1.003)
_REMEMBERED_ROUTINGS = 128


class RoutingBreeder:
    """A `Breeder` on the times of all events."""

    def __init__(self, instance: Instance) -> None:
        self._arrays = arrays = instance.arrays
        self._passengers = passengers = PassengerNetwork(instance)
        arcs = passengers.activities
        services = find_services(instance)
        moduli = pooled_moduli(arrays, arcs[passengers.changes], services.intervals)
        self._skeleton = Skeleton(arrays)
        self._pooled = LoadedCosts(self._skeleton, moduli, arcs)
        self._plain = LoadedCosts(self._skeleton, arrays.moduli, arcs)
        self._moduli = moduli[arcs]
        self._longest_waits = np.minimum(arrays.spans + 1, moduli)[arcs] * passengers.changes
        self._services = services.numbers[np.stack([arrays.tails[arcs], arrays.heads[arcs]])]
        self._num_services = int(services.numbers.max(initial=0)) + 1
        self._unit = _PASSENGERS / max(passengers.passengers.sum(), 1)
        if lost := [
            trip.passengers for trip in passengers.trips if trip.passengers * passengers.scale * self._unit < _UNSEEN
        ]:
            note_spread(len(lost), max(lost), max(trip.passengers for trip in passengers.trips))
        self._least_cost = passengers.route(np.zeros(len(arcs))).travel_time
        self._usual_loads = passengers.route(self._longest_waits / 5).loads
        transfer_cost = float((self._usual_loads * self._longest_waits).sum()) * self._unit / 2
        self._scale = max(transfer_cost / self._num_services / 2, _PASSENGERS / 1000)
        self._remembered = functools.lru_cache(_REMEMBERED_ROUTINGS)(self._route_anew)

    def cost(self, times: Times) -> float:
        return self._route(times).travel_time

    def distance(self, first: Times, second: Times) -> float:
        change = (self._slacks(first) - self._slacks(second)) % self._moduli
        return float((np.minimum(change, self._moduli - change) * self._usual_loads).sum())

    def anneal(self, start: Times | None, sweeps: int, rng: Generator, budget: Budget) -> Times:
        times = rng.integers(self._arrays.periods, dtype=np.int32) if start is None else start
        waits = self._longest_waits * rng.uniform(0, rng.uniform(0.1, 0.5), len(self._moduli))
        loads = (self._usual_loads + self._passengers.route(waits).loads) / 2
        return self._reshape(times, loads, sweeps, _HOT, rng, budget)

    def cross(self, host: Times, donor: Times, sweeps: int, rng: Generator, budget: Budget) -> Times:
        loads = _blend(self._route(host).loads, self._route(donor).loads, rng)
        return self._reshape(host, loads, sweeps, _REHEATED, rng, budget)

    def _reshape(self, times: Times, loads: Floats, sweeps: int, heat: float, rng: Generator, budget: Budget) -> Times:
        """Cools with loads that follow the timetable, and then keeps what mutations improve."""
        rounds = min(_ROUNDS, 1 + sweeps // 3)
        for hot, cold in itertools.pairwise(np.geomspace(heat * log_uniform(rng, 0.5, 2), _COLD, rounds + 1)):
            cooling = _Cooling(_SWEEPS_PER_SWEEP * sweeps // rounds, hot, cold)
            times = self._cool(times, self._pooled, loads, cooling, rng, budget)
            if budget.expired:
                return times
            loads = _MEMORY * loads + (1 - _MEMORY) * self._route(times).loads
        times = self._settle(times, self._plain, rng, budget)
        for _ in range(round(_MUTATIONS_PER_SWEEP * sweeps)):
            if budget.expired:
                break
            times = min(times, self._refine(self._mutate(times, rng, budget), times, rng, budget), key=self.cost)
        return times

    def merge(self, host: Times, donor: Times, rng: Generator, budget: Budget) -> Times:
        mutating = rng.random() < _MUTATION_SHARE
        child = self._mutate(host, rng, budget) if mutating else self._combine(host, donor, rng, budget)
        return self._refine(child, host, rng, budget)

    def _combine(self, host: Times, donor: Times, rng: Generator, budget: Budget) -> Times:
        loads = _blend(self._route(host).loads, self._route(donor).loads, rng)
        reduction = self._pooled.network(loads * self._unit).reduce(budget)
        host, donor = (reduction.project(self._skeleton.project(times)) for times in (host, donor))
        annealer = Annealer(reduction.network, self._scale)
        for _ in range(round(log_uniform(rng, *_MERGES_PER_COMBINATION))):
            host = annealer.merge(host, donor, rng, budget)
        return self._skeleton.restore(reduction.restore(host))

    def _mutate(self, times: Times, rng: Generator, budget: Budget) -> Times:
        """Cools on the loads for blurred slacks, or as if a few services had yet to be placed."""
        slacks = self._slacks(times)
        if rng.random() < _BLURRING_SHARE:
            blurred = self._passengers.route(slacks * rng.uniform(0, 2, len(slacks)))
            loads = _blend(self._route(times).loads, blurred.loads, rng)
        else:
            chosen = rng.integers(self._num_services, size=round(log_uniform(rng, 1, 2 + self._num_services / 4)))
            freed = np.bincount(chosen, minlength=self._num_services) > 0
            expected = self._longest_waits * rng.uniform(0, 0.4) + slacks * rng.uniform(0, 0.4)
            loads = self._passengers.route(np.where(freed[self._services].any(axis=0), expected, slacks)).loads
        cooling = _Cooling(_MUTATION_SWEEPS, log_uniform(rng, _COLD, _WARM), _COLD / 2)
        return self._cool(times, self._pooled, loads, cooling, rng, budget)

    def _refine(self, child: Times, parent: Times, rng: Generator, budget: Budget) -> Times:
        """Fits the child to its own routes, as long as it has a chance to beat the parent."""
        for costs, margin in zip((self._pooled, self._plain), _MARGINS, strict=True):
            if not budget.expired and self.cost(child) - self._least_cost < margin * (
                self.cost(parent) - self._least_cost
            ):
                child = self._settle(child, costs, rng, budget)
        return child

    def _settle(self, times: Times, costs: LoadedCosts, rng: Generator, budget: Budget) -> Times:
        return min(self._cool(times, costs, self._route(times).loads, _SETTLING, rng, budget), times, key=self.cost)

    def _cool(
        self, times: Times, costs: LoadedCosts, loads: Floats, cooling: _Cooling, rng: Generator, budget: Budget
    ) -> Times:
        reduction = costs.network(loads * self._unit).reduce(budget)
        start = reduction.project(self._skeleton.project(times))
        cooled = Annealer(reduction.network, self._scale).cool(start, *cooling, rng, budget)
        return self._skeleton.restore(reduction.restore(cooled))

    def _slacks(self, times: Times) -> Floats:
        return self._arrays.slacks(times.astype(np.int64))[self._passengers.activities].astype(np.float64)

    def _route(self, times: Times) -> Routing:
        return self._remembered(times.tobytes())

    def _route_anew(self, times: bytes) -> Routing:
        slacks = self._arrays.slacks(np.frombuffer(times, np.int32).astype(np.int64))
        routing = self._passengers.route(slacks[self._passengers.activities])
        return routing if (slacks <= self._arrays.spans).all() else routing._replace(travel_time=math.inf)


def _blend(first: Floats, second: Floats, rng: Generator) -> Floats:
    return first + rng.random() * (second - first)
