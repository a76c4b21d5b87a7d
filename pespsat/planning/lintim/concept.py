"""Line plans from a LinTim dataset: its line concept on its stops and edges."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from fractions import Fraction
from pathlib import Path
from typing import NamedTuple

from pespsat.errors import InputError
from pespsat.formats.config import Config
from pespsat.formats.folders import find_file
from pespsat.formats.header import Layout
from pespsat.formats.leftovers import notify
from pespsat.formats.lintim_settings import FOR_CONCEPTS
from pespsat.formats.network_tables import DEMAND, STOP_NAMES, demand_by_id, names_of
from pespsat.formats.sheets import read_sheets
from pespsat.formats.source import Source
from pespsat.formats.table import Table, read_table
from pespsat.formats.units import Unit, part_of_minute
from pespsat.infrastructure import Infrastructure, Section, Station
from pespsat.plan import Leg, Line, LinePlan, Route, Waypoint
from pespsat.planning.tables.times import MAX_TIME
from pespsat.values import Id, Pause, Span


def _layout(what: str, columns: dict[str, str]) -> Layout:
    return Layout(what, columns, tuple(columns), [tuple(columns)], numbered=True)


_EDGE = "id edge_id link_index link_id edge_index"
CONCEPT = _layout(
    "a line concept", {"line": "line_id line_index", "edge order": "link_order", "edge": _EDGE, "frequency": ""}
)
EDGES = _layout(
    "a table of edges",
    {
        "edge": _EDGE,
        "left stop": "left_stop_id from from_stop",
        "right stop": "right_stop_id to to_stop",
        "length": "",
        "lower bound": "min_travel_time",
        "upper bound": "max_travel_time",
    },
)
HEADWAYS = _layout("a table of headways", {"edge": _EDGE, "headway": ""})
LIMITS = _layout(
    "a table of station limits",
    {"stop": "stop_id", "min wait": "min_wait_time", "max wait": "max_wait_time"}
    | {"min change": "min_change_time", "max change": "max_change_time"},
)
CHANGE_STATIONS = _layout("a table of change stations", {"stop": "stop_id"})
_DEFAULT = -1
"""In place of a station's limit."""


class _ConceptEdge(NamedTuple):
    left: Id
    right: Id
    leg: Leg
    headway: int


def concept_file(folder: Path) -> Path | None:
    return find_file(folder, "line-planning/Line-Concept")


def read_concept(path: Path, given: int | None) -> LinePlan:
    folder = path.absolute().parent.parent
    source = Source(path, read_sheets(path), CONCEPT, folder)
    settings, period = source.config, source.required_period(given)
    edges = _edges(folder, settings)
    names = names_of(source.table(STOP_NAMES, "basis/Stop"), "stop")
    stops = dict.fromkeys([*names, *(end for edge in edges.values() for end in edge[:2])])
    waits = {stop: wait.within(period) for stop, wait in _pauses(folder, settings, stops, "waiting", "wait").items()}
    changes = _pauses(folder, settings, stops, "change", "change")
    with_transfers: Collection[Id] = stops
    if settings.flag("ean_respect_change_stations", False):
        with_transfers = set(_required(folder, CHANGE_STATIONS, "basis/Change-Stations").ids("stop"))
    demand = source.table(DEMAND, "basis/OD")
    stations = {
        stop: Station(names.get(stop, str(stop)), changes[stop], has_transfers=stop in with_transfers) for stop in stops
    }
    sections = {key: Section(edge.left, edge.right, headway=edge.headway) for key, edge in edges.items()}
    plan = LinePlan(
        source.name,
        period,
        Infrastructure(stations, sections, settings.units_per_minute()),
        _lines(source.main_table(CONCEPT), edges, waits, settings, period),
        () if demand is None else demand_by_id(demand, stops),
        settings.number("ean_change_penalty", units=settings.units_per_minute()) or 0,
        unit_stated=settings.get("time_units_per_minute") is not None,
    )
    settings.note_departures_from(FOR_CONCEPTS)
    source.name_leftovers(whole_folder=False)
    return plan


def _required(folder: Path, layout: Layout, name: str) -> Table:
    path = find_file(folder, name)
    if path is None:
        raise InputError.at(folder, None, f"has no {name}.giv; copy the dataset's basis folder beside line-planning")
    return read_table(path, layout)


def _pauses(folder: Path, settings: Config, stops: Iterable[Id], kind: str, column: str) -> dict[Id, Pause]:
    usual = _limits(folder, settings, kind)
    pauses = dict.fromkeys(stops, usual)
    if settings.flag("ean_individual_station_limits", False):
        table = _required(folder, LIMITS, "basis/Station-Limits")
        unit = part_of_minute(settings.units_per_minute())
        columns = table.ids("stop"), table.wholes(f"min {column}", unit), table.wholes(f"max {column}", unit)
        for row, (stop, low, high) in enumerate(zip(*columns, strict=True)):
            least, most = usual.least if low == _DEFAULT else low, usual.most if high == _DEFAULT else high
            if not 0 <= least <= (least if most is None else most) <= MAX_TIME:
                cause = f"min {column} {least} and max {column} {most} must rise from 0 to {MAX_TIME:,}"
                table.fail(row, f"{cause}; correct them, or write -1 for the default")
            pauses[stop] = Pause(least, most)
    return pauses


