"""The search on a large network, one region at a time.

A population of whole timetables would be judged by sums in which one region's gain drowns in the luck of the others.
So each region has its own, and all workers take the regions in turn, in a few passes.
"""

import math
import threading
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat._native.search import Reduction
from pespsat.cost_tables.reduced import Times
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import Annealer
from pespsat.search.population import Breeder, Individual
from pespsat.search.strategy import SearchStage, TimetableSearch

_LEAST_NODES, _MOST_NODES = 300, 4500
_WEAK_SHARE = 0.04
_MOST_IGNORED_SHARE = 0.08
_OPENING_SHARE, _COUPLED_OPENING_SHARE = 0.03, 0.5
_ASSUMED_SECONDS = 120
_ENDS_OF_PASSES = (0.45, 0.7)
_GROWTH_WITHOUT_LIMIT = 2.5
_LEAST_SECONDS_PER_NODE = 1e-4
_LEAST_STEPS_PER_REGION = 20

Repair = Callable[[Times], Times | None]


def search_for(
    breeder: Breeder, budget: Budget, workers: int, work_limit: int | None, repair: Repair, stage: SearchStage
) -> "TimetableSearch | RegionalSearch":
    """By regions, if the network has several."""
    if isinstance(breeder, Annealer) and len(regions := regions_of(breeder)) > 1:
        return RegionalSearch(breeder, regions, budget, workers, work_limit, repair)
    return TimetableSearch(breeder, budget, workers, work_limit, repair, stage)


def regions_of(annealer: Annealer) -> list[Times]:
    """The nodes of each, in an order in which each is coupled most to those before it."""
    network = annealer.network
    if network.anchored or network.num_nodes < 2 * _LEAST_NODES:
        return [np.arange(network.num_nodes, dtype=np.int32)]
    strengths = annealer.strengths()
    names, labels = np.unique(network.regions(strengths, _LEAST_NODES, _MOST_NODES, _WEAK_SHARE), return_inverse=True)
    couplings = np.zeros((len(names), len(names)))
    np.add.at(couplings, (labels[network.tails], labels[network.heads]), strengths)
    regions, pull = [], np.zeros(len(names))
    for _ in names:
        regions.append(np.flatnonzero(labels == (chosen := pull.argmax())).astype(np.int32))
        pull += couplings[chosen] + couplings[:, chosen]
        pull[chosen] = -np.inf
    return regions


class _RegionVisit(NamedTuple):
    search: TimetableSearch
    reduction: Reduction


