"""Any input to an instance, and a timetable back to the form that suits the input."""

import contextlib
import gc
import os
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pespsat.errors import InputError, import_extra
from pespsat.formats import instances, timetables
from pespsat.formats.compression import FilePath, plain_name, plain_suffix
from pespsat.formats.folders import find_file
from pespsat.formats.header import header_match
from pespsat.formats.json_document import read_json
from pespsat.formats.named_table import write_named_table
from pespsat.formats.network_tables import EVENTS, PESPLIB
from pespsat.formats.sheets import Sheet, read_sheets
from pespsat.formats.table import read_table
from pespsat.instance import Instance
from pespsat.planning.build import build
from pespsat.planning.lintim import concept as lintim
from pespsat.planning.netzgrafik import times as netzgrafik_times
from pespsat.planning.netzgrafik.reader import read_netzgrafik
from pespsat.planning.plan import LinePlan
from pespsat.planning.tables import reader as tabular
from pespsat.planning.tables.line_rows import LINES
from pespsat.timetable import Timetable


def read(path: FilePath, period: int | None = None) -> Instance:
    """The instance in a file or folder, or the one built from the line plan there.

    `period` is for input that states none; one that contradicts the input is refused. Where there is demand
    and no weights, the weights are the passengers on shortest routes.
    """
    with _without_garbage_collection():
        instance = _read_or_build(Path(path), period)
    if instance.demand and not instance.weighted:
        from pespsat.passengers.routing import with_routed_weights

        return with_routed_weights(instance)
    return instance


def _read_or_build(path: Path, period: int | None) -> Instance:
    if instances.is_folder(path):
        if not _is_plan_folder(path):
            return instances.read(path, period)
    elif plain_suffix(path) not in (".json", ".lin"):
        sheets = read_sheets(path)
        if _is_table_of_lines(sheets):
            return build(_plan_in_sheets(path, sheets, period))
        return instances.from_sheets(path, sheets, period)
    return build(read_line_plan(path, period))


def read_line_plan(path: FilePath, period: int | None = None) -> LinePlan:
    path = Path(path)
    if instances.is_folder(path):
        if lines := find_file(path, "Lines"):
            return tabular.from_folder(path, read_sheets(lines), period)
        if concept := lintim.concept_file(path):
            return lintim.read_concept(path, read_table(concept, lintim.CONCEPT), period)
        raise InputError.at(path, None, "has no Lines.csv or line-planning/Line-Concept.lin; name a line plan")
    if plain_suffix(path) == ".json":
        return read_netzgrafik(read_json(path)[0], period)
    if plain_suffix(path) == ".lin":
        return lintim.read_concept(path.absolute().parent.parent, read_table(path, lintim.CONCEPT), period)
    return _plan_in_sheets(path, read_sheets(path), period)


def read_timetable(path: FilePath, instance: Instance) -> Timetable:
    """From any file that `save` writes."""
    if plain_suffix(path) == ".json":
        return netzgrafik_times.read_times(path, instance)
    return timetables.read_timetable(path, instance)


def require_savable(path: FilePath, source_path: FilePath) -> None:
    """Refuse now a form that `save` would refuse later."""
    if plain_suffix(path) == ".json" and plain_suffix(source_path) != ".json":
        raise InputError.at(path, None, "JSON is written only for a Netzgrafik file; name a .tim, .csv or .xlsx file")
    if plain_suffix(path) == ".xlsx":
        import_extra("openpyxl", "excel")
    if plain_suffix(path) != ".json" and os.path.realpath(path) == os.path.realpath(source_path):
        raise InputError.at(path, None, "is the input, which would be lost; name another file")


def save(path: FilePath, source_path: FilePath, instance: Instance, timetable: Mapping[Any, int]) -> None:
    """Write the timetable of the instance that was read from `source_path`.

    .json is the Netzgrafik file with new times, .xlsx and for a line plan .csv are a table with names,
    and anything else has `event; time` lines.
    """
    require_savable(path, source_path)
    if plain_suffix(path) == ".json":
        netzgrafik_times.write_times(path, source_path, instance, timetable)
    elif plain_suffix(path) == ".csv" and instance.line_names and _is_line_plan(Path(source_path)):
        write_named_table(path, instance, timetable)
    else:
        timetables.write_timetable(path, instance, timetable)


@contextlib.contextmanager
def _without_garbage_collection() -> Iterator[None]:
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
    return not instances.activity_file(folder) and bool(find_file(folder, "Lines") or lintim.concept_file(folder))


def _is_table_of_lines(sheets: Sequence[Sheet]) -> bool:
    lines, activities = (max(header_match(sheet, layout) for sheet in sheets) for layout in (LINES, PESPLIB))
    return lines > activities and not any(header_match(sheet, EVENTS) >= 1 for sheet in sheets if lines < 1)


def _is_line_plan(path: Path) -> bool:
    if instances.is_folder(path):
        return _is_plan_folder(path)
    return plain_suffix(path) in (".json", ".lin") or not path.is_file() or _is_table_of_lines(read_sheets(path))


def _plan_in_sheets(path: Path, sheets: Sequence[Sheet], period: int | None) -> LinePlan:
    """A file named Lines brings the other tables of its folder with it."""
    if plain_name(path).stem.lower() == "lines" and len(sheets) == 1:
        return tabular.from_folder(path.parent, sheets, period)
    return tabular.from_sheets(path, sheets, period)
