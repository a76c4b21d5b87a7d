"""The tables of tracks, train types and requests."""

import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import NamedTuple

from pespsat.errors import InputError
from pespsat.formats.header import Layout
from pespsat.formats.leftovers import look_alikes
from pespsat.formats.table import Table
from pespsat.formats.units import KILOMETRE, KM_PER_HOUR, METRE, METRES_PER_SECOND_SQUARED
from pespsat.planning.tables.line_rows import TRACK_KINDS, name_key, names_in
from pespsat.planning.tables.times import Times
from pespsat.railway.day_times import times_of_day
from pespsat.slots.running import TrainType, Way
from pespsat.traffic import Request
from pespsat.values import MAX_WEIGHT, Rational

_NOTE = {"note": "notes comment remark"}
TRACKS = Layout(
    "a table of tracks",
    {
        "from": "from_station",
        "to": "to_station",
        "track": "",
        "run": "run_time running_time",
        "headway": "",
        "km": "length_km distance",
        "speed": "max_speed line_speed",
        "blocks": "",
    }
    | _NOTE,
    ("from", "to"),
    ragged=True,
    loosely={"run": "min_run travel_time minutes", "headway": "min_headway", "km": "length miles"},
    alternative="a line plan has `line; station; run`",
)
TRAINS = Layout(
    "a table of train types",
    {"type": "train_type", "speed": "max_speed", "acceleration": "", "braking": "deceleration", "length": ""} | _NOTE,
    ("type", "speed"),
    ragged=True,
    loosely={"type": "name train"},
)
REQUESTS = Layout(
    "a table of requests",
    {
        "train": "train_name train_number train_id",
        "origin": "from",
        "destination": "to",
        "earliest": "earliest_departure",
        "latest": "latest_departure",
        "arrive_by": "latest_arrival",
        "type": "train_type",
        "via": "",
        "weight": "",
    }
    | _NOTE,
    ("train", "origin", "destination", "earliest", "latest"),
    ragged=True,
    loosely={"train": "name id request"},
)

_UNITS = {"km": KILOMETRE, "speed": KM_PER_HOUR, "length": METRE} | dict.fromkeys(
    ("acceleration", "braking"), METRES_PER_SECOND_SQUARED
)
_MOST = {"km": 10_000, "speed": 1000, "acceleration": 10, "braking": 10, "length": 10_000}
_MOST_BLOCKS = 10_000


class Asked(NamedTuple):
    """As `traffic.Request`, with times in minutes."""

    train: str
    origin: str
    destination: str
    times: tuple[Fraction | None, ...]
    type: str | None
    via: tuple[str, ...]
    weight: Rational

    def request(self, units: int) -> Request:
        earliest, latest, arrive_by = (None if time is None else int(time * units) for time in self.times)
        return Request(*self[:3], earliest or 0, latest or 0, arrive_by, self.type, self.via, self.weight)


class Spellings:
    """Names that differ only in case or spacing are one, and are spelled as they first were."""

    def __init__(self, names: Iterable[str]) -> None:
        self._names = {name_key(name): name for name in reversed(list(names))}

    def __contains__(self, name: str) -> bool:
        return name_key(name) in self._names

    def __call__(self, name: str) -> str:
        return self._names.get(name_key(name), name)


def types_in(table: Table) -> list[TrainType]:
    _require_rows(table, "train type")
    names = _names(table, "type")
    table.require_unique("type", list(map(Spellings(names), names)))
    columns = [_positive(table, name) for name in ("speed", "acceleration", "braking", "length")]
    return [
        TrainType(name, speed, acceleration, braking, length or 0)
        for name, speed, acceleration, braking, length in zip(names, *columns, strict=True)
    ]


