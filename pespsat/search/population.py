"""A population of timetables that is filled by annealing, and then merged and thinned until few are left."""

import bisect
import math
import threading
from typing import NamedTuple, Protocol

import numpy as np

from pespsat.cost_tables.reduced import Times
from pespsat.runtime.budget import Budget

_SURVIVORS = 2


class Breeder(Protocol):
    """Makes and judges timetables."""

    def cost(self, times: Times) -> float:
        """Infinity if infeasible."""

    def distance(self, first: Times, second: Times) -> float: ...

    def anneal(self, start: Times | None, sweeps: int, rng: np.random.Generator, budget: Budget) -> Times:
        """A new timetable, from random times unless given a start."""

    def cross(self, host: Times, donor: Times, sweeps: int, rng: np.random.Generator, budget: Budget) -> Times:
        """A new timetable that keeps the outline of the two and is annealed anew in its details."""

    def merge(self, host: Times, donor: Times, rng: np.random.Generator, budget: Budget) -> Times:
        """The host, improved with parts of the donor if that can be done."""


class Individual(NamedTuple):
    cost: float
    times: Times


class Population:
    """Feasible timetables of different costs, the cheapest first. Safe to use from several threads."""

    def __init__(self, breeder: Breeder) -> None:
        self._breeder = breeder
        self._members: list[Individual] = []
        self._retired: list[Individual] = []
        self._greatest_size = 0
        self._lock = threading.Lock()

    def __len__(self) -> int:
        return len(self._members)

    def add(self, member: Individual) -> None:
        with self._lock:
            if self._is_new(member):
                self._insert(member)
                self._greatest_size = max(self._greatest_size, len(self._members))

    def thin(self, share: float) -> None:
        """Retire the dearest members, down to this share of the greatest size."""
        with self._lock:
            size = _SURVIVORS + math.ceil(max(0, self._greatest_size - _SURVIVORS) * share)
            self._retired += self._members[size:]
            del self._members[size:]

    def everyone(self) -> list[Individual]:
        """The members, and those that were thinned out."""
        with self._lock:
            return self._members + self._retired

    def pick_two(self, rng: np.random.Generator) -> tuple[Individual, Individual]:
        with self._lock:
            size = len(self._members)
            first = int(rng.integers(size))
            return self._members[first], self._members[(first + int(rng.integers(1, size))) % size]

    def succeed(self, child: Individual, host: Individual, donor: Individual) -> None:
        """The child replaces the parent that it resembles more, if it is cheaper, so that no kind takes over."""
        if child.cost >= host.cost:
            return
        rival = min(host, donor, key=lambda parent: self._breeder.distance(child.times, parent.times))
        with self._lock:
            position = self._position(rival.cost)
            if child.cost < rival.cost and self._is_new(child) and not self._is_new(rival):
                del self._members[position]
                self._insert(child)

    def _position(self, cost: float) -> int:
        return bisect.bisect_left(self._members, cost, key=lambda member: member.cost)

    def _is_new(self, member: Individual) -> bool:
        position = self._position(member.cost)
        return position == len(self._members) or self._members[position].cost != member.cost

    def _insert(self, member: Individual) -> None:
        self._members.insert(self._position(member.cost), member)
