"""Settings from TimPassLib's Config.csv and LinTim's Config.cnf, and the choice of the period."""

import os
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple, NoReturn

from pespsat.errors import InputError
from pespsat.formats.cells import on_the_second, readings, to_minutes, undefused
from pespsat.formats.compression import FilePath, read_bytes
from pespsat.formats.header import Layout, plain_key
from pespsat.formats.leftovers import name_leftovers, notify
from pespsat.formats.lintim_settings import is_unknown
from pespsat.formats.sheets import Sheet, clean, split_text
from pespsat.formats.text import decode, tidy
from pespsat.formats.units import HOUR, HOUR_CLOCK, Heading, Unit, part_of_minute, split_heading
from pespsat.formats.workbook import UNCOMPUTED, UNCOMPUTED_CAUSE
from pespsat.instance import MAX_PERIOD
from pespsat.values import MAX_WEIGHT, Rational, to_rational, to_whole

SETTINGS = Layout(
    "a table of settings", {"config_key": "key setting setting_name", "value": "setting_value"}, ("config_key", "value")
)
_DESCRIPTIONS = (
    "",
    "ptnname",
    "name",
    "title",
    "description",
    "comment",
    "note",
    "author",
    "date",
    "source",
    "version",
)
_UNIT_COLUMNS = ("unit", "units", "einheit")
_MAX_FILES = 100
_MAX_BYTES = 2**24


class Setting(NamedTuple):
    text: str
    source: str
    line: int
    key: str
    heading: Heading
    """The key with its unit, which may also stand in a column `unit`."""
    unit_of_times: Heading
    """The heading of the values, as in `value (s)`."""

    def fail(self, message: str) -> NoReturn:
        raise InputError.at(self.source, self.line, message)


