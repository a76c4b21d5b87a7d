"""A timetable that needs little widening of bounds, counted in time units over all activities."""

import contextlib
import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from pespsat.conflicts.cycles import as_cycle
from pespsat.conflicts.minimal import minimal
from pespsat.errors import TooLargeError
from pespsat.instance import Activity, Arrays, Event, Instance
from pespsat.methods.cores import decide
from pespsat.methods.heuristics import solve_by_greedy
from pespsat.methods.run import Run, Settings
from pespsat.methods.search import improve
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.values import Id, Ints

_MAX_CONFLICTS = 10
_SEARCH_SECONDS = 3.0
_SEARCH_SHARE = 0.1
"""Of a time limit so long that this is more."""
_MAX_SECONDS_PER_ACTIVITY = 0.01


def widenings(arrays: Arrays, times: Ints) -> tuple[Ints, Ints]:
    """How far each lower bound must fall, or else each upper bound rise, for the times to hold."""
    slacks = arrays.slacks(times)
    rise, fall = np.maximum(slacks - arrays.spans, 0), arrays.moduli - slacks
    falls = (fall < rise) & (fall <= _room_below(arrays))
    return np.where(falls, fall, 0), np.where(falls, 0, rise)


def repairs(
    instance: Instance, conflict: list[int], hard: NDArray[np.bool_], settings: Settings, budget: Budget
) -> Iterator[Ints]:
    """Timetables that need ever less widening: a heuristic's, one that mends the conflicts, and the search's."""
    arrays = instance.arrays
    greedy = Run(instance, "violations", budget, replace(settings, local_improvement=True), hard)
    solve_by_greedy(greedy)
    if greedy.best is None:
        return
    yield (best := greedy.best.times)
    least = _shortfall(arrays, conflict)
    with contextlib.suppress(OutOfTimeError):
        mended = _mend_conflicts(arrays, conflict, hard, budget.part(budget.remaining / 2))
        if mended is not None and _total(arrays, mended) <= _total(arrays, best):
            yield (best := mended)
    if _total(arrays, best) > least:
        yield _searched(instance, best, least, hard, settings, budget)


def _total(arrays: Arrays, times: Ints) -> int:
    return int(np.sum(widenings(arrays, times)))


def _searched(
    instance: Instance, times: Ints, least: int, hard: NDArray[np.bool_], settings: Settings, budget: Budget
) -> Ints:
    arrays = instance.arrays
    soft = np.flatnonzero(~hard & (arrays.spans < arrays.moduli - 1))
    elastic = _elastic(instance, soft)
    seconds = max(_SEARCH_SECONDS, _SEARCH_SHARE * budget.seconds if budget.seconds < math.inf else 0)
    seconds = min(seconds, _MAX_SECONDS_PER_ACTIVITY * len(soft), 0.8 * budget.remaining)
    run = Run(elastic, "slack", budget.part(seconds), settings)
    run.prove_bound(least)
    falls, rises = (amounts[soft] for amounts in widenings(arrays, times))
    at_heads = times[arrays.heads[soft]]
    run.offer(np.concatenate((times, at_heads + falls - rises, at_heads + falls)), "start")
    with contextlib.suppress(TooLargeError):
        improve(run, run.budget, settings.workers)
    return run.best.times[: len(times)] if run.best else times


def _room_below(arrays: Arrays) -> Ints:
    """No lower bound is taken below 0."""
    return np.clip(arrays.lower, 0, arrays.moduli - 1)


def _shortfall(arrays: Arrays, conflict: list[int]) -> int:
    _, cycle = as_cycle(arrays, conflict)
    return cycle.shortfall if cycle else 1


def _mend_conflicts(arrays: Arrays, conflict: list[int], hard: NDArray[np.bool_], budget: Budget) -> Ints | None:
    """Widen the few activities that meet all conflicts seen so far, until no further one turns up."""
    needs: dict[frozenset[int], int] = {}
    amounts = np.zeros(len(hard), dtype=np.int64)
    widened = arrays
    for _ in range(_MAX_CONFLICTS):
        members = frozenset(position for position in conflict if not hard[position])
        needs[members] = max(int(amounts[conflict].sum()) + _shortfall(widened, conflict), 2 * needs.get(members, 0))
        amounts = _cover(needs, arrays.weights)
        falls = np.minimum(amounts, _room_below(arrays))
        spans = np.minimum(arrays.spans + falls + amounts, arrays.moduli - 1)
        widened = replace(arrays, lower=arrays.lower - falls, spans=spans)
        times, core = decide(widened, np.arange(len(hard)), budget)
        if core is None:
            return times
        conflict = minimal(widened, core, budget)
    return None


def _cover(needs: dict[frozenset[int], int], weights: tuple[int, ...]) -> Ints:
    """Greedily widen the activity that is in most conflicts; of several the lightest, then the last listed."""
    amounts = np.zeros(len(weights), dtype=np.int64)
    while needs:
        counts = Counter(position for members in needs for position in members)
        chosen = max(counts, key=lambda position: (counts[position], -weights[position], position))
        amounts[chosen] = max(need for members, need in needs.items() if chosen in members)
        needs = {members: need for members, need in needs.items() if chosen not in members}
    return amounts


def _elastic(instance: Instance, soft: Ints) -> Instance:
    """The instance whose slack is the widening: each soft activity is followed by one that stretches it, and by one
    that shortens it.
    """
    arrays = instance.arrays
    count = len(instance.events)
    heads = arrays.heads.copy()
    heads[soft] = count + np.arange(len(soft))
    columns = (arrays.tails, heads, arrays.lower, arrays.lower + arrays.spans)
    activities = [
        Activity(a, b, lower, upper, 0)
        for a, b, lower, upper in zip(*(column.tolist() for column in columns), strict=True)
    ]
    columns = (heads, arrays.heads, arrays.moduli, _room_below(arrays))
    for end, head, modulus, room in zip(*(column[soft].tolist() for column in columns), strict=True):
        activities += [Activity(end, end + len(soft), 0, modulus - 1), Activity(head, end + len(soft), 0, room)]
    periods = np.concatenate((arrays.periods, arrays.moduli[soft], arrays.moduli[soft])).tolist()
    events = tuple(Event(position, period=period) for position, period in enumerate(periods))
    moduli: dict[Id, int] = dict(enumerate(arrays.moduli.tolist(), 1))
    return Instance(instance.period, events, tuple(activities), moduli=moduli)
