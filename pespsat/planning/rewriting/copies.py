"""A copy of a plan's own tables with a change made: as a folder, a workbook, or one text file."""

import contextlib
import logging
import tempfile
from collections.abc import Callable
from pathlib import Path

from pespsat.errors import InputError
from pespsat.formats.atomic import replacing, require_creatable, require_writable
from pespsat.formats.cells import undefused
from pespsat.formats.compression import peek_chunks, plain_name, plain_suffix, write_bytes, writing
from pespsat.formats.endings import TABLE_ENDINGS, require_ending
from pespsat.formats.folders import entries_of, find_file, is_folder
from pespsat.formats.leftovers import notify, without_notices
from pespsat.formats.sheets import MAX_BYTES, Sheet, clean, read_sheets
from pespsat.formats.workbook_writer import write_workbook
from pespsat.plan import LinePlan
from pespsat.planning.loading import read_line_plan
from pespsat.planning.rewriting.cells import Cells, has_the_same_tracks
from pespsat.planning.rewriting.files import as_value, has_formulas
from pespsat.planning.rewriting.rows import change_rows
from pespsat.planning.rewriting.tables import OpenTables, is_named_lines

_TABLES = (
    *("Config", "basis/Config", "Stations", "Rules", "Demand", "OD", "Tracks", "Trains"),
    *("Platforms", "Junctions", "Headways", "Requests"),
)
_INSTANCE_ENDINGS = (".txt", ".giv", ".dat", ".pesp")
_MOST_ROUNDS = 5


