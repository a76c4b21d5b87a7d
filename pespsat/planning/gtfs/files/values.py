"""The cells of a feed. A conversion that fails raises a ValueError that says what to write."""

import re
from collections.abc import Sequence

from pespsat.formats.compression import FilePath
from pespsat.formats.text import UNDECODED, decode, tidy

DAY = 24 * 3600
NO_TIME = -1
_TIME = re.compile(r"(\d{1,3}):([0-5]?\d)(?::([0-5]?\d))?", re.ASCII)


def to_seconds(text: str) -> int:
    if not (found := _TIME.fullmatch(text)):
        raise ValueError("write a time as 9:05:00 or 25:10:30")
    return 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)


def to_optional_seconds(text: str) -> int:
    return to_seconds(text) if text else NO_TIME


def time_text(seconds: int) -> str:
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def to_count(text: str) -> int:
    """Spreadsheets and data frames add `.0`."""
    if not (found := re.fullmatch(r"(\d{1,10})(?:\.0*)?", text, re.ASCII)) or int(found[1]) >= 2**32:
        raise ValueError("write a whole number that is not negative")
    return int(found[1])


def to_code(text: str) -> int:
    """Of a choice that is 0 if left empty."""
    return to_count(text or "0")


def readable(names: Sequence[str], place: FilePath) -> list[str]:
    """Each on one line. Those of a file that is not UTF-8 are decoded as in any other table."""
    text = "\n".join(" ".join(name.split()) for name in names)
    if re.search("[\udc80-\udcff]", text):
        text = UNDECODED.sub("\ufffd", decode(f"\n{text}".encode(errors="surrogateescape"), place)[1:])
    return tidy(text).split("\n") if names else []
