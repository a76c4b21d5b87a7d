"""Timetables out of a feed, and into it."""

from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pespsat.checking.checker import check
from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.formats.leftovers import without_notices
from pespsat.instance import Instance
from pespsat.planning.gtfs.files.day import read_day
from pespsat.planning.gtfs.files.feed import read_feed
from pespsat.planning.gtfs.files.retiming import write_retimed
from pespsat.planning.gtfs.periodic_day import PeriodicDay, described
from pespsat.railway.names import Names
from pespsat.timetable import Timetable
from pespsat.values import Ints


def read_feed_times(path: FilePath, instance: Instance, today: PeriodicDay) -> Timetable:
    """From the feed itself, or from a re-timed one."""
    is_itself = Path(path).resolve() == today.day.feed.path.resolve()
    return today.timetable(instance, None if is_itself else _shifts_in(path, today))


def write_feed(path: FilePath, instance: Instance, today: PeriodicDay, timetable: Mapping[Any, int]) -> None:
    """Refuses a timetable that is not feasible."""
    if violations := check(instance, timetable, "feasibility").violations:
        fault = Names(instance).violation(violations[0], timetable)
        raise InputError.at(path, None, f"is not written, since the timetable is not feasible: {fault}")
    write_checked_feed(path, today, timetable)
    recheck_feed(path, today, timetable)


def write_checked_feed(path: FilePath, today: PeriodicDay, timetable: Mapping[Any, int]) -> None:
    times = {
        run: ([start + time for time in run.course.arrivals], [start + time for time in run.course.departures])
        for run, seconds in today.later(today.shifts(timetable)).items()
        for start in [run.start + seconds]
    }
    write_retimed(path, today.day, times)


def recheck_feed(path: FilePath, today: PeriodicDay, timetable: Mapping[Any, int]) -> None:
    """Reads the written feed's rows again: its day must be the one that was checked."""
    if (shifts := today.shifts(timetable)).any() and Path(path).is_file():
        later = today.later(shifts)
        with without_notices():
            written = read_day(read_feed(path), today.day.date).runs
        expected = Counter((described(run)[0], run.start + later.get(run, 0)) for run in today.day.runs)
        if expected != Counter(map(described, written)):
            raise AssertionError(f"{path} does not have the times that were checked")


def _shifts_in(path: FilePath, today: PeriodicDay) -> Ints:
    with without_notices():  # They are those of the feed itself.
        return today.shifts_in(read_day(read_feed(path), today.day.date))
