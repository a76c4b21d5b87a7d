"""Files of records, to one array entry for each arrival, departure or pass."""

import logging
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pespsat.delays.delay_table import stated_minutes
from pespsat.delays.history.dates import date_in_name, day_numbers
from pespsat.delays.history.files import files_in, no_tables
from pespsat.delays.history.selection import Selection
from pespsat.delays.history.tables import NoRecordsError, RecordTables, sides_of
from pespsat.delays.history.times import CANCELLED, DAY, GAP, NO_DATE, Stamps, TimeReader, distinct
from pespsat.errors import InputError, TooLargeError
from pespsat.formats.cells import to_id
from pespsat.formats.compression import FilePath
from pespsat.formats.header import plain_key
from pespsat.formats.json_document import refuse_displib
from pespsat.formats.leftovers import each_notice_once, listed, look_alikes, notify
from pespsat.formats.sheets import EmptyFileError
from pespsat.formats.table import Table
from pespsat.planning.tables.line_rows import name_key

MAX_RECORDS = 10_000_000
NAMED = ("train", "line", "towards", "station")
_DAY_BEGINS = 3 * 3600
"""Where no column gives the day."""
_YES = ("yes", "y", "true", "t", "1", "ja", "j", "wahr", "oui", "vrai", "si", "sì", "sí", "vero", "waar")
_NO = ("no", "n", "false", "f", "0", "nein", "falsch", "non", "faux", "falso", "nee", "onwaar", "nei", "nej")
_FORECASTS = ("prognose", "forecast", "predicted")


class EventKind(IntEnum):
    ARRIVAL = 0
    PASS = 1
    DEPARTURE = 2
    CALL = 3
    """The records do not say which."""


_WORDS = {
    EventKind.ARRIVAL: "arrival arrive arrives arr a an ank ankunft arrivo arrivée arrivee aankomst ankomst llegada",
    EventKind.DEPARTURE: "departure depart departs dep d ab abf abfahrt partenza départ vertrek avgang afgang salida",
    EventKind.PASS: "pass passing passage p through durch durchfahrt df transito doorkomst",
}
_KINDS = {plain_key(word): kind for kind, words in _WORDS.items() for word in words.split()}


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


def read_records(
    paths: Sequence[FilePath],
    progress: Callable[[int], object] = lambda count: None,
    columns: Mapping[str, str] | None = None,
    only: Mapping[str, Sequence[object]] | None = None,
) -> Records:
    """`progress` gets the number of lines so far. `columns` and `only` are those of `history`."""
    for path in paths:
        refuse_displib(path)
    reader, selection = _RecordReader(), Selection(only or {})
    tables = RecordTables(columns or {}, selection, progress)
    with each_notice_once():
        skipped = [error for path in paths for error in _read_files(Path(path), tables, reader)]
    if skipped:
        more = f", and so are {len(skipped) - 1} more" if len(skipped) > 1 else ""
        logging.getLogger(__name__).warning("%s. This file is left out%s", skipped[0], more)
    tables.require_stated_headings(str(paths[0]))
    selection.note_unmet(str(paths[0]), reader.rows > 0)
    return reader.finish(str(paths[0]))


def _read_files(path: Path, tables: RecordTables, reader: "_RecordReader") -> list[InputError]:
    """Gives the faults of those files in a folder or archive that hold no records, unless that is all of them."""
    skipped: list[InputError] = []
    files = 0
    for file in files_in(path):
        files, rows = files + 1, reader.rows
        try:
            for table in tables.of(file):
                reader.add(table)
        except (NoRecordsError, EmptyFileError) as error:
            if reader.rows > rows:
                raise
            skipped.append(error)
    if len(skipped) == files:
        raise skipped[0] if skipped else no_tables(path)
    return skipped


