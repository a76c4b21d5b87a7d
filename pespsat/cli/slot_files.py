"""The files that `slots` and `capacity` write: tables as the run goes, and pictures at its end."""

from collections.abc import Sequence
from pathlib import Path

from pespsat.diagrams.slots import PICTURE_ENDINGS, draw_slots, drawing_seconds, require_drawable
from pespsat.errors import import_extra
from pespsat.formats.atomic import require_other_than, require_writable
from pespsat.formats.compression import plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS, require_ending
from pespsat.slots.capacity import Capacity
from pespsat.slots.writing import write_slots
from pespsat.traffic import Assignment


class SlotFiles:
    """Refuses at once what it could not write later."""

    def __init__(self, outputs: Sequence[Path], inputs: Sequence[Path | None]) -> None:
        self._pictures = [path for path in outputs if plain_suffix(path) in PICTURE_ENDINGS]
        self.tables = [path for path in outputs if path not in self._pictures]
        for path in self.tables:
            require_ending(path, "for slots, name a .csv, .xlsx, .svg or .html file", *TABLE_ENDINGS)
            if plain_suffix(path) == ".xlsx":
                import_extra("openpyxl", "excel")
            for source in filter(None, inputs):
                require_other_than(path, source)
            require_writable(path)
        for path in self._pictures:
            require_drawable(path)

    def leave_time(self, trains: int, seconds: float) -> float:
        """What remains of the seconds for the search."""
        writing = sum(drawing_seconds(path, trains) for path in self._pictures)
        writing += sum(trains * (5e-4 if plain_suffix(path) == ".xlsx" else 4e-5) for path in self.tables)
        return max(seconds - writing, seconds / 2)

    def save(self, assignment: Assignment) -> None:
        for path in self.tables:
            write_slots(path, assignment)

    def finish(self, result: Assignment | Capacity) -> None:
        self.save(result.assignment if isinstance(result, Capacity) else result)
        for path in self._pictures:
            draw_slots(path, result)
