"""Tracks that are closed for a while on a day."""

from fractions import Fraction
from typing import NamedTuple

from pespsat.clock import Clock
from pespsat.infrastructure import Infrastructure, Key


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


def closure_name(closure: Closure, infrastructure: Infrastructure) -> str:
    """`the closure of Aldwick - Brayford (7:00-8:00)`."""
    start, end = (Clock(60).time_of_day(round(60 * time)) for time in (closure.start, closure.end))
    return f"the closure of {closed_place(closure, infrastructure)} ({start}-{end})"


def closed_place(closure: Closure, infrastructure: Infrastructure) -> str:
    stations = infrastructure.stations
    if closure.section is None:
        station = stations[closure.station]
        return f"track {station.track_name(closure.track)} of {station.name}" if closure.track else station.name
    section = infrastructure.sections[closure.section]
    first, second = stations[section.first].name, stations[section.second].name
    places = {
        None: f"{first} - {second}",
        1: f"the track from {first} to {second}",
        2: f"the track from {second} to {first}",
    }
    return f"{places[closure.track]}, way {section.way}" if section.way else places[closure.track]
