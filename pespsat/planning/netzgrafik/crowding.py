"""The pairs of trains whose headway cannot be a must. The editor knows no tracks, and lets trains be drawn anywhere.

A headway is a must if one timetable keeps it together with all other musts. That timetable is the drawn one, with
whole trainruns shifted to lessen the clashes.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cache
from itertools import combinations
from typing import Literal, NamedTuple

import numpy as np

from pespsat.plan import Leg, Line, LinePlan
from pespsat.planning.netzgrafik.drawing import Drawing, Times
from pespsat.railway.separations import blocking_of, headway, lead_time
from pespsat.values import Id, Ints

Cause = Literal["overtaking", "frequency", "locks", "crowd"]
_PATIENCE, _MAX_WORK = 100, 30_000_000
"""Shifting ends after so many rounds without a gain, or so many looks at a pair."""


class DrawnLeg(NamedTuple):
    """The first train of a line on a leg. `route` is twice the line's position, and 1 more for its way back."""

    line: Line
    route: int
    leg: Leg
    departure: int
    is_locked: bool


class Pair(NamedTuple):
    """`other` must leave `least..most` after `one`, modulo `cycle`. `one` is no slower."""

    one: DrawnLeg
    other: DrawnLeg
    least: int
    most: int
    cycle: int

    @property
    def keys(self) -> frozenset[Id]:
        return frozenset((self.one.leg.key, self.other.leg.key))

    @property
    def gap(self) -> int:
        return (self.other.departure - self.one.departure) % self.cycle


def crowded_pairs(drawings: Sequence[Drawing], plan: LinePlan) -> tuple[list[tuple[Pair, Cause]], list[Times]]:
    """Also the times of each route that keep all other pairs apart. Only `crowd` pairs might be kept apart too."""
    found: list[tuple[Pair, Cause]] = []
    others = []
    for pair in _pairs(drawings, plan):
        if pair.least > pair.most:
            headway = max(pair.one.leg.headway, pair.other.leg.headway)
            found.append((pair, "frequency" if 2 * headway > pair.cycle else "overtaking"))
        elif pair.one.is_locked and pair.other.is_locked and not pair.least <= pair.gap <= pair.most:
            found.append((pair, "locks"))
        else:
            others.append(pair)
    left, shifts = _left_after_shifting(others, drawings)
    times = [
        [(departure + shift, arrival + shift) for departure, arrival in _mended(drawing, way)]
        for number, drawing in enumerate(drawings)
        for way, shift in enumerate(shifts[2 * number :][: len(drawing.chain.directions)])
    ]
    return found + [(others[index], "crowd") for index in left], times


def _pairs(drawings: Sequence[Drawing], plan: LinePlan) -> Iterator[Pair]:
    by_track = defaultdict(list)
    for number, (drawing, line) in enumerate(zip(drawings, plan.lines, strict=True)):
        for way, route in enumerate(line.routes):
            for at, (leg, (departure, _)) in enumerate(zip(route.legs, _mended(drawing, way), strict=True)):
                ends = route.calls[at].stop, route.calls[at + 1].stop
                by_track[ends].append(DrawnLeg(line, 2 * number + way, leg, departure, bool(drawing.locks[way])))
    for passages in by_track.values():
        own = [(passage, passage) for passage in passages if passage.line.interval < passage.leg.headway]
        for one, other in (*own, *combinations(sorted(passages, key=lambda passage: passage.leg.run), 2)):
            if one.leg.headway or other.leg.headway:
                cycle = math.gcd(int(one.line.interval), int(other.line.interval))
                section = plan.infrastructure.sections[one.leg.section]
                least = headway(section, blocking_of(section, one.leg), blocking_of(section, other.leg))
                after, before = lead_time(least, one.leg, other.leg), lead_time(least, other.leg, one.leg)
                yield Pair(one, other, after, cycle - before, cycle)


def _mended(drawing: Drawing, way: int) -> Times:
    if way != drawing.outward and drawing.can_mirror and drawing.broken(drawing.settled) and not drawing.chain.one_way:
        return [(-arrival, -departure) for departure, arrival in reversed(drawing.settled[drawing.outward])]
    return drawing.settled[way]


def _left_after_shifting(pairs: list[Pair], drawings: Sequence[Drawing]) -> tuple[list[int], list[int]]:
    """Each round gives each clashing trainrun its best shift. A clash that outlasts a round then weighs more."""
    rows = [
        (pair.one.route, pair.other.route, pair.gap - pair.least, pair.most - pair.least, pair.cycle) for pair in pairs
    ]
    ones, others, slacks, spans, cycles = np.array(rows, dtype=np.int64).reshape(-1, 5).T
    shifts, weights = np.zeros((1, 2 * len(drawings)), dtype=np.int64), np.ones(len(pairs), dtype=np.int64)

    def clashes(candidates: Ints, among: Ints | slice = slice(None)) -> Ints:
        """A row for each row of shifts, and a column for each pair."""
        moved = slacks[among] + candidates[:, others[among]] - candidates[:, ones[among]]
        return (moved % cycles[among] > spans[among]).astype(np.int64)

    @cache
    def choices(number: int) -> tuple[Ints, Ints]:
        options = np.array([(0, 0), *_shifts(drawings[number])], dtype=np.int64)
        return options, np.flatnonzero((ones // 2 == number) | (others // 2 == number))

    fewest = left = np.flatnonzero(clashes(shifts))
    best, idle, work = shifts, 0, 0
    while len(left) and idle < _PATIENCE and work < _MAX_WORK:
        for number in np.union1d(ones[left] // 2, others[left] // 2).tolist():
            options, among = choices(number)
            candidates = np.repeat(shifts, len(options), axis=0)
            candidates[:, 2 * number : 2 * number + 2] = options
            shifts = candidates[[(clashes(candidates, among) @ weights[among]).argmin()]]
            work += len(options) * len(among)
        left = np.flatnonzero(clashes(shifts))
        weights[left] += 1
        fewest, best, idle = (left, shifts, 0) if len(left) < len(fewest) else (fewest, best, idle + 1)
    return fewest.tolist(), best[0].tolist()


def _shifts(drawing: Drawing) -> Iterator[tuple[int, int]]:
    """Of the two ways, by whole minutes, that keep locks, symmetry and hours."""
    signs = [(1, -1)] if drawing.mirrors else [(1, 0), (0, 1), (1, 1), (1, -1)]
    held = [way for way, locks in enumerate(drawing.locks) if locks] + [1] * drawing.keeps_hidden_times
    for there, back in (pair for pair in signs if not any(pair[way] for way in held)):
        for shift in range(0 if drawing.is_hourly else -drawing.hour, drawing.hour, drawing.clock.units):
            if drawing.is_hourly or _keeps_hours(drawing, (there * shift, back * shift)):
                yield there * shift, back * shift


def _keeps_hours(drawing: Drawing, shifts: tuple[int, int]) -> bool:
    times, outward, hour = drawing.settled, drawing.outward, drawing.hour
    starts = [(own[0][0] + shift) // hour * hour for own, shift in zip(times, shifts, strict=False)]
    if starts[outward] != drawing.first_hour:
        return False
    if drawing.mirrors_hours or (drawing.chain.one_way and outward == 0):
        return True
    return starts[1 - outward] == drawing.return_hour(times[outward][-1][1] + shifts[outward])
