"""JSON files whose faults are reported by their place in the document."""

import json
import re
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any, Literal, NoReturn

from pespsat.errors import InputError, PespsatError
from pespsat.formats.cells import readings
from pespsat.formats.compression import FilePath, peek_chunks, read_bytes
from pespsat.formats.text import UNDECODED, decode, tidy

MAX_BYTES = 64 * 2**20
_OBJECT = re.compile(rb"[\s\x80-\xff]*\{")
_DISPLIB_KEY = re.compile(rb'"(trains|events|objective)"\s*:\s*\[')


class JsonValue:
    """A value of a JSON document. Asking for what it does not hold raises an `InputError` that says where."""

    def __init__(self, value: Any, source: str, place: str = "") -> None:
        self.value, self.source, self.place = value, source, place

    def fail(self, message: str) -> NoReturn:
        raise InputError.at(self.source, None, f"{self.place or 'the document'} {message}")

    def __getitem__(self, key: str) -> "JsonValue":
        found = self.get(key)
        if found is None:
            self.fail(f"has no {key!r}; export the file again")
        return found

    def get(self, key: str) -> "JsonValue | None":
        if not isinstance(self.value, dict):
            self._refuse("an object")
        value = self.value.get(key)
        return None if value is None else JsonValue(value, self.source, f"{self.place}.{key}".lstrip("."))

    def __iter__(self) -> Iterator["JsonValue"]:
        if not isinstance(self.value, list):
            self._refuse("a list")
        return (JsonValue(item, self.source, f"{self.place}[{index}]") for index, item in enumerate(self.value))

    def each(self, key: str) -> list["JsonValue"]:
        """The items of a list that may be absent."""
        return list(self.get(key) or ())

    def by_id(self) -> dict[int, "JsonValue"]:
        items: dict[int, JsonValue] = {}
        for item in self:
            if items.setdefault(item["id"].whole(), item) is not item:
                item.fail(f"has the same id as {items[item['id'].whole()].place}; make the ids unique")
        return items

    def look_up(self, items: dict[int, "JsonValue"]) -> "JsonValue":
        if self.whole() not in items:
            self.fail(f"is {self.value}, and nothing has that id; export the file again")
        return items[self.whole()]

    def number(self, most: int = 2**63) -> Fraction:
        value = self.value
        if isinstance(value, str) and len(found := set(readings(value.strip()).values())) == 1:
            value = found.pop()
        if isinstance(value, bool) or not isinstance(value, int | float | Fraction) or not -most <= value <= most:
            self._refuse("a number" if most == 2**63 else f"a number up to {most:,}")
        return Fraction(repr(value)) if isinstance(value, float) else Fraction(value)

    def whole(self) -> int:
        if type(self.value) is not int and self.number().denominator > 1:
            self._refuse("a whole number")
        return self.value if type(self.value) is int else int(self.number())

    def text(self, key: str) -> str:
        """The text under a key, or an empty one."""
        found = self.get(key)
        if found and (isinstance(found.value, list | dict) or UNDECODED.search(str(found.value))):
            found._refuse("text in UTF-8")
        return " ".join(tidy(str(found.value)).split()) if found else ""

    def flag(self, key: str) -> bool:
        found = self.get(key)
        if found and found.value not in (True, False):
            found._refuse("true or false")
        return bool(found and found.value)

    def _refuse(self, wanted: str) -> NoReturn:
        self.fail(f"is {json.dumps(self.value)[:40]}; it must be {wanted}")


def read_json(path: FilePath, limit: int = MAX_BYTES) -> tuple[JsonValue, str]:
    """The document, and the text that it was read from."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) == len(pairs):
            return found
        for key in (key for key, value in pairs if found[key] is not value and found[key] != value):
            raise InputError.at(path, None, f"an object has two values for {key!r}; keep one of them")
        return found

    text = decode(read_bytes(path, limit), path)
    try:
        return JsonValue(json.loads(text, object_pairs_hook=unique), str(path)), text
    except json.JSONDecodeError as error:
        cause = f"is not JSON, or is cut off ({error.msg}); export the file again"
        raise InputError.at(path, error.lineno, cause) from None
    except InputError:
        raise
    except (RecursionError, ValueError):
        raise InputError.at(path, None, "is nested too deeply or has a huge number; export the file again") from None


def displib_kind(path: FilePath) -> Literal["problem", "solution"] | None:
    """What the start of a file shows it to be. A pipe is not looked into, which would empty it."""
    try:
        start = next(peek_chunks(path, 2**63), b"").replace(b"\0", b"") if Path(path).is_file() else b""
    except (OSError, PespsatError):
        return None
    key = _DISPLIB_KEY.search(start) if _OBJECT.match(start) and b'"trainrunSections"' not in start else None
    return None if key is None else "solution" if key[1] == b"events" else "problem"


def refuse_displib(path: FilePath) -> None:
    """For the readers of other things."""
    if kind := displib_kind(path):
        cure = (
            "solve it with `pespsat dispatch`" if kind == "problem" else "give it to `pespsat check` after its problem"
        )
        raise InputError.at(path, None, f"is a DISPLIB {kind}, which cannot be used here; {cure}")
