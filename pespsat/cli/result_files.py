"""The files that `solve` writes: timetables as the run goes, and reports at its end."""

from collections.abc import Sequence
from pathlib import Path

from pespsat.formats.atomic import require_writable
from pespsat.formats.compression import plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS, require_ending
from pespsat.formats.timetables import write_durations
from pespsat.instance import Instance
from pespsat.planning.loading import require_savable, write_timetable
from pespsat.result import Result
from pespsat.timetable import Timetable

_REPORT_SECONDS_PER_ACTIVITY = 1.1e-4


class ResultFiles:
    """Refuses at once what it could not write later."""

    def __init__(self, source: Path, outputs: Sequence[Path], durations: Path | None) -> None:
        self._source, self._durations = source, durations
        self._reports = [path for path in outputs if plain_suffix(path) in (".html", ".htm")]
        self._timetables = [path for path in outputs if path not in self._reports]
        if durations:
            require_ending(durations, "for durations, name a .txt, .csv or .xlsx file", *TABLE_ENDINGS)
        for path in filter(None, [*self._timetables, durations]):
            require_savable(path, source)
        for path in filter(None, [*outputs, durations]):
            require_writable(path)
        self._saved: Timetable | None = None
        if self._reports:  # Now, so that the import counts against the time limit.
            from pespsat.diagrams.report import write_report

            self._write_report = write_report

    def leave_time(self, instance: Instance, seconds: float) -> float:
        """What remains of the seconds for solving."""
        reporting = len(self._reports) * len(instance.activities) * _REPORT_SECONDS_PER_ACTIVITY
        return max(seconds - reporting, seconds / 2)

    def save(self, instance: Instance, result: Result) -> None:
        if result.timetable is None or result.timetable is self._saved:
            return
        for path in self._timetables:
            write_timetable(path, instance, result.timetable, source=self._source)
        if self._durations:
            write_durations(self._durations, instance, result.timetable)
        self._saved = result.timetable

    def finish(self, instance: Instance, result: Result) -> None:
        self.save(instance, result)
        for path in self._reports:
            self._write_report(path, instance, result)
