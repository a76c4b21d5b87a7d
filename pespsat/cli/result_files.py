"""The files that `solve` writes: timetables as the run goes, and reports at its end."""

import time
from collections.abc import Sequence
from pathlib import Path

from pespsat.cli import clock
from pespsat.formats.atomic import require_writable
from pespsat.formats.compression import plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS, require_ending
from pespsat.instance import Instance
from pespsat.planning.attached import day_of
from pespsat.planning.export.day import DayFiles, is_feed_name
from pespsat.planning.loading import require_savable, write_timetable
from pespsat.planning.timetables.tables import write_durations
from pespsat.result import Result
from pespsat.timetable import Timetable

_REPORT_SECONDS_PER_ACTIVITY = 1.1e-4
# In the time that reading a feed took: to write it and read it back, and to say what has changed.
_FEED_READINGS, _SUMMARY_READINGS = 1.0, 0.3
_SAVING_SHARE = 0.1


class ResultFiles:
    """Refuses at once what it could not write later."""

    def __init__(self, source: Path, outputs: Sequence[Path], durations: Path | None, days: Sequence[Path]) -> None:
        """`days` are the outputs that `day` writes, once it is set."""
        self.day: DayFiles | None = None
        self._source, self._durations = source, durations
        self._reports = [path for path in outputs if plain_suffix(path) in (".html", ".htm")]
        self._timetables = [path for path in outputs if path not in (*self._reports, *days)]
        if durations:
            require_ending(durations, "for durations, name a .txt, .csv or .xlsx file", *TABLE_ENDINGS)
        for path in filter(None, [*self._timetables, durations]):
            require_savable(path, source)
        for path in filter(None, [*outputs, durations]):
            require_writable(path)
        self._feeds = [path for path in self._timetables if is_feed_name(path)]
        self._timetables = [path for path in self._timetables if path not in self._feeds]
        self._saved: Timetable | None = None
        self._in_feeds: Timetable | None = None
        self._feeds_due = 0.0
        if self._reports:  # Now, so that the import counts against the time limit.
            from pespsat.diagrams.report import write_report

            self._write_report = write_report

    def leave_time(self, instance: Instance, seconds: float) -> float:
        """What remains of the seconds for solving."""
        reporting = len(self._reports) * len(instance.activities) * _REPORT_SECONDS_PER_ACTIVITY
        if day_of(instance):
            reporting += (_FEED_READINGS * len(self._feeds) + _SUMMARY_READINGS) * clock.elapsed()
        return max(seconds - reporting, seconds / 2)

    def save(self, instance: Instance, result: Result) -> None:
        if time.monotonic() >= self._feeds_due:
            self._save_feeds(instance, result)
        if result.timetable is None or result.timetable is self._saved:
            return
        for path in self._timetables:
            write_timetable(path, instance, result.timetable, source=self._source)
        if self._durations:
            write_durations(self._durations, instance, result.timetable)
        if self.day:
            self.day.write(result.timetable)
        self._saved = result.timetable

    def finish(self, instance: Instance, result: Result) -> None:
        self._save_feeds(instance, result)
        self.save(instance, result)
        for path in self._reports:
            self._write_report(path, instance, result)
        if (today := day_of(instance)) and self._in_feeds and not result.interrupted:
            from pespsat.planning.gtfs.timetables import recheck_feed

            for path in self._feeds:
                recheck_feed(path, today, self._in_feeds)

    def _save_feeds(self, instance: Instance, result: Result) -> None:
        if result.timetable is None or result.timetable is self._in_feeds or not (today := day_of(instance)):
            return
        from pespsat.planning.gtfs.timetables import write_checked_feed

        began = time.monotonic()
        for path in self._feeds:
            if result.violations:
                write_timetable(path, instance, result.timetable)  # Refuses, and says why.
            write_checked_feed(path, today, result.timetable)
        self._in_feeds, self._feeds_due = result.timetable, began + (time.monotonic() - began) / _SAVING_SHARE
