"""Instances from PESPlib files, from LinTim and TimPassLib folders, and from workbooks."""

import dataclasses
import logging
import re
from collections.abc import Sequence
from pathlib import Path

from pespsat.clock import SHORTEST_IN_SECONDS
from pespsat.errors import InputError
from pespsat.formats import network_tables as tables
from pespsat.formats.choice_tables import CHOICES
from pespsat.formats.compression import FilePath, plain_name
from pespsat.formats.config import SETTINGS, agreed_period
from pespsat.formats.constraint_tables import CONSTRAINTS, GAPS, constraints_of
from pespsat.formats.folders import dataset_of, find_file, is_folder
from pespsat.formats.header import header_match
from pespsat.formats.ids import IDS, with_stored_ids
from pespsat.formats.instance_writer import FORMAT_VERSION
from pespsat.formats.lintim_settings import FOR_NETWORKS
from pespsat.formats.sheets import Sheet, read_sheets
from pespsat.formats.source import Source
from pespsat.formats.table import Table
from pespsat.formats.units import MINUTE, SECOND, part_of_minute
from pespsat.instance import MAX_PERIOD, Activity, Event, Instance
from pespsat.roles import ACTIVITY_ROLES, EVENT_ROLES

DEFAULT_PERIOD = 60
_MAX_ISOLATED_EVENTS = 1_000_000
_EVENT_FILES = ("Events", "timetabling/Events-periodic", "Events-periodic")


def read(path: FilePath, period: int | None = None) -> Instance:
    """`period` is for input that states none; one that contradicts the input is refused."""
    path = Path(path)
    if not is_folder(path):
        return from_sheets(path, read_sheets(path), period)
    file = activity_file(path) or activity_file(dataset_of(path))
    if file is None:
        wanted = "Activities.csv, timetabling/Activities-periodic.giv, Lines.csv or line-planning/Line-Concept.lin"
        raise InputError.at(path, None, f"has no {wanted}; name the folder that holds one, or a file")
    return _from_source(Source(file, read_sheets(file), tables.ACTIVITIES, dataset_of(path)), period, whole_folder=True)


def activity_file(folder: Path) -> Path | None:
    return find_file(folder, "Activities", "timetabling/Activities-periodic", "Activities-periodic", "ActivitiesExcel")


def from_sheets(path: Path, sheets: Sequence[Sheet], period: int | None) -> Instance:
    """From a file that has been read; one named Activities... brings the other tables of its folder with it."""
    folder = dataset_of(path.absolute().parent)
    has_settings = len(sheets) > 1 and any(header_match(sheet, SETTINGS) >= 1 for sheet in sheets)
    stem = plain_name(path).stem.lower()
    belongs = stem == "activities" or (stem.startswith("activities") and not has_settings)
    if belongs and find_file(folder, *_EVENT_FILES, "Config", "basis/Config", *["OD"] * has_settings):
        return _from_source(Source(path, sheets, tables.ACTIVITIES, folder), period, whole_folder=False)
    return _from_source(Source(path, sheets, tables.PESPLIB, None), period, whole_folder=False)


def _from_source(source: Source, period: int | None, whole_folder: bool) -> Instance:
    config = source.config
    if (version := config.get("pespsat_format")) and config.number("pespsat_format") not in range(
        1, FORMAT_VERSION + 1
    ):
        version.fail(f"is in format {version.text}, and this version reads up to {FORMAT_VERSION}; upgrade pespsat")
    table = source.main_table(tables.ACTIVITIES if source.folder else tables.PESPLIB)
    config.implied_units = _units_in_headings(source, table, period)
    if source.folder:
        counts, period = None, source.required_period(period)
    else:
        counts, period = _read_preamble(table, config.period(period))
    instance = _assemble(source, table, period or DEFAULT_PERIOD)
    if not (table or counts or instance.events or source.folder or source.literal):
        raise InputError.at(table.source, None, "has no activities; save or export it again")
    if not table and source.folder:
        logging.getLogger(__name__).warning("%s has no activities", table.source)
    if period is None:
        notice = "%s states no period; using %d (--period sets another)"
        logging.getLogger(__name__).warning(notice, source.path, DEFAULT_PERIOD)
    config.note_departures_from(FOR_NETWORKS)
    source.name_leftovers(whole_folder)
    return instance if counts is None else _with_counted_events(instance, table, *counts)


