"""Files of records, to one array entry for each arrival, departure or pass."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from itertools import accumulate, pairwise, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pespsat.delays.delay_table import stated_minutes
from pespsat.delays.history import headings
from pespsat.delays.history.dates import day_numbers
from pespsat.delays.history.times import CANCELLED, DAY, GAP, NO_DATE, TimeReader, distinct
from pespsat.errors import InputError, TooLargeError
from pespsat.formats.cells import to_id
from pespsat.formats.compression import FilePath, plain_suffix
from pespsat.formats.folders import entries_of, is_folder
from pespsat.formats.header import header_match, plain_key
from pespsat.formats.leftovers import listed, look_alikes, notify
from pespsat.formats.sheets import Sheet, read_pieces
from pespsat.formats.table import Table

MAX_RECORDS = 10_000_000
NAMED = ("train", "line", "towards", "station")
_DAY_BEGINS = 3 * 3600
"""Where no column gives the day."""
_ENDINGS = (".csv", ".tsv", ".txt", ".xlsx")
_MOST_TITLE_ROWS = 20
_YES = ("yes", "y", "true", "t", "1", "ja", "j", "wahr")
_NO = ("no", "n", "false", "f", "0", "nein", "falsch")
_FORECASTS = ("prognose", "forecast", "predicted")


class EventKind(IntEnum):
    ARRIVAL = 0
    PASS = 1
    DEPARTURE = 2
    CALL = 3
    """The records do not say which."""


_KINDS = {
    **dict.fromkeys(("arrival", "arrive", "arrives", "arr", "a", "an", "ank", "ankunft"), EventKind.ARRIVAL),
    **dict.fromkeys(("departure", "depart", "departs", "dep", "d", "ab", "abf", "abfahrt"), EventKind.DEPARTURE),
    **dict.fromkeys(("pass", "passing", "passage", "p", "through", "durch", "durchfahrt", "df"), EventKind.PASS),
}


@dataclass
class Records:
    """In the order of the files. Times are seconds."""

    source: str
    names: dict[str, list[str]]
    """For each of `NAMED`."""
    codes: dict[str, NDArray[np.int32]]
    days: NDArray[np.int64]
    kinds: NDArray[np.int8]
    planned: NDArray[np.int64]
    delays: NDArray[np.float64]
    """NaN for a gap."""
    cancelled: NDArray[np.bool_]


def read_records(paths: Sequence[FilePath], progress: Callable[[int], object] = lambda count: None) -> Records:
    """`progress` gets the number of rows so far."""
    reader = _RecordReader()
    for path in paths:
        for file in _files(Path(path)):
            for table in _tables(file):
                reader.add(table)
                progress(reader.rows)
    return reader.finish(str(paths[0]))


def _files(path: Path) -> list[Path]:
    if not is_folder(path):
        return [path]
    files = [file for file in entries_of(path) if plain_suffix(file) in _ENDINGS and file.name[0] not in ".~"]
    if not files:
        raise InputError.at(path, None, f"has no file that ends in {', '.join(_ENDINGS)}; name the records")
    return sorted(files)


def _tables(path: Path) -> Iterator[Table]:
    """Every sheet with records counts, as in a workbook with one for each month."""
    layout, quiet = headings.layout(), headings.layout(quiet=True)
    pieces = read_pieces(path)
    sheets = [_with_one_header(sheet) for sheet in next(pieces)]
    fitting = [sheet for sheet in sheets if header_match(sheet, layout) >= 1]
    for sheet in fitting or [max(sheets, key=lambda sheet: header_match(sheet, layout))]:
        yield _with_times(Table(sheet, layout), sheet)
    for sheet in (sheet for sheet in sheets if sheet not in fitting):
        notify(sheet.source, None, "ignoring this sheet, which has no columns for train and station")
    top = None
    for (piece,) in pieces:
        top = top or _header(fitting[0])
        yield Table(replace(piece, rows=top.rows + piece.rows, lines=top.lines + piece.lines), quiet)


def _with_one_header(sheet: Sheet) -> Sheet:
    """Spreadsheets often have `planned` and `actual` in a second row, under one wide cell `Arrival`."""
    for row, (upper, lower) in enumerate(pairwise(sheet.rows[:_MOST_TITLE_ROWS])):
        under = [cell for cell in lower if cell.strip()]
        if len(under) > 1 and all(map(headings.qualifies, under)):
            columns = list(zip_longest(upper, lower, fillvalue=""))
            tops = [above for above, _ in columns]
            wide: Iterator[str] = accumulate(tops, lambda left, own: own.strip() or left)
            joined = [
                f"{over} {below}" if below.strip() else above
                for over, (above, below) in zip(wide, columns, strict=True)
            ]
            rows = [*sheet.rows[:row], joined, *sheet.rows[row + 2 :]]
            return replace(sheet, rows=rows, lines=sheet.lines[: row + 1] + sheet.lines[row + 2 :])
    return sheet


def _header(sheet: Sheet) -> Sheet:
    layout = headings.layout()
    row = next(row for row, cells in enumerate(sheet.rows) if set(layout.required) <= set(layout.recognise(cells)))
    return Sheet(sheet.source, [sheet.rows[row]], [sheet.lines[row]])


def _sides(table: Table) -> list[str]:
    """The endings of the columns' names: one for a row for each event, and two for both side by side."""
    return [f" {side}" for side in headings.SIDES if f"planned {side}" in table] or [""]


