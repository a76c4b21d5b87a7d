"""The frame of a time-space diagram: where each station lies, and the grid that shows it."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import accumulate, pairwise
from statistics import median

from pespsat.diagrams.axis import TimeAxis
from pespsat.diagrams.drawn_service import DrawnService
from pespsat.diagrams.ordering.turns import StationPair, station_pair
from pespsat.diagrams.scene import INK, MUTED, Box, Label, Layer, Mark, Point, Stroke, shortened, text_width

SINGLE_TRACK, SEVERAL_WAYS = "#fdf6e0", "#eaf2fb"

_NAME_SIZE = 12
_WIDEST_NAME = 200
_LEAST_GAP = 17
_SHORT_CUT = 1 / 3


class Frame:
    def __init__(
        self,
        service: DrawnService,
        rows: list[int],
        times: Mapping[StationPair, float],
        axis: TimeAxis,
        top: float,
        zoom: float,
    ) -> None:
        """`zoom` moves the stations further apart."""
        self.service, self.rows, self.axis = service, rows, axis
        steps = [times.get(station_pair(*pair)) for pair in pairwise(rows)]
        gaps = _gaps(steps, (axis.right - axis.left) / axis.window)
        self.levels = list(accumulate((zoom * gap for gap in gaps), initial=top + 30))
        self.bottom = self.levels[-1] + 48
        self._branch = list(accumulate((step is None for step in steps), initial=0))
        self._times, self._reached = times, list(accumulate((step or 0 for step in steps), initial=0.0))
        self._rows_of: defaultdict[int, list[int]] = defaultdict(list)
        for row, station in enumerate(rows):
            self._rows_of[station].append(row)

    def rows_for(self, start: int, end: int) -> tuple[int, int] | None:
        """The nearest rows of two stations, if both are shown."""
        pairs = [(first, last) for first in self._rows_of.get(start, ()) for last in self._rows_of.get(end, ())]
        return min(pairs, key=lambda pair: abs(pair[0] - pair[1]), default=None)

    def skips_a_branch(self, first: int, last: int) -> bool:
        """Or takes a short cut, far quicker than the way along the rows between."""
        if self._branch[first] != self._branch[last]:
            return True
        along = abs(self._reached[last] - self._reached[first])
        return self._times[station_pair(self.rows[first], self.rows[last])] < _SHORT_CUT * along

    def wrapped(self, start: tuple[int, int], end: tuple[int, int], period: int) -> list[list[Point]]:
        """The visible pieces of a movement between two (time, row) pairs that repeats with the period."""
        (begin, first), (finish, last) = start, end
        if begin == finish:
            return [[(x, self.levels[first]), (x, self.levels[last])] for x in self.axis.repeats(begin, period)]
        rise = (self.levels[last] - self.levels[first]) / (finish - begin)
        return [
            [(self.axis.x(at), self.levels[first] + rise * (at - shift - begin)) for at in (early, late)]
            for early, late, shift in self.axis.pieces(begin, finish, period)
        ]

    def grid(self) -> Layer:
        axis, top, bottom = self.axis, self.levels[0], self.levels[-1]
        sections = zip(pairwise(self.rows), pairwise(self.levels), strict=True)
        marks: list[Mark] = [
            Box((axis.left, upper), (axis.right, lower), colour)
            for ends, (upper, lower) in sections
            for colour, shaded in ((SINGLE_TRACK, self.service.single_tracks), (SEVERAL_WAYS, self.service.ways))
            if station_pair(*ends) in shaded
        ]
        marks += axis.rules(top, bottom)
        marks.append(Stroke([[(axis.left - 4, level), (axis.right, level)] for level in self.levels], "#c9ced6", 0.8))
        for row, (name, level) in enumerate(zip(_names(self.service, self.rows), self.levels, strict=True)):
            marks.append(Label((axis.left - 14, level), name, _NAME_SIZE, INK, "end"))
            if row and not self.skips_a_branch(row - 1, row):
                marks.append(Stroke([[(axis.left - 4, self.levels[row - 1]), (axis.left - 4, level)]], MUTED, 2))
        marks += [*axis.numbers(top - 21), *axis.numbers(bottom + 22), *axis.captions(bottom + 37)]
        return Layer([*marks, *self._track_counts()])

    def _track_counts(self) -> Iterator[Label]:
        counts, x = self.service.station_tracks, self.axis.right + 22
        if not counts.keys().isdisjoint(self.rows):
            yield Label((x, self.levels[0] - 10), "tracks", 9.5, MUTED, "middle")
        for station, level in zip(self.rows, self.levels, strict=True):
            if station in counts:
                yield Label((x, level), str(counts[station]), 11, MUTED, "middle")


def room_for_names(service: DrawnService, rows: list[int]) -> float:
    return 28 + max(text_width(name, _NAME_SIZE) for name in _names(service, rows))


def _names(service: DrawnService, rows: list[int]) -> list[str]:
    return [shortened(service.short_names[station], _NAME_SIZE, _WIDEST_NAME) for station in rows]


def _gaps(steps: list[float | None], pixels_per_time: float) -> list[float]:
    """In proportion to the running times, so that an even speed is a straight line, as far as the names leave room."""
    usual = median([step for step in steps if step] or [1])
    not_too_flat = min(0.35 * usual * pixels_per_time, 700 / len(steps), 120)
    height = max(25, min(60, 110 / math.sqrt(len(steps))), not_too_flat)
    return [height if step is None else min(4 * height, max(_LEAST_GAP, height * step / usual)) for step in steps]
