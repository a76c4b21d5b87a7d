"""The files that `slots` and `capacity` write: tables as the run goes, and pictures at its end."""

import functools
from pathlib import Path

from pespsat.cli.outputs import Output
from pespsat.diagrams.slots import PICTURE_ENDINGS, draw_slots, drawing_seconds, require_drawable
from pespsat.formats.compression import plain_suffix
from pespsat.formats.endings import TABLE_ENDINGS, require_ending
from pespsat.formats.table_writer import table_seconds
from pespsat.slots.capacity import Capacity
from pespsat.slots.writing import write_slots
from pespsat.traffic import Assignment

SlotResult = Assignment | Capacity

_USUAL_CALLS_PER_TRAIN = 12
_CELLS_PER_CALL = 5


def require_slot_file(path: Path) -> None:
    if plain_suffix(path) in PICTURE_ENDINGS:
        require_drawable(path)
    else:
        require_ending(path, "for slots, name a .csv, .xlsx, .svg or .html file", *TABLE_ENDINGS)


def slot_file(path: Path, expected_trains: int) -> Output[SlotResult]:
    seconds = functools.partial(_seconds, path, expected_trains)
    if plain_suffix(path) in PICTURE_ENDINGS:
        return Output(path, draw_slots, seconds=seconds)
    return Output(path, write_slots, lambda result: _assignment(result).slots, seconds, as_the_run_goes=True)


def _assignment(result: SlotResult) -> Assignment:
    return result.assignment if isinstance(result, Capacity) else result


def _seconds(path: Path, expected_trains: int, result: SlotResult | None) -> float:
    if result is None:
        calls = expected_trains * _USUAL_CALLS_PER_TRAIN
    else:
        calls = sum(len(slot.calls) for slot in _assignment(result).slots)
    if plain_suffix(path) in PICTURE_ENDINGS:
        return drawing_seconds(path, calls)
    return table_seconds(path, calls * _CELLS_PER_CALL)
