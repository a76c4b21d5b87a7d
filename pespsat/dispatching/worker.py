"""What one core does: rounds of simulated annealing, and on the first core the proofs between them."""

import math
from collections.abc import Iterator

from pespsat._native import dispatching as native
from pespsat.dispatching.network import OperationNetwork
from pespsat.dispatching.proofs import VISITS_PER_MOVE, Proofs
from pespsat.dispatching.standing import Standing

_MOVES_PER_STEP = 100
_MOVES_PER_SECOND = 5000
"""A usual figure, by which time is counted like work."""
_FIRST_ROUND, _ROUND_GROWTH = 500, 3
_HOT, _COLD = 15, 0.2
"""The temperatures of a round, in units of the gap to the bound for each train. A move is greedy in itself, so it takes
this much heat to move a train's long wait. On long single lines, starting at 0.5 ended some 10 % higher."""
_LEAST_SHARE_OF_PROOFS, _MOST_SHARE_OF_PROOFS = 0.1, 0.75
_MOVES_FOR_EASY_PROOFS = 15_000


class Worker:
    """With a finite `work_limit`, in moves, nothing that it does depends on the clock."""

    def __init__(self, network: OperationNetwork, standing: Standing, seed: int, work_limit: float) -> None:
        self._network, self._standing, self._seed, self._work_limit = network, standing, seed, work_limit
        self._walk = native.Walk(network.compiled, seed)
        self._moves = 0.0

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
        if not self._standing.best:
            return 0.5
        nearness = (self._standing.bound / max(1, self._standing.value)) ** 3
        least = _MOST_SHARE_OF_PROOFS if self._spent < _MOVES_FOR_EASY_PROOFS else _LEAST_SHARE_OF_PROOFS
        return max(least, _MOST_SHARE_OF_PROOFS * nearness)

    def _annealing(self) -> Iterator[float]:
        """Yields the moves made. Rounds grow longer, and the last takes all that is left."""
        while not self._standing.best:
            if self._walk.load(self._network.empty_schedule(), self._standing.budget):
                self._standing.take_from(self._walk)
            yield self._network.num_trains
        length = _FIRST_ROUND
        while True:
            is_last = self._remaining < (1 + _ROUND_GROWTH) * length
            yield from self._round(self._remaining if is_last else length)
            length *= _ROUND_GROWTH

    def _round(self, length: float) -> Iterator[float]:
        """From the best schedule. It also goes on from each better one that another search finds."""
        standing, walk, start, adopted = self._standing, self._walk, self._spent, math.inf
        while standing.best:
            value, times = standing.best
            if value < adopted:
                walk.load(times, standing.budget)
            progress = min(1, (self._spent - start) / max(1, length))
            gap_per_train = (value - min(value, standing.bound)) / self._network.num_trains
            walk.anneal(_MOVES_PER_STEP, gap_per_train * _HOT * (_COLD / _HOT) ** progress, standing.budget)
            standing.take_from(walk)
            adopted = min(value, walk.best_cost)
            yield _MOVES_PER_STEP
            if progress == 1:
                return
