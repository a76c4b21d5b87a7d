"""The table of the sources that a line plan can come from. A new source is one entry here."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from pespsat.arguments import to_path
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath, plain_suffix
from pespsat.formats.folders import dataset_of, find_file, is_folder
from pespsat.formats.header import header_match
from pespsat.formats.json_document import read_json, refuse_displib
from pespsat.formats.leftovers import notify
from pespsat.formats.network_tables import EVENTS, PESPLIB
from pespsat.formats.sheets import Sheet, read_sheets
from pespsat.instance import Instance
from pespsat.plan import LinePlan
from pespsat.planning.attached import day_of
from pespsat.planning.gtfs.files.archive import is_feed
from pespsat.planning.lintim.concept import concept_file, read_concept
from pespsat.planning.netzgrafik import times as netzgrafik_times
from pespsat.planning.netzgrafik.reader import read_netzgrafik
from pespsat.planning.tables.line_rows import LINES
from pespsat.planning.tables.reader import read_tables
from pespsat.planning.tables.tracks import unkept_headways
from pespsat.timetable import Timetable
from pespsat.values import to_whole


class FeedOptions(NamedTuple):
    date: str | datetime.date | None = None
    hours: str | None = None
    rules: FilePath | None = None
    demand: FilePath | None = None
    change_time: float | None = None
    only: str | Iterable[str] | None = None
    max_shift: int | None = None
    layover: float | None = None
    walk: float | None = None
    valid_from: str | datetime.date | None = None
    hold: int | None = None
    new_blocks: bool | None = None


class Input:
    """A file or folder that the user has named, with the options for reading it."""

    def __init__(
        self, path: FilePath, period: int | None = None, feed: FeedOptions | None = None, others: Sequence[str] = ()
    ) -> None:
        """`others` are the names of tables that the command reads for itself, and which may lie with a plan's own."""
        self.others = others
        self.path, self.feed = to_path(path), feed or FeedOptions()
        self.period = None if period is None else to_whole(period, "the period")
        self.is_folder = is_folder(self.path)
        self.suffix = "" if self.is_folder else plain_suffix(path)

    @cached_property
    def sheets(self) -> list[Sheet]:
        """Read once, though both telling the format and reading it need them."""
        return read_sheets(self.path)


class PlanSource(NamedTuple):
    applies: Callable[[Input], bool]
    read: Callable[[Input], LinePlan]
    ending: str | None = None
    """Of a timetable in the source's own form, which the last two read and write."""
    read_times: Callable[[FilePath, Instance], Timetable] | None = None
    write_times: Callable[[FilePath, FilePath, Instance, Mapping[Any, int]], None] | None = None


def _read_feed(given: Input) -> LinePlan:
    from pespsat.planning.gtfs.reader import read_feed_plan  # Slow to import, as the two below are.

    return read_feed_plan(given.path, given.period, given.feed)


def _read_feed_times(path: FilePath, instance: Instance) -> Timetable:
    from pespsat.planning.gtfs.timetables import read_feed_times

    if (today := day_of(instance)) is None:
        raise InputError.at(
            path, None, "is a feed, which has times only for the feed that it stems from; name that one"
        )
    return read_feed_times(path, instance, today)


def _write_feed_times(path: FilePath, source: FilePath, instance: Instance, timetable: Mapping[Any, int]) -> None:
    from pespsat.planning.gtfs.timetables import write_feed

    if (today := day_of(instance)) is None:
        raise InputError.at(path, None, f"needs an instance that has its feed; read it from {source} again")
    write_feed(path, instance, today, timetable)


def _concept_in(given: Input) -> Path | None:
    if given.is_folder:
        return None if find_file(given.path, "Lines") else concept_file(dataset_of(given.path))
    return given.path if given.suffix == ".lin" else None


def _has_lines(given: Input) -> bool:
    if given.is_folder:
        return find_file(given.path, "Lines") is not None
    lines, activities = (max(header_match(sheet, layout) for sheet in given.sheets) for layout in (LINES, PESPLIB))
    return lines > activities and not any(header_match(sheet, EVENTS) >= 1 for sheet in given.sheets if lines < 1)


def _read_lines(given: Input) -> LinePlan:
    if not given.is_folder:
        plan = read_tables(given.path, given.sheets, given.period, given.others)
    elif lines := find_file(given.path, "Lines"):
        plan = read_tables(lines, read_sheets(lines), given.period, given.others, whole_folder=True)
    else:
        raise InputError.at(given.path, None, "has no Lines.csv or line-planning/Line-Concept.lin; name a line plan")
    for notice in unkept_headways(plan):
        notify(given.path, None, notice)
    return plan


FEED = PlanSource(lambda given: is_feed(given.path), _read_feed, ".zip", _read_feed_times, _write_feed_times)
TABLES = PlanSource(_has_lines, _read_lines)
PLAN_SOURCES = (
    FEED,
    PlanSource(
        lambda given: given.suffix == ".json",
        lambda given: read_netzgrafik(read_json(given.path)[0], given.period),
        ".json",
        netzgrafik_times.read_times,
        netzgrafik_times.write_times,
    ),
    PlanSource(
        lambda given: _concept_in(given) is not None,
        lambda given: read_concept(_concept_in(given) or given.path, given.period),
    ),
    TABLES,
)
"""The first that applies is taken. Our own tables come last, since they are told by their headings."""


def source_of(given: Input) -> PlanSource | None:
    refuse_displib(given.path)
    return next((source for source in PLAN_SOURCES if source.applies(given)), None)