def _with_times(table: Table, sheet: Sheet) -> Table:
    for side in _sides(table):
        if f"planned{side}" not in table or (f"actual{side}" not in table and f"delay{side}" not in table):
            missing = f"planned{side}" if f"planned{side}" not in table else f"actual{side}"
            cause = f"the header has no column {missing!r}; records need day, train, station, planned and actual"
            raise InputError.at(table.source, _header(sheet).lines[0], cause)
    return table


class _RecordReader:
    def __init__(self) -> None:
        self.rows = self._unplanned = self._forecasts = 0
        self._times = TimeReader()
        self._names: dict[str, dict[str, int]] = {column: {} for column in NAMED}
        self._parts: list[dict[str, NDArray[Any]]] = []

    def add(self, table: Table) -> None:
        shared = {column: self._codes(table, column) for column in NAMED} | {"day": self._days(table)}
        sides = [shared | self._side(table, side) for side in _sides(table)]
        timed = [~np.isnan(side["planned"]) for side in sides]
        self._unplanned += int(np.sum(~np.any(timed, axis=0)))
        for side, has_time in zip(sides, timed, strict=True):
            for row in np.flatnonzero(has_time & (side["day"] == NO_DATE) & (side["planned date"] == NO_DATE))[:1]:
                table.fail(int(row), "the day is missing; give a column day, or the date with each planned time")
        kept = np.column_stack(timed).ravel()
        self._parts.append({key: np.column_stack([side[key] for side in sides]).ravel()[kept] for key in sides[0]})
        self.rows += len(table)
        if sum(len(part["day"]) for part in self._parts) > MAX_RECORDS:
            raise TooLargeError(
                f"{table.source}: passes the limit of {MAX_RECORDS:,} records; use fewer days or trains"
            )

    def finish(self, source: str) -> Records:
        joined = {key: np.concatenate([part.pop(key) for part in self._parts]) for key in list(self._parts[0])}
        if not len(joined["day"]):
            raise InputError.at(source, None, "has no row with a planned time; export the records again")
        self._tell(source)
        numbers = np.append(day_numbers(self._times.days), 0)
        day, planned_day, actual_day = (numbers[joined[key]] for key in ("day", "planned date", "actual date"))
        planned = joined["planned"].astype(np.int64)
        day = np.where(joined["day"] == NO_DATE, planned_day - (planned < _DAY_BEGINS), day)
        delays = joined["actual"] - planned
        dated = (joined["planned date"] != NO_DATE) & (joined["actual date"] != NO_DATE)
        delays = np.where(dated, delays + DAY * (actual_day - planned_day), (delays + DAY / 2) % DAY - DAY / 2)
        planned += DAY * ((joined["planned date"] != NO_DATE) & (planned_day == day + 1))
        delays = np.where(np.isnan(delays), joined["delay"], delays)
        delays[joined["cancelled"] | joined["unknown"]] = np.nan
        names = {column: list(names) for column, names in self._names.items()}
        codes = {column: joined[column] for column in NAMED}
        return Records(source, names, codes, day, joined["kind"], planned, delays, joined["cancelled"])

    def _tell(self, source: str) -> None:
        if self._unplanned:
            notify(source, None, f"ignoring {self._unplanned:,} rows without a planned time")
        if self._forecasts:
            notify(source, None, f"{self._forecasts:,} actual times are marked as forecasts, and count as measured")
        for column in ("station", "line"):
            if pairs := [" / ".join(pair) for pair in look_alikes(self._names[column])]:
                notify(source, None, f"the {column}s {listed(pairs)} count as different; if not, spell them alike")

    def _codes(self, table: Table, column: str) -> NDArray[np.int32]:
        texts = table.texts(column) if column in ("train", "station") else table.optional_texts(column)
        known = self._names[column]
        codes = {text: known.setdefault(_name(text or ""), len(known)) for text in dict.fromkeys(texts)}
        return np.array([codes[text] for text in texts], np.int32)

    def _days(self, table: Table) -> NDArray[np.int32]:
        rows, places = distinct(table.optional_texts("day"))
        codes = [self._times.day(text, table, row) if text else NO_DATE for text, row in rows.items()]
        return np.array(codes, np.int32)[places]

    def _side(self, table: Table, side: str) -> dict[str, NDArray[Any]]:
        planned, actual = (self._times.stamps(table, role + side) for role in ("planned", "actual"))
        status = f"status{side}" if f"status{side}" in table else "status"
        self._forecasts += int(
            np.sum(_each(table, status, lambda text: text in _FORECASTS) & ~np.isnan(actual.seconds))
        )
        delays, called_off = _delays(table, f"delay{side}" if f"actual{side}" not in table else "")
        called_off |= planned.cancelled | actual.cancelled | _each(table, status, CANCELLED.fullmatch)
        return {
            "kind": _kinds(table, side),
            "planned": planned.seconds,
            "planned date": planned.dates,
            "actual": actual.seconds + planned.zones - actual.zones,
            "actual date": actual.dates,
            "delay": delays,
            "cancelled": called_off | _flags(table, "cancelled") | _flags(table, f"cancelled{side}"),
            "unknown": _each(table, status, lambda text: text in ("unbekannt", "unknown")),
        }


