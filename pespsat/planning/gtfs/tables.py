"""The planner's tables beside a feed: `Demand` and `Rules`, which name the feed's stops and routes."""

import logging
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import NamedTuple

from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.formats.config import Config
from pespsat.formats.folders import find_file, is_folder
from pespsat.formats.header import Layout
from pespsat.formats.leftovers import listed, notify, suggestion
from pespsat.formats.network_tables import demand_of
from pespsat.formats.sheets import Sheet
from pespsat.formats.table import Table, read_table
from pespsat.infrastructure import Station
from pespsat.instance import Demand
from pespsat.plan import Line, Rule
from pespsat.planning.gtfs.files.day import Day
from pespsat.planning.gtfs.files.feed import Feed
from pespsat.planning.gtfs.lines import FeedLine, Way
from pespsat.planning.rules.kinds import RULE_KINDS, RuleKind
from pespsat.planning.tables.line_rows import name_key, names_in
from pespsat.planning.tables.rule_rows import RULES, RuleReader, blank_counts, kind_in
from pespsat.planning.tables.times import Times
from pespsat.values import Id

COLUMNS = ("rule", "line", "towards", "station", "other", "other_towards", "min", "max", "weight")
FEED_RULES = {
    "keep": ("line", "towards"),
    "shift": ("max", "line towards min"),
    "layover": ("min", "line towards station"),
    "empty_run": ("station other min", ""),
    "meet": ("", "line towards station other"),
    "no_pulse": ("", "station"),
}
"""The rules that only a feed has, with the columns that a row must fill, and those that it may."""


def find_table(feed: Path, given: FilePath | None, name: str, layout: Layout) -> Table | None:
    """The one given, or else the one beside the feed."""
    path = file_beside(feed, name) if given is None else given
    return None if path is None else read_table(path, layout)


def file_beside(feed: Path, name: str) -> Path | None:
    """In the feed's folder or next to it, unless it belongs to a line plan there."""
    for folder in [feed] * is_folder(feed) + [feed.resolve().parent]:
        if (file := find_file(folder, name)) and not find_file(folder, "Lines", "Activities"):
            logging.getLogger(__name__).info("using %s beside the feed", file.name)
            return file
    return None


