"""Mending one conflict after the other, until a timetable exists."""

import contextlib
import math
from collections import deque
from collections.abc import Iterator
from typing import NamedTuple

from pespsat.conflicts.explanation import Change
from pespsat.conflicts.members import Member, shrinking, timetable_of, timetable_or_core
from pespsat.conflicts.remedies import Lever, Remedies, Remedy
from pespsat.conflicts.wording import change_of
from pespsat.instance import Instance
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.timetable import Timetable

_MAX_CONFLICTS = 100
_MAX_TRIES = 6


class Mended(NamedTuple):
    changes: tuple[Change, ...]
    instance: Instance
    timetable: Timetable


def mendings(instance: Instance, conflict: list[Member], remedies: Remedies, budget: Budget) -> Iterator[Mended]:
    """Ever cheaper ones. The cheapest remedy for a conflict may lead to dearer ones, so others get a turn too."""
    least, tried = math.inf, set[Lever]()
    with contextlib.suppress(OutOfTimeError):
        while len(tried) < _MAX_TRIES and (first := remedies.cheapest(instance, conflict, least, tried, budget)):
            for steps, repaired, timetable in _following(first, remedies, least, tried, budget):
                least = sum(map(remedies.price, steps))
                changes = (change_of(step.instance, step.member, step.lever.way, step.amount) for step in steps)
                yield Mended(tuple(changes), repaired, timetable)
            tried.add(first.lever)


def _following(
    step: Remedy | None, remedies: Remedies, below: float, barred: set[Lever], budget: Budget
) -> Iterator[tuple[list[Remedy], Instance, Timetable]]:
    steps: dict[Lever, Remedy] = {}
    for _ in range(_MAX_CONFLICTS):
        if step is None:
            return
        earlier = steps.get(step.lever)
        steps[step.lever] = earlier._replace(amount=earlier.amount + step.amount) if earlier else step
        instance = remedies.applied(steps.values())
        if isinstance(outcome := timetable_or_core(instance, budget), dict):
            yield list(steps.values()), instance, outcome
            yield from _without_needless(list(steps.values()), remedies, budget)
            return
        conflict = deque(shrinking(instance, outcome, budget), maxlen=1)[0]
        step = remedies.cheapest(instance, conflict, below - sum(map(remedies.price, steps.values())), barred, budget)


def _without_needless(
    steps: list[Remedy], remedies: Remedies, budget: Budget
) -> Iterator[tuple[list[Remedy], Instance, Timetable]]:
    for step in steps[::-1] if len(steps) > 1 else ():
        instance = remedies.applied(fewer := [other for other in steps if other is not step])
        if fewer and (timetable := timetable_of(instance, budget)) is not None:
            yield (steps := fewer), instance, timetable
