"""Line plans in our own format: a table of lines, and optional tables of stations, rules, demand and settings."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

from pespsat.clock import Clock
from pespsat.errors import InputError
from pespsat.formats import leftovers
from pespsat.formats.compression import plain_name
from pespsat.formats.header import plain_key
from pespsat.formats.leftovers import notify
from pespsat.formats.network_tables import DEMAND, demand_of
from pespsat.formats.sheets import Sheet
from pespsat.formats.source import Source
from pespsat.formats.table import Table
from pespsat.infrastructure import Infrastructure, Section, Station
from pespsat.instance import MAX_PERIOD
from pespsat.plan import Leg, Line, LinePlan, Route, Waypoint, common_period
from pespsat.planning.tables.doubts import check_meaning, check_shortcuts
from pespsat.planning.tables.line_rows import LINES, TIMES, LineRow, interval_of, name_key, rows_of, take_passes
from pespsat.planning.tables.places import Directory
from pespsat.planning.tables.rule_rows import RULES, RuleReader, blank_counts
from pespsat.planning.tables.stations import STATIONS, coordinates, track_counts
from pespsat.planning.tables.times import DEFAULTS, MAX_TIME, Times
from pespsat.planning.tables.tracks import tracks_beside_lines, with_tracks
from pespsat.values import Id, Pause, Span

PERIOD, CHANGE_PENALTY = 60, 5
_SETTINGS = ("period", *DEFAULTS, "change_penalty", "vehicle_cost", "time_units_per_minute")


def read_tables(
    path: Path, sheets: Sequence[Sheet], period: int | None, others: Sequence[str] = (), whole_folder: bool = False
) -> LinePlan:
    """A file named Lines brings the other tables of its folder with it, but for `others`, which are read elsewhere."""
    source = Source(path, sheets, LINES, path.parent if plain_name(path).stem.lower() == "lines" else None)
    plan = _Reader(source).plan(period)
    source.pass_over("Requests", *others)
    source.name_leftovers(whole_folder)
    return plan


class _Reader:
    def __init__(self, source: Source) -> None:
        self.source, self.name, self.settings = source, source.name, source.config
        self.table = table = source.main_table(LINES)
        if not table:
            raise InputError.at(table.source, None, "has no lines; add a row for each station of each line")
        self._refuse_unknown_settings()
        self.rules = source.table(RULES, "Rules")
        self.stations, self.demand = source.table(STATIONS, "Stations"), source.table(DEMAND, "Demand", "OD")
        passes, self.counts = take_passes(table), blank_counts(self.rules) if self.rules else []
        columns = [(table, name) for name in TIMES] + [
            (self.stations, "change_time"),
            (self.rules, "min"),
            (self.rules, "max"),
        ]
        self.times = Times(self.settings, DEFAULTS, [(own, name) for own, name in columns if own])
        self.stops: dict[str, int] = {}
        self.names: dict[Id, str] = {}
        self.by_line: dict[str, list[LineRow]] = defaultdict(list)
        rows = rows_of(table, passes, self.times)
        check_meaning(table, rows, self.times)
        for row in rows:
            self.by_line[name_key(row.line)].append(row)
            self.names.setdefault(self.stops.setdefault(name_key(row.station), len(self.names) + 1), row.station)
        self.routes = {line: self._directions(rows) for line, rows in self.by_line.items()}
        self.sections: dict[Hashable, Section] = {}
        self._kinds: dict[Hashable, LineRow] = {}
        self._headways: dict[Hashable, int] = {}
        """With `_kinds`, what the rows have stated of each section so far."""
        for listed in self._all_routes():
            self._note_sections(listed)

    def plan(self, given: int | None) -> LinePlan:
        times = self.times
        base = (self.settings.period(given) or 0) * times.refinement or PERIOD * times.units
        lines = tuple(self._line(number, line, base) for number, line in enumerate(self.by_line, 1))
        period = common_period(base, [line.interval for line in lines])
        if period > MAX_PERIOD:
            cause = f"the lines repeat together only after {period:,}, past the limit of {MAX_PERIOD:,}; align them"
            raise InputError.at(self.table.source, None, cause)
        if period != base:
            notify(
                self.name,
                None,
                f"the lines repeat together after {Clock(times.refinement).minutes(period)}, so that is the period",
            )
        directory = Directory("line has a station", self.names)
        stations, demand = self._stations(directory), self.demand
        infrastructure = self._infrastructure(stations, period)
        return LinePlan(
            self.name,
            period,
            infrastructure,
            lines,
            demand_of(demand, directory.ids(demand, "origin"), directory.ids(demand, "destination")) if demand else (),
            times.exact_setting("change_penalty", CHANGE_PENALTY),
            weight_unit=times.refinement,
            rules=RuleReader(self.rules, lines, stations, times, period).rules(self.counts) if self.rules else (),
            vehicle_cost=self.settings.number("vehicle_cost", units=self.settings.units_per_minute()) or 0,
        )

    def _setting(self, key: str) -> int:
        return self.times.setting(key, DEFAULTS[key])

    def _refuse_unknown_settings(self) -> None:
        for key, setting in self.settings.entries.items():
            if key not in map(plain_key, (*_SETTINGS, "period_length")):
                unknown = leftovers.listed([setting.key], _SETTINGS)
                setting.fail(f"the setting {unknown} is unknown; the settings are {', '.join(_SETTINGS)}")

    def _stop(self, row: LineRow) -> int:
        return self.stops[name_key(row.station)]

    def _stations(self, directory: Directory) -> dict[Id, Station]:
        change, table = Pause(self._setting("change_time")), self.stations
        stations = {stop: Station(name, change) for stop, name in self.names.items()}
        if table is not None:
            stops = directory.ids(table, "station")
            table.require_unique("station", [stations[stop].name for stop in stops])
            columns = stops, self.times.column(table, "change_time"), track_counts(table), coordinates(table)
            for row, (stop, time, count, place) in enumerate(zip(*columns, strict=True)):
                own = change if time is None else Pause(time)
                stations[stop] = Station(self.names[stop], own, count, True, table.place(row), *place or ())
        return stations

    def _infrastructure(self, stations: dict[Id, Station], period: int) -> Infrastructure:
        clearance = min(max(1, self._setting("clearance")), period)
        of_lines = Infrastructure(stations, self.sections, self.times.units, self._setting("crossing_time"), clearance)
        infrastructure = with_tracks(of_lines, self.source, tracks_beside_lines(self.source))

        def keeps_apart(one: LineRow, other: LineRow) -> bool:
            section = infrastructure.sections[self._section(one, other)]
            return section.single or section.headway > 0

        check_shortcuts(self.table, self._all_routes(), keeps_apart)
        return infrastructure

    def _all_routes(self) -> list[list[LineRow]]:
        return [listed for directions in self.routes.values() for listed in directions.values()]

    def _section(self, one: LineRow, other: LineRow) -> frozenset[int]:
        return frozenset((self._stop(one), self._stop(other)))

    def _directions(self, rows: list[LineRow]) -> dict[str | None, list[LineRow]]:
        directions: dict[str | None, list[LineRow]] = defaultdict(list)
        for row in rows:
            directions[row.direction].append(row)
            if None in directions and len(directions) > 1:
                self.table.fail(
                    row.index, f"line {row.line} has rows with and without a direction; give all or none one"
                )
        for listed in directions.values():
            _check_route(self.table, listed)
        return directions

    def _note_sections(self, rows: list[LineRow]) -> None:
        """What one line says of a section holds for all lines on it."""
        for previous, row in pairwise(rows):
            key = self._section(previous, row)
            usual = Section(self._stop(previous), self._stop(row), headway=self._setting("headway"))
            section = self.sections.get(key, usual)
            if row.single is not None and (first := self._kinds.setdefault(key, row)).single != row.single:
                cause = f"{previous.station} - {row.station} is single and double track, here and on line"
                self.table.fail(row.index, f"{cause} {self.table.lines[first.index]}; correct one of them")
            if self._kinds.get(key) is row:
                section = section._replace(single=bool(row.single), row=self.table.place(row.index))
            if row.headway is not None:
                self._headways[key] = max(row.headway, self._headways.get(key, 0))
                section = section._replace(headway=self._headways[key])
            self.sections[key] = section

    def _line(self, number: int, key: str, base: int) -> Line:
        rows, directions = self.by_line[key], self.routes[key]
        interval = interval_of(self.table, rows, base)
        ring = all(self._stop(listed[0]) == self._stop(listed[-1]) for listed in directions.values())
        routes = []
        for direction, listed in directions.items():
            before = (
                listed if ring else next((other for other in directions.values() if other is not listed), listed[:1])
            )
            route = self._route(listed, direction or ">", *self._turn(listed[0], before[-1], ring))
            routes.append(_with_departures(route, listed, interval))
            if direction is None:
                turn = (route.turn, route.turn_row) if ring else self._turn(listed[-1], listed[-1], ring)
                routes.append(_mirrored(route, listed, *turn))
        return Line(number, rows[0].line, tuple(routes), interval, ring)

    def _turn(self, start: LineRow, end: LineRow, ring: bool) -> tuple[Pause, str]:
        """From the row where the route starts or, failing that, the row where the train before it ends."""
        stated = [row for row in (start, end) if (row.dwell, row.dwell_max) != (None, None)]
        if len({(row.dwell, row.dwell_max) for row in stated}) > 1 and self._stop(start) == self._stop(end):
            cause = (
                f"the time at {start.station} differs from that on line {self.table.lines[end.index]}; state it once"
            )
            self.table.fail(start.index, cause)
        row = stated[0] if stated else start
        return Pause(self._least_dwell(row, "dwell" if ring else "turn"), row.dwell_max), self.table.place(row.index)

    def _least_dwell(self, row: LineRow, setting: str) -> int:
        return (
            min(self._setting(setting), MAX_TIME if row.dwell_max is None else row.dwell_max)
            if row.dwell is None
            else row.dwell
        )

    def _route(self, rows: list[LineRow], direction: str, turn: Pause, turn_row: str) -> Route:
        calls, place = [], self.table.place
        for row in rows:
            dwell = self._least_dwell(row, "dwell")
            calls.append(
                Waypoint(
                    self._stop(row), None if row.passes else Span(dwell, row.dwell_max or dwell), row=place(row.index)
                )
            )
        legs = []
        for previous, row in pairwise(rows):
            run = Span(row.run or 0, row.run_max or row.run or 0)
            legs.append(Leg(run, self._section(previous, row), row=place(row.index)))
        return Route(tuple(calls), tuple(legs), turn, direction, turn_row)


def _check_route(table: Table, rows: list[LineRow]) -> None:
    first, last = rows[0], rows[-1]
    if len(rows) < 2:
        table.fail(first.index, f"line {first.line} has only this station; add the others, under the same name")
    if first.run or first.run_max or first.run_back or (first.single, first.headway) != (None, None):
        table.fail(first.index, "run, track and headway describe the way from the station before; move them down a row")
    if last.departure is not None:
        table.fail(last.index, "the route ends here, so nothing departs; list the way back with the direction <")
    for previous, row in pairwise(rows):
        if row.run is None:
            table.fail(row.index, f"the run from {previous.station} is missing; fill it in")
        if name_key(previous.station) == name_key(row.station):
            table.fail(row.index, f"{row.station} follows itself; list it once, also where the train reverses")
        if row.run_back is not None and row.direction:
            table.fail(row.index, "run_back is for lines without a direction; take out one of them")
    for row in rows:
        for name, least, most in (("run", row.run, row.run_max), ("dwell", row.dwell, row.dwell_max)):
            if least is not None and most is not None and most < least:
                table.fail(row.index, f"{name}_max is below {name}; correct one of them")
        if row.passes and (row in (first, last) or row.dwell_max):
            table.fail(
                row.index, f"a train that passes {row.station} cannot start, end or wait there; give a dwell time"
            )


def _with_departures(route: Route, rows: list[LineRow], interval: Fraction) -> Route:
    """A fixed time holds for one of the line's trains; later ones are moved to the train that the first one fixed."""
    calls = list(route.calls)
    previous = None
    for position, row in enumerate(rows):
        if (time := row.departure) is None:
            continue
        if previous is not None:
            dwell = calls[position].dwell or Span(0, 0)
            earliest = previous[1] + route.duration(previous[0], position).least + dwell.least
            time += math.floor(math.ceil((earliest - time) / interval) * interval)
        calls[position] = calls[position]._replace(departure=Span(time, time))
        previous = (position, time)
    return route._replace(calls=tuple(calls))


def _mirrored(route: Route, rows: list[LineRow], turn: Pause, turn_row: str) -> Route:
    legs = [
        leg
        if row.run_back is None
        else leg._replace(run=Span(row.run_back, row.run_back + leg.run.most - leg.run.least))
        for leg, row in zip(route.legs, rows[1:], strict=True)
    ]
    return Route(route.calls[::-1], tuple(legs[::-1]), turn, "<", turn_row)