def _name(text: str) -> str:
    """A spreadsheet may have made `17.0` of train 17."""
    return str(to_id(text)) if text.endswith((".0", ",0", ".00", ",00")) else text


def _each(table: Table, column: str, holds: Callable[[str], object]) -> NDArray[np.bool_]:
    if column not in table:
        return np.zeros(len(table), np.bool_)
    texts = table.optional_texts(column)
    answers = {text: bool(text and holds(text.casefold())) for text in set(texts)}
    return np.array([answers[text] for text in texts], np.bool_)


def _flags(table: Table, column: str) -> NDArray[np.bool_]:
    yes = _each(table, column, lambda text: _name(text) in _YES or CANCELLED.fullmatch(text))
    for row in np.flatnonzero(
        ~yes & _each(table, column, lambda text: not (_name(text) in _NO or GAP.fullmatch(text)))
    ):
        table.fail(
            int(row), f"the value for {column} is {str(table.optional_texts(column)[row])[:40]!r}; write yes or no"
        )
    return yes


def _kinds(table: Table, side: str) -> NDArray[np.int8]:
    if side:
        return np.where(_flags(table, "pass"), EventKind.PASS, _KINDS[side.strip()]).astype(np.int8)
    texts = table.optional_texts("event")
    kinds = {text: _KINDS.get(plain_key(text)) if text else EventKind.CALL for text in dict.fromkeys(texts)}
    if all(kind in (None, EventKind.CALL) for kind in kinds.values()):  # A column `type` may hold the train's.
        return np.full(len(table), EventKind.CALL, np.int8)
    for text in (text for text, kind in kinds.items() if kind is None):
        table.fail(texts.index(text), f"the event is {str(text)[:40]!r}; write arrival, departure or pass")
    return np.array([kinds[text] for text in texts], np.int8)


def _delays(table: Table, column: str) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    """In seconds, from a column that states them; and where it says that the train was cancelled."""
    cancelled = _each(table, column, CANCELLED.fullmatch)
    if column not in table:
        return np.full(len(table), np.nan), cancelled
    table.blank(column, (cancelled | _each(table, column, GAP.fullmatch)).tolist())
    stated = stated_minutes(table, column)
    return np.array([math.nan if delay is None else 60 * delay for delay in stated], np.float64).round(), cancelled
