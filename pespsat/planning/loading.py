"""Any input to an instance, and a timetable back to the form that suits the input."""

import contextlib
import datetime
import gc
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pespsat.checking.plans.rows import Row
from pespsat.errors import InputError, import_extra
from pespsat.formats import instances
from pespsat.formats.atomic import require_other_than
from pespsat.formats.compression import FilePath, plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS, require_ending
from pespsat.formats.folders import dataset_of, find_file, is_folder
from pespsat.formats.header import header_match
from pespsat.formats.json_document import read_json
from pespsat.formats.leftovers import without_notices
from pespsat.formats.network_tables import EVENTS, PESPLIB
from pespsat.formats.sheets import Sheet, read_sheets
from pespsat.formats.text import code_page
from pespsat.instance import Assigned, Instance, with_plan
from pespsat.plan import LinePlan
from pespsat.planning.build import build_instance
from pespsat.planning.gtfs.files.archive import is_feed
from pespsat.planning.lintim.concept import concept_file, read_concept
from pespsat.planning.netzgrafik import times as netzgrafik_times
from pespsat.planning.netzgrafik.reader import read_netzgrafik
from pespsat.planning.replaying import FeedReplay, PlanReplay, day_of
from pespsat.planning.tables.line_rows import LINES
from pespsat.planning.tables.reader import read_tables
from pespsat.planning.timetables import tables as timetables
from pespsat.planning.timetables.named_table import write_named_table
from pespsat.timetable import Timetable

if TYPE_CHECKING:
    from pespsat.planning.gtfs.periodic_day import PeriodicDay


def read(
    path: FilePath,
    period: int | None = None,
    *,
    text_encoding: str | None = None,
    date: str | datetime.date | None = None,
    hours: str | None = None,
    rules: FilePath | None = None,
    demand: FilePath | None = None,
) -> Instance:
    """The instance in a file or folder, or the one built from the line plan or GTFS feed there.

    Where there is demand and no weights, the weights are the passengers on shortest routes.

    :param period: for input that states none; one that contradicts the input is refused.
    :param text_encoding: of files that are not Unicode, such as `cp1251`; by default it is detected.
    :param date: for a feed, as the next three are; by default a usual weekday.
    :param hours: in which to look for the pattern, such as `10:00-14:00`; by default the most regular.
    :param rules: with `demand`, the paths of these tables; by default those beside the feed.
    """
    with code_page(text_encoding), without_garbage_collection():
        if is_feed(path):
            from pespsat.planning.gtfs.reader import FeedOptions, read_feed_plan

            return from_plan(read_feed_plan(Path(path), period, FeedOptions(date, hours, rules, demand)))
        require_no_feed_options(path, date=date, hours=hours, rules=rules, demand=demand)
        found = _read_any(Path(path), period)
        return _weighted(found) if isinstance(found, Instance) else from_plan(found)


def build(path: FilePath, period: int | None = None, *, text_encoding: str | None = None) -> Instance:
    """As `read`, but only from a line plan, even where the folder has a network too."""
    with code_page(text_encoding), without_garbage_collection():
        return from_plan(read_line_plan(path, period))


def require_no_feed_options(path: FilePath, **options: object) -> None:
    for name in (name for name, value in options.items() if value is not None):
        cure = f"put the table {name.title()} with the plan's others" if name in ("rules", "demand") else "leave it out"
        raise InputError.at(path, None, f"is no GTFS feed, so the option {name} does not apply; {cure}")


def from_plan(plan: LinePlan) -> Instance:
    """The plan's instance, every timetable of which is also replayed on the plan itself."""
    today: PeriodicDay | None = getattr(plan, "today", None)
    if today is None:
        instance = _weighted(build_instance(plan))
    else:
        today.require_within_limit()
        unweighted = build_instance(plan)
        with without_notices():  # Passengers without a route in the period still count in the day.
            instance = _weighted(unweighted)
    return with_plan(instance, PlanReplay(plan) if today is None else FeedReplay(plan, today))


def plan_of(instance: Instance) -> LinePlan | None:
    return instance.plan.plan if isinstance(instance.plan, PlanReplay) else None


def replay_rows(instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None) -> list[Row]:
    """The calls of a line plan's trains, with their times, station tracks and vehicles."""
    assert isinstance(instance.plan, PlanReplay)
    return instance.plan.rows(instance, timetable, assigned)


def _weighted(instance: Instance) -> Instance:
    if instance.demand and not instance.weighted:
        from pespsat.passengers.routing import with_routed_weights

        return with_routed_weights(instance)
    return instance


def _read_any(path: Path, period: int | None) -> Instance | LinePlan:
    if is_folder(path):
        if not _is_plan_folder(path):
            return instances.read(path, period)
    elif plain_suffix(path) not in (".json", ".lin"):
        sheets = read_sheets(path)
        if _is_table_of_lines(sheets):
            return read_tables(path, sheets, period)
        return instances.from_sheets(path, sheets, period)
    return read_line_plan(path, period)