def ways_in(
    table: Table, times: Times, planned: Mapping[frozenset[str], Way], types: list[TrainType], headway: Fraction
) -> dict[frozenset[str], Way]:
    """The `planned` tracks, with the table's rows added or put over them. `headway` is for rows that give none."""
    _require_rows(table, "track")
    ends = [*_names(table, "from"), *_names(table, "to")]
    by_row = (name for row in range(len(table)) for name in ends[row :: len(table)])
    spelled = Spellings([*(name for way in planned.values() for name in way[:2]), *by_row])
    ends = list(map(spelled, ends))
    table.note_look_alikes("station", ends, look_alikes(ends))
    pairs = list(zip(ends[: len(table)], ends[len(table) :], strict=True))
    table.require_unique("the track", [" - ".join(sorted(pair)) for pair in pairs])
    blocks = table.optional_wholes("blocks")
    table.require_range("blocks", blocks, 1, _MOST_BLOCKS)
    stated = (_durations(table, times, "run"), _durations(table, times, "headway"))
    columns = pairs, _singles(table), *stated, _positive(table, "km"), _positive(table, "speed"), blocks
    ways = dict(planned)
    for row, (pair, single, run, own_headway, km, speed, count) in enumerate(zip(*columns, strict=True)):
        way = Way(pair[0], pair[1], bool(single), run, own_headway, km, speed, count or 1)
        if known := planned.get(frozenset(pair)):
            if single not in (None, known.single):
                kind = "single" if known.single else "double"
                table.fail(row, f"{' - '.join(pair)} is {kind} track in the table of lines; correct one of them")
            way = way._replace(first=known.first, second=known.second, single=known.single)
            way = way._replace(least_headway=known.least_headway)
            if not (run or km):
                way = way._replace(run=known.run, run_back=known.run_back)
        elif not (own_headway or km):
            way = way._replace(headway=headway)
        if fault := _fault_in(way, bool(speed or count), types):
            table.fail(row, fault)
        ways[frozenset(pair)] = way
    return ways


def requests_in(table: Table, stations: Spellings, types: Spellings) -> list[Asked]:
    """Names that the railway does not know stay as they are, so that only their requests are rejected."""
    _require_rows(table, "request")
    trains = _names(table, "train")
    table.require_unique("train", trains)
    weights = table.optional_numbers("weight")
    table.require_range("weight", weights, 0, MAX_WEIGHT)
    times = [times_of_day(table, name, name != "arrive_by") for name in ("earliest", "latest", "arrive_by")]
    columns = (
        trains,
        map(stations, _names(table, "origin")),
        map(stations, _names(table, "destination")),
        zip(*times, strict=True),
        (name and types(name) for name in names_in(table, "type")),
        (station_list(text, stations) if text else () for text in names_in(table, "via")),
        (1 if weight is None else weight for weight in weights),
    )
    return [Asked(*cells) for cells in zip(*columns, strict=True)]


def station_list(text: str, stations: Spellings) -> tuple[str, ...]:
    """Names with commas, bars or `>` between. A known name may itself hold one of those."""
    parts, names = re.split(r"([,;|>])", text), []
    while parts:
        end = next((end for end in range(min(len(parts), 9), 1, -2) if "".join(parts[:end]) in stations), 1)
        names.append(stations("".join(parts[:end]).strip()))
        del parts[: end + 1]
    return tuple(filter(None, names))


def _fault_in(way: Way, has_signals: bool, types: list[TrainType]) -> str | None:
    if way.first == way.second:
        return f"the track leads from {way.first} to itself; correct one end"
    if way.km is None and (way.run is None or has_signals):
        return "speed and blocks need km; fill it in" if has_signals else "the track has no run or km; fill in one"
    if not (way.speed or (way.run and way.headway) or way.km is None or all(train.speed for train in types)):
        return "km needs a speed, here or for each type in the table Trains; or give run and headway"
    return None


def _require_rows(table: Table, what: str) -> None:
    if not table:
        raise InputError.at(table.source, None, f"has only a header; add a row for each {what}")


def _names(table: Table, column: str) -> list[str]:
    table.texts(column)
    return list(filter(None, names_in(table, column)))


def _singles(table: Table) -> list[bool | None]:
    kinds = [(text or "").casefold() for text in names_in(table, "track")]
    for row in (row for row, kind in enumerate(kinds) if kind not in TRACK_KINDS):
        table.fail(row, f"the track is {kinds[row][:40]!r}; write single or double")
    return [TRACK_KINDS[kind] for kind in kinds]


def _positive(table: Table, column: str) -> list[Rational | None]:
    numbers = table.optional_numbers(column, _UNITS[column])
    table.require_range(column, numbers, 0, _MOST[column])
    if column != "length" and 0 in numbers:
        table.fail(numbers.index(0), f"the value for {column} is 0; give a positive one")
    return numbers


def _durations(table: Table, times: Times, column: str) -> list[Fraction | None]:
    found = times.column(table, column)
    if 0 in found:
        table.fail(found.index(0), f"the value for {column} is 0; give a positive one")
    return [None if time is None else Fraction(time, times.units) for time in found]
