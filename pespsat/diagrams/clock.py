"""Times and durations as a planner reads them: in minutes, and by the hour."""

from collections import Counter
from collections.abc import Iterable

from pespsat.structure.naming import minutes
from pespsat.structure.units import Periodic, time_unit

HOUR_NAMES = ("even", "odd")


class Clock:
    def __init__(self, instance: Periodic) -> None:
        self.period = instance.period
        self.units_per_minute, self.is_in_minutes = time_unit(instance)
        self.hour = 60 * self.units_per_minute
        self.fits_the_hour = self.is_in_minutes and 0 in (self.period % self.hour, self.hour % self.period)
        self.hours = self.period // self.hour if self.fits_the_hour else 0
        """In the period, if that is a whole number."""

    def minutes(self, duration: int) -> str:
        return minutes(duration, self.units_per_minute)

    def duration(self, duration: int) -> str:
        return f"{self.minutes(duration)} {'min' if self.is_in_minutes else 'units'}"

    def span(self, lower: int, upper: int) -> str:
        return self.minutes(lower) if lower == upper else f"{self.minutes(lower)} to {self.minutes(upper)}"

    def time(self, time: int, hourly: bool = False) -> str:
        """`:05`; unless it recurs hourly, `:05 odd` in a period of two hours, and `13:05` in a longer one."""
        if not self.fits_the_hour:
            return self.minutes(time % self.period)
        hour, rest = divmod(time % self.period, self.hour)
        minute = f":{'0' * (rest < 10 * self.units_per_minute)}{self.minutes(rest)}"
        if hourly or self.hours < 2:
            return minute
        return f"{minute} {HOUR_NAMES[hour]}" if self.hours == 2 else f"{hour:02}{minute}"

    def times(self, times: Iterable[int]) -> list[str]:
        """What recurs hourly comes once, and first."""
        listed = {time % self.period for time in times}
        hourly = self.hourly_minutes(listed)
        others = (self.time(time) for time in sorted(listed) if time % self.hour not in hourly)
        return [*(self.time(time, hourly=True) for time in sorted(hourly)), *others]

    def hourly_minutes(self, times: set[int]) -> set[int]:
        """The times within the hour that are there in each hour of the period."""
        return {time for time, count in Counter(time % self.hour for time in times).items() if count == self.hours}