def _limits(folder: Path, settings: Config, kind: str) -> Pause:
    key = f"ean_default_minimal_{kind}_time"
    least = settings.time(key, most=MAX_TIME)
    if least is None:
        raise InputError.at(folder, None, f"has no {key} in basis/Config.cnf; add it there")
    return Pause(least, settings.time(f"ean_default_maximal_{kind}_time", least=least, most=MAX_TIME))


def _spans(table: Table, lower: str, upper: str, unit: Unit) -> list[Span]:
    spans = list(map(Span, table.wholes(lower, unit), table.wholes(upper, unit)))
    for row, (least, most) in enumerate(spans):
        if not 0 <= least <= most <= MAX_TIME:
            table.fail(row, f"{lower} {least} and {upper} {most} must rise from 0 to {MAX_TIME:,}; correct them")
    return spans


def _edges(folder: Path, settings: Config) -> dict[Id, _ConceptEdge]:
    table = _required(folder, EDGES, "basis/Edge")
    ids = table.ids("edge")
    table.require_unique("edge", ids)
    headways = _headways(folder, settings, ids)
    spans = _spans(table, "lower bound", "upper bound", part_of_minute(settings.units_per_minute()))
    rows = zip(ids, table.ids("left stop"), table.ids("right stop"), spans, strict=True)
    return {edge: _ConceptEdge(left, right, Leg(run, edge), headways.get(edge, 0)) for edge, left, right, run in rows}


def _headways(folder: Path, settings: Config, edges: list[int | str]) -> dict[Id, int]:
    key = "ean_construction_target_model_headway"
    if settings.text(key, "NO_HEADWAYS").upper() == "NO_HEADWAYS":
        if path := find_file(folder, "basis/Headway"):
            notify(path.parent, None, f'{path.name} is not used, as in LinTim, unless {key} is "SIMPLE"')
        return {}
    settings.note_departures_from({key: "SIMPLE"})
    table = _required(folder, HEADWAYS, "basis/Headway")
    ids, times = table.ids("edge"), table.wholes("headway", part_of_minute(settings.units_per_minute()))
    table.require_unique("edge", ids)
    table.require_known("edge", ids, edges, "Edge.giv")
    table.require_range("headway", times, 0, MAX_TIME)
    return dict(zip(ids, times, strict=True))


def _lines(
    table: Table, edges: dict[Id, _ConceptEdge], waits: dict[Id, Span], settings: Config, period: int
) -> tuple[Line, ...]:
    ids, orders, edge_ids, frequencies = (
        table.ids("line"),
        table.wholes("edge order"),
        table.ids("edge"),
        table.wholes("frequency"),
    )
    table.require_known("edge", edge_ids, edges, "Edge.giv")
    table.require_unique("the pair of line and edge order", list(zip(ids, orders, strict=True)))
    table.require_range("frequency", frequencies, 0, period)
    rows_by_line: dict[Id, list[int]] = defaultdict(list)
    for row, line in enumerate(ids):
        rows_by_line[line].append(row)
        if frequencies[row] != frequencies[rows_by_line[line][0]]:
            table.fail(row, f"line {line} has two different frequencies; give all its edges the same")
    undirected, turn = settings.flag("ptn_is_undirected", True), Pause(settings.time("vs_turn_over_time") or 0)
    lines = []
    for name, rows in rows_by_line.items():
        if frequencies[rows[0]]:
            rows.sort(key=orders.__getitem__)
            path = [edges[edge_ids[row]] for row in rows]
            calls = tuple(Waypoint(stop, waits[stop]) for stop in _stops_along(table, rows, path, undirected))
            legs = tuple(edge.leg for edge in path)
            ring = calls[0].stop == calls[-1].stop
            # LinTim has no activity where a ring closes, so the wait there must allow every time.
            before = Pause(waits[calls[0].stop].least) if ring else turn
            routes = (Route(calls, legs, before), Route(calls[::-1], legs[::-1], before, "<"))[: 1 + undirected]
            count = frequencies[rows[0]]
            lines.append(Line(name, str(name), routes, Fraction(period, count), ring, _departures(period, count)))
    if not lines:
        raise InputError.at(table.source, None, "has no line with a frequency above 0; choose the lines first")
    return tuple(lines)


def _departures(period: int, count: int) -> tuple[int, ...]:
    """LinTim sums the remainders in floating point. Where that falls just short of 1, a long gap comes a train late."""
    offsets, carry = [0], 0.0
    for _ in range(count - 1):
        carry += period % count / count
        offsets.append(offsets[-1] + period // count + (carry >= 1))
        carry -= carry >= 1
    return tuple(offsets)


def _stops_along(table: Table, rows: list[int], path: list[_ConceptEdge], undirected: bool) -> list[Id]:
    walks = []
    for start in path[0][: 1 + undirected]:
        stops: list[Id] = [start]
        for left, right, *_ in path:
            if stops[-1] != left and not (undirected and stops[-1] == right):
                break
            stops.append(right if stops[-1] == left else left)
        walks.append(stops)
    stops = max(walks, key=len)
    if len(stops) <= len(path):
        table.fail(rows[len(stops) - 1], f"this edge does not go on from stop {stops[-1]}; correct the line's edges")
    return stops
