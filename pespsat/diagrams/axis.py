"""The time axis of a picture: where each time lies, and the ticks that show it."""

from collections.abc import Iterator
from typing import NamedTuple

from pespsat.clock import HOUR_NAMES, Clock
from pespsat.diagrams.scene import MUTED, Label, Stroke

_TICK_MINUTES = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 1200, 3000, 6000, 12000)
_LEAST_TICK_DISTANCE = 50
_SIZE = 11


class TimeAxis(NamedTuple):
    """From time 0 at `left` to `window` at `right`. Time 0 is shown as the full hour `start`."""

    clock: Clock
    window: int
    left: float
    right: float
    start: int = 0

    def x(self, time: float) -> float:
        return self.left + (self.right - self.left) * time / self.window

    def repeats(self, time: float, period: int) -> list[float]:
        """Where a time that repeats with the period is seen."""
        return [self.x(at) for shift in range(0, self.window, period) if (at := time % period + shift) < self.window]

    def pieces(self, begin: int, end: int, period: int) -> Iterator[tuple[int, int, int]]:
        """The visible parts of an interval that repeats with the period: start, end, and how far it was shifted."""
        for shift in range(-(end // period) * period, self.window - begin, period):
            early, late = max(0, begin + shift), min(self.window, end + shift)
            if early < late or begin == end:
                yield early, late, shift

    def rules(self, top: float, bottom: float) -> list[Stroke]:
        unit = self.clock.units_per_minute
        fine = range(0, self.window, unit) if self.window / unit <= 6 * self._most_ticks() else ()
        hours = range(self.clock.hour, self.window, self.clock.hour) if self._marks_hours() else ()
        kinds = ((fine, 0, "#f3f4f6"), (self._ticks(), 4, "#d9dde3"), (hours, 4, "#8b93a1"))
        return [
            Stroke([[(self.x(time), top - beyond), (self.x(time), bottom + beyond)] for time in times], colour, 0.8)
            for times, beyond, colour in kinds
            if times
        ]

    def numbers(self, level: float) -> list[Label]:
        return [Label((self.x(tick), level), self._number(tick), _SIZE, MUTED, "middle") for tick in self._ticks()]

    def captions(self, level: float) -> list[Label]:
        if self.clock.period > self.window and self._shows_hours():  # A part of a day explains itself.
            return []
        if not self._counts_from_the_hour():
            text = "minute" if self.clock.is_in_minutes and not self._shows_hours() else "time"
            return [Label((self.x(self.window / 2), level), text, _SIZE, MUTED, "middle")]
        hour = self.clock.hour
        return [
            Label((self.x(time), level), f"{HOUR_NAMES[time // hour % 2]} hour", _SIZE, MUTED, "middle")
            for time in range(hour // 2, self.window, hour)
        ]

    def _most_ticks(self) -> float:
        return (self.right - self.left) / _LEAST_TICK_DISTANCE

    def _ticks(self) -> range:
        steps = [minutes * self.clock.units_per_minute for minutes in _TICK_MINUTES]
        return range(
            0, self.window + 1, next((step for step in steps if self.window / step <= self._most_ticks()), steps[-1])
        )

    def _counts_from_the_hour(self) -> bool:
        return self.clock.hours == len(HOUR_NAMES) and self._ticks().step < self.clock.hour

    def _marks_hours(self) -> bool:
        return self.clock.hours > 1 and self._ticks().step < self.clock.hour

    def _shows_hours(self) -> bool:
        return self.clock.hours > 1 and not self._counts_from_the_hour()

    def _number(self, time: int) -> str:
        hour, minute = divmod((self.start + time) // self.clock.units_per_minute, 60)
        if self._counts_from_the_hour():
            return f":{minute:02}"
        return f"{hour:02}:{minute:02}" if self._shows_hours() else self.clock.minutes(time)
