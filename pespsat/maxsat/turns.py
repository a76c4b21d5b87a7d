"""Searches that take turns on one core. Those that close the gap fastest get the most time."""

import contextlib
import math
import time
from collections.abc import Callable, Generator
from dataclasses import dataclass

from pespsat.maxsat.race import Race
from pespsat.runtime.budget import Budget

Turns = Generator[bool, None, None]
"""An item after each turn: whether it improved the race's model or bound."""

_BONUS = 12.0
"""The share that the fastest search gets on top of its own, while there are gains."""
_MEMORY = 1 / 6
"""Of the time so far: how long a gain counts."""
_HORIZON = 10
"""Times the time so far: a rising bound is worth the bonus if it would close the gap by then."""


@dataclass
class TurnTaker:
    turns: Turns
    share: Callable[[], float]
    """0 while it cannot work."""
    start_seconds: float = 0.0
    """What it will take to get ready, so that others go first."""
    due: float | None = None
    gained: float = 0.0
    used: float = 0.0
    proving: bool = False
    """Whether its last gain was in the bound alone."""

    @property
    def rate(self) -> float:
        return self.gained / self.used if self.used else 0


def take_turns(race: Race, members: list[TurnTaker]) -> None:
    now, last_gain_at = 0.0, race.budget.elapsed
    with contextlib.ExitStack() as stack:
        for member in members:
            stack.callback(member.turns.close)
        while not race.budget.expired and (ready := [member for member in members if member.share()]):
            for member in ready:
                member.due = now + member.start_seconds / member.share() if member.due is None else member.due
            member = min(ready, key=lambda member: member.due or 0)
            share, now = member.share(), member.due or 0
            gap, cost, started = _gap(race), race.answer.cost, time.monotonic()
            improved = next(member.turns, None)
            seconds, memory = time.monotonic() - started, 0.05 + _MEMORY * race.budget.elapsed
            if improved is None:
                members = [other for other in members if other is not member]
                continue
            for other in members:
                other.gained *= math.exp(-seconds / memory)
                other.used *= math.exp(-seconds / memory)
            member.used += seconds
            if improved:
                member.gained += math.log1p((gap - _gap(race)) / _gap(race)) if gap else 0
                member.proving, last_gain_at = race.answer.cost == cost, race.budget.elapsed
            freshness = math.exp((last_gain_at - race.budget.elapsed) / memory)
            member.due = now + seconds / (share + _BONUS * freshness * _standing(member, members, race.budget))


def _gap(race: Race) -> int:
    """0 without a model."""
    answer = race.answer
    return 0 if answer.cost is None else 1 + answer.cost - (answer.lower_bound or 0)


def _standing(member: TurnTaker, members: list[TurnTaker], budget: Budget) -> float:
    """Its rate of gain over the best one, each as far as it is of use."""
    horizon = min(budget.remaining, _HORIZON * budget.elapsed)

    def use(member: TurnTaker) -> float:
        return min(1, member.rate * horizon) if member.proving else 1

    best = max(other.rate * use(other) for other in members)
    return member.rate * use(member) ** 2 / best if best else 0
