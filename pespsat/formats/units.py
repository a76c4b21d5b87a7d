"""The unit that a column's heading or a setting's key states, and the factor to the unit in which it is read."""

import functools
import re
from fractions import Fraction
from typing import NamedTuple

from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.formats.leftovers import notify


class Unit(NamedTuple):
    name: str
    measures: str
    size: Fraction
    """In minutes, metres, km/h, m/s² or times a minute."""


SECOND = Unit("seconds", "time", Fraction(1, 60))
MINUTE = Unit("minutes", "time", Fraction(1))
HOUR = Unit("hours", "time", Fraction(60))
MINUTE_CLOCK = Unit("minutes and seconds", "time", Fraction(1))
HOUR_CLOCK = Unit("hours and minutes", "time", Fraction(60))
METRE = Unit("metres", "length", Fraction(1))
KILOMETRE = Unit("km", "length", Fraction(1000))
KM_PER_HOUR = Unit("km/h", "speed", Fraction(1))
METRES_PER_SECOND_SQUARED = Unit("m/s²", "acceleration", Fraction(1))
PER_HOUR = Unit("numbers per hour", "rate", Fraction(1, 60))
PERCENT = Unit("percent", "share", Fraction(1, 100))
SHARE = Unit("shares of 1", "share", Fraction(1))
AMOUNT = Unit("plain numbers", "amount", Fraction(1))
"""Passengers or weights, which may be counted over any span of time."""

_MILE, _FOOT = Fraction("1609.344"), Fraction("0.3048")
_SPELLINGS = {
    SECOND: "s sec secs second seconds sek sekunde sekunden secondes secondi segundos seconden sekund sekunder 秒 сек",
    MINUTE: "min mins minute minutes minuten minuti minutos minut minuter minutter mn m 分 分钟 мин",
    HOUR: "h hr hrs hour hours std stunde stunden heures horas ore uur 時間 小时 ч",
    MINUTE_CLOCK: "m:s m:ss mm:ss min:s min:sec min:sek",
    HOUR_CLOCK: "h:m h:mm hh:mm h:min h:m:s h:mm:ss hh:mm:ss",
    Unit("milliseconds", "time", Fraction(1, 60_000)): "ms msec millis milliseconds",
    Unit("days", "time", Fraction(1440)): "days tage",
    METRE: "m metre metres meter meters",
    KILOMETRE: "km kilometre kilometres kilometer kilometers",
    Unit("miles", "length", _MILE): "mi mile miles",
    Unit("chains", "length", _MILE / 80): "chains",
    Unit("yards", "length", 3 * _FOOT): "yd yds yards",
    Unit("feet", "length", _FOOT): "ft feet",
    KM_PER_HOUR: "km/h km/hr km/hour kmh kph kmph",
    Unit("mph", "speed", _MILE / 1000): "mph mi/h miles/hour",
    Unit("m/s", "speed", Fraction(18, 5)): "m/s m/sec mps metres/second meters/second",
    METRES_PER_SECOND_SQUARED: "m/s2 m/s/s mps2 ms2 ms-2",
    Unit("km/h per second", "acceleration", Fraction(5, 18)): "km/h/s kmh/s",
    Unit("mph per second", "acceleration", _MILE / 3600): "mph/s mphps",
    Unit("ft/s²", "acceleration", _FOOT): "ft/s2",
    PER_HOUR: "/h /hr /hour /std /stunde 1/h tph",
    Unit("numbers per day", "rate", Fraction(1, 1440)): "/d /day /tag daily",
    PERCENT: "% pct percent prozent",
    Unit("tonnes", "mass", Fraction(1000)): "t tonnes tons",
    Unit("kg", "mass", Fraction(1)): "kg",
}
_BRACKETS = re.compile(r"[(\[{\uff08]([^()\[\]]*)[)\]}\uff09]")
_WORD_START = re.compile(r"(?<=[\s_,./-])(?=[^\W_]|%)|(?<=[a-z])(?=[A-Z/%])|(?<=\w)(?=(?:sec|sek|minute)[a-z]*$)")
_SCALED = re.compile(r"\d[/.,]\d|^x? ?\d+ ?(s|min)|tenth|hundredth|half|quarter|zehntel|thousand|million")
_DECIMAL_CLOCK = re.compile(r"(h+|m+|min)[.,]?(mm|ss)(ss)?|min[.,]se[ck]")
_NO_UNIT = re.compile(
    r"optional|required|approx\.?|planned|scheduled|fixed|max\.?|m(in|ax)imum|(time )?units|24 ?h|0\W+59"
)
_LONGEST_HEADING = 100


