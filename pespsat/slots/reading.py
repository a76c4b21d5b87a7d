"""The railway on which slots are wanted, from a line plan or a table of tracks; and the requests for them."""

from collections.abc import Sequence
from os import PathLike

from pespsat.errors import InputError
from pespsat.formats.compression import plain_name
from pespsat.formats.folders import find_file
from pespsat.formats.header import header_match, plain_key
from pespsat.formats.leftovers import notify
from pespsat.formats.source import Source
from pespsat.formats.table import main_sheet
from pespsat.formats.text import code_page
from pespsat.instance import DayPlan, Instance
from pespsat.plan import plan_of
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
from pespsat.slots.fixed_trains import day_between, running_trains
from pespsat.slots.numbering import NumberedRailway
from pespsat.slots.tables import Requests, requests_in, requests_table
from pespsat.timetable import TimetableLike
from pespsat.traffic import Request

_FEEDS_HAVE_NO_TRACKS = "which says nothing of tracks; write its line plan with `pespsat import`, and name that"
_SHEETS_LIKE_TRACKS = ("platforms", "junctions", "headways", "requests")
"""These may have the columns `from` and `to` as well."""


def read_traffic(
    network: InstanceLike,
    requests: Requests,
    budget: Budget,
    *,
    timetable: TimetableLike | None = None,
    hours: str | None = None,
    seed: int = 0,
    text_encoding: str | None = None,
) -> tuple[Service, tuple[Request, ...]]:
    """The trains that run in the hours, and the requests. Without a `timetable`, a line plan is solved first."""
    window = to_hours(hours)
    other_tables = [plain_name(requests).stem] if isinstance(requests, str | PathLike) else []
    with code_page(text_encoding):
        railway = read_railway(network, other_tables, budget)
        table = requests_table(requests)
        asked = requests_in(table, Spellings(railway.station_names), Spellings(railway.type_names))
    if hours is not None and railway.instance is None:
        cause = "ignoring --hours, which say when a line plan's trains run; here there are only tracks"
        notify(network if isinstance(network, str | PathLike) else railway.name, None, cause)
    times = {*window, *filter(None, (time for row in asked for time in row.times))}
    planned = running_trains(railway, timetable, budget, seed, text_encoding)
    service = railway.service(times, planned.service if planned else None)
    units = service.infrastructure.units_per_minute
    return day_between(service, *(int(time * units) for time in window)), tuple(row.request(units) for row in asked)


def read_railway(
    network: InstanceLike, other_tables: Sequence[str] = (), budget: Budget | None = None
) -> NumberedRailway:
    """`other_tables` may lie in the network's folder, and are not its own."""
    if isinstance(network, Instance):
        return _of_instance(network)
    if not isinstance(network, str | PathLike):
        raise InputError(f"slots need a line plan's Instance, or a path, not {type(network).__name__}")
    return in_time(budget or Budget(), lambda: _read(Input(network), other_tables), f"{network} was being read")


def _read(given: Input, other_tables: Sequence[str]) -> NumberedRailway:
    path = given.path
    if FEED.applies(given):
        raise InputError.at(path, None, f"is a feed, {_FEEDS_HAVE_NO_TRACKS}")
    main = (find_file(path, "Lines") or find_file(path, "Tracks")) if given.is_folder else path
    if main in (None, path) and (plan_source := source_of(given)) and plan_source is not TABLES:
        return _of_instance(from_plan(plan_source.read(given)))
    if main is None:
        raise InputError.at(path, None, "has no Lines.csv or Tracks.csv; name a line plan, or a folder with tracks")
    stem = plain_name(main).stem.lower()
    if stem == "tracks" and (lines := find_file(main.parent, "Lines")):
        raise InputError.at(main, None, f"belongs to the plan in {lines.name}; name their folder")
    sheets = given.sheets if main == path else Input(main).sheets
    candidates = [sheet for sheet in sheets if plain_key(sheet.title or "") not in _SHEETS_LIKE_TRACKS] or sheets
    as_lines, as_tracks = (max(header_match(sheet, layout) for sheet in candidates) for layout in (LINES, TRACKS))
    if stem == "lines" or as_lines >= 1 or as_lines > as_tracks:
        return _of_instance(from_plan(read_tables(main, sheets, None, other_tables, given.is_folder)))
    source = Source(main, sheets, TRACKS, main.parent if stem == "tracks" else None, main_sheet(candidates, TRACKS))
    railway = NumberedRailway(source.name, read_tracks_alone(source))
    source.pass_over(*other_tables)
    source.name_leftovers(given.is_folder)
    return railway


def _of_instance(instance: Instance) -> NumberedRailway:
    name = instance.name or "the instance"
    if isinstance(instance.plan, DayPlan):
        raise InputError(f"{name} was read from a feed, {_FEEDS_HAVE_NO_TRACKS}")
    if (plan := plan_of(instance)) is None:
        raise InputError(f"{name} has no line plan, and so no tracks; read it from its plan, or name a table of tracks")
    return NumberedRailway(plan.name, plan.infrastructure, instance)