class _RecordReader:
    def __init__(self) -> None:
        self.rows = self._unplanned = self._forecasts = self._unchanged = self._records = 0
        self._times = TimeReader()
        self._names: dict[str, dict[str, int]] = {column: {} for column in NAMED}
        self._parts: list[dict[str, NDArray[Any]]] = []

    def add(self, table: Table) -> None:
        if not len(table):
            return
        shared = {column: self._codes(table, column) for column in NAMED} | {"day": self._days(table)}
        sides = [shared | self._side(table, side) for side in sides_of(table)]
        timed = [~np.isnan(side["planned"]) for side in sides]
        self._unplanned += int(np.sum(~np.any(timed, axis=0)))
        # With such a code and no actual time, National Rail's records say that the train did not call.
        has_reason = _each(table, "cancel reason", bool) & np.all([np.isnan(side["actual"]) for side in sides], axis=0)
        for side, has_time in zip(sides, timed, strict=True):
            side["cancelled"] |= has_reason
            undated = has_time & (side["day"] == NO_DATE) & (side["planned date"] == NO_DATE)
            if undated.any():
                side["day"] = np.where(undated, self._day_of_file(table, int(undated.argmax())), side["day"])
        kept = np.column_stack(timed).ravel()
        self._parts.append({key: np.column_stack([side[key] for side in sides]).ravel()[kept] for key in sides[0]})
        self.rows += len(table)
        self._records += int(kept.sum())
        if self._records > MAX_RECORDS:
            cure = "choose lines or operators with --only, or give fewer days"
            raise TooLargeError(f"{table.source}: passes the limit of {MAX_RECORDS:,} records; {cure}")

    def finish(self, source: str) -> Records:
        if not self._records:
            raise InputError.at(source, None, "has no row with a planned time; export the records again")
        joined = {key: np.concatenate([part.pop(key) for part in self._parts]) for key in list(self._parts[0])}
        names, codes = {}, {}
        for column in NAMED:
            names[column], codes[column] = _in_one_spelling(list(self._names[column]), joined[column])
        self._tell(source, names)
        numbers = np.append(day_numbers(self._times.days), 0)
        day, planned_day, actual_day = (numbers[joined[key]] for key in ("day", "planned date", "actual date"))
        planned = joined["planned"].astype(np.int64)
        day = np.where(joined["day"] == NO_DATE, planned_day - (planned < _DAY_BEGINS), day)
        delays = joined["actual"] - planned
        dated = (joined["planned date"] != NO_DATE) & (joined["actual date"] != NO_DATE)
        delays = np.where(dated, delays + DAY * (actual_day - planned_day), (delays + DAY / 2) % DAY - DAY / 2)
        # In UTC, a day's first trains may be planned on the date before.
        planned += DAY * (planned_day - day) * ((joined["planned date"] != NO_DATE) & (abs(planned_day - day) == 1))
        delays = np.where(np.isnan(delays), joined["delay"], delays)
        delays[joined["cancelled"] | joined["unknown"]] = np.nan
        return Records(source, names, codes, day, joined["kind"], planned, delays, joined["cancelled"])

    def _tell(self, source: str, names: Mapping[str, list[str]]) -> None:
        if self._unplanned:
            notify(source, None, f"ignoring {self._unplanned:,} rows without a planned time")
        if self._forecasts:
            notify(source, None, f"{self._forecasts:,} actual times are marked as forecasts, and count as measured")
        if self._unchanged:
            notify(source, None, f"{self._unchanged:,} planned times have no changed time, and count as kept")
        for column in ("station", "line"):
            if pairs := [" / ".join(pair) for pair in look_alikes(names[column])]:
                notify(source, None, f"the {column}s {listed(pairs)} count as different; if not, spell them alike")

    def _codes(self, table: Table, column: str) -> NDArray[np.int32]:
        texts = table.texts(column) if column in ("train", "station") else table.optional_texts(column)
        known = self._names[column]
        codes = {text: known.setdefault(_name(text or ""), len(known)) for text in dict.fromkeys(texts)}
        return np.array([codes[text] for text in texts], np.int32)

    def _days(self, table: Table, column: str = "day") -> NDArray[np.int32]:
        rows, places = distinct(table.optional_texts(column))
        codes = [self._times.day(text, table, row) if text else NO_DATE for text, row in rows.items()]
        return np.array(codes, np.int32)[places]

    def _day_of_file(self, table: Table, row: int) -> int:
        if "day" in table or (date := date_in_name(table.source)) is None:
            cure = "give a column day (or name it with --column day=HEADING), or a date in each time or the file's name"
            table.fail(row, f"the day is missing; {cure}")
        return self._times.day(date, table, row)

    def _stamps(self, table: Table, column: str) -> Stamps:
        stamps = self._times.stamps(table, column)
        return stamps._replace(dates=self._days(table, f"{column} day")) if f"{column} day" in table else stamps

    def _side(self, table: Table, side: str) -> dict[str, NDArray[Any]]:
        planned, actual = (self._stamps(table, role + side) for role in ("planned", "actual"))
        status = f"status{side}" if f"status{side}" in table else "status"
        self._forecasts += int(
            np.sum(_each(table, status, lambda text: text in _FORECASTS) & ~np.isnan(actual.seconds))
        )
        has_both = f"planned{side}" in table and f"actual{side}" in table
        delays, called_off = _delays(table, "" if has_both else f"delay{side}")
        if f"planned{side}" not in table:
            seconds = actual.seconds - delays
            planned = actual._replace(
                seconds=np.where((actual.dates == NO_DATE) & (seconds < 0), seconds + DAY, seconds)
            )
        called_off |= planned.cancelled | actual.cancelled | _each(table, status, CANCELLED.fullmatch)
        called_off |= _flags(table, "cancelled") | _flags(table, f"cancelled{side}") | _flags(table, "skipped")
        if f"actual{side}" in table and "change" in table.headings[f"actual{side}"].text.casefold():
            is_kept = np.isnan(actual.seconds) & ~np.isnan(planned.seconds) & ~called_off
            self._unchanged += int(is_kept.sum())
            delays[is_kept] = 0
        return {
            "kind": _kinds(table, side),
            "planned": planned.seconds,
            "planned date": planned.dates,
            "actual": actual.seconds + planned.zones - actual.zones,
            "actual date": actual.dates,
            "delay": delays,
            "cancelled": called_off,
            "unknown": _each(table, status, lambda text: text in ("unbekannt", "unknown")),
        }


