"""The tables of a plan on disk, to be changed by row and column."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from pathlib import Path

from pespsat.clock import SECONDS
from pespsat.formats.cells import number_text, undefused
from pespsat.formats.compression import plain_name
from pespsat.formats.header import Layout, find_header
from pespsat.formats.network_tables import DEMAND
from pespsat.formats.sheets import clean, read_sheets
from pespsat.formats.source import Source
from pespsat.formats.table import Table
from pespsat.formats.units import HOUR_CLOCK, part_of_minute
from pespsat.planning.rewriting.files import Edits, edit_file
from pespsat.planning.tables.layout import HEADWAYS, JUNCTIONS, PLATFORMS
from pespsat.planning.tables.line_rows import LINES, name_key, names_in
from pespsat.planning.tables.rule_rows import RULES
from pespsat.planning.tables.stations import STATIONS
from pespsat.planning.tables.tracks import TRACKS, tracks_beside_lines
from pespsat.values import Rational


class OpenTable:
    """Its rows go by their places, as a plan has them. `text` gives what a cell holds on disk."""

    def __init__(self, table: Table, layout: Layout, units: int) -> None:
        self._table, self._units = table, units
        self.path = Path(table.source.partition(", sheet ")[0])
        sheet = next(sheet for sheet in read_sheets(self.path) if sheet.source == table.source)
        start, self._columns = find_header(sheet, layout)
        self.header_line = sheet.lines[start - 1] if start else 0
        self.rows = {table.place(row): row for row in range(len(table))}
        self.edits = Edits(sheet)

    def text(self, row: str, column: str) -> str:
        return self._table.optional_texts(column)[self.rows[row]] or ""

    def names(self, row: str, column: str) -> list[str]:
        """The items of a list, each as `name_key` has it."""
        return [
            key for name in (names_in(self._table, column)[self.rows[row]] or "").split("|") if (key := name_key(name))
        ]

    def minutes(self, row: str, column: str) -> Fraction:
        return Fraction(self._table.optional_times(column, self._units)[self.rows[row]] or 0, self._units)

    def has_time_unit(self, column: str) -> bool:
        return self._table.stated_unit(column) is not None

    def heading(self, column: str) -> str:
        return self._table.headings[column].text if column in self._table.headings else ""

    def set(self, row: str, column: str, text: str) -> None:
        if text == self.text(row, column):
            return
        if column not in self._columns:
            self.edits.cells.setdefault(self.header_line, {})[len(self._columns)] = column
            self._columns.append(column)
        self.edits.cells.setdefault(self._table.lines[self.rows[row]], {})[self._columns.index(column)] = text

    def set_time(self, row: str, column: str, minutes: Rational) -> None:
        """In the unit of its heading, or else in that of the plan."""
        heading, unit = self._table.headings.get(column), part_of_minute(self._units)
        factor = heading.factor(unit, self.path, None) if heading else 1
        number, seconds = Fraction(minutes * self._units) / factor, int(60 * minutes)
        if self._table.stated_unit(column) == HOUR_CLOCK:
            text = SECONDS.time_of_day(seconds, with_seconds=True)
        elif factor == self._units and seconds == 60 * minutes:
            text = SECONDS.minutes(seconds)
        else:
            text = number_text(number)
        self.set(row, column, text)

    def remove(self, row: str) -> None:
        self.edits.removed.add(self._table.lines[self.rows[row]])

    def add_like(self, row: str, texts: Mapping[str, str]) -> None:
        sheet = self.edits.sheet
        cells = sheet.rows[sheet.lines.index(self._table.lines[self.rows[row]])]
        pairs = zip(self._columns, cells, strict=False)
        self.edits.added.append([texts.get(column or "", undefused(clean(cell))) for column, cell in pairs])


class OpenTables:
    """By their usual names. They are looked for in the reader's order, since a sheet may go by its header alone."""

    def __init__(self, main: Path) -> None:
        source = Source(main, read_sheets(main), LINES, main.parent if is_named_lines(main) else None)
        found = {
            "Lines": (source.main_table(LINES), LINES),
            "Platforms": (source.table(PLATFORMS, "Platforms", by_title=True), PLATFORMS),
            "Junctions": (source.table(JUNCTIONS, "Junctions", by_title=True), JUNCTIONS),
            "Headways": (source.table(HEADWAYS, "Headways", by_title=True), HEADWAYS),
            "Rules": (source.table(RULES, "Rules"), RULES),
            "Stations": (source.table(STATIONS, "Stations"), STATIONS),
            "Demand": (source.table(DEMAND, "Demand", "OD"), DEMAND),
            "Tracks": (tracks_beside_lines(source), TRACKS),
        }
        units = source.config.units_per_minute()
        self._tables = {name: OpenTable(table, layout, units) for name, (table, layout) in found.items() if table}
        self.lines = self._tables["Lines"]

    def __getitem__(self, name: str) -> OpenTable:
        return self._tables[name]

    def rows(self, name: str) -> Iterator[tuple[OpenTable, str]]:
        """None if the plan has no such table."""
        return ((self[name], row) for row in (self[name].rows if name in self._tables else ()))

    def save(self) -> list[Path]:
        """Gives the files that have changed."""
        by_file: dict[Path, list[Edits]] = defaultdict(list)
        for table in (table for table in self._tables.values() if table.edits):
            by_file[table.path].append(table.edits)
        for path, edits in by_file.items():
            edit_file(path, edits)
        return list(by_file)


def is_named_lines(path: Path) -> bool:
    """Such a file brings the other tables of its folder with it."""
    return plain_name(path).stem.lower() == "lines"