class PlanCopy:
    """Make it before the search, and call `require_writable`, so that a wrong `target` is refused at once."""

    def __init__(self, source: Path, target: Path, period: int | None) -> None:
        self._target, self._period = target, period
        self._main = main = (find_file(source, "Lines") if is_folder(source) else None) or source
        folder = main.parent
        others = [find_file(folder, name) for name in _TABLES] if is_named_lines(main) else []
        self._tables = [main, *filter(None, others)]
        self._ending = "" if is_folder(target) else plain_suffix(target)
        beside = entries_of(folder) if is_folder(source) and self._ending not in TABLE_ENDINGS else []
        beside = [file for file in beside if plain_suffix(file) in TABLE_ENDINGS and file.name[0] not in ".~"]
        self._names = {file: file.relative_to(folder) for file in (*self._tables, *beside) if file.is_file()}
        """The files to copy, each with its name in a folder."""
        if not is_named_lines(main):
            ending = plain_suffix(main) if plain_suffix(main) in TABLE_ENDINGS else ".csv"
            self._names[main] = Path(f"Lines{ending}{main.suffix * (plain_name(main) != main)}")

    @property
    def is_possible(self) -> bool:
        """False for a source that cannot be read again, and for a text file that cannot hold the tables."""
        if self._ending in (".csv", ".tsv"):
            return self._main.is_file() and len(self._tables) == 1 and plain_suffix(self._main) != ".xlsx"
        return self._main.is_file() and self._ending not in _INSTANCE_ENDINGS and not self._target.is_char_device()

    def require_writable(self) -> None:
        target = self._target
        if not is_folder(target):
            require_ending(target, "name a folder, or an .xlsx file", *TABLE_ENDINGS)
            require_creatable(target)
            return
        written = {target / name for name in self._names.values()}
        for file in (file for file in written if file.parent.is_dir()):
            require_writable(file)
        for name in ("Lines", "Activities", "timetabling/Activities-periodic", *_TABLES):
            if (other := find_file(target, name)) and other not in written:
                cause = f"holds {other.name}, which would be read with the repaired plan"
                raise InputError.at(target, None, f"{cause}; take it out, or choose another folder")

    def write(self, changed: LinePlan, is_good: Callable[[LinePlan], bool]) -> None:
        """Nothing is written unless the tables read back as a plan that `is_good`."""
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch, "plan")
            for file, name in self._names.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                write_bytes(folder / name, _content(file))
            try:
                with without_notices():
                    edited = self._edit(folder, changed)
                    result = self._in_its_form(folder)
                    stated = read_line_plan(result, self._period)
                    is_sound = has_the_same_tracks(stated, changed) and is_good(stated)
                cause = None if is_sound else "they do not give the repaired plan"
            except InputError as error:
                cause = str(error).replace(str(folder), self._target.name)
            if cause:
                raise InputError.at(
                    self._target,
                    None,
                    f"is not written, since the tables cannot take the repair ({cause}); make it by hand",
                )
            self._put_in_place(result)
        for file in (file for file, name in self._names.items() if folder / name in edited and has_formulas(file)):
            notify(self._target, None, f"has the results of the formulas in {file.name}, and not the formulas")

    def _edit(self, folder: Path, changed: LinePlan) -> set[Path]:
        main = folder / self._names[self._main]
        write_bytes(alike := folder / self._main.name, _content(main))  # The rows of `changed` go by that name.
        tables = OpenTables(alike)
        change_rows(tables, read_line_plan(alike, self._period), changed)
        edited = {main if file == alike else file for file in tables.save()}
        if alike != main:
            write_bytes(main, _content(alike))
            alike.unlink()
        for _ in range(_MOST_ROUNDS):
            tables = OpenTables(main)
            Cells(tables, read_line_plan(main, self._period), changed).correct()
            if not (files := tables.save()):
                break
            edited.update(files)
        return edited

    def _in_its_form(self, folder: Path) -> Path:
        main = folder / self._names[self._main]
        if self._ending not in TABLE_ENDINGS:
            return folder
        if len(self._tables) == 1 and (plain_suffix(main) == ".xlsx") == (self._ending == ".xlsx"):
            return main
        sheets: dict[str, list[list[object]]] = {}
        for file in (folder / self._names[file] for file in self._tables):
            for sheet in (own := read_sheets(file)):
                title = sheet.title if sheet.title and (len(own) > 1 or file == main) else plain_name(file).stem
                sheets.setdefault(title, _rows_of(sheet))
        with writing(workbook := folder.with_name("plan.xlsx")) as stream:
            write_workbook(stream, sheets)
        return workbook

    def _put_in_place(self, result: Path) -> None:
        if result.is_file():
            write_bytes(self._target, _content(result))
            return
        replaced = []
        for name in self._names.values():
            file, content = self._target / name, (result / name).read_bytes()
            with contextlib.suppress(OSError):  # `replacing` has the words for it.
                file.parent.mkdir(parents=True, exist_ok=True)
                replaced += [name.name] if file.read_bytes() != content else []
            with replacing(file) as stream:
                stream.write(content)
        if replaced:
            logging.getLogger(__name__).info("%s: replaced the earlier %s", self._target, ", ".join(replaced))


def _content(file: Path) -> bytes:
    return b"".join(peek_chunks(file, MAX_BYTES))


def _rows_of(sheet: Sheet) -> list[list[object]]:
    """Each on its line, and all equally long. A text's comments get their `#` back."""
    rows: list[list[object]] = [[] for _ in range(sheet.lines[-1])]
    numbered = list(zip(sheet.lines, sheet.rows, strict=True))
    first_line, first_cells = next((pair for pair in numbered if pair[0] not in sheet.comments), numbered[0])
    for line, cells in numbered:
        texts = [undefused(clean(cell)) for cell in cells]
        if line in sheet.comments and sheet.separator:
            is_header = line < first_line and len(texts) >= len(first_cells)
            texts = [f"# {texts[0]}", *texts[1:]] if is_header else [f"# {sheet.separator.join(cells).strip()}"]
        rows[line - 1] = list(map(as_value, texts))
    width = max(map(len, rows))
    rows[0] = [cell or "" for cell in rows[0]] + [""] * (width - len(rows[0]))
    return rows
