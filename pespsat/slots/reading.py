"""The railway on which slots are wanted, from a line plan, a feed or a table of tracks; and the requests for them."""

import datetime
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from pespsat.errors import InputError
from pespsat.formats.compression import FilePath, plain_name
from pespsat.formats.folders import find_file
from pespsat.formats.header import header_match, plain_key
from pespsat.formats.leftovers import notify
from pespsat.formats.sheets import Sheet
from pespsat.formats.source import Source
from pespsat.formats.table import TableLike, main_sheet
from pespsat.formats.text import code_page
from pespsat.infrastructure import Infrastructure
from pespsat.instance import Instance
from pespsat.plan import plan_of
from pespsat.planning.attached import day_of
from pespsat.planning.gtfs.files.feed import read_feed
from pespsat.planning.gtfs.tables import file_beside
from pespsat.planning.inputs import InstanceLike
from pespsat.planning.loading import from_plan
from pespsat.planning.sources import FEED, TABLES, Input, source_of
from pespsat.planning.tables.line_rows import LINES
from pespsat.planning.tables.places import Spellings
from pespsat.planning.tables.reader import read_tables
from pespsat.planning.tables.tracks import TRACKS
from pespsat.planning.tables.tracks_alone import read_tracks_alone
from pespsat.railway.day_times import to_hours
from pespsat.railway.service import Service
from pespsat.runtime.budget import Budget
from pespsat.runtime.cancelling import in_time
from pespsat.slots.feeds.railway import FeedRailway
from pespsat.slots.feeds.trips import FeedTrips
from pespsat.slots.fixed_trains import day_between, fixed_service, name_trains_in_closures, running_trains
from pespsat.slots.numbering import NumberedRailway
from pespsat.slots.tables import Requests, requests_in, requests_table
from pespsat.timetable import TimetableLike
from pespsat.traffic import Request

_SHEETS_LIKE_TRACKS = ("platforms", "junctions", "headways", "requests", "closures")
"""These may have the columns `from` and `to` as well."""


class FeedChoice(NamedTuple):
    """What the user has said about a feed."""

    tracks: FilePath | None = None
    date: str | datetime.date | None = None


def read_traffic(
    network: InstanceLike,
    requests: Requests,
    budget: Budget,
    *,
    timetable: TimetableLike | None = None,
    hours: str | None = None,
    closures: TableLike | None = None,
    feed: FeedChoice | None = None,
    seed: int = 0,
    text_encoding: str | None = None,
) -> tuple[Service, tuple[Request, ...]]:
    """The trains that run in the hours, and the requests. Without a `timetable`, a line plan is solved first."""
    window = to_hours(hours)
    with code_page(text_encoding):
        railway = read_railway(network, budget, feed, requests, closures)
        table = requests_table(requests)
        asked = requests_in(table, Spellings(railway.station_names), Spellings(railway.type_names))
        closed = () if closures is None else railway.read_closures(closures)
    is_feed = isinstance(railway, FeedRailway)
    if hours is not None and railway.instance is None:
        here = "all the trips of a feed count" if is_feed else "here there are only tracks"
        cause = f"ignoring --hours, which say when a line plan's trains run; {here}"
        notify(network if isinstance(network, str | PathLike) else railway.name, None, cause)
    times = {time for row in asked for time in row.times if time is not None}
    planned = running_trains(railway, timetable, budget, seed, text_encoding)
    if is_feed:
        day = fixed_service(railway, times, planned, closed)
    else:
        service = fixed_service(railway, {*times, *window}, planned, closed)
        day = day_between(service, *(int(time * service.infrastructure.units_per_minute) for time in window))
    name_trains_in_closures(day)
    return day, tuple(row.request(day.infrastructure.units_per_minute) for row in asked)


