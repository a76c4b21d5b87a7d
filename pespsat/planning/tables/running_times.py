"""Running times as they are planned: from a type of train, shared out over passed stations, with supplements."""

import math
from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from itertools import accumulate, pairwise
from typing import NamedTuple

from pespsat.formats.table import Table
from pespsat.infrastructure import Section, TrainType
from pespsat.plan import Leg
from pespsat.planning.tables.line_rows import LineRow, name_key
from pespsat.planning.tables.supplements import Supplement
from pespsat.planning.tables.times import Times
from pespsat.railway.running import minutes_at_speed, minutes_to_start_and_stop
from pespsat.values import Rational, Span

WaysOf = Callable[[LineRow, LineRow], Sequence[Section]]
"""What the table of tracks says of the ways that a line may take from one row's station to the next's."""


class _LegTimes(NamedTuple):
    """One direction of a leg. Its times need not be whole yet."""

    technical: Rational
    supplement: Rational
    margin: Rational
    starting: Rational = 0
    stopping: Rational = 0


class RunningTimes:
    """Works in the unit that `times` has when this is made. Refine that by `durations`, and then ask for the legs."""

    def __init__(
        self, table: Table, routes: Sequence[Sequence[LineRow]], times: Times, ways_of: WaysOf, usual: Supplement
    ) -> None:
        self._table, self._times, self._units, self._ways_of, self._usual = table, times, times.units, ways_of, usual
        self._runs: dict[int, tuple[_LegTimes, _LegTimes]] = {}
        """By row: from the station before, and back to it."""
        self._stated = {
            _ends(previous, row): row.run
            for rows in routes
            for previous, row in pairwise(rows)
            if row.run and not (previous.passes and previous.run is None)
        }
        self._has_noted_a_margin = False

    def add(self, rows: Sequence[LineRow], train: TrainType | None, of_line: Supplement | None) -> None:
        waiting: list[tuple[LineRow, LineRow]] = []
        for previous, row in pairwise(rows):
            waiting.append((previous, row))
            computed = self._computed(previous, row, train) if row.run is None else None
            if row.run is None and computed is None and row.passes and (row.run_max, row.run_back) == (None, None):
                continue
            if row.run is None and (computed is None or len(waiting) > 1):
                cure = "fill it in, or give the line a type from the table Trains and the track its km in Tracks"
                self._table.fail(row.index, f"the run from {waiting[0][0].station} is missing; {cure}")
            there, back = computed or (row.run or 0, row.run or 0)
            supplement = row.supplement or of_line or self._usual
            totals = [
                self._planned(row, run, there, supplement)
                for run in (there, back if row.run_back is None else row.run_back)
            ]
            weights = self._weights(waiting)
            for (start, end), *both in zip(waiting, *(self._shares(total, weights) for total in totals), strict=True):
                self._runs[end.index] = (
                    self._with_stops(both[0], start, end, train),
                    self._with_stops(both[1], end, start, train),
                )
            waiting = []

    @property
    def durations(self) -> Iterable[Rational]:
        return (time for both in self._runs.values() for run in both for time in run)

    def leg(self, plain: Leg, row: LineRow, backwards: bool) -> Leg:
        """With the times of the way to this row's station, or back from it."""
        factor = self._times.units // self._units
        technical, supplement, margin, starting, stopping = (
            int(time * factor) for time in self._runs[row.index][backwards]
        )
        run = Span(technical + supplement, technical + supplement + margin + starting + stopping)
        return plain._replace(run=run, supplement=supplement, starting=starting, stopping=stopping)

    def _rounded_up(self, time: Rational) -> Rational:
        finest = self._times.finest
        return math.ceil(time / finest) * finest

    def _computed(self, previous: LineRow, row: LineRow, train: TrainType | None) -> tuple[Rational, Rational] | None:
        """There and back, on the slowest of the ways."""
        ways = self._ways_of(previous, row) if train else ()
        runs = []
        for way in ways:
            assert train
            if (minutes := minutes_at_speed(way, train)) is None:
                return None
            starting, stopping = minutes_to_start_and_stop(way, train)
            runs.append(
                [
                    minutes + (0 if start.passes else starting) + (0 if end.passes else stopping)
                    for start, end in ((previous, row), (row, previous))
                ]
            )
        if not runs:
            return None
        there, back = (self._rounded_up(max(minutes) * self._units) for minutes in zip(*runs, strict=True))
        return there, back

    def _planned(self, row: LineRow, run: Rational, there: Rational, supplement: Supplement) -> _LegTimes:
        """`run_max` stays the greatest running time. The way back has the same margin over its own run."""
        added = self._rounded_up(supplement.on(run))
        margin = 0 if row.run_max is None else row.run_max - there
        if margin < 0:
            self._table.fail(row.index, "run_max is below the run that the line's type needs; correct one of them")
        if 0 < margin < added and not self._has_noted_a_margin:
            self._has_noted_a_margin = True
            self._table.notify(
                row.index, "run and its supplement are longer than run_max, which is raised to their sum"
            )
        return _LegTimes(run, added, max(0, margin - added))

    def _weights(self, legs: Sequence[tuple[LineRow, LineRow]]) -> Sequence[Rational]:
        """The tracks' lengths, or else other lines' runs on them, or else the same for all."""
        if len(legs) == 1:
            return [1]
        lengths = [max((way.km or 0 for way in self._ways_of(*leg)), default=0) for leg in legs]
        runs = [self._stated.get(_ends(*leg), 0) for leg in legs]
        return lengths if all(lengths) else runs if all(runs) else [1] * len(legs)

    def _shares(self, total: _LegTimes, weights: Sequence[Rational]) -> list[_LegTimes]:
        """In tenths of a minute, or in the plan's unit where that is finer or stated. They add up to the total."""
        grain = max(Fraction(self._times.finest), Fraction(min(self._units, 10), 10))

        def shared(time: Rational) -> list[Rational]:
            reached = [
                min(Fraction(time), round(time * Fraction(part, sum(weights)) / grain) * grain)
                for part in accumulate(weights)
            ]
            return [later - earlier for earlier, later in pairwise([Fraction(0), *reached[:-1], Fraction(time)])]

        return list(map(_LegTimes, *map(shared, total[:3]))) if len(weights) > 1 else [total]

    def _with_stops(self, run: _LegTimes, start: LineRow, end: LineRow, train: TrainType | None) -> _LegTimes:
        if train is None or not (start.is_operating or end.is_operating):
            return run
        ways = self._ways_of(*sorted((start, end), key=lambda row: row.index)) or [Section(None, None)]
        both = zip(*(minutes_to_start_and_stop(way, train) for way in ways), strict=True)
        starting, stopping = (self._rounded_up(max(minutes) * self._units) for minutes in both)
        return run._replace(starting=starting * start.is_operating, stopping=stopping * end.is_operating)


def _ends(previous: LineRow, row: LineRow) -> frozenset[str]:
    return frozenset((name_key(previous.station), name_key(row.station)))
