"""The files that `solve` writes: timetables as the run goes, and reports at its end."""

import argparse
import functools
from collections.abc import Callable, Iterator
from operator import attrgetter
from pathlib import Path

from pespsat.cli import clock, export
from pespsat.cli.outputs import Output, report_seconds, timetable_seconds
from pespsat.formats.endings import TABLE_ENDINGS, is_report_name, require_ending
from pespsat.formats.table_writer import table_seconds
from pespsat.instance import Instance
from pespsat.planning.attached import day_of
from pespsat.planning.export.day import is_feed_name
from pespsat.planning.loading import require_savable, write_timetable
from pespsat.planning.timetables.tables import write_durations
from pespsat.result import Result
from pespsat.timetable import Timetable

_Write = Callable[[Path, Result], object]

_SLOW_REPORT_SECONDS = 0.3


class ResultFiles:
    """Refuses at once the forms that it could not write later."""

    def __init__(self, arguments: argparse.Namespace) -> None:
        self._arguments = arguments
        self._days = export.day_paths(arguments)
        self._reports = list(filter(is_report_name, arguments.output))
        self._timetables = [path for path in arguments.output if path not in (*self._reports, *self._days)]
        if arguments.durations:
            require_ending(arguments.durations, "for durations, name a .txt, .csv or .xlsx file", *TABLE_ENDINGS)
        for path in filter(None, [*self._timetables, arguments.durations]):
            require_savable(path, arguments.instance)

    def outputs(self, instance: Instance) -> Iterator[Output[Result]]:
        """Call it just after the reading, whose time is a measure for that of writing a feed."""
        reading_seconds = clock.elapsed()
        save_timetable = functools.partial(_save_timetable, instance, self._arguments.instance)
        save_feed = functools.partial(_save_feed, instance)
        for path in self._timetables:
            if is_feed_name(path):
                yield _as_the_run_goes(path, save_feed, reading_seconds, functools.partial(_recheck_feed, instance))
            else:
                yield _as_the_run_goes(path, save_timetable, timetable_seconds(path, instance))
        if path := self._arguments.durations:
            seconds = table_seconds(path, 4 * len(instance.activities))
            yield _as_the_run_goes(
                path, lambda path, result: write_durations(path, result.instance or instance, _times(result)), seconds
            )
        if day := export.day_files(self._days, instance, self._arguments):

            def save_day(path: Path, result: Result) -> None:
                day.write(path, result.instance or instance, _times(result))

            yield from (_as_the_run_goes(path, save_day, day.seconds(path)) for path in self._days)
        if self._reports:
            from pespsat.diagrams.report import write_report  # Now, so that the import counts against the time limit.

            def save_report(path: Path, result: Result) -> None:
                write_report(path, result.instance or instance, result)

            # A signal leaves no time for a slow report, and the result must not be lost where nothing else holds it.
            is_early = not self._timetables and report_seconds(instance) > _SLOW_REPORT_SECONDS
            for path in self._reports:
                yield Output(path, save_report, seconds=lambda _: report_seconds(instance), as_the_run_goes=is_early)


def _as_the_run_goes(path: Path, write: _Write, seconds: float, read_back: _Write | None = None) -> Output[Result]:
    return Output(path, write, attrgetter("timetable"), lambda _: seconds, as_the_run_goes=True, read_back=read_back)


def _times(result: Result) -> Timetable:
    assert result.timetable is not None
    return result.timetable


def _save_timetable(instance: Instance, source: Path, path: Path, result: Result) -> None:
    write_timetable(path, instance, _times(result), source=source)


def _save_feed(instance: Instance, path: Path, result: Result) -> None:
    from pespsat.planning.gtfs.timetables import write_checked_feed

    if result.violations or (today := day_of(instance)) is None:
        write_timetable(path, instance, _times(result))  # Refuses, and says why.
    else:
        write_checked_feed(path, today, _times(result))


def _recheck_feed(instance: Instance, path: Path, result: Result) -> None:
    from pespsat.planning.gtfs.timetables import recheck_feed

    if today := day_of(instance):
        recheck_feed(path, today, _times(result))
