"""How long a time unit is."""

import logging
from typing import Protocol

_LONGEST_IN_MINUTES, SHORTEST_IN_SECONDS = 240, 1200
_DAYS = (1440, 2880, 10080)


class Periodic(Protocol):
    """An instance, or a day."""

    @property
    def period(self) -> int: ...
    @property
    def units_per_minute(self) -> int: ...
    @property
    def unit_stated(self) -> bool: ...


def time_unit(instance: Periodic) -> tuple[int, bool]:
    """The units in a minute, and whether that is known. No timetable repeats after 60 hours."""
    period = instance.period
    if instance.unit_stated or instance.units_per_minute > 1 or period <= _LONGEST_IN_MINUTES or period in _DAYS:
        return instance.units_per_minute, True
    seconds = period >= SHORTEST_IN_SECONDS and period % 60 == 0
    logging.getLogger(__name__).warning(
        "the period is %d and no time unit is stated, so %s; the setting time_units_per_minute in Config states it",
        *(period, "times are shown as if they were seconds" if seconds else "times are shown as they are"),
    )
    return (60 if seconds else 1), seconds
