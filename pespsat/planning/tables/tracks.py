"""The tables of tracks and train types, which describe a railway with or without lines."""

import difflib
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

from pespsat.clock import Clock
from pespsat.errors import InputError
from pespsat.formats.config import Config
from pespsat.formats.header import Layout
from pespsat.formats.leftovers import look_alikes
from pespsat.formats.source import Source
from pespsat.formats.table import Table
from pespsat.formats.units import KILOMETRE, KM_PER_HOUR, METRE, METRES_PER_SECOND_SQUARED
from pespsat.infrastructure import Infrastructure, Section, Station, TrainType
from pespsat.plan import LinePlan
from pespsat.planning.tables.closures import CLOSURES
from pespsat.planning.tables.line_rows import TRACK_KINDS, name_key, names_in
from pespsat.planning.tables.places import Spellings, require_rows, required_names
from pespsat.planning.tables.times import DEFAULTS, Times
from pespsat.railway.separations import blocking_of
from pespsat.values import Id, Rational

_NOTE = {"note": "notes comment remark"}
TRACKS = Layout(
    "a table of tracks",
    {
        "from": "from_station",
        "to": "to_station",
        "way": "",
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
_REQUESTS = Layout("requests", {"earliest": "earliest_departure"}, ("earliest",))
"""Their sheet may have the columns `from` and `to` as well."""
_SETTINGS = ("headway", "crossing_time", "clearance")
_UNITS = {"km": KILOMETRE, "speed": KM_PER_HOUR, "length": METRE} | dict.fromkeys(
    ("acceleration", "braking"), METRES_PER_SECOND_SQUARED
)
_MOST = {"km": 10_000, "speed": 1000, "acceleration": 10, "braking": 10, "length": 10_000}
_MOST_BLOCKS = 10_000
_NEARLY = 0.8


def section_key(ends: frozenset[Id], way: str) -> Hashable:
    return (ends, name_key(way)) if way else ends


class TrackRows:
    """The tables of tracks and of train types, read before the stations have their ids."""

    def __init__(self, source: Source, table: Table | None) -> None:
        self._table, self._config = table, source.config
        self.types: dict[str, Any] = {}
        """The fields of the infrastructure that speak of the train types."""
        try:
            if (types := source.table(TRAINS, "Trains")) is not None:
                self.types = {"types": _types_in(types), "types_source": types.source}
        except InputError as error:
            if table is not None and "km" in table:
                raise
            self.types = {"types_fault": str(error)}
        self._rows: list[Section] = []
        """Their ends are the stations' names."""
        if table is not None:
            require_rows(table, "track")
            self._rows = _sections_in(table, self._times(table))
        self._by_ends: dict[frozenset[str], list[Section]] = defaultdict(list)
        for section in self._rows:
            self._by_ends[frozenset(map(name_key, section[:2]))].append(section)

    def between(self, one: str, other: str) -> list[Section]:
        return self._by_ends.get(frozenset((name_key(one), name_key(other))), []) if self._rows else []

    def type_called(self, name: str) -> TrainType | None:
        return next((train for train in self.types.get("types", ()) if name_key(train.name) == name_key(name)), None)

    @property
    def headways_of_ways(self) -> list[Fraction]:
        """In minutes. Lines keep these too, unlike those of a track without a name."""
        return [section.slot_headway for section in self._rows if section.way and section.slot_headway]

    def headway_of_way(self, one: str, other: str, way: str) -> Fraction | None:
        return next((own.slot_headway for own in self.between(one, other) if way and own.way == way), None)

    def added_to(self, infrastructure: Infrastructure, for_feed: bool = False) -> Infrastructure:
        """With the train types, and with the rows added to the sections or put over them.

        :param for_feed: whether a feed's trips will give the running times that the rows lack.
        """
        infrastructure, table = replace(infrastructure, **self.types), self._table
        if table is None:
            return infrastructure
        stations, sections = dict(infrastructure.stations), dict(infrastructure.sections)
        stops = {name_key(station.name): stop for stop, station in stations.items()}
        for name in (name for section in self._rows for name in section[:2] if name_key(name) not in stops):
            stops[name_key(name)] = len(stations) + 1
            stations[len(stations) + 1] = Station(name, has_transfers=False)
        spelled = [stations[stops[name_key(str(section[end]))]].name for end in (0, 1) for section in self._rows]
        table.note_look_alikes("station", spelled, look_alikes(spelled))
        times = self._times(table)
        for row, (named, single) in enumerate(zip(self._rows, _singles(table), strict=True)):
            stated = named._replace(first=stops[name_key(named.first)], second=stops[name_key(named.second)])
            ends = stations[stated.first].name, stations[stated.second].name
            known = sections.get(key := section_key(frozenset(stated[:2]), stated.way))
            if known and known.row and single not in (None, known.single):
                kind = "single" if known.single else "double"
                table.fail(row, f"{' - '.join(ends)} is {kind} track in the table of lines; correct one of them")
            if fault := _fault_in(stated, ends[0], for_feed or bool(infrastructure.sections), infrastructure.types):
                table.fail(row, fault)
            if known:
                stated = stated._replace(first=known.first, second=known.second, headway=known.headway)
            elif not (stated.slot_headway or stated.km):
                stated = stated._replace(
                    slot_headway=Fraction(times.setting("headway", DEFAULTS["headway"]), times.units)
                )
            if known and (known.row or (single is None and not stated.way)):
                sections[key] = stated._replace(single=known.single, row=known.row)
            else:
                sections[key] = stated._replace(single=bool(single), row=table.place(row))
            if not known and (meant := _misspelled(stated, stations, infrastructure)):
                table.notify(row, f"adding a track {' - '.join(ends)}, on which no line runs; is {meant} meant?")
            elif not (known or for_feed or stated.slot_run or stated.km):
                cure = "if one should, spell its stations as in the table of lines"
                table.notify(row, f"no line runs on the track {' - '.join(ends)}, and it has no run or km; {cure}")
        return replace(infrastructure, stations=stations, sections=sections)

    def _times(self, table: Table) -> Times:
        return times_of_tracks(self._config, table)


def tracks_beside_lines(source: Source) -> Table | None:
    return source.table(TRACKS, "Tracks", unlike=[_REQUESTS, CLOSURES])


def _misspelled(section: Section, stations: Mapping[Id, Station], of_lines: Infrastructure) -> str | None:
    """A station of the lines that is next to one end of a new track, and is called nearly as its unknown end."""
    for known, new in ((section.first, section.second), (section.second, section.first)):
        if new not in of_lines.stations:
            neighbours = (
                stop for own in of_lines.sections.values() if known in own[:2] for stop in own[:2] if stop != known
            )
            names = {name_key(stations[stop].name): stations[stop].name for stop in neighbours}
            if close := difflib.get_close_matches(name_key(stations[new].name), names, 1, _NEARLY):
                return names[close[0]]
    return None


def unkept_headways(plan: LinePlan) -> Iterator[str]:
    """A notice if the table of tracks has a longer headway than the lines keep, which only slots will keep.

    A row with `run` or `km` is plainly about slots, and gets one only if the lines alone would overfill its track.
    """
    trains: dict[tuple[Hashable, Id], Fraction] = defaultdict(Fraction)
    for interval, route in ((line.interval, route) for line in plan.lines for route in line.routes):
        for leg, call in zip(route.legs, route.calls, strict=False):
            section = plan.infrastructure.sections[leg.section]
            stated, kept = (section.slot_headway or 0) * plan.units_per_minute, blocking_of(section, leg).headway
            trains[leg.section, call.stop] += 1 / interval
            is_overfull = stated * trains[leg.section, call.stop] > 1
            if stated > kept and not section.pair_headways and (is_overfull or not (section.slot_run or section.km)):
                ends = " - ".join(plan.stations[stop].name for stop in (section.first, section.second))
                yield (
                    f"the headway of {ends} in the table of tracks is for slots, and the lines keep only "
                    f"{Clock(plan.units_per_minute).duration(kept)} there; for them to keep it too, put it into the "
                    "column headway of their table"
                )
                return


def times_of_tracks(config: Config, table: Table, others: Sequence[tuple[Table, str]] = ()) -> Times:
    """These may be finer than the times of the lines, which they do not refine."""
    return Times(config, _SETTINGS, [(table, "run"), (table, "headway"), *others])


def _sections_in(table: Table, times: Times) -> list[Section]:
    """Their ends are the stations' names."""
    pairs = list(zip(required_names(table, "from"), required_names(table, "to"), strict=True))
    ways = [way or "" for way in names_in(table, "way")]
    for row in (row for row, way in enumerate(ways) if "|" in way):
        table.fail(row, f"the way is {ways[row][:40]!r}; give each way a row of its own")
    spelled = Spellings([*(name for pair in pairs for name in pair), *ways])
    names = [" - ".join(sorted(map(spelled, pair))) for pair in pairs]
    table.require_unique(
        "the track", [f"{name} ({spelled(way)})" if way else name for name, way in zip(names, ways, strict=True)]
    )
    blocks = table.optional_wholes("blocks")
    table.require_range("blocks", blocks, 1, _MOST_BLOCKS)
    stated = _durations(table, times, "run"), _durations(table, times, "headway")
    return [
        Section(first, second, slot_run=run, slot_headway=headway, km=km, speed=speed, blocks=count, way=way)
        for (first, second), way, run, headway, km, speed, count in zip(
            pairs, ways, *stated, _positive(table, "km"), _positive(table, "speed"), blocks, strict=True
        )
    ]


def _fault_in(section: Section, first: str, has_lines: bool, types: Collection[TrainType]) -> str | None:
    if section.first == section.second:
        return f"the track leads from {first} to itself; correct one end"
    if section.km is None and (section.speed or section.blocks):
        return "speed and blocks need km; fill it in"
    if section.km is None:
        return None if section.slot_run or has_lines else "the track has no run or km; fill in one"
    if not (section.speed or (section.slot_run and section.slot_headway) or all(train.speed for train in types)):
        return "km needs a speed, here or for each type in the table Trains; or give run and headway"
    return None


def _types_in(table: Table) -> tuple[TrainType, ...]:
    require_rows(table, "train type")
    names = required_names(table, "type")
    table.require_unique("type", list(map(Spellings(names), names)))
    columns = [_positive(table, name) for name in ("speed", "acceleration", "braking", "length")]
    return tuple(
        TrainType(name, speed, acceleration, braking, length or 0)
        for name, speed, acceleration, braking, length in zip(names, *columns, strict=True)
    )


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
