"""The tables of platforms, junctions and headways, which describe a railway with or without lines."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pespsat.formats.header import Layout
from pespsat.formats.leftovers import suggestion
from pespsat.formats.source import Source
from pespsat.formats.table import Table
from pespsat.infrastructure import Infrastructure, Junction, Key, Movement, PairHeadway, Platform, Station
from pespsat.plan import Line
from pespsat.planning.tables.line_rows import items_in, name_key, names_in
from pespsat.planning.tables.places import Directory, Spellings, required_names
from pespsat.planning.tables.stations import TrackCount
from pespsat.planning.tables.times import DEFAULTS, Times

_NOTE = {"note": "notes comment remark"}
_ENDS = {"from": "from_station", "to": "to_station"}
PLATFORMS = Layout(
    "a table of platforms",
    {"station": "station_name stop", "track": "platform", **_ENDS, "lines": "line", "kind": ""} | _NOTE,
    ("station", "track"),
    ragged=True,
)
JUNCTIONS = Layout(
    "a table of junctions",
    {"station": "junction", **_ENDS, "other_from": "", "other_to": "", "min": "minimum", "min_back": ""} | _NOTE,
    ("station",),
    ragged=True,
)
HEADWAYS = Layout(
    "a table of headways", {**_ENDS, "first": "", "second": "", "min": "minimum headway"} | _NOTE, ("min",), ragged=True
)
_KINDS = ("platform", "through", "siding")


class LayoutTables:
    """Take these from the source first: their columns would let them pass for stations or tracks."""

    def __init__(self, source: Source) -> None:
        self._platforms = source.table(PLATFORMS, "Platforms", by_title=True)
        self._junctions = source.table(JUNCTIONS, "Junctions", by_title=True)
        self._headways = source.table(HEADWAYS, "Headways", by_title=True)

    @property
    def time_columns(self) -> list[tuple[Table, str]]:
        columns = (self._junctions, "min"), (self._junctions, "min_back"), (self._headways, "min")
        return [(table, name) for table, name in columns if table]

    def added_to(
        self, infrastructure: Infrastructure, counts: Mapping[Key, TrackCount], times: Times, lines: Sequence[Line] = ()
    ) -> Infrastructure:
        """:param counts: by station, what the table of stations says of its tracks."""
        places, stations = _Places(infrastructure), dict(infrastructure.stations)
        for stop, count in counts.items():
            stations[stop] = _counted(stations[stop], count, places.neighbours[stop])
        for stop, platforms in _platforms(self._platforms, places, lines).items() if self._platforms else ():
            if stop in counts and counts[stop].by_direction != (len(platforms),):
                counts[stop].fail(
                    f"the table Platforms names {len(platforms)} for {stations[stop].name}; leave this empty"
                )
            stations[stop] = stations[stop]._replace(tracks=len(platforms), platforms=platforms, row=platforms[0].row)
        for stop, junction in _junctions(self._junctions, places, times) if self._junctions else ():
            stations[stop] = stations[stop]._replace(junctions=(*stations[stop].junctions, junction))
        sections = dict(infrastructure.sections)
        if self._headways:
            ranked = sorted(
                _headways(self._headways, places, times, lines, infrastructure), key=lambda own: own[0], reverse=True
            )
            for key, section in sections.items():
                own = (headway for _, ends, headway in ranked if ends == {section.first, section.second})
                sections[key] = section._replace(pair_headways=tuple(own))
        return replace(infrastructure, stations=stations, sections=sections)


class _Places:
    def __init__(self, infrastructure: Infrastructure) -> None:
        self.names = {stop: station.name for stop, station in infrastructure.stations.items()}
        self.directory = Directory("line or track has a station", self.names)
        self.neighbours: dict[Key, list[Key]] = defaultdict(list)
        for section in infrastructure.sections.values():
            for one, other in ((section.first, section.second), (section.second, section.first)):
                if other not in self.neighbours[one]:
                    self.neighbours[one].append(other)

    def beside(self, table: Table, row: int, stop: Key, name: str) -> Key:
        if (neighbour := self.directory.find(table, row, name)) not in self.neighbours[stop]:
            cure = f"name {' or '.join(self.names[other] for other in self.neighbours[stop])}"
            table.fail(row, f"{name} is not next to {self.names[stop]}; {cure}")
        return neighbour


def _counted(station: Station, count: TrackCount, neighbours: list[Key]) -> Station:
    """With `1+1`, the first number is for the direction in which the station is first listed."""
    station = station._replace(tracks=sum(count.by_direction))
    if len(count.by_direction) == 1:
        return station
    if len(neighbours) != 2:
        cause = f"tracks by direction need two neighbours, and {station.name} has {len(neighbours)}"
        count.fail(f"{cause}; give one number, or list its tracks in the table Platforms")
    directions = [
        ends
        for ends, number in zip((neighbours, neighbours[::-1]), count.by_direction, strict=True)
        for _ in range(number)
    ]
    platforms = tuple(
        Platform(str(number), "platform", frozenset([origin]), frozenset([goal]), row=station.row)
        for number, (origin, goal) in enumerate(directions, 1)
    )
    return station._replace(platforms=platforms, by_direction=True)


def _platforms(table: Table, places: _Places, lines: Sequence[Line]) -> dict[Key, tuple[Platform, ...]]:
    stops, names = places.directory.ids(table, "station"), required_names(table, "track")
    spelled = map(Spellings(names), names)
    table.require_unique(
        "track", [f"{name} of {places.names[stop]}" for stop, name in zip(stops, spelled, strict=True)]
    )
    origins, goals, users = (items_in(table, column) for column in ("from", "to", "lines"))
    line_names = Directory("line is called", {line.id: line.name for line in lines})
    by_stop: dict[Key, tuple[Platform, ...]] = defaultdict(tuple)
    for row, (stop, name, text) in enumerate(zip(stops, names, names_in(table, "kind"), strict=True)):
        kind: Any = (text or _KINDS[0]).casefold()
        if kind not in _KINDS:
            table.fail(row, f"the kind is {kind[:40]!r}; write {', '.join(_KINDS[:-1])} or {_KINDS[-1]}")
        before, after = (
            frozenset(places.beside(table, row, stop, end) for end in ends[row]) for ends in (origins, goals)
        )
        own = frozenset(line_names.find(table, row, line) for line in users[row])
        by_stop[stop] += (Platform(name, kind, before, after, own, table.place(row)),)
    return by_stop


def _junctions(table: Table, places: _Places, times: Times) -> Iterator[tuple[Key, Junction]]:
    ends = zip(*(names_in(table, column) for column in ("from", "to", "other_from", "other_to")), strict=True)
    columns = places.directory.ids(table, "station"), ends, times.column(table, "min"), times.column(table, "min_back")
    for row, (stop, names, least, least_back) in enumerate(zip(*columns, strict=True)):
        stops = [name and places.beside(table, row, stop, name) for name in names]
        first, second = Movement(*stops[:2]), Movement(*stops[2:])
        if (None, None) in (first, second):
            table.fail(
                row,
                "a move has no station before or after; fill in from or to, and other_from or other_to",
            )
        least = times.setting("headway", DEFAULTS["headway"]) if least is None else least
        if least or least_back:
            yield stop, Junction(first, second, least, least if least_back is None else least_back, table.place(row))


def _headways(
    table: Table, places: _Places, times: Times, lines: Sequence[Line], infrastructure: Infrastructure
) -> Iterator[tuple[tuple[int, ...], set[Key], PairHeadway]]:
    """For each track and direction that a row speaks of: how specific it is, the track's ends, and the headway."""
    line_names = {name_key(line.name): line.name for line in lines}
    types = [*(line.type for line in lines if line.type), *(train.name for train in infrastructure.types)]
    known = {name_key(name): name for name in types} | line_names
    origins, goals = places.directory.optional_ids(table, "from"), places.directory.optional_ids(table, "to")
    pairs = [
        (first or "", second or "")
        for first, second in zip(names_in(table, "first"), names_in(table, "second"), strict=True)
    ]
    table.texts("min")
    keys = [
        (origin, goal, name_key(pair[0]), name_key(pair[1]))
        for origin, goal, pair in zip(origins, goals, pairs, strict=True)
    ]
    for row, (key, pair, least) in enumerate(zip(keys, pairs, times.column(table, "min"), strict=True)):
        origin, goal, first, second = key
        for name in (name for name in pair if name and name_key(name) not in known):
            cure = suggestion(name, known.values(), "spell it as in the column line or type")
            table.fail(row, f"no line or type is called {name!r}; {cure}")
        if keys.index(key) < row:
            table.fail(row, f"line {table.lines[keys.index(key)]} is for the same trains and track; keep one of them")
        if not least:
            table.fail(
                row, "the value for min is 0; give a positive one, or a way of their own to trains that need none"
            )
        if origin and goal:
            places.beside(table, row, origin, places.names[goal])
        filled, of_lines = sum(map(bool, key)), sum(name in line_names for name in (first, second))
        for start, end in ((start, end) for start, near in places.neighbours.items() for end in near):
            is_meant = origin in (None, start) and goal in (None, end)
            if is_meant or (origin, goal) == (end, start):
                yield (
                    (filled, of_lines, is_meant, least),
                    {start, end},
                    PairHeadway(start, first, second, least, table.place(row)),
                )
