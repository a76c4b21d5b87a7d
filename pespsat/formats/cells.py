"""Numbers and names as people and spreadsheets spell them."""

import re
from collections.abc import Iterable
from fractions import Fraction

from pespsat.values import Rational, to_rational, to_text

_GROUPED = r"[1-9]\d{0,2}(?:[%s]\d{3})+"
_SPELLING = r"[+-]?(?:(?:%s|\d{1,40})(?:%s\d{0,80})?|%s\d{1,80})(?:[eE][+-]?\d{1,3})?"
_NUMBER = {
    ".": re.compile(_SPELLING % (_GROUPED % ", '\u2019", r"\.", r"\."), re.ASCII),
    ",": re.compile(_SPELLING % (_GROUPED % ". '\u2019", ",", ","), re.ASCII),
}
PLAIN_SIGNS = {0x2212: "-", 0x2009: " "} | {0xFEE0 + code: chr(code) for code in range(0x2B, 0x3A)}
_EXPONENT = re.compile(r"\d(?:\.\d{1,20})?[eE]\+\d\d", re.ASCII)
_RATIO = re.compile(r"-?\d{1,80}/[1-9]\d{0,80}", re.ASCII)
_WHOLE_ID = re.compile(r"([+-]?\d{1,40})(?:[.,]0{1,2}|\.0{4,})?", re.ASCII)
_DURATION = re.compile(
    r"(?:(?P<sign>-)|(?P<days>\d) days?,? )?"
    r"(?P<first>\d{1,7}):(?P<second>[0-5]\d)(?::(?P<third>[0-5]\d(?:[.,]\d{1,9})?))?",
    re.ASCII,
)
_ROUNDING_ERROR = Fraction(1, 10**7)
_MOST_TYPED_DENOMINATOR = 10**7
# Where a spreadsheet may begin a cell: it may split at another separator than ours.
_FORMULA_START = r"((?:^|[,;\t\n])[\s\"]*)%s(?='*[=+\-@])"


def readings(cell: str) -> dict[str, Rational]:
    """The cell's value for each decimal mark under which it is a number: two different ones for `1,234`."""
    if not cell.isascii():
        cell = cell.translate(PLAIN_SIGNS)
    if len(cell) > 200:
        return {}
    if _RATIO.fullmatch(cell):
        return dict.fromkeys(_NUMBER, to_rational(Fraction(cell)))
    return {
        mark: to_rational(Fraction(re.sub(rf"[^\d{mark}eE+-]", "", cell).replace(",", ".")))
        for mark, spelling in _NUMBER.items()
        if spelling.fullmatch(cell)
    }


def decimal_marks(all_readings: Iterable[dict[str, Rational]]) -> set[str]:
    """The marks that some cell proves: `12,5` can only have a decimal comma."""
    return {next(iter(found)) for found in all_readings if len(found) == 1}


def to_minutes(cell: str, in_hours: bool = False) -> Fraction | None:
    """From `2:30`. A spreadsheet makes `02:30:00` of that, and `00:30:00` of both 30 seconds and 30 minutes."""
    found = _DURATION.fullmatch(cell)
    if found is None or (found["days"] and not found["third"]):
        return None
    first, second = int(found["first"]), int(found["second"])
    if in_hours or counts_hours(cell):
        seconds = round(Fraction((found["third"] or "0").replace(",", ".")))
        minutes = 1440 * int(found["days"] or 0) + 60 * first + second + Fraction(seconds, 60)
    elif found["third"] and second and not first:
        return None
    else:
        minutes = first + Fraction(second, 60)
    return -minutes if found["sign"] else minutes


def counts_hours(cell: str) -> bool:
    """Whether a duration can only be hours, minutes and seconds, as `0:02:30` and pandas' `0 days 00:02:00`."""
    found = _DURATION.fullmatch(cell)
    return found is not None and (found["days"] is not None or found["third"] not in (None, "00"))


def on_the_second(time: Rational, units: int) -> Rational:
    """A spreadsheet gives 140 seconds as 2.33333333333333 minutes, and 10 km at 70 km/h as 8.57142857142857."""
    if isinstance(time, int):
        return time
    is_computed = units == 1 and time.denominator > _MOST_TYPED_DENOMINATOR
    nearest = Fraction(round(time * 60 / units) * units, 60)
    return to_rational(nearest) if abs(nearest - time) < _ROUNDING_ERROR or is_computed else time


def to_id(cell: str) -> int | str:
    if _EXPONENT.fullmatch(cell) and Fraction(cell).denominator == 1:
        return int(Fraction(cell))
    whole = _WHOLE_ID.fullmatch(cell)
    return int(whole[1]) if whole else cell


def number_text(number: Rational) -> str:
    """Text that reads back as exactly this number, and never as one with a thousands point."""
    text = to_text(number)
    if Fraction(text) != number or len(text) > 80:
        return str(number)
    return text + "0" if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text) else text


def defused(text: str) -> str:
    """With an apostrophe wherever a spreadsheet could take what follows for a formula."""
    return re.sub(_FORMULA_START % "", r"\1'", text)


def undefused(text: str) -> str:
    return re.sub(_FORMULA_START % "'", r"\1", text) if "'" in text else text
