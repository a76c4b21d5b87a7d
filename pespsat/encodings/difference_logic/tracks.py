"""Clauses for station tracks: each stay takes a track, and two stays on one track keep apart in every period."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from pespsat.constraints import Tracks
from pespsat.cost_tables.tied.gaps import Located
from pespsat.cost_tables.tied.occupancy import StayPairs
from pespsat.differences.formula import FALSE, TRUE
from pespsat.encodings.difference_logic.slacks import GapArrays, signed_values
from pespsat.encodings.difference_logic.unrolling import Moment
from pespsat.encodings.difference_logic.windows import WindowClauses
from pespsat.values import Ints


class _Interval(NamedTuple):
    gap: Located
    start: Moment
    end: Moment
    is_added: bool
    """Whether the end is a time of its own, which is no earlier than the true one."""


class _Encoded(NamedTuple):
    limit: Tracks
    stays: list[_Interval]
    tracks: list[list[int]]
    """By stay, a literal for each track that it may take."""
    apart: list[int]
    """By pair of stays, a literal that is true only if they never overlap."""


class TrackClauses:
    def __init__(self, windows: WindowClauses) -> None:
        self._windows, self._unrolling, self._formula = windows, windows.unrolling, windows.formula
        self._period = windows.period
        self.stations: list[_Encoded] = []
        self._apart: dict[tuple[int, ...], int] = {}
        self._ends: dict[tuple[object, ...], int] = {}

    def add(self, limit: Tracks, excuse: int) -> None:
        formula, stays = self._formula, [self._interval(self._windows.locate(gap)) for gap in limit.stays]
        for stay in stays:
            formula.add((self._unrolling.at_most(stay.start, stay.end, self._period - limit.clearance), excuse))
        tracks = [formula.one_of(min(limit.count, number)) for number in range(1, len(stays) + 1)]
        coupled: dict[tuple[int, int], list[int]] = {}
        for one, other, gap in limit.shared:
            coupled.setdefault((one, other), []).append(self._windows.holds(gap))
        self.stations.append(_Encoded(limit, stays, tracks, []))
        for one, other in combinations(range(len(stays)), 2):
            apart = self._keep_apart(stays[one], stays[other], limit.clearance) if len(stays) > limit.count else TRUE
            self.stations[-1].apart.append(apart)
            for mine, theirs in zip(tracks[one], tracks[other], strict=False) if apart != TRUE else ():
                formula.add((apart, *coupled.get((one, other), ()), -mine, -theirs, excuse))

    def _interval(self, gap: Located) -> _Interval:
        unrolling = self._unrolling
        start, head = unrolling.ends(gap)
        cells = list(unrolling.cells(gap, self._period))
        if len(cells) == 1:
            return _Interval(gap, start, head.later(gap.lower - cells[0][0]), False)
        shift = head.offset - start.offset
        key = start.time, head.time, gap.lower, frozenset((shift + repeat) % self._period for repeat in gap.repeats)
        is_new, sign = key not in self._ends, 1 if start.time >= 0 else -1
        if is_new:
            longest = gap.lower + max(last - first for first, last in cells)
            least, most = sorted((sign * gap.lower, sign * longest))
            self._ends[key] = sign * unrolling.new_time(abs(start.time), least, most)
        end = Moment(self._ends[key], start.offset)
        for first, last in cells if is_new else ():
            # In earlier cells the stay ends still later, measured from the head.
            self._formula.add((unrolling.at_most(end, head, first - gap.lower), -unrolling.at_most(start, head, last)))
        return _Interval(gap, start, end, True)

    def _keep_apart(self, one: _Interval, other: _Interval, clearance: int) -> int:
        """A literal that can be true only if the two never overlap."""
        period, at_most = self._period, self._unrolling.at_most
        moments = one.start, one.end, other.start, other.end
        lengths = one.end.offset - one.start.offset, other.end.offset - other.start.offset
        key = (
            *(moment.time for moment in moments),
            *lengths,
            (other.start.offset - one.start.offset) % period,
            clearance,
        )
        if key not in self._apart:
            earliest, latest = (
                self._unrolling.range(one.start, other.end)[1],
                self._unrolling.range(other.start, one.end)[1],
            )
            clauses = []
            for shift in range(-((earliest + clearance) // period) * period, latest + clearance, period):
                clause = (
                    at_most(other.start, one.end, shift - clearance),
                    at_most(one.start, other.end, -shift - clearance),
                )
                if TRUE not in clause:
                    clauses.append(clause)
            if not clauses or (FALSE, FALSE) in clauses:
                self._apart[key] = FALSE if clauses else TRUE
            else:
                self._apart[key] = variable = self._formula.new_variable()
                for clause in clauses:
                    self._formula.add((*clause, -variable))
        return self._apart[key]


class TrackGuide:
    """Chooses the tracks that suit some times."""

    def __init__(self, clauses: TrackClauses, windows: WindowClauses) -> None:
        stations, unrolling, self._period = clauses.stations, windows.unrolling, windows.period
        limits, stays = [item.limit for item in stations], [stay for item in stations for stay in item.stays]
        sizes = [len(limit.stays) for limit in limits]
        self._pairs = StayPairs(sizes, [limit.count for limit in limits], self._period)
        self._stations = np.repeat(np.arange(len(limits)), sizes)
        self._clearances = np.array([limit.clearance for limit in limits], np.int64)[self._stations]
        self._gaps = GapArrays.of(unrolling, [stay.gap for stay in stays], self._period)
        rows = [(stay.gap.lower, stay.start.offset, stay.end.time * stay.is_added) for stay in stays]
        self._least, self._offsets, self._added_ends = np.array(rows, np.int64).reshape(-1, 3).T

        shared = [(number, *pair) for number, limit in enumerate(limits) for pair in limit.shared]
        self._guarded = np.array([self._pairs.number(*pair[:3]) for pair in shared], np.int64)
        self._guards = GapArrays.of(unrolling, [windows.locate(gap) for *_, gap in shared], self._period)
        self._guard_spans = np.array([np.inf if gap.upper is None else gap.upper - gap.lower for *_, gap in shared])

        choices = enumerate(choice for item in stations for choice in item.tracks)
        rows = [(stay, *option) for stay, choice in choices for option in enumerate(choice) if option[1] != TRUE]
        self._choosers, self._tracks, self._choices = np.array(rows, np.int64).reshape(-1, 3).T
        self._apart_of_pairs = np.array([literal for item in stations for literal in item.apart], np.int64)
        self._apart = np.unique(self._apart_of_pairs[self._apart_of_pairs > TRUE])

    @property
    def changes(self) -> Ints:
        """To make one of these literals true is to give a train another track."""
        return -np.append(self._choices, self._apart)

    def complete(self, times: Ints, tolerance: int) -> Ints:
        """Sets the added ends among the times, and gives the literals of tracks that suit them, or nearly."""
        starts = signed_values(times, self._gaps.tails)
        durations = self._least + self._gaps.slacks(times, tolerance).clip(0)
        added = np.flatnonzero(self._added_ends)
        times[abs(self._added_ends[added])] = np.sign(self._added_ends[added]) * (starts + durations)[added]
        margins = self._pairs.margins(starts + self._offsets, durations + self._clearances)
        coupled = np.full(len(margins), False)
        coupled[self._guarded[self._guards.slacks(times, tolerance) <= self._guard_spans + tolerance]] = True
        tracks = self._in_order_of_use(self._pairs.tracks(margins, coupled, tolerance=tolerance))
        on_one_track = (tracks[self._pairs.ones] == tracks[self._pairs.others]) & ~coupled
        apart = np.where(np.isin(self._apart, self._apart_of_pairs[on_one_track]), self._apart, -self._apart)
        return np.append(np.where(tracks[self._choosers] == self._tracks, self._choices, -self._choices), apart)

    def _in_order_of_use(self, tracks: Ints) -> Ints:
        """The formula numbers each station's tracks by their first stays."""
        keys = self._stations * (tracks.max(initial=0) + 1) + tracks
        _, first_stays, kinds = np.unique(keys, return_index=True, return_inverse=True)
        used_before = np.cumsum(np.bincount(first_stays, minlength=len(tracks)))
        return used_before[first_stays[kinds]] - used_before[self._pairs.firsts[self._stations]]  # type: ignore[no-any-return]