def read_railway(
    network: InstanceLike,
    budget: Budget | None = None,
    feed: FeedChoice | None = None,
    requests: Requests | None = None,
    closures: TableLike | None = None,
) -> NumberedRailway:
    """The `requests` and `closures` may lie in the network's folder or workbook, and are not its own."""
    if not isinstance(network, Instance | str | PathLike):
        raise InputError(f"slots need a line plan's Instance, or a path, not {type(network).__name__}")
    others = [plain_name(table).stem for table in (requests, closures) if isinstance(table, str | PathLike)]
    if closures is not None:
        others.append("Closures")
    choice = feed or FeedChoice()
    if isinstance(network, Instance):
        if today := day_of(network):
            trips = FeedTrips(today.day.feed, choice.date or today.day.date, today.schedule)
            return _of_feed(trips, choice.tracks, others)
        _require_no_choice(choice, network.name or "the instance")
        return _of_instance(network)
    return in_time(budget or Budget(), lambda: _read(Input(network), others, choice), f"{network} was being read")


def _read(given: Input, other_tables: Sequence[str], choice: FeedChoice) -> NumberedRailway:
    path = given.path
    if FEED.applies(given):
        return _of_feed(FeedTrips(read_feed(path), choice.date), choice.tracks, other_tables)
    _require_no_choice(choice, path)
    main = (find_file(path, "Lines") or find_file(path, "Tracks")) if given.is_folder else path
    if main in (None, path) and (plan_source := source_of(given)) and plan_source is not TABLES:
        return _of_instance(from_plan(plan_source.read(given)))
    if main is None:
        raise InputError.at(path, None, "has no Lines.csv or Tracks.csv; name a line plan, or a folder with tracks")
    stem = plain_name(main).stem.lower()
    if stem == "tracks" and (lines := find_file(main.parent, "Lines")):
        raise InputError.at(main, None, f"belongs to the plan in {lines.name}; name their folder")
    sheets = given.sheets if main == path else Input(main).sheets
    as_lines, as_tracks = (max(header_match(sheet, kind) for sheet in _candidates(sheets)) for kind in (LINES, TRACKS))
    if stem == "lines" or as_lines >= 1 or as_lines > as_tracks:
        return _of_instance(from_plan(read_tables(main, sheets, None, other_tables, given.is_folder)))
    return NumberedRailway(*_read_tracks(main, sheets, other_tables, given.is_folder))


def _candidates(sheets: Sequence[Sheet]) -> Sequence[Sheet]:
    return [sheet for sheet in sheets if plain_key(sheet.title or "") not in _SHEETS_LIKE_TRACKS] or sheets


def _read_tracks(
    main: Path, sheets: Sequence[Sheet], other_tables: Sequence[str], whole_folder: bool, for_feed: bool = False
) -> tuple[str, Infrastructure]:
    """With the railway's name."""
    folder = main.parent if plain_name(main).stem.lower() == "tracks" else None
    source = Source(main, sheets, TRACKS, folder, main_sheet(_candidates(sheets), TRACKS))
    infrastructure = read_tracks_alone(source, for_feed)
    source.pass_over(*other_tables)
    source.name_leftovers(whole_folder)
    return source.name, infrastructure


def _of_feed(trips: FeedTrips, tracks: FilePath | None, other_tables: Sequence[str]) -> FeedRailway:
    path = file_beside(trips.feed.path, "Tracks") if tracks is None else tracks
    if path is None:
        return FeedRailway(trips, None)
    given = Input(path)
    if (main := find_file(given.path, "Tracks") if given.is_folder else given.path) is None:
        raise InputError.at(path, None, "has no Tracks.csv; name a table of tracks, or a folder with one")
    # The tables of re-timing, and the feed's own files, may lie there too.
    others = [*other_tables, "Rules", "Demand", *(Path(name).stem for name in trips.feed.archive.sizes)]
    _, stated = _read_tracks(main, Input(main).sheets, others, given.is_folder, for_feed=True)
    return FeedRailway(trips, stated)


def _require_no_choice(choice: FeedChoice, network: FilePath) -> None:
    for name, value in choice._asdict().items():
        if value is not None:
            raise InputError(f"--{name} is for a GTFS feed, and {network} is none; leave it out")


def _of_instance(instance: Instance) -> NumberedRailway:
    if (plan := plan_of(instance)) is None:
        name = instance.name or "the instance"
        raise InputError(f"{name} has no line plan, and so no tracks; read it from its plan, or name a table of tracks")
    return NumberedRailway(plan.name, plan.infrastructure, instance)
