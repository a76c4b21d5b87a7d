"""The times of a named timetable, matched with an instance's calls by their names: the plan may have been edited."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from itertools import pairwise
from statistics import median
from typing import NamedTuple

from pespsat.clock import Clock
from pespsat.errors import InputError
from pespsat.formats.cells import to_id
from pespsat.formats.ids import with_plain_ids
from pespsat.formats.leftovers import listed, notify
from pespsat.formats.table import Table
from pespsat.formats.text import tidy
from pespsat.instance import Instance
from pespsat.planning.timetables import choices
from pespsat.planning.timetables.named_table import TRIP
from pespsat.railway.day_times import times_of_day
from pespsat.railway.names import CallName, named_calls
from pespsat.railway.trains import Call
from pespsat.values import Id, Rational

Entry = tuple[int, Id, int]
"""Row, event and time."""

_KINDS = ("arrival", "departure")


class _Names(NamedTuple):
    line: str
    towards: str
    train: str
    station: str


class _Row(NamedTuple):
    number: int
    names: _Names
    times: tuple[int | None, ...]
    events: tuple[int | str | None, ...]


def named_entries(table: Table, instance: Instance | None) -> list[Entry]:
    """Events are given as a file spells them. Those of calls that the table lacks are left out."""
    rows = _rows(table, instance)
    has_names = "station" in table or "line" in table
    if instance is None or not has_names or all(event.stop is None for event in instance.events):
        return _by_number(table, rows)
    calls = list(named_calls(with_plain_ids(instance)))
    renamed = _renaming(rows, {event.id: name for name, call in calls for event in call.events if event})
    if renamed is None and "station" not in table:
        raise InputError.at(table.source, None, "has event numbers that do not fit its lines; add the column station")
    if renamed is None:
        return _by_name(table, rows, calls)
    if renamed:
        notify(table.source, None, f"the plan has no {listed(renamed)}; taking that for a change of name")
    return _by_number(table, rows)


def timed_calls(table: Table, instance: Instance) -> set[Id]:
    """The events that the table has times for. It may lack some trains or their ends, and then names other goals."""
    calls = {event.id: _names_of(name) for name, call in named_calls(instance) for event in call.events if event}
    numbered = [(row.names, event) for row in _rows(table, instance) for event in row.events if event is not None]
    if numbered and all(
        event in calls and calls[event]._replace(towards=names.towards) == names for names, event in numbered
    ):
        return {event for _, event in numbered}
    return {event for _, event, _ in named_entries(table, instance)}


def describe_missing(instance: Instance, timed: Iterable[Id]) -> str:
    """Whole lines by their name, and other calls by line and station."""
    known, calls = set(timed), [pair for pair in named_calls(instance) if pair[0].station is not None]
    missing = [name for name, call in calls if any(event and event.id not in known for event in call.events)]
    untimed = Counter(name.line for name in missing)
    whole = {line for line, count in Counter(name.line for name, _ in calls).items() if untimed[line] == count}
    places = dict.fromkeys(
        f"{name.line}" if name.line in whole else f"{name.line} at {name.station}" for name in missing
    )
    if missing and missing[0].line not in whole:
        return f"{listed(places)}, first for {missing[0].train_name}"
    return listed(places)


def _key(name: object) -> str:
    return (
        "" if name is None else str(to_id(" ".join(unicodedata.normalize("NFKC", tidy(str(name))).split()))).casefold()
    )


def _names_of(name: CallName) -> _Names:
    return _Names(*map(_key, name))


def _rows(table: Table, instance: Instance | None) -> list[_Row]:
    names = zip(*(map(_key, table.optional_texts(column)) for column in _Names._fields), strict=True)
    times = zip(
        *(_times_in_period(table, instance) if instance and TRIP in table else _times(table, instance)), strict=True
    )
    events = zip(*(table.optional_ids(f"{kind}_event") for kind in _KINDS), strict=True)
    rows = [
        _Row(number, _Names(*own), *rest) for number, (own, *rest) in enumerate(zip(names, times, events, strict=True))
    ]
    return _first_trips(table, rows) if instance and TRIP in table else rows


def _times_in_period(table: Table, instance: Instance) -> list[list[int | None]]:
    """A day's times are rounded to seconds."""
    units, columns = instance.units_per_minute, [times_of_day(table, kind, required=False) for kind in _KINDS]
    for kind, column in zip(_KINDS, columns, strict=True):
        for row, time in enumerate(column):
            if time and abs(round(time * units) - time * units) * 120 > units:
                table.fail(
                    row, f"the {kind} {table.optional_texts(kind)[row]} is finer than the plan's times; round it"
                )
    return [[None if time is None else round(time * units) % instance.period for time in column] for column in columns]


