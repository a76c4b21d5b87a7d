"""The parents of the next generation: the cheapest timetables so far that differ enough from each other."""

import statistics

import numpy as np

from pespsat.search.population import Breeder, Individual

_SIZE = 10
_CANDIDATES = 60
_NICHE = 0.6
"""The least distance between members at the start, as a share of the usual one between unrelated timetables."""


class Elite:
    def __init__(self, breeder: Breeder) -> None:
        self.members: list[Individual] = []
        self._breeder = breeder
        self._natural_distance = 0.0

    def renew(self, newcomers: list[Individual], share_left: float) -> None:
        """The distance that members must keep falls with the share of the run that is left, so that it ends on one."""
        distinct = {member.cost: member for member in self.members + newcomers}
        candidates = [distinct[cost] for cost in sorted(distinct)[:_CANDIDATES]]
        if len(candidates) < 2:
            return
        distance = self._breeder.distance
        from_best = [distance(candidates[0].times, other.times) for other in candidates[1:]]
        self._natural_distance = max(self._natural_distance, statistics.median(from_best))
        apart = _NICHE * share_left * self._natural_distance
        chosen: list[Individual] = []
        for candidate in candidates:
            if len(chosen) < _SIZE and all(distance(candidate.times, other.times) >= apart for other in chosen):
                chosen.append(candidate)
        self.members = chosen

    def pick_two(self, rng: np.random.Generator) -> tuple[Individual, Individual]:
        """The cheaper first; the same one twice now and then."""
        members = self.members
        first, second = sorted(rng.integers(len(members), size=2))
        return members[first], members[second]