def read_line_plan(path: FilePath, period: int | None = None) -> LinePlan:
    path = Path(path)
    if is_feed(path):
        from pespsat.planning.gtfs.reader import FeedOptions, read_feed_plan

        return read_feed_plan(path, period, FeedOptions())
    if is_folder(path):
        if lines := find_file(path, "Lines"):
            return read_tables(lines, read_sheets(lines), period, whole_folder=True)
        if concept := concept_file(dataset_of(path)):
            return read_concept(concept, period)
        raise InputError.at(path, None, "has no Lines.csv or line-planning/Line-Concept.lin; name a line plan")
    if plain_suffix(path) == ".json":
        return read_netzgrafik(read_json(path)[0], period)
    if plain_suffix(path) == ".lin":
        return read_concept(path, period)
    return read_tables(path, read_sheets(path), period)


def read_timetable(
    path: FilePath, instance: Instance, *, fill: bool = False, text_encoding: str | None = None
) -> Timetable:
    """From any file that `write_timetable` writes, or from the feed of the instance. Named ones go by their names.

    :param fill: give the calls that a named timetable lacks times of our own, so that it can be a start.
    """
    with code_page(text_encoding):
        if is_feed(path):
            from pespsat.planning.gtfs.timetables import read_feed_times

            return read_feed_times(path, instance, _require_day(instance, path))
        if plain_suffix(path) == ".json":
            return netzgrafik_times.read_times(path, instance)
        return timetables.read_timetable(path, instance, fill)


def read_assigned(path: FilePath, instance: Instance, *, text_encoding: str | None = None) -> Assigned | None:
    """The station tracks and vehicles of a line plan's named timetable, for `check`; None for other files."""
    if instance.plan is None or plain_suffix(path) in (".json", ".zip") or not Path(path).is_file():
        return None
    with code_page(text_encoding), without_notices():
        return timetables.read_assigned(path, instance)


def require_savable(path: FilePath, source: FilePath | None) -> None:
    """Refuse now a form that `write_timetable` would refuse later."""
    if Path(path).suffix.lower() == ".zip" and source and is_feed(source):
        require_other_than(path, source)
        return
    if plain_suffix(path) == ".json":
        if source is None or plain_suffix(source) != ".json":
            raise InputError.at(
                path, None, "JSON is written only for a Netzgrafik file; name a .tim, .csv or .xlsx file"
            )
        return
    require_ending(path, "for a timetable, name a .tim, .csv or .xlsx file", *TABLE_ENDINGS)
    if plain_suffix(path) == ".xlsx":
        import_extra("openpyxl", "excel")
    if source is not None:
        require_other_than(path, source)


def write_timetable(
    path: FilePath, instance: Instance, timetable: Mapping[Any, int], *, source: FilePath | None = None
) -> None:
    """`event; time` lines; for .xlsx a table with names, where the instance has stops.

    :param source: where the instance was read from. For a line plan, .csv is then a table with names too, and for a
        Netzgrafik, .json is that file with new times. A feed needs none, and .zip is the feed with new times.
    """
    if today := day_of(instance):
        source = today.day.feed.path
    require_savable(path, source)
    if today and Path(path).suffix.lower() == ".zip":
        from pespsat.planning.gtfs.timetables import write_feed

        write_feed(path, instance, today, timetable)
    elif source and plain_suffix(path) == ".json":
        netzgrafik_times.write_times(path, source, instance, timetable)
    elif source and plain_suffix(path) == ".csv" and instance.line_names and _is_line_plan(Path(source)):
        write_named_table(path, instance, timetable)
    else:
        timetables.write_timetable(path, instance, timetable)


@contextlib.contextmanager
def without_garbage_collection() -> Iterator[None]:
    """Reading makes many small objects and no cycles; searching them for cycles takes much of its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def _is_plan_folder(folder: Path) -> bool:
    """A folder with both a network and a line plan is read as the network; `build` takes the plan."""
    dataset = dataset_of(folder)
    if instances.activity_file(folder if folder.resolve().name.lower() == "line-planning" else dataset):
        return False
    return bool(find_file(folder, "Lines") or concept_file(dataset))


def _is_table_of_lines(sheets: Sequence[Sheet]) -> bool:
    lines, activities = (max(header_match(sheet, layout) for sheet in sheets) for layout in (LINES, PESPLIB))
    return lines > activities and not any(header_match(sheet, EVENTS) >= 1 for sheet in sheets if lines < 1)


def _require_day(instance: Instance, path: FilePath) -> "PeriodicDay":
    if (today := day_of(instance)) is None:
        raise InputError.at(
            path, None, "is a feed, which has times only for the feed that it stems from; name that one"
        )
    return today


def _is_line_plan(path: Path) -> bool:
    if is_feed(path):
        return True
    if is_folder(path):
        return _is_plan_folder(path)
    with code_page("latin-1"):  # Only the headings matter, and the notices have been given.
        return plain_suffix(path) in (".json", ".lin") or not path.is_file() or _is_table_of_lines(read_sheets(path))
