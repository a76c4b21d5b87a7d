"""A dispatched day as a table, which `history` reads as it does the records of `simulate`."""

from fractions import Fraction

from pespsat.clock import SECONDS
from pespsat.dispatching.day.result import DispatchedDay, Record
from pespsat.formats.compression import FilePath
from pespsat.formats.table_writer import write_table


def write_day_table(path: FilePath, day: DispatchedDay) -> None:
    rows = ([1, *map(_cell, record)] for record in day.records())
    write_table(path, "Records", ("day", *Record._fields), rows, for_people=True)


def _cell(value: object) -> object:
    return SECONDS.time_of_day(round(60 * value), with_seconds=True) if isinstance(value, Fraction) else value
