"""What one core does: rounds of simulated annealing, and on the first core the proofs between them."""

import math
from collections.abc import Iterator

from pespsat._native import dispatching as native
from pespsat.dispatching.network import OperationNetwork
from pespsat.dispatching.proofs import VISITS_PER_MOVE, Proofs
from pespsat.dispatching.standing import Standing

_MOVES_PER_STEP = 50
_MOVES_PER_SECOND = 5000
"""A usual figure, by which time is counted like work."""
_STEPS_OF_DESCENT, _LEAST_GAIN_OF_DESCENT = 4, 0.02
"""The first round has no heat, and ends once so many steps gain less than this share of the value."""
_ROUND_GROWTH = 3
_HOT, _COLD = 15, 0.2
"""The temperatures of a round, in units of the gap to the bound for each train. A move is greedy in itself, so it takes
this much heat to move a train's long wait. On long single lines, a start at about 0.5 ended some 8 % higher."""
_LEAST_SHARE_OF_PROOFS, _MOST_SHARE_OF_PROOFS = 0.1, 0.75
_MOVES_FOR_EASY_PROOFS = 15_000
"""After the first round, the proofs get their largest share for this long."""


class Searcher:
    """With a finite `work_limit`, in moves, nothing that it does depends on the clock."""

    def __init__(self, network: OperationNetwork, standing: Standing, seed: int, work_limit: float) -> None:
        self._network, self._standing, self._seed, self._work_limit = network, standing, seed, work_limit
        self._walk = native.Walk(network.compiled, seed)
        self._own_best = math.inf
        self._moves = 0.0
        self._easy_proofs_until = 0.0

    def run(self, with_proofs: bool) -> None:
        annealing = self._annealing()
        proofs = Proofs(self._network, self._standing, self._seed).turns() if with_proofs else None
        owed_to_proofs = 0.0
        while self._remaining > 0:
            before, share = self._spent, self._share_of_proofs
            if proofs and owed_to_proofs > 0:
                self._moves += next(proofs) / VISITS_PER_MOVE
                owed_to_proofs -= (1 - share) * (self._spent - before)
            else:
                self._moves += next(annealing)
                owed_to_proofs += share * (self._spent - before)

    @property
    def _spent(self) -> float:
        return self._moves if self._work_limit < math.inf else _MOVES_PER_SECOND * self._standing.budget.elapsed

    @property
    def _remaining(self) -> float:
        by_time = _MOVES_PER_SECOND * self._standing.budget.remaining
        return self._work_limit - self._moves if by_time and self._work_limit < math.inf else by_time

    @property
    def _share_of_proofs(self) -> float:
        """Proofs succeed where the bound comes near the value. Without a schedule, they may show that none exists."""
        if not self._standing.best or self._spent < self._easy_proofs_until:
            return _MOST_SHARE_OF_PROOFS
        nearness = (self._standing.bound / max(1, self._standing.value)) ** 3
        return max(_LEAST_SHARE_OF_PROOFS, _MOST_SHARE_OF_PROOFS * nearness)

    def _annealing(self) -> Iterator[float]:
        """Yields the moves made. Rounds grow longer, and the last takes all that is left."""
        standing = self._standing
        while not standing.best:
            if self._walk.load(self._network.empty_schedule(), standing.budget):
                standing.take_from(self._walk)
            yield self._network.num_trains
        start, value_before = self._spent, math.inf
        while standing.value < (1 - _LEAST_GAIN_OF_DESCENT) * value_before:
            value_before = standing.value
            yield from (self._step(0) for _ in range(_STEPS_OF_DESCENT))
        self._easy_proofs_until = self._spent + _MOVES_FOR_EASY_PROOFS
        length = max(_MOVES_PER_STEP, self._spent - start)
        while True:
            is_last = self._remaining < (1 + _ROUND_GROWTH) * length
            yield from self._round(max(1, self._remaining) if is_last else length)
            length *= _ROUND_GROWTH

    def _round(self, length: float) -> Iterator[float]:
        start, progress, self._own_best = self._spent, 0.0, math.inf
        while progress < 1:
            progress = min(1, (self._spent - start) / length)
            yield self._step(_HOT * (_COLD / _HOT) ** progress)

    def _step(self, heat: float) -> int:
        """It first goes over to the best schedule, at the start of a round or if another search has found that."""
        standing, walk = self._standing, self._walk
        assert standing.best
        value, times = standing.best
        if value < self._own_best:
            walk.load(times, standing.budget)
        gap = max(0, value - standing.bound)
        walk.anneal(_MOVES_PER_STEP, heat * gap / max(1, self._network.num_trains), standing.budget)
        standing.take_from(walk)
        self._own_best = walk.best_cost
        return _MOVES_PER_STEP