def part_of_minute(per_minute: int) -> Unit:
    return {1: MINUTE, 60: SECOND}.get(per_minute) or Unit(f"1/{per_minute} minutes", "time", Fraction(1, per_minute))


class Heading(NamedTuple):
    """`Run (s)`, `run_sec` and `run in seconds` all have the name `run` and the unit `SECOND`."""

    text: str
    name: str
    units: tuple[Unit, ...] = ()
    """What it may mean: `m` is minutes or metres."""
    remark: str = ""
    """What stands in brackets and is no unit that we know."""

    def unit(self, measures: str) -> Unit | None:
        return next((unit for unit in self.units if unit.measures == measures), None)

    def factor(self, wanted: Unit | None, source: FilePath, line: int | None) -> Fraction:
        """Turns the numbers under this heading into `wanted`, which is None for numbers that have no unit."""
        if wanted and (stated := self.unit(wanted.measures)):
            if wanted.measures == "time" and wanted != MINUTE and re.search(r"[\W_]min\W*$", self.text.casefold()):
                cure = "write `minutes` if that is right, and take `min` out if it means the least"
                notify(source, line, f"reading {self.text!r} in minutes, though other times are {wanted.name}; {cure}")
            return stated.size / wanted.size
        is_plural = wanted in (None, AMOUNT) and re.search(r"\w\(s\)", self.text)
        if self.units and not is_plural and not (wanted == AMOUNT and self.unit("rate")):
            needed = wanted.name if wanted else AMOUNT.name
            cause = (
                f"{self.text!r} is in {self.units[0].name}, but must be in {needed}; correct the numbers or the name"
            )
            raise InputError.at(source, line, cause)
        if self.remark and wanted and wanted not in (AMOUNT, SHARE):
            cure = f"give {wanted.name}, and write that or nothing in the brackets"
            if wanted.measures != "time" or _SCALED.search(self.remark) or _DECIMAL_CLOCK.fullmatch(self.remark):
                raise InputError.at(source, line, f"the unit of {self.text!r} is unknown; {cure}")
            notify(source, line, f"reading {self.text!r} in {wanted.name}; if {self.remark!r} is another unit, {cure}")
        return Fraction(1)


@functools.lru_cache(4096)
def split_heading(text: str) -> Heading:
    if len(text) > _LONGEST_HEADING:
        return Heading(text, text)
    remark = ""
    for brackets in _BRACKETS.finditer(text):
        words = brackets[1].strip().casefold()
        if units := _units_among(words):
            return Heading(text, text[: brackets.start()] + text[brackets.end() :], units)
        if not _NO_UNIT.fullmatch(words):
            remark = words
    outside = _BRACKETS.sub("", text).strip()
    for start in (match.start() for match in _WORD_START.finditer(outside)):
        name = outside[:start]
        if (units := _units_spelled(outside[start:])) and not name.casefold().rstrip(" _").endswith("per"):
            return Heading(text, name, units)
    if outside.casefold() in ("seconds", "minutes", "minute", "km", "miles"):
        return Heading(text, text, _units_spelled(outside), remark)
    return Heading(text, text, (), remark)


def _units_among(words: str) -> tuple[Unit, ...]:
    """In brackets, other words may stand around the unit: `whole seconds`, `trains per hour`."""
    if (units := _units_spelled(words)) or _SCALED.search(words) or _DECIMAL_CLOCK.fullmatch(words):
        return units
    if rate := re.fullmatch(r"\w+ ?((?:/|per |pro ).*)", words):
        return _units_spelled(rate[1])
    stated = [units for word in re.split(r"[\s,;]+", words) if len(word) > 1 and (units := _units_spelled(word))]
    # In `min. seconds`, `min` means the least.
    return stated[1] if len(stated) > 1 and re.match(r"min\b\W+se[ck]", words) else next(iter(stated), ())


def _units_spelled(words: str) -> tuple[Unit, ...]:
    words = re.sub(r"^in(?![a-z])|^en ", "", words.replace("_", " ").strip().replace("In", "in ", 1).casefold())
    word = re.sub(r"\s*\bp(er|ro) |(?<=km) (?=h)", "/", words.strip()).replace("²", "2")
    word = re.sub(r"[\s^]|\.$", "", word)
    return tuple(unit for unit, spellings in _SPELLINGS.items() if f" {word} " in f" {spellings} ")
