"""What the searches on one dispatching problem share: the best schedule, the bound and the budget."""

import math
import threading

from pespsat._native import dispatching as native
from pespsat.runtime.budget import Budget
from pespsat.values import Ints


class Standing:
    """Safe to use from several threads. `budget` also ends once the bound meets the value, or rules out all."""

    def __init__(self, limit: Budget) -> None:
        self.budget = limit.part()
        self.best: tuple[int, Ints] | None = None
        """The value, and the times of the schedule."""
        self.bound: float = 0
        self._lock = threading.Lock()

    @property
    def value(self) -> float:
        return self.best[0] if self.best else math.inf

    def offer(self, value: int, times: Ints) -> None:
        with self._lock:
            if value < self.value:
                self.best = value, times
                self._stop_if_done()

    def take_from(self, walk: native.Walk) -> None:
        if walk.best_cost < self.value:
            self.offer(walk.best_cost, walk.best_times())

    def prove_bound(self, bound: float) -> None:
        """Infinity says that there is no schedule."""
        with self._lock:
            self.bound = max(self.bound, bound)
            self._stop_if_done()

    def _stop_if_done(self) -> None:
        if self.bound > self.value:
            raise AssertionError("a schedule costs less than the proved bound; this is a fault in pespsat")
        if self.bound == self.value:
            self.budget.stop()
