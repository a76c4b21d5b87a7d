"""The axes of a time-space diagram: where each time and station lies, and the grid that shows it."""

import math
from collections import defaultdict
from collections.abc import Mapping
from itertools import accumulate, pairwise
from statistics import median

from pespsat.diagrams.ordering.turns import Track, track
from pespsat.diagrams.scene import INK, MUTED, Label, Layer, Point, Stroke, shortened, text_width
from pespsat.diagrams.trips import Service

_NAME_SIZE = 12
_WIDEST_NAME = 200
_LEAST_GAP = 17
_RIGHT_MARGIN = 22
_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 3000, 6000, 12000)


class Frame:
    def __init__(
        self, service: Service, rows: list[int], times: Mapping[Track, float], window: int, corner: Point, width: float
    ) -> None:
        self.service, self.rows, self.window = service, rows, window
        self.left, top = corner
        self.right = width - _RIGHT_MARGIN
        steps = [times.get(track(*pair)) for pair in pairwise(rows)]
        self.levels = list(accumulate(_gaps(steps, (self.right - self.left) / window), initial=top + 26))
        self.bottom = self.levels[-1] + 44
        self._branch = list(accumulate((step is None for step in steps), initial=0))
        self._rows_of: defaultdict[int, list[int]] = defaultdict(list)
        for row, station in enumerate(rows):
            self._rows_of[station].append(row)

    def rows_for(self, start: int, end: int) -> tuple[int, int] | None:
        """The nearest rows of two stations, if both are shown."""
        pairs = [(first, last) for first in self._rows_of.get(start, ()) for last in self._rows_of.get(end, ())]
        return min(pairs, key=lambda pair: abs(pair[0] - pair[1]), default=None)

    def skips_a_branch(self, first: int, last: int) -> bool:
        return self._branch[first] != self._branch[last]

    def x(self, time: float) -> float:
        return self.left + (self.right - self.left) * time / self.window

    def wrapped(self, start: tuple[int, int], end: tuple[int, int], period: int) -> list[list[Point]]:
        """The visible pieces of a movement between two (time, row) pairs that repeats with the period."""
        (begin, first), (finish, last) = start, end
        rise = (self.levels[last] - self.levels[first]) / (finish - begin or 1)
        pieces = []
        for shift in range(-(finish // period) * period, self.window - begin, period):
            early, late = max(0, begin + shift), min(self.window, finish + shift)
            if begin == finish:
                pieces.append([(self.x(early), self.levels[first]), (self.x(early), self.levels[last])])
            elif early < late:
                pieces.append([(self.x(at), self.levels[first] + rise * (at - shift - begin)) for at in (early, late)])
        return pieces

    def grid(self) -> Layer:
        top, bottom = self.levels[0], self.levels[-1]
        unit = self.service.units_per_minute
        most_ticks = (self.right - self.left) / 50
        step = next((step for step in _TICK_MINUTES if self.window / unit / step <= most_ticks), _TICK_MINUTES[-1])
        ticks = range(0, self.window // unit + 1, step)
        fine = range(0, self.window, unit) if self.window / unit <= 6 * most_ticks else ()
        layer = Layer(
            [
                Stroke([[(self.x(time), top), (self.x(time), bottom)] for time in fine], "#f3f4f6", 0.8),
                Stroke(
                    [[(self.x(tick * unit), top - 4), (self.x(tick * unit), bottom + 4)] for tick in ticks],
                    "#d9dde3",
                    0.8,
                ),
                Stroke([[(self.left - 4, level), (self.right, level)] for level in self.levels], "#c9ced6", 0.8),
                Label(
                    ((self.left + self.right) / 2, bottom + 33),
                    "minute" if self.service.is_in_minutes else "time",
                    11,
                    MUTED,
                    "middle",
                ),
            ]
        )
        for row, (name, level) in enumerate(zip(_names(self.service, self.rows), self.levels, strict=True)):
            layer.marks.append(Label((self.left - 10, level), name, _NAME_SIZE, INK, "end"))
            if row and not self.skips_a_branch(row - 1, row):
                layer.marks.append(Stroke([[(self.left - 4, self.levels[row - 1]), (self.left - 4, level)]], MUTED, 2))
        for level in (top - 17, bottom + 18):
            layer.marks += [Label((self.x(tick * unit), level), str(tick), 11, MUTED, "middle") for tick in ticks]
        return layer


def room_for_names(service: Service, rows: list[int]) -> float:
    return 24 + max(text_width(name, _NAME_SIZE) for name in _names(service, rows))


def _names(service: Service, rows: list[int]) -> list[str]:
    return [shortened(service.short_names[station], _NAME_SIZE, _WIDEST_NAME) for station in rows]


def _gaps(steps: list[float | None], pixels_per_time: float) -> list[float]:
    """In proportion to the running times, so that an even speed is a straight line, as far as the names leave room."""
    usual = median([step for step in steps if step] or [1])
    not_too_flat = min(0.35 * usual * pixels_per_time, 700 / len(steps), 120)
    height = max(25, min(60, 110 / math.sqrt(len(steps))), not_too_flat)
    return [height if step is None else min(4 * height, max(_LEAST_GAP, height * step / usual)) for step in steps]
