"""The search for shifts of whole lines that shorten the journeys of a day.

Routing a day is slow, and annealing on the loads of its transfers is quick. So each step anneals on loads, and one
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
from pespsat.checking.journeys import LOST_SECONDS, Journeys
from pespsat.instance import Ints
from pespsat.passengers.day_routing import Changes, DayRouter
from pespsat.runtime.budget import Budget
from pespsat.search.annealing import Annealer, log_uniform

JOURNEY_MINUTE = 100
"""What a minute of one journey costs in the tables, which hold whole numbers."""

import os


def P(n, d):
    return float(os.environ.get(n, d))


_SPAN = 512
_MEMORY = P("MEM", 0.8)
_SWEEPS = 30
_HOT, _COLD = P("HOT", 0.5), 0.005


class Loads(NamedTuple):
    """Passengers by transfer. A key has two nodes, and the difference of their shifts at which nobody waits."""

    keys: Ints
    passengers: NDArray[np.float64]

    def blend(self, other: "Loads", share: float) -> "Loads":
        keys, places = np.unique(np.append(self.keys, other.keys), return_inverse=True)
        passengers = np.bincount(places, np.append((1 - share) * self.passengers, share * other.passengers))
        matter = passengers * JOURNEY_MINUTE >= 0.5
        return Loads(keys[matter], passengers[matter].astype(np.float64))


class Trial(NamedTuple):
    cost: float
    shifts: Ints
    loads: Loads


class Retiming:
    """Safe to use from several threads. Shifts are minutes, by node."""

    def __init__(self, router: DayRouter, journeys: Journeys, intervals: Ints) -> None:
        """`intervals` are those of the nodes, and 0 for node 0."""
        self._router, self._journeys, self._intervals = router, journeys, intervals
        today, _ = router.route(0 * intervals, journeys, np.zeros(len(journeys.times), np.bool_))
        self.counted = today < np.inf
        self._longest = today[self.counted] + LOST_SECONDS
        self._lock = threading.Lock()

    def begin(self, rules: Network, shifts: Ints) -> None:
        """`rules` has all costs but the journeys'."""
        self._rules, self._cycle = rules, int(rules.periods[0])
        self.best = self._try(shifts)
        self._memory = self.best.loads
        self._seen = {shifts.tobytes()}
        self.steps = 0
        self.log = []

    def step(self, rng: Generator, budget: Budget) -> None:
        with self._lock:
            step, self.steps = self.steps, self.steps + 1
        if step < P("BLUR", 4):
            scattered = rng.integers(-15, 16, len(self._intervals)) * (self._intervals > 0)
            self._memory = self._memory.blend(self._loads(self._route(scattered)[1], scattered), 1 / (step + 2))
        elif step < P("BLUR", 4) + P("FIRST", 2) or rng.random() < P("RESH", 0.01):
            self._reshape(rng, budget)
        else:
            self._mutate(rng, budget)

    def _reshape(self, rng: Generator, budget: Budget) -> None:
        """Cools everything, with loads that follow the timetable."""
        trial, loads = self.best, self._memory
        for hot in np.geomspace(_HOT * log_uniform(rng, 0.5, 2), _COLD * 2, int(P("ROUNDS", 8))):
            if budget.expired:
                return
            trial = self._judge(self._cool(trial.shifts, loads, hot, hot / 2, None, rng, budget), "R") or trial
            loads = loads.blend(trial.loads, 0.4)

    def _mutate(self, rng: Generator, budget: Budget) -> None:
        best = self.best
        free = self._region(best.loads, rng)
        loads = best.loads.blend(self._memory, rng.uniform(0, P("BLEND", 1)))
        child = self._judge(
            self._cool(best.shifts, loads, log_uniform(rng, _COLD, P("WARM", 0.3)), _COLD, free, rng, budget), "M"
        )
        if child and child.cost > best.cost and rng.random() < P("REFINE", 0.5):
            self._judge(
                self._cool(
                    child.shifts,
                    child.loads.blend(best.loads, P("RB", 0.2)),
                    _COLD * 2,
                    _COLD,
                    None if rng.random() < P("RALL", 0.5) else free,
                    rng,
                    budget,
                ),
                "F",
            )

    def _region(self, loads: Loads, rng: Generator) -> NDArray[np.bool_]:
        """A few nodes that share passengers or rules."""
        count = len(self._intervals)
        tails, heads = np.divmod(loads.keys // _SPAN, count)
        tails, heads = np.append(tails, self._rules.tails), np.append(heads, self._rules.heads)
        weights = np.append(
            loads.passengers, self._rules.forbidden_shares * loads.passengers.sum() / count * P("TIE", 1)
        )
        weights *= (tails > 0) & (heads > 0)
        free = np.zeros(count, np.bool_)
        free[rng.integers(1, count)] = True
        for _ in range(round(log_uniform(rng, 1, 2 + count * P("REG", 0.3)))):
            pull = np.bincount(heads, weights * free[tails], count) + np.bincount(tails, weights * free[heads], count)
            if not (pull := pull * ~free).any():
                break
            free[rng.choice(count, p=pull / pull.sum())] = True
        return free

    def _cool(
        self,
        shifts: Ints,
        loads: Loads,
        hot: float,
        cold: float,
        free: NDArray[np.bool_] | None,
        rng: Generator,
        budget: Budget,
    ) -> Ints:
        pairs, lower = np.divmod(loads.keys, _SPAN)
        tails, heads = np.divmod(pairs, len(shifts))
        moduli = np.gcd(self._intervals[tails], self._intervals[heads])
        slopes = np.rint(loads.passengers * JOURNEY_MINUTE)
        scale = max(float((slopes * moduli).sum()) / len(shifts) / 4, JOURNEY_MINUTE)
        held = np.zeros(0, np.int64) if free is None else np.flatnonzero(~free)[1:]
        columns = (
            np.append(tails, 0 * held),
            np.append(heads, held),
            np.zeros(len(tails) + len(held)),
            np.ones(len(tails) + len(held)),
            np.append(moduli, 0 * held + self._cycle),
            np.append(lower, shifts[held] % self._cycle),
            np.append(moduli - 1, 0 * held),
        )
        slopes = np.append(slopes, 0 * held)
        network = self._rules.with_activities(
            *(own.astype(np.int32) for own in columns), slopes, np.full(len(slopes), np.inf)
        )  # type: ignore[call-arg]
        reduction = network.reduce(budget)
        start = reduction.project((shifts % self._cycle).astype(np.int32))
        times = reduction.restore(Annealer(reduction.network, scale).cool(start, _SWEEPS, hot, cold, rng, budget))
        return (times.astype(np.int64) + self._cycle // 2) % self._cycle - self._cycle // 2

    def _judge(self, shifts: Ints, kind) -> Trial | None:
        """None for shifts that break a rule or have been tried."""
        if shifts.tobytes() in self._seen or self._rule_cost(shifts) == math.inf:
            self.log.append(kind + ("s" if shifts.tobytes() in self._seen else "i"))
            return None
        self._seen.add(shifts.tobytes())
        trial = self._try(shifts)
        with self._lock:
            self._memory = self._memory.blend(trial.loads, (1 - _MEMORY) / 10)
            self.log.append(kind + "-+"[trial.cost < self.best.cost])
            self.best = min(self.best, trial, key=lambda own: own.cost)
        return trial

    def _rule_cost(self, shifts: Ints) -> float:
        return self._rules.cost((shifts % self._cycle).astype(np.int32))

    def _try(self, shifts: Ints) -> Trial:
        seconds, changes = self._route(shifts)
        total = float(np.minimum(seconds[self.counted], self._longest).sum(dtype=np.float64))
        return Trial(total / 60 * JOURNEY_MINUTE + self._rule_cost(shifts), shifts, self._loads(changes, shifts))

    def _route(self, shifts: Ints) -> tuple[NDArray[np.float32], Changes]:
        return self._router.route(60 * shifts, self._journeys, self.counted)

    def _loads(self, changes: Changes, shifts: Ints) -> Loads:
        """Passengers take whichever runs of two lines fit best, so a wait counts modulo both intervals."""
        tails, heads = self._router.nodes[changes.arriving], self._router.nodes[changes.leaving]
        moduli = np.maximum(np.gcd(self._intervals[tails], self._intervals[heads]), 1)
        lower = (shifts[heads] - shifts[tails] - changes.spare // 60) % moduli
        keys = (tails * len(shifts) + heads) * _SPAN + lower
        matter = (tails != heads) & (moduli > 1)
        return Loads(keys[:0], np.zeros(0)).blend(Loads(keys[matter], changes.passengers[matter]), 1)
