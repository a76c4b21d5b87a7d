"""The search for shifts of whole lines that shorten the journeys of a day.

Routing a day is slow, and annealing on the loads of its transfers is quick. So each step anneals on loads, and a
routing then judges the outcome. Loads are blended with those of other timetables, since a transfer that is bad today
has few passengers today.
"""

import math
import threading
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from pespsat._native.search import Network
from pespsat.journeys import LOST_SECONDS, Journeys
from pespsat.planning.gtfs.retiming.routing import DayRouter
from pespsat.planning.gtfs.retiming.transfer_loads import JOURNEY_MINUTE, Loads, with_windows
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import Annealer, log_uniform
from pespsat.values import Ints

_SCATTERINGS, _SCATTER_MINUTES = 6, 15
_LEARNING = 0.01
_FIRST_RESHAPES, _RESHAPING_SHARE, _ROUNDS, _FOLLOWING = 2, 0.1, 10, 0.4
_SWEEPS = 30
_REGION_SHARE, _PUSH_SHARE, _REFINING_BLEND = 0.3, 0.3, 0.3
# In units of the loads' scale.
_HOT, _WARM, _COLD = 1.0, 0.3, 0.005
_PUSH, _HOPELESS, _PROMISING = 20, 0.7, 0.3


class Trial(NamedTuple):
    cost: float
    shifts: Ints
    loads: Loads


class Retiming:
    """Safe to use from several threads. Shifts are minutes, by node."""

    def __init__(self, router: DayRouter, journeys: Journeys, intervals: Ints) -> None:
        """`intervals` are those of the nodes, and 0 for node 0. Only journeys that are possible today count."""
        self._router, self._journeys, self._intervals = router, journeys, intervals
        today, _ = router.route(0 * intervals, journeys, np.zeros(len(journeys.times), np.bool_))
        self.counted = today < np.inf
        self._longest = today[self.counted] + LOST_SECONDS
        self._lock = threading.Lock()
        self.steps = 0

    def begin(self, rules: Network, shifts: Ints, rng: Generator, budget: Budget) -> None:
        """`rules` has all costs but the journeys'."""
        self._rules, self._cycle, self._seen = rules, int(rules.periods[0]), {shifts.tobytes()}
        self.best = self._try(shifts)
        self._usual = self.best.loads
        for count in range(2, 2 + _SCATTERINGS):
            if not budget.expired:
                scattered = rng.integers(-_SCATTER_MINUTES, _SCATTER_MINUTES + 1, len(shifts)) * (self._intervals > 0)
                self._usual = self._usual.blend(self._try(scattered).loads, 1 / count)

    def step(self, rng: Generator, budget: Budget) -> None:
        with self._lock:
            self.steps += 1
            is_early = self.steps <= _FIRST_RESHAPES
        (self._reshape if is_early or rng.random() < _RESHAPING_SHARE else self._push)(rng, budget)

    def _reshape(self, rng: Generator, budget: Budget) -> None:
        """Cools everything, with loads that follow the timetable."""
        trial, loads = self.best, self._usual
        for hot in np.geomspace(_HOT * log_uniform(rng, 0.5, 2), 2 * _COLD, _ROUNDS):
            trial = (
                self._judge(self._cool(trial.shifts, self._rules, loads, hot, hot / 2, rng, budget), budget) or trial
            )
            loads = loads.blend(trial.loads, _FOLLOWING)

    def _push(self, rng: Generator, budget: Budget) -> None:
        """Pushes one node off its minute, lets those around it follow, and fits the outcome to its own routes."""
        best = self.best
        node, loads = int(rng.integers(1, len(best.shifts))), best.loads.blend(self._usual, rng.random())
        held, interval = np.flatnonzero(~self._region(node, best.loads, rng))[1:], int(self._intervals[node])
        rules = with_windows(self._rules, 0, held, self._cycle, best.shifts[held] % self._cycle, 0)
        away = round(log_uniform(rng, 0.7, max(1, _PUSH_SHARE * interval)))
        if 2 * away <= interval:
            window = int(best.shifts[node] + away) % interval, interval - 2 * away
            rules = with_windows(rules, 0, node, interval, *window, failure=round(_PUSH * loads.scale))
        shifts = self._cool(best.shifts, rules, loads, log_uniform(rng, _COLD, _WARM), _COLD, rng, budget)
        if loads.cost(shifts) - loads.cost(best.shifts) > _HOPELESS * loads.scale:
            return
        child, parent_cost = self._judge(shifts, budget), best.cost + _PROMISING * loads.scale
        while child and child.cost < parent_cost:
            loads, parent_cost = child.loads.blend(self._usual, rng.uniform(0, _REFINING_BLEND)), child.cost
            child = self._judge(self._cool(child.shifts, self._rules, loads, 2 * _COLD, _COLD, rng, budget), budget)

    def _region(self, seed: int, loads: Loads, rng: Generator) -> NDArray[np.bool_]:
        """A few nodes that share passengers or rules."""
        count, rules = len(self._intervals), self._rules
        tails, heads = np.append(loads.ends[0], rules.tails), np.append(loads.ends[1], rules.heads)
        weights = np.append(loads.passengers, rules.forbidden_shares * max(loads.passengers.sum(), 1) / count)
        weights *= (tails > 0) & (heads > 0)
        free: NDArray[np.bool_] = np.arange(count) == seed
        for _ in range(round(log_uniform(rng, 1, 2 + _REGION_SHARE * count))):
            pull = np.bincount(heads, weights * free[tails], count) + np.bincount(tails, weights * free[heads], count)
            if not (pull := pull * ~free).any():
                break
            free[rng.choice(count, p=pull / pull.sum())] = True
        return free

    def _cool(
        self, shifts: Ints, rules: Network, loads: Loads, hot: float, cold: float, rng: Generator, budget: Budget
    ) -> Ints:
        reduction = loads.added_to(rules).reduce(budget)
        start = reduction.project((shifts % self._cycle).astype(np.int32))
        times = reduction.restore(Annealer(reduction.network, loads.scale).cool(start, _SWEEPS, hot, cold, rng, budget))
        return (times.astype(np.int64) + self._cycle // 2) % self._cycle - self._cycle // 2

    def _judge(self, shifts: Ints, budget: Budget) -> Trial | None:
        """None for shifts that break a rule or have been tried."""
        if budget.expired or shifts.tobytes() in self._seen or self._rule_cost(shifts) == math.inf:
            return None
        self._seen.add(shifts.tobytes())
        trial = self._try(shifts)
        with self._lock:
            self._usual = self._usual.blend(trial.loads, _LEARNING)
            self.best = min(self.best, trial, key=lambda own: own.cost)
        return trial

    def _rule_cost(self, shifts: Ints) -> float:
        return self._rules.cost((shifts % self._cycle).astype(np.int32))

    def _try(self, shifts: Ints) -> Trial:
        seconds, changes = self._router.route(60 * shifts, self._journeys, self.counted)
        minutes = float(np.minimum(seconds[self.counted], self._longest).sum(dtype=np.float64)) / 60
        loads = Loads.of(changes, self._router.nodes, self._intervals, shifts)
        return Trial(minutes * JOURNEY_MINUTE + self._rule_cost(shifts), shifts, loads)
