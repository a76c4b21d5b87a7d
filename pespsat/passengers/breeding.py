"""Annealing and merging for travel time: the search's own steps on passenger loads, in turn with routing.

Weighting each activity by its present load overrates the present routes, since passengers whose transfer gets worse
would go another way. So the loads are blurred over routes that are nearly shortest, and a transfer counts only the
wait for the next train of the line. Candidates are judged by their true travel time.
"""

import functools
import itertools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from pespsat._native.search import Network
from pespsat.cost_tables.reduced import Times
from pespsat.cost_tables.tied.asked import Requirements
from pespsat.cost_tables.tied.tables import Tied
from pespsat.cost_tables.tied.ties import Bools, Ties
from pespsat.cost_tables.whole_weights import note_spread
from pespsat.passengers.costs import LoadedCosts, find_services, pooled_moduli
from pespsat.passengers.routing import Floats, PassengerNetwork, Routing
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import FOR_SLOPES, Annealer, log_uniform
from pespsat.search.choosing import FrameBreeder
from pespsat.search.frames import Frames, Surcharges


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
_FITTING_ROUNDS = 4
_MEMORY = 0.6
# Steps cost more here than for slack, so the population had better be smaller, and its first members better.
_SWEEPS_PER_SWEEP = 6
_MUTATIONS_PER_SWEEP = 0.4
_MUTATION_SHARE = 0.5
_CHOOSING_SHARE = 0.4
_BLURRING_SHARE = 0.2
_MUTATION_SWEEPS = 20
_MERGES_PER_COMBINATION = (3, 30)
_MARGINS = (1.03, 1.003)
_REMEMBERED_ROUTINGS = 128


