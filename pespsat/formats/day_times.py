"""Times of day as people and spreadsheets write them, in minutes from midnight."""

import re
from fractions import Fraction

from pespsat.errors import InputError
from pespsat.formats.table import Table

LAST_HOUR = 240
DEFAULT_HOURS = "05:00-24:00"

# Past 24:00, a spreadsheet counts on from the start of its calendar, and pandas counts days.
_TIME = re.compile(
    r"(?:1900-01-0(?P<date>\d)[ t]|1899-12-3[01][ t]|(?P<days>\d) days?,? )?"
    r"(?P<hour>\d{1,3})[:h](?P<minute>[0-5]\d)(?::(?P<second>[0-5]\d)(?:[.,]0+)?)? ?(?:(?P<half>[ap])\.?m\.?)?",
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
    time = 60 * hour + int(found["minute"]) + Fraction(int(found["second"] or 0), 60)
    return time if time <= 60 * LAST_HOUR else None


def times_of_day(table: Table, column: str, required: bool) -> list[Fraction | None]:
    texts = table.texts(column) if required else table.optional_texts(column)
    times = {text: to_time_of_day(text) for text in dict.fromkeys(texts) if text}
    for text in (text for text, time in times.items() if time is None):
        cure = f"write a time of day as 9:05 or 9:05:30, up to {LAST_HOUR}:00"
        table.fail(texts.index(text), f"the value for {column} is {text[:40]!r}; {cure}")
    return [times[text] if text else None for text in texts]


def to_hours(text: str | None) -> tuple[Fraction, Fraction]:
    """From `05:00-24:00` or `5-24`."""
    parts = re.split("[-\N{EN DASH}]", DEFAULT_HOURS if text is None else str(text))
    start, *others = (to_time_of_day(f"{part.strip()}:00" if part.strip().isdecimal() else part) for part in parts)
    if start is None or len(others) != 1 or others[0] is None:
        raise InputError(f"the hours are {text!r}; write them as {DEFAULT_HOURS}, up to {LAST_HOUR}:00")
    if others[0] <= start:
        raise InputError(f"the hours {text} do not end after they begin; past midnight, count on, as in 22:00-30:00")
    return start, others[0]
