"""The table of closures."""

import re
from collections.abc import Iterator

from pespsat.formats.header import Layout
from pespsat.formats.leftovers import suggestion
from pespsat.formats.table import Table, TableLike, to_table
from pespsat.infrastructure import Infrastructure, Key, Section, Station
from pespsat.planning.tables.line_rows import name_key, names_in
from pespsat.planning.tables.places import Directory
from pespsat.railway.closures import Closure
from pespsat.railway.day_times import times_of_day

CLOSURES = Layout(
    "a table of closures",
    {
        "from": "station from_station",
        "to": "to_station",
        "way": "",
        "track": "platform",
        "start": "begin closed_from start_time",
        "end": "until closed_until end_time",
        "note": "notes comment remark reason",
    },
    ("from", "start", "end"),
    ragged=True,
)
_EXAMPLE = '{"from": "A", "to": "B", "start": "7:00", "end": "8:00"}'


def read_closures(closures: TableLike, infrastructure: Infrastructure) -> tuple[Closure, ...]:
    """A row without a `way` closes all the ways between its stations."""
    if isinstance(closures, list | tuple) and not closures:
        return ()
    table = to_table(closures, CLOSURES, "the closures", _EXAMPLE)
    stations = Directory("station is called", infrastructure.distinct_names(), "lines or tracks")
    places = zip(stations.ids(table, "from"), stations.optional_ids(table, "to"), strict=True)
    hours = zip(times_of_day(table, "start", True), times_of_day(table, "end", True), strict=True)
    # A data frame turns a column of numbers with gaps into 1.0, 2.0.
    tracks = (name and re.sub(r"^(\d+)\.0$", r"\1", name) for name in names_in(table, "track"))
    rows = zip(places, names_in(table, "way"), tracks, hours, strict=True)
    closed = []
    for row, ((origin, goal), way, track, (start, end)) in enumerate(rows):
        if start is None or end is None or end <= start:
            table.fail(row, "the closure does not end after it starts; past midnight, count on, as in 25:30")
        closure = Closure(start, end, row=table.place(row))
        if goal == origin:
            name = infrastructure.stations[origin].name
            table.fail(row, f"the closure leads from {name} to itself; to close the station, leave `to` empty")
        if goal is None and way:
            table.fail(row, f"the way {way!r} needs the stations at both its ends; fill in to")
        if goal is None:
            number = _station_track(table, row, infrastructure.stations[origin], track) if track else None
            closed.append(closure._replace(station=origin, track=number))
            continue
        for key, section in _sections(table, row, infrastructure, (origin, goal), way, track):
            number = _section_track(table, row, section, origin, track) if track else None
            closed.append(closure._replace(section=key, track=number))
    return tuple(closed)


def _sections(
    table: Table, row: int, infrastructure: Infrastructure, ends: tuple[Key, Key], way: str | None, track: str | None
) -> Iterator[tuple[Key, Section]]:
    origin, goal = (infrastructure.stations[end].name for end in ends)
    sections = infrastructure.sections.items()
    between = {key: section for key, section in sections if {section.first, section.second} == set(ends)}
    if not between:
        table.fail(row, f"{origin} and {goal} are not neighbours; give a row for each section between them")
    ways = [section.way for section in between.values() if section.way]
    if way and name_key(way) not in map(name_key, ways):
        table.fail(row, f"{origin} - {goal} has no way {way!r}; {suggestion(way, ways, 'leave the way empty')}")
    if track and not way and len(between) > 1:
        table.fail(row, f"{origin} - {goal} has {len(between)} ways, so it is unclear whose track this is; fill in way")
    return ((key, section) for key, section in between.items() if not way or name_key(section.way) == name_key(way))


def _section_track(table: Table, row: int, section: Section, origin: Key, track: str) -> int | None:
    """In the table, track 1 leads from the row's first station to its second."""
    if section.single and track != "1":
        table.fail(row, f"the section is single track, and has no track {track!r}; leave the track empty")
    if track not in ("1", "2"):
        cure = "write 1 for the track towards `to`, 2 for the other, or nothing for both"
        table.fail(row, f"the section has no track {track!r}; {cure}")
    if section.single:
        return None
    return int(track) if origin == section.first else 3 - int(track)


def _station_track(table: Table, row: int, station: Station, track: str) -> int:
    if not (count := station.tracks or len(station.platforms)):
        cure = "give their number in the table Stations, or leave the track empty to close the whole station"
        table.fail(row, f"{station.name} does not count its tracks; {cure}")
    names = [station.track_name(number) for number in range(1, count + 1)]
    if name_key(track) not in (keys := list(map(name_key, names))):
        table.fail(row, f"{station.name} has no track {track!r}; its tracks are {', '.join(names)}")
    return keys.index(name_key(track)) + 1