def _units_in_headings(source: Source, table: Table, period: int | None) -> int | None:
    """A network that states no time unit is in seconds if its headings say so, and its period does not contradict."""
    config = source.config
    in_bounds, in_period = set(map(table.stated_unit, ("lower bound", "upper bound"))), config.period_unit()
    if config.get("time_units_per_minute") or {*in_bounds, in_period} <= {None, MINUTE}:
        return None
    if in_period and None not in in_bounds:
        return 60 if any(unit and unit.size < 1 for unit in (*in_bounds, in_period)) else 1
    if in_period and in_period.size >= 1 and in_bounds <= {None, MINUTE}:
        return 1
    period_fits = in_period or (_read_preamble(table, config.period(period))[1] or 0) >= SHORTEST_IN_SECONDS
    if {*in_bounds, in_period} <= {None, SECOND} and period_fits:
        return 60
    cause = "some times have a unit in their heading, and the unit of the others or of the period is not clear"
    cure = "state time_units_per_minute in Config, or give all in one unit and take it out of the headings"
    raise InputError.at(table.source, None, f"{cause}; {cure}")


def _assemble(source: Source, activity_table: Table, period: int) -> Instance:
    event_table = source.table(
        tables.EVENTS, *_EVENT_FILES, unlike=(tables.STOP_NAMES, tables.LINE_NAMES, IDS, GAPS, CHOICES)
    )
    units = source.config.units_per_minute()
    unit = part_of_minute(units)
    events = None if event_table is None else tables.events_of(event_table, period, unit)
    activities = tables.activities_of(activity_table, events, unit)
    events = _events_in(activities) if events is None else events
    stop_names = tables.names_of(source.table(tables.STOP_NAMES, "Stops", "basis/Stop"), "stop")
    demand_table = source.table(tables.DEMAND, "OD", "basis/OD")
    if demand_table and not source.literal:
        tables.name_unknown_types(activity_table, activities, ACTIVITY_ROLES)
        if event_table:
            tables.name_unknown_types(event_table, events, EVENT_ROLES)
    stops = {*stop_names, *(event.stop for event in events)}
    listed = source.table(CONSTRAINTS, "Constraints") if source.literal else None
    gaps = source.table(GAPS, "Gaps") if source.literal else None
    choices = source.table(CHOICES, "Choices") if source.literal else None
    instance = Instance(
        period,
        events,
        activities,
        source.name,
        weighted="weight" in activity_table,
        demand=() if demand_table is None else tables.demand_by_id(demand_table, stops),
        change_penalty=source.config.number("ean_change_penalty", "change_penalty", units=units) or 0,
        stop_names=stop_names,
        line_names=tables.names_of(source.table(tables.LINE_NAMES, "LineNames"), "line"),
        units_per_minute=units,
        unit_stated=source.config.get("time_units_per_minute") is not None,
        constraints=constraints_of(listed, gaps, choices, [event.id for event in events]),
        moduli={
            item.id: own
            for item, own in zip(activities, activity_table.optional_wholes("modulus", unit), strict=True)
            if own is not None
        },
        conservative=source.literal and source.config.flag("conservative", False),
        weight_unit=(source.literal and source.config.count("weight_unit")) or 1,
    )
    ids = source.table(IDS, "Ids") if source.literal else None
    return with_stored_ids(instance, ids) if ids else instance


def _events_in(activities: Sequence[Activity]) -> tuple[Event, ...]:
    ends = {activity.from_event for activity in activities} | {activity.to_event for activity in activities}
    numbers, names = [end for end in ends if isinstance(end, int)], [end for end in ends if isinstance(end, str)]
    return tuple(map(Event, [*sorted(numbers), *sorted(names)]))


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
