"""The front door of `build FEED`."""

import datetime
from pathlib import Path

from pespsat.formats.compression import FilePath
from pespsat.formats.protection import protecting_inputs
from pespsat.formats.text import code_page
from pespsat.planning.gtfs.changes import Coverage, coverage
from pespsat.planning.gtfs.plan_tables import require_plan_path, write_plan
from pespsat.planning.gtfs.reader import read_feed_plan
from pespsat.planning.sources import FeedOptions
from pespsat.runtime.garbage import without_garbage_collection


def import_feed(
    feed: FilePath,
    plan: FilePath,
    period: int | None = None,
    *,
    date: str | datetime.date | None = None,
    hours: str | None = None,
    rules: FilePath | None = None,
    demand: FilePath | None = None,
    text_encoding: str | None = None,
) -> Coverage:
    """Writes a GTFS feed's line plan and today's timetable, to a folder or workbook. Options as for `read`."""
    with protecting_inputs(), code_page(text_encoding), without_garbage_collection():
        require_plan_path(Path(plan), Path(feed))
        found = read_feed_plan(Path(feed), period, FeedOptions(date, hours, rules, demand))
        write_plan(found, Path(plan))
        return coverage(found.today)
