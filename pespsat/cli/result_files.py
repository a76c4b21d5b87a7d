"""The files that `solve` writes: timetables as the run goes, and reports at its end."""

import importlib
from collections.abc import Sequence
from pathlib import Path

from pespsat.errors import InputError
from pespsat.formats.atomic import require_writable
from pespsat.formats.compression import plain_suffix
from pespsat.formats.timetables import write_durations
from pespsat.instance import Instance
from pespsat.planning.loading import require_savable, save
from pespsat.result import Result
from pespsat.timetable import Timetable

_OTHER_COMMANDS = dict.fromkeys((".svg", ".png", ".pdf"), "plot") | dict.fromkeys((".cnf", ".wcnf", ".mps"), "encode")
_REPORT_SECONDS_PER_ACTIVITY = 7e-5


class ResultFiles:
    """Refuses at once what it could not write later."""

    def __init__(self, source: Path, outputs: Sequence[Path], durations: Path | None) -> None:
        for path in filter(None, [*outputs, durations]):
            require_writable(path)
            require_savable(path, source)
            if command := _OTHER_COMMANDS.get(plain_suffix(path)):
                raise InputError.at(path, None, f"`pespsat {command}` writes such files; name a .tim, .csv or .html")
        self._source, self._durations = source, durations
        self._reports = [path for path in outputs if plain_suffix(path) in (".html", ".htm")]
        self._timetables = [path for path in outputs if path not in self._reports]
        self._saved: Timetable | None = None
        if self._reports:  # Now, so that the import counts against the time limit.
            self._write_report = importlib.import_module("pespsat.diagrams.report").write_report

    def leave_time(self, instance: Instance, seconds: float) -> float:
        """What remains of the seconds for solving."""
        reporting = len(self._reports) * len(instance.activities) * _REPORT_SECONDS_PER_ACTIVITY
        return max(seconds - reporting, seconds / 2)

    def save(self, instance: Instance, result: Result) -> None:
        if result.timetable is None or result.timetable is self._saved:
            return
        for path in self._timetables:
            save(path, self._source, instance, result.timetable)
        if self._durations:
            write_durations(self._durations, instance, result.timetable)
        self._saved = result.timetable

    def finish(self, instance: Instance, result: Result) -> None:
        self.save(instance, result)
        for path in self._reports:
            self._write_report(path, instance, result)