class Config:
    """Values by key; case and punctuation in a key do not matter."""

    def __init__(self) -> None:
        self.entries: dict[str, Setting] = {}
        self.is_lintim = False
        self.implied_units: int | None = None
        """In a minute, where only the headings of the input tell."""
        self._repeats: dict[str, Setting] = {}
        self._asked: dict[str, str] = {}
        self._factors: dict[tuple[Setting, Unit | None], Fraction] = {}

    def add_sheet(self, sheet: Sheet) -> None:
        for key, setting in _pairs(sheet):
            first = self.entries.setdefault(key, setting)
            if (first.text, first.heading.units) != (setting.text, setting.heading.units):
                self._repeats[key] = setting

    def add_lintim_file(self, path: Path) -> None:
        """As in LinTim, includes are read in their place and the last value wins."""
        self.is_lintim = True
        self._include(path, (), [])

    def get(self, *keys: str) -> Setting | None:
        """The setting under the first of these names that has one."""
        self._asked |= {plain_key(key): key for key in keys}
        for key in keys:
            if repeat := self._repeats.get(plain_key(key)):
                repeat.fail(f"{key} has another value on line {self.entries[plain_key(key)].line}; keep one of them")
            if plain_key(key) in self.entries:
                return self.entries[plain_key(key)]
        return None

    def name_leftovers(self) -> None:
        """Those that nobody has asked for. Of LinTim's hundreds, only those that bear on its networks."""
        for key, setting in self.entries.items():
            if key in self._asked or key in _DESCRIPTIONS:
                continue
            if not self.is_lintim or is_unknown(setting.key, self._asked.values()):
                name_leftovers(setting.source, setting.line, "setting", [setting.key], self._asked.values())

    def note_departures_from(self, defaults: Mapping[str, str]) -> None:
        """Name the settings that we know, but can follow only at these values."""
        for key, default in defaults.items():
            setting = self.entries.get(plain_key(key))
            if setting and setting.text.lower().replace("\\", "/").removeprefix("./") != default.lower():
                notify(
                    setting.source, setting.line, f"ignoring that {key} is {setting.text}; going on as with {default}"
                )

    def text(self, key: str, default: str) -> str:
        setting = self.get(key)
        return default if setting is None else setting.text

    def flag(self, key: str, default: bool) -> bool:
        setting = self.get(key)
        if setting and setting.text.lower() not in ("true", "false"):
            setting.fail(f"{key} is {setting.text!r}; write true or false")
        return default if setting is None else setting.text.lower() == "true"

    def number(
        self, *keys: str, least: int = 0, most: int = MAX_WEIGHT, whole: bool = False, units: int | None = None
    ) -> Rational | None:
        """With `units`, it is a time, and comes in so many to the minute whichever unit its key states."""
        setting = self.get(*keys)
        if setting is None:
            return None
        if setting.text == UNCOMPUTED:
            setting.fail(UNCOMPUTED_CAUSE)
        values = set(readings(setting.text).values())
        if len(values) != 1:
            setting.fail(f"{keys[0]} is {setting.text!r}; write it as a plain number, without thousands marks")
        value = values.pop()
        if value and units and _time_heading(setting).unit("time") == HOUR_CLOCK:
            setting.fail(f"{keys[0]} is {setting.text}, which is not hours and minutes; correct it or its unit")
        factor = self._factor(setting, units)
        value = to_rational(value * factor)
        if not least <= value <= most or (whole and value.denominator > 1):
            kind = "whole number" if whole else "number"
            of_unit = f" of {part_of_minute(units).name}" if units and factor != 1 else ""
            setting.fail(f"{keys[0]} is {setting.text}; give a {kind}{of_unit} from {least} to {most:,}")
        return value

    def count(self, key: str, most: int = 10**9) -> int | None:
        value = self.number(key, least=1, most=most, whole=True)
        return None if value is None else int(value)

    def time(self, *keys: str, least: int = 0, most: int = 10**9) -> int | None:
        value = self.number(*keys, least=least, most=most, whole=True, units=self.units_per_minute())
        return None if value is None else int(value)

    def duration(self, key: str, most: int, units: int) -> Rational | None:
        """In `units` to the minute. `2:30` is two and a half minutes, or hours where the key says so."""
        if setting := self.get(key):
            self._factor(setting, units)
            minutes = to_minutes(setting.text, _time_heading(setting).unit("time") in (HOUR, HOUR_CLOCK))
            if minutes is not None and 0 <= minutes * units <= most:
                return to_rational(minutes * units)
        number = self.number(key, most=most, units=units)
        return number and on_the_second(number, units)

    def units_per_minute(self) -> int:
        return self.count("time_units_per_minute", MAX_PERIOD // 60) or self.implied_units or 1

    def period_unit(self) -> Unit | None:
        setting = self.get("period_length", "period")
        return _time_heading(setting).unit("time") if setting else None

    def period(self, given: int | None) -> int | None:
        setting = self.get("period_length", "period")
        stated = self.time("period_length", "period", least=1, most=MAX_PERIOD)
        return agreed_period(stated, given, *(setting[1:3] if setting else ("", None)))

    def _factor(self, setting: Setting, units: int | None) -> Fraction:
        """Remembered, so that a notice about the unit comes once."""
        unit, heading = (part_of_minute(units), _time_heading(setting)) if units else (None, setting.heading)
        if (setting, unit) not in self._factors:
            self._factors[setting, unit] = heading.factor(unit, setting.source, setting.line)
        return self._factors[setting, unit]

    def _include(self, path: Path, above: tuple[str, ...], read: list[Path]) -> None:
        read.append(path)
        above = (*above, os.path.realpath(path))
        for key, setting in _pairs(split_text(tidy(decode(read_bytes(path, _MAX_BYTES), path)), str(path))):
            if key not in ("include", "includeifexists"):
                self.entries[key] = setting._replace(text=clean(setting.text.partition("#")[0]))
                continue
            target = path.parent / setting.text.replace("\\", "/")
            if not os.path.isfile(target):  # noqa: PTH113 (Path.is_file raises on names that are too long)
                if key == "include":
                    notify(path, setting.line, f"going on without {setting.text}, which is absent")
            elif os.path.realpath(target) in above or len(read) > _MAX_FILES:
                setting.fail(f"including {setting.text} leads in a circle; take one include out")
            else:
                self._include(target, above, read)


def agreed_period(stated: int | None, given: int | None, source: FilePath, line: int | None) -> int | None:
    """Bounds such as 3..57 make sense for one period only, so a stated period is never overridden."""
    if given is not None and not 1 <= (given := to_whole(given, "the period")) <= MAX_PERIOD:
        raise InputError(f"the period is {given}; give one from 1 to {MAX_PERIOD:,}")
    if stated is not None and given is not None and stated != given:
        cause = f"states the period {stated}, but --period is {given}; leave out --period, or change the file"
        raise InputError.at(source, line, cause)
    return given if stated is None else stated


def _time_heading(setting: Setting) -> Heading:
    return setting.heading if setting.heading.units or not setting.unit_of_times.units else setting.unit_of_times


def _pairs(sheet: Sheet) -> list[tuple[str, Setting]]:
    key_at, value_at, width = 0, 1, 2
    unit_at, of_values = None, split_heading("value")
    pairs: list[tuple[str, Setting]] = []
    for row, line in zip(sheet.rows, sheet.lines, strict=True):
        names = SETTINGS.recognise(row)
        if "config_key" in names and "value" in names:
            key_at, value_at, width = names.index("config_key"), names.index("value"), len(row)
            unit_at = next((index for index, cell in enumerate(row) if plain_key(cell) in _UNIT_COLUMNS), None)
            of_values = split_heading(clean(row[value_at]))
            pairs.clear()
        elif line not in sheet.comments and (pairs or names[1:2] != ["value"]):
            cells = [*map(clean, row), *[""] * width]
            # What follows the value stays with it, so that `2,5` between commas is refused and not read as 2.
            beyond = [cell for cell in cells[width:] if cell and not cell.startswith("#")]
            text = undefused(" ; ".join([cells[value_at], *beyond]))
            key = cells[key_at]
            heading = split_heading(key)
            name = plain_key(heading.name)
            if unit_at is not None and cells[unit_at] and "units" not in name:
                heading = split_heading(f"{heading.name} ({cells[unit_at]})")
            pairs.append((name, Setting(text, sheet.source, line, key, heading, of_values)))
    return pairs
