"""Mending one conflict after the other, until a timetable exists."""

import contextlib
from collections import Counter, deque
from collections.abc import Iterator
from typing import NamedTuple

from pespsat.conflicts.explanation import Change
from pespsat.conflicts.members import Member, shrinking, timetable_of, timetable_or_core
from pespsat.conflicts.remedies import Lever, Remedies
from pespsat.conflicts.wording import change_of
from pespsat.instance import Instance
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.timetable import Timetable

_MAX_CONFLICTS = 100


class Mended(NamedTuple):
    changes: tuple[Change, ...]
    instance: Instance
    timetable: Timetable


def mendings(instance: Instance, conflict: list[Member], remedies: Remedies, budget: Budget) -> Iterator[Mended]:
    """With ever fewer changes; none if the remedies or the budget end first."""
    amounts: Counter[Lever] = Counter()
    subjects: dict[Lever, tuple[Instance, Member]] = {}

    def mended(changed: Instance, timetable: Timetable) -> Mended:
        changes = (change_of(*subjects[lever], lever.way, amount) for lever, amount in amounts.items())
        return Mended(tuple(changes), changed, timetable)

    with contextlib.suppress(OutOfTimeError):
        for _ in range(_MAX_CONFLICTS):
            if (found := remedies.cheapest(instance, conflict, budget)) is None:
                return
            lever, amount, member = found
            amounts[lever] += amount
            subjects.setdefault(lever, (instance, member))
            instance = remedies.applied(amounts)
            if isinstance(outcome := timetable_or_core(instance, budget), dict):
                break
            conflict = deque(shrinking(instance, outcome, budget), maxlen=1)[0]
        else:
            return
        yield mended(instance, outcome)
        # A later change may have made an earlier one needless.
        for lever in list(amounts)[:-1]:
            instance = remedies.applied({other: amount for other, amount in amounts.items() if other != lever})
            if (timetable := timetable_of(instance, budget)) is not None:
                del amounts[lever]
                yield mended(instance, timetable)
