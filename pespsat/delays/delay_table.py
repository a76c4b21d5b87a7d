"""The table that `--delays` takes: single delays and distributions, by line and place."""

import math
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction
from os import PathLike
from typing import Any, NamedTuple, Protocol, runtime_checkable

from pespsat.arguments import is_collection, is_data_frame, is_missing, to_float, to_label, to_list
from pespsat.clock import SECONDS
from pespsat.errors import InputError
from pespsat.formats.cells import readings
from pespsat.formats.compression import FilePath
from pespsat.formats.header import Layout
from pespsat.formats.sheets import read_sheets
from pespsat.formats.table import Table, find_sheet, main_sheet
from pespsat.formats.table_writer import write_table
from pespsat.formats.units import MINUTE, PERCENT, SHARE
from pespsat.railway.day_times import times_of_day
from pespsat.values import Id, Rational

AMOUNTS = ("delay", "mean", "share", "values")
MAX_MINUTES = 1_000_000


class Delay(NamedTuple):
    """A primary delay, as one row of a table of delays. Times are minutes.

    The first nine fields and `time` say where it arises, and None means everywhere. One of `delay`, `mean`, `share` and
    `values` says how long it is. A row may have a `supplement` besides, or in their place.

    :param line: a line's name.
    :param towards: the last station of one of its directions.
    :param train: which of its trains in the period, from 1.
    :param station: where the delay arises, or where the run begins.
    :param to: the very next station of a run.
    :param kind: `drive`, `wait` or `turn`, which take longer; or a late `departure` or `arrival`.
    :param activity: an activity's id, in place of names.
    :param event: an event's id, in place of names.
    :param period: of the simulated day, from 1.
    :param delay: a fixed delay.
    :param mean: the mean of an exponentially distributed delay.
    :param share: that mean as a share of the activity's least time.
    :param values: possible delays, each as likely as the others.
    :param chance: the probability that there is a delay at all; by default 1.
    :param supplement: what a late train can make up on this run or stop, unless the instance states its own.
    :param planned: the planned time that the supplement is a part of; by default the activity's lower bound.
    :param planned_max: the longest such time, where the trains differ.
    :param time: for `dispatch`, the time of day at which the train is planned at `station`, such as `"7:04"`. Without
        a station, it is the time at which the train sets out.
    """

    line: Id | None = None
    towards: Id | None = None
    train: int | None = None
    station: Id | None = None
    to: Id | None = None
    kind: str | None = None
    activity: Id | None = None
    event: Id | None = None
    period: int | None = None
    delay: float | None = None
    mean: float | None = None
    share: float | None = None
    values: tuple[float, ...] | None = None
    chance: float | None = None
    supplement: float | None = None
    planned: float | None = None
    planned_max: float | None = None
    time: str | None = None


_SUPPLEMENT = ("supplement", "planned", "planned_max")
_ROW_LENGTHS = (*map(Delay._fields.index, ("supplement", "time")), len(Delay._fields))
"""Earlier releases had rows without the last fields."""

_DELAYS = Layout(
    "a table of delays",
    dict.fromkeys(Delay._fields, "")
    | {
        "line": "line_id line_name route linie",
        "towards": "destination richtung",
        "train": "repetition",
        "station": "from from_station stop stop_id place bahnhof von",
        "to": "next next_station to_station nach",
        "kind": "type",
        "activity": "activity_id activity_index",
        "event": "event_id",
        "delay": "minutes delay_minutes seconds delay_seconds verspätung verspaetung",
        "mean": "mean_delay average",
        "values": "samples quantiles",
        "chance": "probability",
        "time": "at time_of_day departure departure_time zeit uhrzeit abfahrt",
        "note": "comment remark cause reason",
    },
    AMOUNTS[:1],
    ragged=True,
    alternative="may have mean, share or values in its place, and line, station, to and others to say where",
)


def read_delays(path: FilePath) -> tuple[list[Delay], list[str]]:
    """With the file and line of each."""
    sheets, layouts = read_sheets(path), [replace(_DELAYS, required=(name,)) for name in (*AMOUNTS, "supplement")]
    layout = next((own for own in layouts if find_sheet(sheets, own)), _DELAYS)
    table = Table(main_sheet(sheets, layout), layout)
    if not len(table):
        raise InputError.at(table.source, None, "lists no delays; add a row")
    columns = [
        *map(table.optional_texts, ("line", "towards")),
        table.optional_wholes("train"),
        *map(table.optional_texts, ("station", "to", "kind")),
        *map(table.optional_ids, ("activity", "event")),
        table.optional_wholes("period"),
        *(stated_minutes(table, name) for name in ("delay", "mean")),
        _shares(table, "share"),
        [text and _values(table, row, text) for row, text in enumerate(table.optional_texts("values"))],
        _shares(table, "chance"),
        *(stated_minutes(table, name) for name in _SUPPLEMENT),
        [None if time is None else SECONDS.time_of_day(int(60 * time)) for time in times_of_day(table, "time", False)],
    ]
    return list(map(Delay._make, zip(*columns, strict=True))), [f"{table.source}, line {line}" for line in table.lines]