class RegionalSearch:
    """As `TimetableSearch`. It opens on the whole network, for an early answer."""

    def __init__(
        self,
        annealer: Annealer,
        regions: list[Times],
        budget: Budget,
        workers: int,
        work_limit: int | None,
        repair: Repair,
    ) -> None:
        self.best: Individual | None = None
        self.steps = 0
        self._annealer, self._regions = annealer, regions
        self._budget, self._workers, self._work_limit = budget.part(), workers, work_limit
        self._repair = repair
        self._unvisited = np.full(annealer.network.num_nodes, True)
        network = annealer.network
        self._edges = network.tails, network.heads, annealer.strengths(), network.forbidden_shares > 0
        self._seen: Individual | None = None
        self._heirs: list[list[Times]] = [[] for _ in regions]
        self._visits: Iterator[_RegionVisit] | None = None
        self._visit: _RegionVisit | None = None
        self._lock = threading.Lock()
        self._opening = self._search(annealer, self._opening_length(), repair, SearchStage())

    @property
    def finished(self) -> bool:
        return self._budget.expired or self.steps >= (self._work_limit or math.inf)

    def adopt(self, times: Times, rng: np.random.Generator) -> None:
        if not self._opening.finished:
            self._opening.adopt(times, rng)
        with self._lock:
            self._keep(Individual(self._annealer.cost(times), times))

    def step(self, rng: np.random.Generator) -> None:
        with self._lock:
            self.steps += 1
            if self.best is None and self._opening.finished:  # Regions need a timetable to start from.
                self._opening = self._search(self._annealer, self._left(), self._repair, SearchStage())
            elif self.best and self._opening.finished and (self._visit is None or self._visit.search.finished):
                self._visits = self._visits or self._tour(rng)
                self._visit = next(self._visits, None)
            visit = self._visit
        search = visit.search if visit else self._opening
        search.step(rng)
        with self._lock:
            # Each timetable of a region is whole, so one that comes late is still right.
            if (found := search.best) and found is not self._seen:
                self._seen, times = found, visit.reduction.restore(found.times) if visit else found.times
                self._keep(Individual(self._annealer.cost(times), times))

    def _keep(self, member: Individual) -> None:
        if member.cost < (self.best.cost if self.best else math.inf):
            self.best = member

    def _left(self) -> float:
        return self._work_limit - self.steps + 1 if self._work_limit else self._budget.remaining

    def _opening_length(self) -> float:
        """Regions that are strongly coupled need an outline of the whole first."""
        tails, heads, strengths, forbid = self._edges
        labels = np.zeros(len(self._unvisited), np.int64)
        for label, region in enumerate(self._regions):
            labels[region] = label
        is_weak = strengths[(labels[tails] != labels[heads]) & ~forbid].sum() <= _WEAK_SHARE * strengths[~forbid].sum()
        total = self._left() if self._left() < math.inf else _ASSUMED_SECONDS
        return total * (_OPENING_SHARE if is_weak else _COUPLED_OPENING_SHARE)

    def _search(self, annealer: Annealer, length: float, repair: Repair, leg: SearchStage) -> TimetableSearch:
        budget = self._budget.part(math.inf if self._work_limit else length)
        return TimetableSearch(annealer, budget, self._workers, self._work_limit and max(1, round(length)), repair, leg)

    def _tour(self, rng: np.random.Generator) -> Iterator[_RegionVisit]:
        total, nodes = self._left(), self._annealer.network.num_nodes
        for length, after in self._passes(total):
            leg = (
                SearchStage((), (after + length) / total, after / total)
                if total < math.inf
                else SearchStage((), 0.5, 0)
            )
            nodes_left = nodes
            for index, region in enumerate(self._regions):
                rest = self._left() - after if total < math.inf else length * nodes_left / nodes
                yield from self._search_region(index, rest * len(region) / nodes_left, leg, rng)
                nodes_left -= len(region)

    def _passes(self, total: float) -> Iterator[tuple[float, float]]:
        """The length of each, and what is to be left after it."""
        least = _LEAST_SECONDS_PER_NODE * self._annealer.network.num_nodes / self._workers
        if self._work_limit:
            least = _LEAST_STEPS_PER_REGION * len(self._regions)
        while total == math.inf:
            yield (least := least * _GROWTH_WITHOUT_LIMIT), 0
        ends = [total * share for share in _ENDS_OF_PASSES]
        start = 0.0
        for end in (*(end for end in ends if end >= least), total):
            yield end - start, total - end
            start = end

    def _search_region(
        self, index: int, length: float, leg: SearchStage, rng: np.random.Generator
    ) -> Iterator[_RegionVisit]:
        assert self.best is not None
        reduction = self._annealer.network.restrict(
            self._regions[index], self.best.times, self._ignored_edges(index), self._budget
        )
        annealer = self._annealer.on(reduction.network)
        # The rest of the network has changed since the heirs were made.
        parents = [annealer.settle(reduction.project(times), 0, rng, self._budget) for times in self._heirs[index]]
        members = [Individual(cost, times) for times in parents if (cost := annealer.cost(times)) < math.inf]
        search = self._search(annealer, length, lambda _: None, leg._replace(parents=members))
        search.adopt(reduction.project(self.best.times), rng)
        yield _RegionVisit(search, reduction)
        self._heirs[index] = [reduction.restore(member.times) for member in search.heirs()]

    def _ignored_edges(self, index: int) -> NDArray[np.bool_]:
        """Weak ones to regions that are still rough. Neighbours that adapt to each other's faults seldom let go."""
        tails, heads, strengths, forbid = self._edges
        inside = np.full(len(self._unvisited), False)
        inside[self._regions[index]] = True
        self._unvisited &= ~inside
        loose = (inside[tails] | inside[heads]) & ~forbid
        ignored: NDArray[np.bool_] = loose & (self._unvisited[tails] | self._unvisited[heads])
        ignored &= strengths[ignored].sum() <= _MOST_IGNORED_SHARE * strengths[loose].sum()
        return ignored