class Stops:
    """Finds a station by its name or id, or by those of one of its stops."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._by_id = {stop.id: stop.station for stop in feed.stops.values()} | {key: key for key in feed.stations}
        self._by_name: dict[str, dict[str, None]] = defaultdict(dict)
        for stop in feed.stops.values():
            self._by_name[name_key(stop.name)][stop.station] = None
        self._by_name |= {name_key(station.name): {station.id: None} for station in feed.stations.values()}

    def called(self, text: str) -> list[str]:
        return list(self._by_name.get(name_key(text), ())) or list(filter(None, [self._by_id.get(text)]))

    def find(self, table: Table, row: int, text: str, served: Collection[str]) -> str:
        found = self.called(text)
        if len(found := [station for station in found if station in served] or found[:1]) == 1:
            return found[0]
        if found:
            names = listed([self._feed.stations[station].name for station in found])
            cause = f"several stations are called {text!r}; write one of {names}"
        else:
            known = (station.name for station in self._feed.stations.values())
            cure = suggestion(text, known, "write a stop_name or stop_id of stops.txt")
            cause = f"the feed has no stop {text!r}; {cure}"
        raise InputError.at(table.source, table.lines[row], cause)


def read_demand(table: Table, day: Day) -> list[Demand]:
    feed, stops = day.feed, Stops(day.feed)
    served = {feed.stops[stop].station for course in {run.course for run in day.runs} for stop in course.stops}
    ends = []
    for column in ("origin", "destination"):
        table.texts(column)
        ends.append([stops.find(table, row, text or "", served) for row, text in enumerate(names_in(table, column))])
    rows = [row for row in demand_of(table, *ends) if row.origin != row.destination]
    if idle := {feed.stations[str(end)].name: None for row in rows for end in row[:2] if end not in served}:
        notify(table.source, None, f"nothing calls at {listed(idle)} on {day.date}; leaving out those passengers")
    if not (rows := [row for row in rows if row.origin in served and row.destination in served]):
        raise InputError.at(
            table.source, None, f"has no passengers between two stations served on {day.date}; add some"
        )
    return rows


class _Meant(NamedTuple):
    line: FeedLine
    ways: list[Way]


class FeedRules:
    """The rules that any plan has. A row may name a line of the plan, or a route of the feed by its name or id."""

    def __init__(self, table: Table, day: Day, lines: Sequence[FeedLine]) -> None:
        self._table, self._feed, self._stops = table, day.feed, Stops(day.feed)
        self._served = {station for line in lines for way in line.ways for station in way.stations}
        self._cells = {name: names_in(table, name) for name in COLUMNS}
        self._routes = {name_key(text) for route in day.feed.routes.values() for text in route[:2]}
        self._by_name: dict[str, list[_Meant]] = {}
        for field in ("id", "name"):
            found = defaultdict(list)
            for line in lines:
                keys = [name_key(getattr(day.feed.routes[way.series.runs[0].trip.route], field)) for way in line.ways]
                for key in dict.fromkeys(keys):
                    found[key].append(
                        _Meant(line, [way for way, own in zip(line.ways, keys, strict=True) if own == key])
                    )
            self._by_name |= found
        self._by_name = {name_key(line.name): [_Meant(line, list(line.ways))] for line in lines} | self._by_name
        self._kinds = [text.casefold() for text in table.texts("rule")]
        known = [*(kind for kind in RULE_KINDS if kind != "turn"), *FEED_RULES]
        for row in (row for row, kind in enumerate(self._kinds) if kind not in (*RULE_KINDS, *FEED_RULES)):
            table.fail(
                row, f"the rule {listed([self._kinds[row]], known)} is unknown; the rules are {', '.join(known)}"
            )

    def rules(self, lines: Sequence[Line], stations: Mapping[Id, Station], period: int) -> tuple[Rule, ...]:
        headings = self._table.headings
        header = [
            headings[name].text if name in ("min", "max", "weight") and name in headings else name for name in COLUMNS
        ]
        sheet = Sheet(self._table.source, [header], [1])
        for row in (row for row, kind in enumerate(self._kinds) if kind == "turn"):
            self._table.fail(
                row, "a feed's vehicles follow its block_id; take the rule out, or `build` a plan from the feed"
            )
        for row in (row for row, kind in enumerate(self._kinds) if kind not in FEED_RULES):
            for cells in self._plain_rows(row, period):
                sheet.add(self._table.lines[row], [cells[name] or "" for name in COLUMNS], comment=False)
        if len(sheet.rows) == 1:
            return ()
        table = Table(sheet, RULES)
        counts = blank_counts(table)
        for name in ("min", "max"):
            for row, time in enumerate(table.optional_times(name)):
                if time and time.denominator > 1 and kind_in(table, row).bounds != "axis":
                    table.fail(row, "a feed is re-timed by whole minutes; round this row's times")
        return RuleReader(table, lines, stations, Times(Config(), (), ()), period).rules(counts)

    def _plain_rows(self, row: int, period: int) -> Iterator[dict[str, str | None]]:
        """With the plan's own names."""
        cells, kind = {name: own[row] for name, own in self._cells.items()}, kind_in(self._table, row)
        station = cells["station"] and self._stops.find(self._table, row, cells["station"], self._served)
        choices: list[list[dict[str, str | None]]] = []
        for column, towards in (("line", "towards"), ("other", "other_towards")):
            meant = self._meant(row, column, towards, station) if cells[column] else []
            if kind.bounds == "axis":
                meant = [own for own in meant if len(own.line.ways) == 2] or meant
            elif kind.bounds == "minute" and len(meant) > 1:
                meant = [own for own in meant if self._is_there_today(row, own, station, period)] or meant
                meant = meant[:1] if self._is_there_today(row, meant[0], station, period) else meant
            if len(meant) > 1 and column not in kind.for_each:
                names = listed([own.line.name for own in meant])
                self._table.fail(row, f"{cells[column]} has several lines; write one of {names}, as `build` lists them")
            choices.append(
                [{column: own.line.name, towards: self._towards(own, kind, cells[towards])} for own in meant] or [{}]
            )
        for line, other in product(*choices):
            yield cells | line | other | {"station": station and self._feed.stations[station].name}

    def _meant(self, row: int, column: str, towards: str, station: str | None) -> list[_Meant]:
        name, goal = self._cells[column][row] or "", self._cells[towards][row]
        if name_key(name) not in self._by_name:
            if name_key(name) in self._routes:
                self._table.fail(
                    row, f"route {name} does not run in the hours of the plan; take out the row, or choose others"
                )
            names = {own.line.name for meant in self._by_name.values() for own in meant}
            cure = suggestion(name, sorted(names), "write a route_short_name or route_id of routes.txt")
            self._table.fail(row, f"the feed has no route or line {name!r}; {cure}")
        found = self._by_name[name_key(name)]
        if station:
            found = [own for own in found if any(station in way.stations for way in own.ways)]
            if not found:
                self._table.fail(row, f"{name} does not call at {self._feed.stations[station].name}; correct the rule")
        if goal:
            end, ends = (
                self._stops.find(self._table, row, goal, self._served),
                {way.goal: None for own in found for way in own.ways},
            )
            if end not in ends:
                names_of_ends = " or ".join(self._feed.stations[own].name for own in ends)
                self._table.fail(row, f"{name} does not run towards {goal!r}; write {names_of_ends}")
            found = [_Meant(line, own) for line, ways in found if (own := [way for way in ways if way.goal == end])]
        return found

    def _towards(self, meant: _Meant, kind: RuleKind, given: str | None) -> str | None:
        is_one_way = given or (len(meant.ways) < len(meant.line.ways) and kind.has_directions)
        return self._feed.stations[meant.ways[0].goal].name if is_one_way else None

    def _is_there_today(self, row: int, meant: _Meant, station: str | None, period: int) -> bool:
        low, high = (self._table.optional_times(name)[row] for name in ("min", "max"))
        low = (high or 0) if low is None else low
        arriving, width = self._kinds[row] == "arrival", 0 if high is None else (high - low) % period
        times = [
            (visit.arrival if arriving else visit.departure, way.series.interval)
            for way in meant.ways
            for visit in (way.visits[1:] if arriving else way.visits[:-1])
            if visit.station == station
        ]
        return bool(times) and all((time - low) % interval <= width for time, interval in times)