def _first_trips(table: Table, rows: Sequence[_Row]) -> list[_Row]:
    """Of a day's timetable, one trip for each train. The others must repeat it."""
    first: dict[object, _Row] = {}
    chosen = list(zip(*map(table.optional_texts, ("track", *choices.COLUMNS)), strict=True))
    trips = (f"{trip} {row.names} {row.events}" for trip, row in zip(table.texts(TRIP), rows, strict=True))
    for row, (_, visit) in zip(rows, _numbered(trips), strict=True):
        known = first.setdefault((row.names, row.events, visit), row)
        if (known.times, chosen[known.number]) != (row.times, chosen[row.number]):
            cause = f"this trip does not repeat the times or the track of its train on line {table.lines[known.number]}"
            table.fail(row.number, f"{cause}; only a periodic timetable can be read, so change all its trips alike")
    return list(first.values())


def _times(table: Table, instance: Instance | None) -> list[list[int | None]]:
    units = instance.units_per_minute if instance else 1
    columns = [table.optional_times(kind) for kind in _KINDS]
    if instance and any(map(table.stated_unit, _KINDS)):
        units = Clock.of(instance).units_per_minute
    elif instance and units > 1 and _counts_units(table, columns, instance):
        units = 1
    for kind, column in zip(_KINDS, columns, strict=True):
        for row in (row for row, time in enumerate(column) if time and (time * units).denominator > 1):
            table.fail(row, f"the {kind} {table.optional_texts(kind)[row]} is finer than the plan's times; round it")
        for row, time in enumerate(column):
            if instance and time and time * units >= instance.period:
                table.fail(row, _past_period(table, kind, row, instance))
    return [[None if time is None else int(time * units) for time in column] for column in columns]


def _past_period(table: Table, kind: str, row: int, instance: Instance) -> str:
    text, period = table.optional_texts(kind)[row] or "", Clock(instance.units_per_minute).minutes(instance.period)
    cure = "give a time within the period"
    if instance.units_per_minute > 1 and text.isdecimal() and not table.stated_unit(kind):
        clock = Clock(60).minutes(int(text))
        cure = f"times are minutes, so write {text} seconds as {clock}, or head a column of seconds `{kind} (s)`"
    return f"the {kind} {text} is past the period of {period} minutes; {cure}"


