"""Sums over days, which take the same room however many days there are."""

import math
from dataclasses import dataclass, fields
from typing import Self

import numpy as np

from pespsat.delays.nodes import Floats
from pespsat.delays.passengers import Passengers
from pespsat.delays.propagation import Propagation
from pespsat.delays.spread import Spread, at_risk
from pespsat.delays.sweep import TOLERANCE
from pespsat.values import Ints


@dataclass(frozen=True)
class Moments:
    """Of a figure that each day has."""

    count: int
    mean: float
    squares: float
    """Of the deviations from the mean."""

    @classmethod
    def of(cls, values: Floats) -> Self:
        return cls(len(values), float(values.mean()), float(values.var() * len(values)))

    def __add__(self, other: Self) -> Self:
        count, step = self.count + other.count, other.mean - self.mean
        squares = self.squares + other.squares + step**2 * self.count * other.count / count
        return type(self)(count, self.mean + step * other.count / count, squares)

    @property
    def standard_error(self) -> float | None:
        return math.sqrt(self.squares / self.count / (self.count - 1)) if self.count > 1 else None


@dataclass(frozen=True)
class Tally:
    """Delays are in minutes."""

    mean_delay: Moments
    passenger_delay: Moments
    by_period: Floats
    """The arrivals' delay."""
    by_node: Floats
    punctual: Ints
    """By node."""
    primary: Floats
    """By place, what was drawn."""
    passed_on: Floats
    """By arc, what it has added to the delay that its head's train had by itself."""
    missed: Ints
    """By arc."""

    def __add__(self, other: Self) -> Self:
        return type(self)(*(getattr(self, own.name) + getattr(other, own.name) for own in fields(self)))


class Tallier:
    def __init__(self, propagation: Propagation, passengers: Passengers | None, punctual: float) -> None:
        self._propagation, self._passengers, self._punctual = propagation, passengers, punctual
        self._transfers, self._spread = np.flatnonzero(propagation.network.is_transfer), Spread(propagation)

    def tally(self, drawn: Floats) -> Tally:
        propagation, passengers = self._propagation, self._passengers
        late = propagation.delays(drawn)
        daily, worst = late.sum(axis=0), late.max(axis=2)
        missed, lost = self._missed(late, worst)
        if passengers:
            lost = (lost + np.einsum("n,nd->d", passengers.alighting, daily)) / (len(late) * passengers.total or 1)
        return Tally(
            Moments.of(propagation.mean_delays(daily[None]) / len(late)),
            Moments.of(lost),
            late.sum(axis=2)[:, propagation.model.nodes.is_counted].sum(axis=1),
            daily.sum(axis=1),
            np.count_nonzero(late < max(self._punctual - TOLERANCE, TOLERANCE), axis=2).sum(axis=0),
            drawn.sum(axis=(0, 2)),
            self._spread.passed_on(late, drawn, worst),
            missed,
        )

    def _missed(self, late: Floats, worst: Floats) -> tuple[Ints, Floats]:
        """How often by arc, and the passengers' minutes by day."""
        network = self._propagation.network
        missed, lost = np.zeros(len(network.tails), np.int64), np.zeros(late.shape[2])
        for period, own in enumerate(late):
            risky = at_risk(self._propagation, self._transfers, worst, period)
            for arcs in np.array_split(risky, len(risky) // len(own) + 1):
                behind = late[period - network.crossings[arcs], network.tails[arcs]] - own[network.heads[arcs]]
                fails = behind > network.buffers[arcs, None] + TOLERANCE
                missed[arcs] += np.count_nonzero(fails, axis=1)
                if self._passengers:
                    used = np.flatnonzero(losses := self._passengers.losses[arcs])
                    lost += (losses[used, None] * fails[used]).sum(axis=0)
        return missed, lost
