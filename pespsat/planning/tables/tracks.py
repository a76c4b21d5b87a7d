"""The tables of tracks and train types, which describe a railway with or without lines."""

import difflib
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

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
from pespsat.planning.tables.line_rows import TRACK_KINDS, name_key, names_in
from pespsat.planning.tables.places import Directory, Spellings, require_rows, required_names
from pespsat.planning.tables.stations import STATIONS, track_counts
from pespsat.planning.tables.times import DEFAULTS, Times
from pespsat.railway.separations import blocking_of
from pespsat.values import Id, Rational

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
_REQUESTS = Layout("requests", {"earliest": "earliest_departure"}, ("earliest",))
"""Their sheet may have the columns `from` and `to` as well."""
_SETTINGS = ("headway", "crossing_time", "clearance")
_UNITS = {"km": KILOMETRE, "speed": KM_PER_HOUR, "length": METRE} | dict.fromkeys(
    ("acceleration", "braking"), METRES_PER_SECOND_SQUARED
)
_MOST = {"km": 10_000, "speed": 1000, "acceleration": 10, "braking": 10, "length": 10_000}
_MOST_BLOCKS = 10_000
_NEARLY = 0.8


def read_tracks_alone(source: Source) -> Infrastructure:
    """A railway without lines, whose main table is that of tracks."""
    table = source.main_table(TRACKS)
    times = _times(source.config, table)
    crossing_time, clearance = (times.setting(key, DEFAULTS[key]) for key in _SETTINGS[1:])
    infrastructure = with_tracks(Infrastructure({}, {}, times.units, crossing_time, clearance), source, table)
    if (counts := source.table(STATIONS, "Stations")) is None:
        return infrastructure
    stations = dict(infrastructure.stations)
    directory = Directory("track has a station", {stop: station.name for stop, station in stations.items()}, "tracks")
    stops = directory.ids(counts, "station")
    counts.require_unique("station", [stations[stop].name for stop in stops])
    for stop, count in zip(stops, track_counts(counts), strict=True):
        stations[stop] = stations[stop]._replace(tracks=count)
    return replace(infrastructure, stations=stations)


def tracks_beside_lines(source: Source) -> Table | None:
    return source.table(TRACKS, "Tracks", unlike=[_REQUESTS])


def with_tracks(infrastructure: Infrastructure, source: Source, table: Table | None) -> Infrastructure:
    """With the source's train types, and with the table's rows added to the sections or put over them."""
    try:
        if (types := source.table(TRAINS, "Trains")) is not None:
            infrastructure = replace(infrastructure, types=_types_in(types), types_source=types.source)
    except InputError as error:
        if table is not None and "km" in table:
            raise
        infrastructure = replace(infrastructure, types_fault=str(error))
    if table is None:
        return infrastructure
    require_rows(table, "track")
    stations, sections = dict(infrastructure.stations), dict(infrastructure.sections)
    times = _times(source.config, table)
    for row, (stated, single) in enumerate(zip(_sections_in(table, times, stations), _singles(table), strict=True)):
        ends = stations[stated.first].name, stations[stated.second].name
        known = sections.get(key := frozenset((stated.first, stated.second)))
        if known and known.row and single not in (None, known.single):
            kind = "single" if known.single else "double"
            table.fail(row, f"{' - '.join(ends)} is {kind} track in the table of lines; correct one of them")
        if fault := _fault_in(stated, ends[0], known is not None, infrastructure.types):
            table.fail(row, fault)
        if known:
            stated = stated._replace(first=known.first, second=known.second, headway=known.headway)
        elif not (stated.slot_headway or stated.km):
            stated = stated._replace(slot_headway=Fraction(times.setting("headway", DEFAULTS["headway"]), times.units))
        if known and (known.row or single is None):
            sections[key] = stated._replace(single=known.single, row=known.row)
        else:
            sections[key] = stated._replace(single=bool(single), row=table.place(row))
        if not known and (meant := _misspelled(stated, stations, infrastructure)):
            table.notify(row, f"adding a track {' - '.join(ends)}, on which no line runs; is {meant} meant?")
    return replace(infrastructure, stations=stations, sections=sections)


def _misspelled(section: Section, stations: Mapping[Id, Station], of_lines: Infrastructure) -> str | None:
    """A station of the lines that is next to one end of a new track, and is called nearly as its unknown end."""
    for known, new in ((section.first, section.second), (section.second, section.first)):
        if new not in of_lines.stations:
            neighbours = (stop for stop in of_lines.stations if frozenset((known, stop)) in of_lines.sections)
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
            if stated > kept and (is_overfull or not (section.slot_run or section.km)):
                ends = " - ".join(plan.stations[stop].name for stop in (section.first, section.second))
                yield (
                    f"the headway of {ends} in the table of tracks is for slots, and the lines keep only "
                    f"{Clock(plan.units_per_minute).duration(kept)} there; for them to keep it too, put it into the "
                    "column headway of their table"
                )
                return


def _times(config: Config, table: Table) -> Times:
    """These may be finer than the times of the lines, which they do not refine."""
    return Times(config, _SETTINGS, [(table, "run"), (table, "headway")])


def _sections_in(table: Table, times: Times, stations: dict[Id, Station]) -> list[Section]:
    """Adds to `stations` those that no line has."""
    stops = {name_key(station.name): stop for stop, station in stations.items()}
    pairs = []
    for names in zip(required_names(table, "from"), required_names(table, "to"), strict=True):
        for name in (name for name in names if name_key(name) not in stops):
            stops[name_key(name)] = len(stations) + 1
            stations[len(stations) + 1] = Station(name, has_transfers=False)
        pairs.append([stops[name_key(name)] for name in names])
    spelled = [stations[pair[end]].name for end in (0, 1) for pair in pairs]
    table.note_look_alikes("station", spelled, look_alikes(spelled))
    table.require_unique("the track", [" - ".join(sorted(stations[stop].name for stop in pair)) for pair in pairs])
    blocks = table.optional_wholes("blocks")
    table.require_range("blocks", blocks, 1, _MOST_BLOCKS)
    stated = _durations(table, times, "run"), _durations(table, times, "headway")
    return [
        Section(first, second, slot_run=run, slot_headway=headway, km=km, speed=speed, blocks=count)
        for (first, second), run, headway, km, speed, count in zip(
            pairs, *stated, _positive(table, "km"), _positive(table, "speed"), blocks, strict=True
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
