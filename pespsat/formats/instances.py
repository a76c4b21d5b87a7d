"""Instances from PESPlib files, from LinTim and TimPassLib folders, and from workbooks."""

import dataclasses
import logging
import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from pespsat.errors import InputError
from pespsat.formats import network_tables as tables
from pespsat.formats.compression import FilePath, plain_name
from pespsat.formats.folders import find_file, required_period, settings_of, table_in
from pespsat.formats.header import Layout, header_match
from pespsat.formats.instance_writer import FORMAT_VERSION, write
from pespsat.formats.settings import Config, agreed_period, settings_in
from pespsat.formats.sheets import Sheet, read_sheets
from pespsat.formats.table import Table, find_table, main_table, read_table
from pespsat.instance import MAX_PERIOD, Activity, Event, Instance

__all__ = ["activity_file", "from_sheets", "is_folder", "read", "write"]

DEFAULT_PERIOD = 60
_MAX_ISOLATED_EVENTS = 1_000_000
_EVENT_FILES = ("Events", "timetabling/Events-periodic", "Events-periodic")

FindTable = Callable[..., Table | None]
"""Takes a layout and the names that its file may have."""


def read(path: FilePath, period: int | None = None) -> Instance:
    """`period` is for input that states none; one that contradicts the input is refused."""
    path = Path(path)
    if not is_folder(path):
        return from_sheets(path, read_sheets(path), period)
    file = activity_file(path)
    if file is None:
        wanted = "Activities.csv, timetabling/Activities-periodic.giv, Lines.csv or line-planning/Line-Concept.lin"
        raise InputError.at(path, None, f"has no {wanted}; name the folder that holds one, or a file")
    return _from_folder(path, read_table(file, tables.ACTIVITIES), period)


def is_folder(path: FilePath) -> bool:
    return os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises where the path may not be searched)


def activity_file(folder: Path) -> Path | None:
    return find_file(folder, "Activities", "timetabling/Activities-periodic", "Activities-periodic", "ActivitiesExcel")


def from_sheets(path: Path, sheets: Sequence[Sheet], period: int | None) -> Instance:
    """From a file that has been read; one named Activities... brings the other tables of its folder with it."""
    settings = settings_in(sheets[1:] if len(sheets) == 1 else sheets)
    if path.name.lower().startswith("activities") and not settings.entries:
        parent = path.absolute().parent
        folder = parent.parent if parent.name.lower() == "timetabling" else parent
        if find_file(folder, *_EVENT_FILES, "Config"):
            return _from_folder(folder, main_table(sheets, tables.ACTIVITIES), period)
    others = [sheet for sheet in sheets if len(sheets) > 1 and header_match(sheet, tables.PESPLIB) < 1]
    table = main_table(sheets, tables.PESPLIB)
    counts, period = _read_preamble(table, settings.period(period))
    if not table and counts is None and not others:
        raise InputError.at(table.source, None, "has no activities; save or export it again")
    if period is None:
        logging.getLogger(__name__).warning(
            "%s states no period; using %d (--period sets another)", path, DEFAULT_PERIOD
        )
        period = DEFAULT_PERIOD

    def in_workbook(layout: Layout, *_: str) -> Table | None:
        named_tables = (tables.STOP_NAMES, tables.LINE_NAMES) if layout is tables.EVENTS else ()
        fitting = [sheet for sheet in others if all(header_match(sheet, other) < 1 for other in named_tables)]
        return find_table(fitting, layout)

    instance = _assemble(plain_name(path).stem, table, in_workbook, settings, period)
    return instance if counts is None else _with_counted_events(instance, table, *counts)


def _from_folder(folder: Path, activities: Table, period: int | None) -> Instance:
    settings = settings_of(folder)
    period = required_period(folder, settings, period)
    if not activities:
        logging.getLogger(__name__).warning("%s has no activities", activities.source)
    return _assemble(
        folder.resolve().name, activities, lambda layout, *names: table_in(folder, layout, *names), settings, period
    )


def _assemble(name: str, activity_table: Table, find: FindTable, settings: Config, period: int) -> Instance:
    if (version := settings.get("pespsat_format")) and settings.number("pespsat_format") != FORMAT_VERSION:
        version.fail(f"is in format {version.text}, and this version reads {FORMAT_VERSION}; upgrade pespsat")
    event_table = find(tables.EVENTS, *_EVENT_FILES)
    events = None if event_table is None else tables.events_of(event_table, period)
    activities = tables.activities_of(activity_table, events)
    events = _events_in(activities) if events is None else events
    stop_names = tables.names_of(find(tables.STOP_NAMES, "Stops", "basis/Stop"), "stop")
    demand_table = find(tables.DEMAND, "OD", "basis/OD")
    stops = {*stop_names, *(event.stop for event in events)}
    return Instance(
        period,
        events,
        activities,
        name,
        weighted="weight" in activity_table,
        demand=() if demand_table is None else tables.demand_by_id(demand_table, stops),
        change_penalty=settings.number("ean_change_penalty") or 0,
        stop_names=stop_names,
        line_names=tables.names_of(find(tables.LINE_NAMES, "LineNames"), "line"),
        units_per_minute=settings.units_per_minute(),
    )


def _events_in(activities: Sequence[Activity]) -> tuple[Event, ...]:
    ends = {activity.from_event for activity in activities} | {activity.to_event for activity in activities}
    return tuple(map(Event, sorted(ends)))  # type: ignore[type-var]


def _read_preamble(table: Table, period: int | None) -> tuple[tuple[int, int, int] | None, int | None]:
    """The count header as (line, activities, events), and the period."""
    counts = None
    for line, text in table.preamble:
        stated = re.fullmatch(r"(\d{1,9}) (\d{1,9}) (\d{1,9})|#? ?period(?:.length)?\W{1,3}(\d{1,9})", text, re.I)
        if stated is None or (stated[1] and line in table.comments):
            continue
        if not 1 <= int(stated[3] or stated[4]) <= MAX_PERIOD:
            cause = f"the period is {stated[3] or stated[4]}; give one from 1 to {MAX_PERIOD:,}"
            raise InputError.at(table.source, line, cause)
        period = agreed_period(int(stated[3] or stated[4]), period, table.source, line)
        counts = (line, int(stated[1]), int(stated[2])) if stated[1] else counts
    return counts, period


def _with_counted_events(instance: Instance, table: Table, line: int, activities: int, events: int) -> Instance:
    """Checks the count header, and adds the isolated events that it implies."""
    if activities != len(table):
        cause = f"announces {activities} activities, but {len(table)} follow; was the file cut off? Correct one of them"
        raise InputError.at(table.source, line, cause)
    if events == len(instance.events):
        return instance
    used = {event.id for event in instance.events}
    ids = range(events) if 0 in used else range(1, events + 1)
    if events > len(used) + _MAX_ISOLATED_EVENTS or not used <= set(ids):
        cause = f"announces {events} events, but the activities name {len(used)}; correct the count"
        raise InputError.at(table.source, line, cause)
    return dataclasses.replace(instance, events=tuple(map(Event, ids)))