def given_delays(delays: FilePath | Iterable[Delay]) -> tuple[list[Delay], list[str]]:
    """The rows of a file or of a caller, with where each was given."""
    if isinstance(delays, str | PathLike):
        return read_delays(delays)
    rows = to_delays(delays)
    return rows, [f"delay {number}" for number in range(1, len(rows) + 1)]


def to_delays(given: object) -> list[Delay]:
    """A caller's rows, or a single one, with plain ids and numbers."""
    if isinstance(given, Delay):
        given = [given]
    rows: list[Any] = to_list(given, "the delays") if is_collection(given) and not is_data_frame(given) else [given]
    if not all(isinstance(row, tuple) and len(row) in _ROW_LENGTHS for row in rows):
        raise InputError("give the delays as the path of a table, or as a list of pespsat.Delay")
    return [Delay._make(map(_plain_field, Delay._fields, Delay(*row))) for row in rows]


def _plain_field(name: str, value: object) -> object:
    if is_missing(value):
        return None
    if name == "time":
        return str(value)
    if name == "values":
        return tuple(map(to_float, to_list(value, "the values of a delay")))
    if name in (*AMOUNTS, "chance", *_SUPPLEMENT):
        return to_float(value)
    return to_label(value, f"the {name} of a delay")


def fault_in(delay: Delay) -> str | None:
    """In its amounts, with the cure."""
    given = [name for name in AMOUNTS if getattr(delay, name) is not None]
    if fault := _fault_in_supplement(delay):
        return fault
    if not given and delay.supplement is not None and delay.chance is None:
        return None
    if len(given) != 1:
        return f"has {' and '.join(given) or 'no amount'}; give just one of {', '.join(AMOUNTS)}"
    amounts = delay.values if given == ["values"] else (getattr(delay, given[0]),)
    if not amounts or not all(is_amount(amount) for amount in amounts):
        return f"the {given[0]} must lie between 0 and {MAX_MINUTES:,}, since no train runs early; correct it"
    if delay.chance is not None and not is_amount(delay.chance, 1):
        return f"the chance is {delay.chance}; give one from 0 to 1, or as 20%"
    return None


def _fault_in_supplement(delay: Delay) -> str | None:
    if delay.planned_max is not None and not (delay.planned is not None and delay.planned <= delay.planned_max):
        return "planned_max needs a planned time that is no longer; correct the row"
    if delay.supplement is None:
        return None if delay.planned is None else "has a planned time and no supplement; give both, or neither"
    if not all(is_amount(getattr(delay, name) or 0) for name in _SUPPLEMENT):
        return f"the supplement and the planned time must lie between 0 and {MAX_MINUTES:,} minutes; correct them"
    if delay.period is not None:
        return "a supplement holds in every period; give it in a row without a period"
    return None


def is_amount(number: object, most: float = MAX_MINUTES) -> bool:
    return 0 <= to_float(number) <= most


@runtime_checkable
class HasDelays(Protocol):
    """A result of `history`."""

    @property
    def delays(self) -> tuple[Delay, ...] | None: ...


def learned_delays(result: HasDelays) -> tuple[Delay, ...]:
    if not isinstance(result.delays, tuple):
        raise InputError("this result has no primary delays; pass that of a run of history which has learned them")
    return result.delays


def write_delays(path: FilePath, delays: Iterable[Delay] | HasDelays) -> None:
    """Write a table of primary delays, with the columns that are used, and numbers to six decimals.

    :param path: a `.csv`, `.tsv` or `.xlsx` file.
    :param delays: `Delay` objects, or a result of `history`.
    """
    rows = to_delays(learned_delays(delays) if isinstance(delays, HasDelays) else delays)
    header = [name for name in Delay._fields if name == "line" or any(getattr(row, name) is not None for row in rows)]
    cells = ([_cell(getattr(row, name), name) for name in header] for row in rows)
    write_table(path, "Delays", header, cells, for_people=True)


def _cell(value: object, name: str) -> object:
    if name == "values" and isinstance(value, Iterable):
        return " ".join(f"{float(item):.6f}".rstrip("0").rstrip(".") for item in value)
    return Fraction(f"{value:.6f}") if isinstance(value, float) else value


def stated_minutes(table: Table, column: str) -> list[float | None]:
    return [None if number is None else _float(number) for number in table.optional_times(column)]


def _float(number: Rational) -> float:
    return float(number) if -(10**300) < number < 10**300 else math.inf


def _number(table: Table, row: int, name: str, text: str) -> float:
    found = readings(text)
    if not found:
        table.fail(row, f"the value for {name} has {text[:40]!r}; write plain numbers")
    return _float(min(found.values()))  # In `1,250` the mark is a decimal one.


def _values(table: Table, row: int, text: str) -> tuple[float, ...]:
    factor = table.factor("values", MINUTE)
    return tuple(
        _number(table, row, "values", word.removesuffix(",")) * factor.numerator / factor.denominator
        for word in text.split()
    )


def _shares(table: Table, name: str) -> list[float | None]:
    in_percent = table.factor(name, SHARE) == PERCENT.size
    return [
        None
        if text is None
        else _number(table, row, name, text.rstrip("% ")) / (100 if in_percent or text.endswith("%") else 1)
        for row, text in enumerate(table.optional_texts(name))
    ]
