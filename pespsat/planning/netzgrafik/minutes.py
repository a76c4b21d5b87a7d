"""The editor's decimal minutes as whole numbers of one unit."""

import math
from fractions import Fraction

from pespsat.formats.json_document import JsonValue
from pespsat.planning.tables.times import MAX_TIME

_TIME_KEYS = ("time", "haltezeit", "connectionTime", "sectionHeadway", "minimalTurnaroundTime", "frequency", "offset")


class DrawnMinutes:
    """A minute has `units`: the least multiple of those given in which all times of the document are whole."""

    def __init__(self, document: JsonValue, units: int = 1) -> None:
        times = _times_in(document)
        self.units = math.lcm(units, *(_minutes(time).denominator for time in times))
        self.hour = 60 * self.units
        # Rounded more coarsely than a travel time, a departure might fall just short of the hour that it should reach.
        self._is_rounded = self.units == 1 or all(100 % time.number().denominator == 0 for time in times)

    def time(self, minutes: JsonValue) -> int:
        return round(_minutes(minutes) * self.units)

    def duration(self, minutes: JsonValue | None) -> int:
        if minutes and self.time(minutes) < 0:
            minutes.fail(f"is {minutes.value}; a duration cannot be negative")
        return self.time(minutes) if minutes else 0

    def minutes(self, time: int) -> int | float:
        if time % self.units == 0:
            return time // self.units
        return round(time / self.units, 2) if self._is_rounded else time / self.units


def _minutes(node: JsonValue) -> Fraction:
    """The editor rounds to two decimals, so 0.33 stands for 20 seconds."""
    minutes = node.number(MAX_TIME)
    if minutes.denominator == 1:
        return minutes
    seconds = Fraction(round(minutes * 60), 60)
    return seconds if abs(seconds - minutes) <= Fraction(1, 200) else Fraction(round(minutes * 100), 100)


def _times_in(document: JsonValue) -> list[JsonValue]:
    metadata = document["metadata"]
    holders = [*document["nodes"], *metadata["trainrunCategories"], *metadata["trainrunFrequencies"]]
    for section in document["trainrunSections"]:
        holders += [section[key] for key, value in section.value.items() if isinstance(value, dict)]
    for node in document["nodes"]:
        if (dwells := node.get("trainrunCategoryHaltezeiten")) and isinstance(dwells.value, dict):
            holders += filter(None, map(dwells.get, dwells.value))
    return [time for holder in holders for key in _TIME_KEYS if (time := holder.get(key))]
