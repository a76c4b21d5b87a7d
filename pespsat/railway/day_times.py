"""Times of day as people and spreadsheets write them, in minutes from midnight."""

import re
from fractions import Fraction

from pespsat.errors import InputError
from pespsat.formats.cells import readings
from pespsat.formats.table import Table
from pespsat.formats.units import HOUR, HOUR_CLOCK, MINUTE, MINUTE_CLOCK, Unit

LAST_HOUR = 240
DEFAULT_HOURS = "05:00-24:00"

# Past 24:00, a spreadsheet counts on from the start of its calendar, and pandas counts days.
_TIME = re.compile(
    r"(?:1900-01-0(?P<date>\d)[ t]|1899-12-3[01][ t]|(?P<days>\d) days?,? )?"
    r"(?P<hour>\d{1,3})[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,](?P<part>\d{1,9}))?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?)?",
    re.ASCII,
)


def to_time_of_day(text: str) -> Fraction | None:
    found = _TIME.fullmatch(" ".join(text.lower().split()))
    if found is None:
        return None
    hour = int(found["hour"])
    if found["half"]:
        if not 1 <= hour <= 12:
            return None
        hour = hour % 12 + 12 * (found["half"] == "p")
    hour += 24 * int(found["date"] or found["days"] or 0)
    seconds = round(Fraction(f"{found['second'] or 0}.{found['part'] or 0}"))
    time = 60 * hour + int(found["minute"]) + Fraction(seconds, 60)
    return time if time <= 60 * LAST_HOUR else None


def times_of_day(table: Table, column: str, required: bool) -> list[Fraction | None]:
    texts = table.texts(column) if required else table.optional_texts(column)
    factor, unit = table.factor(column, MINUTE), table.stated_unit(column)
    times = {text: _as_headed(text, unit, factor) for text in dict.fromkeys(texts) if text}
    for text in (text for text, time in times.items() if time is None):
        cure = f"write a time of day as 9:05 or 9:05:30, up to {LAST_HOUR}:00"
        if unit == MINUTE_CLOCK:
            cure = f"{cure}, and take the unit out of {table.headings[column].text!r}"
        table.fail(texts.index(text), f"the value for {column} is {text[:40]!r}; {cure}")
    return [times[text] if text else None for text in texts]


def _as_headed(text: str, unit: Unit | None, factor: Fraction) -> Fraction | None:
    """Under a heading such as `earliest (s)`, a plain number counts from midnight. `9.30` hours stays unclear."""
    numbers = set(readings(text).values())
    is_unclear = unit == HOUR and re.fullmatch(r"\d+[.,][0-5]\d", text) and not text.endswith("00")
    if unit in (None, HOUR_CLOCK) or len(numbers) != 1 or is_unclear:
        return None if unit == MINUTE_CLOCK else to_time_of_day(text)
    time = numbers.pop() * factor
    return Fraction(round(60 * time), 60) if 0 <= time <= 60 * LAST_HOUR else None


def to_hours(text: str | None) -> tuple[Fraction, Fraction]:
    """From `05:00-24:00` or `5-24`."""
    parts = re.split("[-\N{EN DASH}]", DEFAULT_HOURS if text is None else str(text))
    start, *others = (to_time_of_day(f"{part.strip()}:00" if part.strip().isdecimal() else part) for part in parts)
    if start is None or len(others) != 1 or others[0] is None:
        raise InputError(f"the hours are {text!r}; write them as {DEFAULT_HOURS}, up to {LAST_HOUR}:00")
    if others[0] <= start:
        raise InputError(f"the hours {text} do not end after they begin; past midnight, count on, as in 22:00-30:00")
    return start, others[0]
