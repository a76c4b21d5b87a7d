"""A plan's times as planners write them, and the unit in which they all are whole."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction

from pespsat.formats.config import Config
from pespsat.formats.table import Table
from pespsat.values import Rational

MAX_TIME = 10**6
DEFAULTS = {"dwell": 1, "turn": 5, "change_time": 3, "headway": 2, "crossing_time": 1, "clearance": 1}
"""In minutes."""
_NOT_WHOLE = "give a whole number of the stated time units, or take out time_units_per_minute and write minutes"
_NOT_SECONDS = "that is no whole number of seconds; write it as minutes and seconds, such as 2:20"


class Times:
    """With `time_units_per_minute`, plain numbers count those units. Without, they are minutes."""

    def __init__(self, config: Config, settings: Iterable[str], columns: Iterable[tuple[Table, str]]) -> None:
        self._config, self._stated = config, config.units_per_minute()
        found = [config.duration(key, MAX_TIME, self._stated) for key in settings]
        found += [time for table, name in columns for time in table.optional_times(name, self._stated)]
        parts = {time.denominator for time in found if time is not None and 60 % time.denominator == 0}
        self.refinement = math.lcm(*parts) if self._stated == 1 else 1
        """Our units in one of the user's."""
        self.units = self._stated * self.refinement
        """In a minute."""

    @property
    def finest(self) -> Rational:
        """To this, in our units, computed times are rounded: a second, or the unit that the user has stated."""
        return Fraction(self.units, 60) if self._stated == 1 else 1

    def refine(self, durations: Iterable[Rational]) -> int:
        """Makes these multiples of `finest` whole, and gives the factor by which all times have grown."""
        factor = math.lcm(*{duration.denominator for duration in durations})
        self.refinement *= factor
        self.units *= factor
        return factor

    def column(self, table: Table, name: str) -> list[int | None]:
        times = self.exact_column(table, name)
        for row, time in enumerate(times):
            if time is not None and time.denominator > 1:
                table.fail(row, f"the value for {name} is {table.optional_texts(name)[row]}; {self._cure}")
        return [None if time is None else int(time) for time in times]

    def exact_column(self, table: Table, name: str) -> Sequence[Rational | None]:
        times = table.optional_times(name, self._stated)
        table.require_range(name, times, 0, MAX_TIME)
        return [None if time is None else time * self.refinement for time in times]

    def setting(self, key: str, default_minutes: int) -> int:
        time = self.exact_setting(key, default_minutes)
        if time.denominator > 1 and (setting := self._config.get(key)):
            setting.fail(f"{key} is {setting.text}; {self._cure}")
        return int(time)

    def exact_setting(self, key: str, default_minutes: int) -> Rational:
        time = self._config.duration(key, MAX_TIME, self._stated)
        return default_minutes * self.units if time is None else time * self.refinement

    @property
    def _cure(self) -> str:
        return _NOT_SECONDS if self._stated == 1 else _NOT_WHOLE
