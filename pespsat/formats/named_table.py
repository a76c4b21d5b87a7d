"""The timetable as a planner reads it: a row for each call of each train, with line and station names."""

from collections.abc import Mapping
from typing import Any

from pespsat.formats.compression import FilePath
from pespsat.formats.header import Layout
from pespsat.formats.ids import with_plain_ids
from pespsat.formats.table_writer import write_table
from pespsat.instance import Event, Instance
from pespsat.structure.calls import named_calls
from pespsat.timetable import validated

_HEADER = ("line", "towards", "train", "station", "arrival", "departure", "note", "arrival_event", "departure_event")
NAMED_TIMETABLE = Layout("a named timetable", dict.fromkeys(_HEADER, ""), ("arrival", "departure"))


def write_named_table(path: FilePath, instance: Instance, timetable: Mapping[Any, int]) -> None:
    """The event ids in the last columns let the table be read back after lines or stations were renamed."""
    plain = with_plain_ids(instance)
    time = dict(zip((event.id for event in plain.events), validated(instance, timetable).values(), strict=True))
    rows = []
    for call in named_calls(plain):
        times = [None if event is None else time[event.id] for event in call[-2:]]
        ids = [None if event is None else event.id for event in call[-2:]]
        rows.append((*call[:4], *times, _note(call.event), *ids))
    write_table(path, "Timetable", _HEADER, rows, for_people=True)


def _note(event: Event) -> str | None:
    notes: dict[str | None, str] = {"pass": "passes", "clock": "start of the period", "arrival": "", "departure": ""}
    return notes.get(event.role, event.type) or None