def _in_one_spelling(names: list[str], codes: NDArray[np.int32]) -> tuple[list[str], NDArray[np.int32]]:
    """Names that differ only in case or spacing are one, which is spelled as it is most often."""
    numbers: dict[str, int] = {}
    merged = np.array([numbers.setdefault(name_key(name), len(numbers)) for name in names], np.int32)
    by_rising_use = np.argsort(-np.bincount(codes, minlength=len(names)), kind="stable")[::-1]
    spellings = {int(merged[code]): names[code] for code in by_rising_use.tolist()}
    return [spellings[number] for number in range(len(numbers))], merged[codes]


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
    passes = _flags(table, "pass") | _each(table, "stops", lambda text: _name(text) in _NO)
    return np.where(passes, EventKind.PASS, _KINDS[side.strip()] if side else _stated_kinds(table)).astype(np.int8)


def _stated_kinds(table: Table) -> NDArray[np.int8]:
    texts = table.optional_texts("event")
    kinds = {text: _KINDS.get(plain_key(text)) if text else EventKind.CALL for text in dict.fromkeys(texts)}
    if all(kind in (None, EventKind.CALL) for kind in kinds.values()):
        # A column `type` may hold the train's.
        if None in kinds.values() and plain_key(table.headings["event"].text) not in ("type", "typ", "kind", "art"):
            words = listed([*filter(None, kinds)])
            table.notify(
                0, f"the events {words} are not known as arrival, departure or pass; each row counts as a call"
            )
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