def _counts_units(table: Table, columns: list[list[Rational | None]], instance: Instance) -> bool:
    """f803efe wrote the instance's units and no vehicles. But the plan may have had whole minutes then."""
    times = [time for column in columns for time in column if time is not None]
    has_clock = any(":" in (text or "") for kind in _KINDS for text in table.optional_texts(kind))
    if "vehicle" in table or "track" in table or has_clock or any(time.denominator > 1 for time in times):
        return False
    period, units = instance.period, instance.units_per_minute
    if max(times, default=0) * units >= period:
        return True
    runs = [
        float(end - start) % (period // units)
        for start, end in zip(columns[1], columns[0][1:], strict=False)
        if start is not None and end is not None
    ]
    drives = [item.lower for item in instance.activities if item.role == "drive"]
    return bool(runs and drives) and median(runs) * (1 + units) > 2 * median(drives)


def _by_number(table: Table, rows: Sequence[_Row]) -> list[Entry]:
    entries: list[Entry] = []
    for row in rows:
        for kind, event, time in zip(_KINDS, row.events, row.times, strict=True):
            if event is not None and time is not None:
                entries.append((row.number, event, time))
            elif event is not None or time is not None:
                table.fail(row.number, f"has only one of {kind} and {kind}_event; fill in the other")
    return entries


def _renaming(rows: Sequence[_Row], calls: dict[Id, CallName]) -> list[str] | None:
    """The names that have changed, if the numbers fit the instance's calls in all else. Otherwise None."""
    given = [(row, event, time) for row in rows for event, time in zip(row.events, row.times, strict=True)]
    numbered = [(row.names, event) for row, event, time in given if (event, time) != (None, None)]
    if {event for _, event in numbered} != calls.keys() or any(
        event is not None and time is None for _, event, time in given
    ):
        return None
    pairs = [(names, _names_of(calls[event])) for names, event in numbered if event is not None]
    if any(old.train != new.train for old, new in pairs if old.train):
        return None
    renamed = []
    for column in (0, 3):
        changes = {(old[column], new[column]) for old, new in pairs if old[column]}
        before, after = {old for old, _ in changes}, {new for _, new in changes}
        if not len(before) == len(after) == len(changes) or any(old != new and old in after for old, new in changes):
            return None
        renamed += sorted(before - after)
    # The two ways round a ring of two stations, or two trains of a branching line, differ only in where they go.
    goals = {new.towards for _, new in pairs}
    return None if any(old.towards != new.towards and old.towards in goals for old, new in pairs) else renamed


def _by_name(table: Table, rows: Sequence[_Row], calls: Sequence[tuple[CallName, Call]]) -> list[Entry]:
    listed_trains: dict[tuple[str, ...], list[_Row]] = defaultdict(list)
    for row in rows:
        listed_trains[row.names[:3]].append(row)
    trains: dict[tuple[str, ...], list[tuple[str, Call]]] = defaultdict(list)
    for name, call in calls:
        trains[_names_of(name)[:3]].append((_key(name.station), call))
    entries: list[Entry] = []
    unused = []
    for key, own_rows in listed_trains.items():
        if all(isinstance(_first_event(row), int) for row in own_rows):  # A spreadsheet may have sorted them.
            own_rows.sort(key=lambda row: int(_first_event(row)))
        free = {other: trains[other] for other in trains if other not in listed_trains}
        own_calls = trains.pop(key if key in trains else _same_way(key, own_rows, free), [])
        visits = dict(zip(_numbered(station for station, _ in own_calls), (call for _, call in own_calls), strict=True))
        for row, (station, visit) in zip(own_rows, _numbered(row.names.station for row in own_rows), strict=True):
            if call_there := visits.get((station, visit)):
                ends = zip(call_there.events, row.times, strict=True)
                entries += [(row.number, event.id, time) for event, time in ends if event and time is not None]
            elif (station, 1) in visits:
                table.fail(row.number, "this train has called here on an earlier line; give it one time")
            elif station:
                unused.append(row.number)
    if not entries:
        raise InputError.at(table.source, None, "has no call of this plan; is the timetable for another one?")
    if unused:
        table.notify(
            min(unused),
            f"the plan has no such call; ignoring this row{f' and {len(unused) - 1} more' * (len(unused) > 1)}",
        )
    return entries


def _first_event(row: _Row) -> int | str:
    return next((event for event in row.events if event is not None), "")


def _numbered(stations: Iterable[str]) -> list[tuple[str, int]]:
    """A train may call at a station twice."""
    seen: Counter[str] = Counter()
    visits = []
    for station in stations:
        seen[station] += 1
        visits.append((station, seen[station]))
    return visits


def _same_way(
    key: tuple[str, ...], rows: Sequence[_Row], trains: dict[tuple[str, ...], list[tuple[str, Call]]]
) -> tuple[str, ...]:
    """Where a line's end has moved: its train of that number that meets the stations in the same order."""

    def agreement(other: tuple[str, ...]) -> int:
        order = {station: position for position, (station, _) in enumerate(trains[other])}
        positions = [order[row.names.station] for row in rows if row.names.station in order]
        return sum(1 if first < second else -1 for first, second in pairwise(positions))

    candidates = [
        other for other in trains if other[0] == key[0] and other[2] == (key[2] or "1") and agreement(other) > 0
    ]
    return max(candidates, key=agreement, default=key)
