"""What the replay is given."""

from typing import NamedTuple

from pespsat.values import Id


class Row(NamedTuple):
    """One call of one train, as in the named timetable. Times lie within the period, in the plan's unit.

    A train has no arrival where it starts or passes, and no departure where it ends.
    """

    line: Id
    direction: str | None
    train: int | None
    stop: Id
    arrival: int | None
    departure: int | None
    track: int | None
    vehicle: int | None
    way: str | None = None
    """By which it has come from the station before."""
    siding: int | None = None
    goes_on_as: tuple[Id, str | None, int | None] | None = None
    """On a train's last row, as `siding` is: the line, direction and number of its vehicle's next train."""


class Fault(NamedTuple):
    """Two rows by their positions, which may be the same, and what is wrong with them in names and minutes."""

    row: int
    other_row: int
    text: str
