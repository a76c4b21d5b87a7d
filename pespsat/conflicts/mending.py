"""Mending one conflict after the other, until a timetable exists."""

import contextlib
import math
from collections import Counter, deque
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from pespsat.conflicts.explanation import Change
from pespsat.conflicts.members import (
    MOST_SHRUNK_MEMBERS,
    Member,
    overload_of,
    shrinking,
    timetable_of,
    timetable_or_core,
)
from pespsat.conflicts.proposals import change_of
from pespsat.conflicts.remedies import Remedies, Remedy
from pespsat.errors import InputError
from pespsat.instance import Instance
from pespsat.planning.changes import Lever
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.timetable import Timetable

_MAX_CONFLICTS = 100
_MAX_TRIES = 6
_MAX_MOVES = 3
"""Of one fixed time, which might otherwise go round the clock from one conflict to the next."""


class Mended(NamedTuple):
    changes: tuple[Change, ...]
    instance: Instance
    timetable: Timetable


def mendings(instance: Instance, conflict: list[Member], remedies: Remedies, budget: Budget) -> Iterator[Mended]:
    """Ever cheaper ones. The cheapest remedy for a conflict may lead to dearer ones, so others get a turn too."""
    least, tried = math.inf, set[Lever]()
    with contextlib.suppress(OutOfTimeError):
        while len(tried) < _MAX_TRIES and (first := remedies.cheapest(instance, conflict, least, tried, budget)):
            for steps, repaired, timetable in _following(first, conflict, remedies, least, tried, budget):
                least = sum(map(remedies.price, steps))
                yield Mended(tuple(map(change_of, steps)), repaired, timetable)
            tried.add(first.lever)


def _following(
    step: Remedy | None, conflict: list[Member], remedies: Remedies, below: float, barred: set[Lever], budget: Budget
) -> Iterator[tuple[list[Remedy], Instance, Timetable]]:
    steps: dict[Lever, Remedy] = {}
    uses: Counter[Lever] = Counter()
    for _ in range(_MAX_CONFLICTS):
        if step is None:
            return
        earlier = steps.get(step.lever)
        steps[step.lever] = earlier._replace(amount=earlier.amount + step.amount) if earlier else step
        uses[step.lever] += 1
        barred = barred | _spent(step, uses[step.lever], conflict)
        if (instance := _applied(steps.values(), remedies)) is None:
            return
        if isinstance(outcome := timetable_or_core(instance, budget), dict):
            yield list(steps.values()), instance, outcome
            yield from _without_needless(list(steps.values()), remedies, budget)
            return
        is_full = len(outcome) > MOST_SHRUNK_MEMBERS and overload_of(instance, budget)
        conflict = outcome if is_full else deque(shrinking(instance, outcome, budget), maxlen=1)[0]
        step = remedies.cheapest(instance, conflict, below - sum(map(remedies.price, steps.values())), barred, budget)


def _spent(step: Remedy, uses: int, conflict: list[Member]) -> set[Lever]:
    """A run is shortened only once. A fixed time does not move back, nor do the others of its conflict follow it."""
    lever = step.lever
    if lever.type != "fixed":
        return {lever} if (lever.type, lever.way) == ("drive", "lower") else set()
    others = {step.instance.rows.get(item.id) for item in conflict if item.type == "fixed"} - {lever.target}
    back = lever._replace(way="lower" if lever.way == "upper" else "upper")
    return {back, *([lever] if uses >= _MAX_MOVES else []), *(lever._replace(target=row) for row in others)}


def _without_needless(
    steps: list[Remedy], remedies: Remedies, budget: Budget
) -> Iterator[tuple[list[Remedy], Instance, Timetable]]:
    for step in steps[::-1] if len(steps) > 1 else ():
        instance = _applied(fewer := [other for other in steps if other is not step], remedies)
        if fewer and instance and (timetable := timetable_of(instance, budget)) is not None:
            yield (steps := fewer), instance, timetable


def _applied(steps: Iterable[Remedy], remedies: Remedies) -> Instance | None:
    """None if the plan then contradicts itself, as when a rule turns one line into another with another interval."""
    try:
        return remedies.applied(steps)
    except InputError:
        return None
