"""Tracks that are closed for a while on a day."""

from fractions import Fraction
from typing import NamedTuple

from pespsat.infrastructure import Key


class Closure(NamedTuple):
    """No train is on the closed track after `start` and before `end`, which are minutes from midnight.

    It closes a `section`, or tracks of a `station`. Where one track of a double section is closed, the trains of both
    directions share the other, as on a single track.
    """

    start: Fraction
    end: Fraction
    section: Key | None = None
    station: Key | None = None
    track: int | None = None
    """None for all. A station's tracks count from 1. Track 1 of a section leads from its `first` station to its
    `second`, and track 2 back."""
    row: str = ""
