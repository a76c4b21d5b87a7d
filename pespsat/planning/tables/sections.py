"""The sections on which a table's lines run, and what their rows say of them."""

from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import pairwise

from pespsat.formats.leftovers import suggestion
from pespsat.formats.table import Table
from pespsat.infrastructure import Section
from pespsat.planning.tables.line_rows import LineRow, name_key
from pespsat.planning.tables.tracks import TrackRows, section_key


class LineSections:
    """What one line says of a section holds for all lines on it."""

    def __init__(
        self, table: Table, routes: Iterable[Sequence[LineRow]], stop_of: Callable[[LineRow], int], tracks: TrackRows
    ) -> None:
        self._table, self._stop_of, self._tracks = table, stop_of, tracks
        self._legs = [pair for rows in routes for pair in pairwise(rows)]
        self._named: dict[frozenset[int], dict[str, str]] = {}
        """By pair of stations, the ways that the lines name, with their spellings."""
        for previous, row in self._legs:
            for way in row.ways:
                self._named.setdefault(self._ends(previous, row), {}).setdefault(name_key(way), way)

    def keys(self, previous: LineRow, row: LineRow) -> list[Hashable]:
        """Of the sections that the line may take to this row's station."""
        return [section_key(self._ends(previous, row), way) for way in self._ways(previous, row)]

    def stated(self, previous: LineRow, row: LineRow) -> list[Section]:
        """What the table of tracks says of them."""
        rows = self._tracks.between(previous.station, row.station)
        return [own for own in rows if own.way in self._ways(previous, row)] if rows else []

    def sections(self, usual_headway: int, units: int, factor: int) -> dict[Hashable, Section]:
        """:param factor: by which the unit has been refined since the rows were read."""
        sections: dict[Hashable, Section] = {}
        kinds: dict[Hashable, LineRow] = {}
        headways: dict[Hashable, LineRow] = {}
        for previous, row in self._legs:
            stops = self._stop_of(previous), self._stop_of(row)
            for way in self._all_ways(previous, row):
                minutes = self._tracks.headway_of_way(previous.station, row.station, way)
                usual = int(minutes * units) if minutes else usual_headway
                sections.setdefault(section_key(frozenset(stops), way), Section(*stops, headway=usual, way=way))
            for key in self.keys(previous, row):
                if row.single is not None and (first := kinds.setdefault(key, row)).single != row.single:
                    cause = f"{previous.station} - {row.station} is single and double track, here and on line"
                    self._table.fail(row.index, f"{cause} {self._table.lines[first.index]}; correct one of them")
                if kinds.get(key) is row:
                    sections[key] = sections[key]._replace(single=bool(row.single), row=self._table.place(row.index))
                if row.headway is not None:
                    headways[key] = longer = self._longer_headway(previous, row, headways.get(key, row))
                    sections[key] = sections[key]._replace(headway=(longer.headway or 0) * factor)
        return sections

    def _longer_headway(self, previous: LineRow, row: LineRow, earlier: LineRow) -> LineRow:
        if row.headway != earlier.headway:
            self._table.notify(
                row.index,
                f"{previous.station} - {row.station} has another headway on line {self._table.lines[earlier.index]}, "
                "and the longer one holds for all trains; the table Headways gives one for each pair of types or lines",
            )
        return max(earlier, row, key=lambda own: own.headway or 0)

    def _ends(self, previous: LineRow, row: LineRow) -> frozenset[int]:
        return frozenset((self._stop_of(previous), self._stop_of(row)))

    def _all_ways(self, previous: LineRow, row: LineRow) -> list[str]:
        """Those of the table of tracks, or else those that the lines name. A track without a name is the empty one."""
        listed = [own.way for own in self._tracks.between(previous.station, row.station)]
        return listed or list(self._named.get(self._ends(previous, row), {"": ""}).values())

    def _ways(self, previous: LineRow, row: LineRow) -> list[str]:
        known = {name_key(way): way for way in self._all_ways(previous, row)}
        for way in (way for way in row.ways if name_key(way) not in known):
            cure = suggestion(way, filter(None, known.values()), "add a row for it to the table Tracks")
            self._table.fail(row.index, f"{previous.station} - {row.station} has no way {way!r}; {cure}")
        return list(dict.fromkeys(known[name_key(way)] for way in row.ways)) or list(known.values())