class RoutingBreeder:
    """A `Breeder` on the times of tied nodes."""

    def __init__(self, asked: Requirements, ties: Ties, surcharges: Surcharges = ()) -> None:
        instance, self._ties = asked.instance, ties
        self._arrays = arrays = instance.arrays
        self._passengers = passengers = PassengerNetwork(instance)
        arcs = passengers.activities
        services = find_services(instance)
        moduli = pooled_moduli(arrays, arcs[passengers.changes], services.intervals)
        self._pooled = LoadedCosts(arrays, ties, moduli, arcs)
        self._plain = LoadedCosts(arrays, ties, arrays.moduli, arcs)
        self._moduli = moduli[arcs]
        self._longest_waits = np.minimum(arrays.spans + 1, moduli)[arcs] * passengers.changes
        self._services = services.numbers[np.stack([arrays.tails[arcs], arrays.heads[arcs]])]
        self._service_numbers = services.numbers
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
        unit = 1 / Fraction(self._unit * passengers.scale)
        self._frames = Frames(Tied(asked, ties, unit), surcharges) if asked.asks or surcharges else None
        self._chooser = None
        """Chooses anew on the weights of shortest routes, which is far quicker than on loads."""
        if self._frames and self._frames.has_choices:
            weighted = Tied(Requirements(instance, "slack", asked.hard), ties)
            self._chooser = FrameBreeder(Frames(weighted, surcharges), FOR_SLOPES)
        none, periods = np.zeros(0, np.int32), ties.node_periods.astype(np.int32)
        self._empty = Network.from_activities(periods, none, none, none, none, none, np.zeros(0), np.zeros(0))
        self._remembered = functools.lru_cache(_REMEMBERED_ROUTINGS)(self._route_anew)

    def cost(self, times: Times) -> float:
        return self._route(times).travel_time

    def distance(self, first: Times, second: Times) -> float:
        change = (self._slacks(first) - self._slacks(second)) % self._moduli
        return float((np.minimum(change, self._moduli - change) * self._usual_loads).sum())

    def anneal(self, start: Times | None, sweeps: int, rng: Generator, budget: Budget) -> Times:
        if start is None and self._chooser:
            start = self._chooser.anneal(None, sweeps, rng, budget)
        times = self._ties.project(rng.integers(self._arrays.periods)) if start is None else start
        waits = self._longest_waits * rng.uniform(0, rng.uniform(0.1, 0.5), len(self._moduli))
        loads = (self._usual_loads + self._passengers.route(waits).loads) / 2
        return self._reshape(times, loads, sweeps, _HOT, rng, budget)

    def cross(self, host: Times, donor: Times, sweeps: int, rng: Generator, budget: Budget) -> Times:
        loads = _blend(self._route(host).loads, self._route(donor).loads, rng)
        host = self._chooser.replace_lines(host, donor, rng, budget) if self._chooser else host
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
        times = self._settle(self._fit(times, loads, rng, budget), self._plain, rng, budget)
        for _ in range(round(_MUTATIONS_PER_SWEEP * sweeps)):
            if budget.expired or self.cost(times) == math.inf:
                break
            times = min(times, self.mutant(times, rng, budget), key=self.cost)
        return times

    def merge(self, host: Times, donor: Times, rng: Generator, budget: Budget) -> Times:
        mutating = rng.random() < _MUTATION_SHARE
        if self._chooser and rng.random() < _CHOOSING_SHARE:
            child = self._settle(self._chooser.replace_lines(host, donor, rng, budget), self._pooled, rng, budget)
        else:
            child = self._mutate(host, rng, budget) if mutating else self._combine(host, donor, rng, budget)
        return self._refine(child, host, rng, budget)

    def mutant(self, host: Times, rng: Generator, budget: Budget) -> Times:
        """What `merge` does without a donor."""
        return self._refine(self._mutate(host, rng, budget), host, rng, budget)

    def _combine(self, host: Times, donor: Times, rng: Generator, budget: Budget) -> Times:
        loads = _blend(self._route(host).loads, self._route(donor).loads, rng)
        reduction = self._pooled.network(loads * self._unit, self._frame(host, rng)).reduce(budget)
        host, donor = reduction.project(host), reduction.project(donor)
        annealer = Annealer(reduction.network, self._scale)
        for _ in range(round(log_uniform(rng, *_MERGES_PER_COMBINATION))):
            host = annealer.merge(host, donor, rng, budget)
        return reduction.restore(host)

    def _mutate(self, times: Times, rng: Generator, budget: Budget) -> Times:
        """Cools on the loads for blurred slacks, or as if a few services had yet to be placed."""
        slacks, loose = self._slacks(times), None
        if rng.random() < _BLURRING_SHARE:
            blurred = self._passengers.route(slacks * rng.uniform(0, 2, len(slacks)))
            loads = _blend(self._route(times).loads, blurred.loads, rng)
        else:
            chosen = rng.integers(self._num_services, size=round(log_uniform(rng, 1, 2 + self._num_services / 4)))
            freed = np.bincount(chosen, minlength=self._num_services) > 0
            loose = np.bincount(self._ties.nodes[:-1], freed[self._service_numbers], len(times)) > 0
            expected = self._longest_waits * rng.uniform(0, 0.4) + slacks * rng.uniform(0, 0.4)
            loads = self._passengers.route(np.where(freed[self._services].any(axis=0), expected, slacks)).loads
        cooling = _Cooling(_MUTATION_SWEEPS, log_uniform(rng, _COLD, _WARM), _COLD / 2)
        return self._fit(self._cool(times, self._pooled, loads, cooling, rng, budget, loose), loads, rng, budget)

    def _fit(self, times: Times, loads: Floats, rng: Generator, budget: Budget) -> Times:
        """Chooses again until the constraints hold, if that comes soon."""
        for _ in range(_FITTING_ROUNDS if self._frames else 0):
            if not budget.expired and self.cost(times) == math.inf:
                times = self._cool(times, self._pooled, loads, _SETTLING, rng, budget)
        return times

    def _frame(self, times: Times, rng: Generator, loose: Bools | None = None) -> Network:
        return self._frames.around(times, rng, loose) if self._frames else self._empty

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
        self,
        times: Times,
        costs: LoadedCosts,
        loads: Floats,
        cooling: _Cooling,
        rng: Generator,
        budget: Budget,
        loose: Bools | None = None,
    ) -> Times:
        reduction = costs.network(loads * self._unit, self._frame(times, rng, loose)).reduce(budget)
        cooled = Annealer(reduction.network, self._scale).cool(reduction.project(times), *cooling, rng, budget)
        return reduction.restore(cooled)

    def _slacks(self, times: Times) -> Floats:
        return self._arrays.slacks(self._ties.restore(times))[self._passengers.activities].astype(np.float64)

    def _route(self, times: Times) -> Routing:
        return self._remembered(times.tobytes())

    def _route_anew(self, key: bytes) -> Routing:
        times = np.frombuffer(key, np.int32).copy()
        slacks = self._arrays.slacks(self._ties.restore(times))
        routing = self._passengers.route(slacks[self._passengers.activities])
        extra = self._frames.cost(times) / self._unit if self._frames else 0
        return routing._replace(
            travel_time=routing.travel_time + extra if (slacks <= self._arrays.spans).all() else math.inf
        )


def _blend(first: Floats, second: Floats, rng: Generator) -> Floats:
    return first + rng.random() * (second - first)
