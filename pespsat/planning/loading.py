"""Any input to an instance, and a timetable back to the form that suits the input."""

import contextlib
import gc
import logging
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from pespsat.errors import InputError, import_extra
from pespsat.formats import instances, timetables
from pespsat.formats.atomic import require_other_than
from pespsat.formats.compression import FilePath, plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS, require_ending
from pespsat.formats.folders import dataset_of, find_file, is_folder
from pespsat.formats.header import header_match
from pespsat.formats.json_document import read_json
from pespsat.formats.named_table import write_named_table
from pespsat.formats.network_tables import EVENTS, PESPLIB
from pespsat.formats.sheets import Sheet, read_sheets
from pespsat.formats.text import code_page
from pespsat.instance import Assigned, Constraint, Id, Instance
from pespsat.planning.build import build_instance
from pespsat.planning.lintim.concept import concept_file, read_concept
from pespsat.planning.netzgrafik import times as netzgrafik_times
from pespsat.planning.netzgrafik.reader import DrawnPlan, read_netzgrafik
from pespsat.planning.plan import LinePlan
from pespsat.planning.replay.rows import Row
from pespsat.planning.replay.verdict import faults
from pespsat.planning.tables.line_rows import LINES
from pespsat.planning.tables.reader import read_tables
from pespsat.structure.calls import NamedCall, named_calls
from pespsat.structure.operations import Operations
from pespsat.timetable import Timetable


def read(path: FilePath, period: int | None = None, *, text_encoding: str | None = None) -> Instance:
    """The instance in a file or folder, or the one built from the line plan there.

    Where there is demand and no weights, the weights are the passengers on shortest routes.

    :param period: for input that states none; one that contradicts the input is refused.
    :param text_encoding: of files that are not Unicode, such as `cp1251`; by default it is detected.
    """
    with code_page(text_encoding), _without_garbage_collection():
        found = _read_any(Path(path), period)
        return _weighted(found) if isinstance(found, Instance) else from_plan(found)


def build(path: FilePath, period: int | None = None, *, text_encoding: str | None = None) -> Instance:
    """As `read`, but only from a line plan, even where the folder has a network too."""
    with code_page(text_encoding), _without_garbage_collection():
        return from_plan(read_line_plan(path, period))


def from_plan(plan: LinePlan) -> Instance:
    """The plan's instance, every timetable of which is also replayed on the plan itself."""
    instance = _weighted(build_instance(plan))
    vars(instance)["replay"] = _PlanReplay(plan)
    return instance


def plan_of(instance: Instance) -> LinePlan | None:
    return instance.replay.plan if isinstance(instance.replay, _PlanReplay) else None


def replay_rows(instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None) -> list[Row]:
    """The calls of a line plan's trains, with their times, station tracks and vehicles."""
    assert isinstance(instance.replay, _PlanReplay)
    return instance.replay.rows(instance, timetable, assigned)


def known_timetable(instance: Instance) -> Timetable | None:
    """One that came with the plan."""
    plan = plan_of(instance)
    return netzgrafik_times.known_timetable(plan, instance) if isinstance(plan, DrawnPlan) else None


def require_no_rules(instance: Instance, constraints: Sequence[Constraint], user: str, instead: str) -> None:
    """For what knows only activities. Constraints that we derived from a plan's tracks and lines alone do not count."""
    plan = plan_of(instance)
    if plan and not (plan.rules or plan.vehicle_cost or any((item.tracks or 0) > 1 for item in plan.stations.values())):
        constraints = [item for item in constraints if item.type is None]
    for item in sorted(constraints, key=lambda item: item.id not in instance.rows):
        what = item.text or f"constraint {item.id}"
        raise InputError(f"{user} knows only activities, and cannot keep this: {what}; {instead}")


class _PlanReplay:
    """Where a station's tracks or a line's vehicles are assigned at all, those count in place of our own."""

    def __init__(self, plan: LinePlan) -> None:
        self.plan = plan
        self._calls: list[NamedCall] = []

    def __call__(
        self, instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None = None, /
    ) -> list[tuple[Id, Id, str]]:
        found, calls = faults(self.plan, self.rows(instance, timetable, assigned)), self._calls
        return [(calls[one].event.id, calls[other].event.id, text) for one, other, text in found]

    def rows(self, instance: Instance, timetable: Mapping[Any, int], assigned: Assigned | None) -> list[Row]:
        start = next((timetable[event.id] for event in instance.events if event.type == "clock"), 0)
        times = {event: (time - start) % instance.period for event, time in timetable.items()}
        operations = Operations(instance, times)
        self._calls = self._calls or [call for call in named_calls(instance) if call.station is not None]
        events = [call.event for call in self._calls]
        tracks, vehicles = assigned or ({}, {})
        stops = {event.stop for event in events if event.id in tracks}
        lines = {event.line for event in events if event.id in vehicles}
        return [
            Row(
                *(event.line, event.direction, call.train, event.stop),
                arrival=call.arrival and times[call.arrival.id],
                departure=call.departure and times[call.departure.id],
                track=(tracks if event.stop in stops else operations.track_of).get(event.id),
                vehicle=(vehicles if event.line in lines else operations.vehicle_of).get(event.id),
            )
            for call, event in zip(self._calls, events, strict=True)
        ]


