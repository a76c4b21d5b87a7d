"""The table of slots: a row for each station on each train's way."""

import functools
from collections.abc import Iterator

from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.formats.table_writer import write_table
from pespsat.slots.capacity import Capacity
from pespsat.traffic import Assignment


def write_slots(path: FilePath, assignment: Assignment | Capacity) -> None:
    """`train; station; arrival; departure`, and `track` if a station counts its tracks; as .csv, .tsv or .xlsx."""
    if not isinstance(assignment, Assignment | Capacity):
        raise InputError("write_slots takes the result of assign_slots or capacity")
    if isinstance(assignment, Capacity):
        assignment = assignment.assignment
    has_tracks = any(station.tracks for station in assignment.railway.stations)
    header = ["train", "station", "arrival", "departure", *["track"] * has_tracks]
    write_table(path, "Slots", header, (row[: len(header)] for row in _rows(assignment)), for_people=True)


def _rows(assignment: Assignment) -> Iterator[tuple[object, ...]]:
    stations, clock = assignment.railway.stations, functools.cache(assignment.railway.clock)
    for slot in assignment.slots:
        for index, call in enumerate(slot.calls):
            arrival = clock(call.arrival) if index else None
            departure = clock(call.departure) if index < len(slot.tracks) else None
            yield slot.request.train, stations[call.station].name, arrival, departure, call.track