def _weighted(instance: Instance) -> Instance:
    if instance.demand and not instance.weighted:
        from pespsat.passengers.routing import with_routed_weights

        return with_routed_weights(instance)
    return instance


def _read_any(path: Path, period: int | None) -> Instance | LinePlan:
    if is_folder(path):
        if not _is_plan_folder(path):
            return instances.read(path, period)
    elif plain_suffix(path) not in (".json", ".lin"):
        sheets = read_sheets(path)
        if _is_table_of_lines(sheets):
            return read_tables(path, sheets, period)
        return instances.from_sheets(path, sheets, period)
    return read_line_plan(path, period)


def read_line_plan(path: FilePath, period: int | None = None) -> LinePlan:
    path = Path(path)
    if is_folder(path):
        if lines := find_file(path, "Lines"):
            return read_tables(lines, read_sheets(lines), period, whole_folder=True)
        if concept := concept_file(dataset_of(path)):
            return read_concept(concept, period)
        raise InputError.at(path, None, "has no Lines.csv or line-planning/Line-Concept.lin; name a line plan")
    if plain_suffix(path) == ".json":
        return read_netzgrafik(read_json(path)[0], period)
    if plain_suffix(path) == ".lin":
        return read_concept(path, period)
    return read_tables(path, read_sheets(path), period)


def read_timetable(
    path: FilePath, instance: Instance, *, fill: bool = False, text_encoding: str | None = None
) -> Timetable:
    """From any file that `write_timetable` writes. A named timetable is matched by its names.

    :param fill: give the calls that a named timetable lacks times of our own, so that it can be a start.
    """
    with code_page(text_encoding):
        if plain_suffix(path) == ".json":
            return netzgrafik_times.read_times(path, instance)
        return timetables.read_timetable(path, instance, fill)


def read_assigned(path: FilePath, instance: Instance, *, text_encoding: str | None = None) -> Assigned | None:
    """The station tracks and vehicles of a line plan's named timetable, for `check`; None for other files."""
    if instance.replay is None or plain_suffix(path) == ".json" or not Path(path).is_file():
        return None
    with code_page(text_encoding), _without_notices():
        return timetables.read_assigned(path, instance)


def require_savable(path: FilePath, source: FilePath | None) -> None:
    """Refuse now a form that `write_timetable` would refuse later."""
    if plain_suffix(path) == ".json":
        if source is None or plain_suffix(source) != ".json":
            raise InputError.at(
                path, None, "JSON is written only for a Netzgrafik file; name a .tim, .csv or .xlsx file"
            )
        return
    require_ending(path, "for a timetable, name a .tim, .csv or .xlsx file", *TABLE_ENDINGS)
    if plain_suffix(path) == ".xlsx":
        import_extra("openpyxl", "excel")
    if source is not None:
        require_other_than(path, source)


def write_timetable(
    path: FilePath, instance: Instance, timetable: Mapping[Any, int], *, source: FilePath | None = None
) -> None:
    """`event; time` lines; for .xlsx a table with names, where the instance has stops.

    :param source: where the instance was read from. For a line plan, .csv is then a table with names too, and for a
        Netzgrafik, .json is that file with new times.
    """
    require_savable(path, source)
    if source and plain_suffix(path) == ".json":
        netzgrafik_times.write_times(path, source, instance, timetable)
    elif source and plain_suffix(path) == ".csv" and instance.line_names and _is_line_plan(Path(source)):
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


@contextlib.contextmanager
def _without_notices() -> Iterator[None]:
    before = logging.root.manager.disable
    logging.disable(logging.WARNING)
    try:
        yield
    finally:
        logging.disable(before)


def _is_plan_folder(folder: Path) -> bool:
    """A folder with both a network and a line plan is read as the network; `build` takes the plan."""
    dataset = dataset_of(folder)
    if instances.activity_file(folder if folder.resolve().name.lower() == "line-planning" else dataset):
        return False
    return bool(find_file(folder, "Lines") or concept_file(dataset))


def _is_table_of_lines(sheets: Sequence[Sheet]) -> bool:
    lines, activities = (max(header_match(sheet, layout) for sheet in sheets) for layout in (LINES, PESPLIB))
    return lines > activities and not any(header_match(sheet, EVENTS) >= 1 for sheet in sheets if lines < 1)


def _is_line_plan(path: Path) -> bool:
    if is_folder(path):
        return _is_plan_folder(path)
    with code_page("latin-1"):  # Only the headings matter, and the notices have been given.
        return plain_suffix(path) in (".json", ".lin") or not path.is_file() or _is_table_of_lines(read_sheets(path))
