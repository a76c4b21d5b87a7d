"""Requests and slots as users get them, with a released view of the railway and the trains that run already.

The view is made from a `Service` by `slots/views.py`, and the checker of slots reads it.
Times are whole units from midnight, `units_per_minute` to the minute. Stations and tracks go by their position.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal, NamedTuple

from pespsat.clock import Clock
from pespsat.infrastructure import Junction, PairHeadway, Platform
from pespsat.infrastructure import Timing as Timing
from pespsat.result import Figures
from pespsat.values import Rational


class Station(NamedTuple):
    name: str
    tracks: int | None = None
    """None where there is room for any number of trains."""
    platforms: tuple[Platform, ...] = ()
    """Its tracks, where they have names or directions."""
    by_direction: bool = False
    """Whether a train that goes back may take any of them."""
    junctions: tuple[Junction, ...] = ()

    def track_name(self, track: int) -> str:
        """Of the track with this number, from 1."""
        return self.platforms[track - 1].name if self.platforms else str(track)


class Track(NamedTuple):
    """Between two stations, both ways."""

    first: int
    second: int
    single: bool = False
    way: str = ""
    """Its name among those between the same two stations."""
    pair_headways: tuple[PairHeadway, ...] = ()
    """The first that fits two trains holds in place of their headways and blocks."""


class Call(NamedTuple):
    """A train at a station. It passes if the times are equal; at the ends of its route they are."""

    station: int
    arrival: int
    departure: int
    track: int | None = None
    """The station's track, from 1, where they are counted."""


class Leg(NamedTuple):
    """From one call to the next; its times are as in `Timing`."""

    track: int
    headway: int
    approach: int = 0
    block: int = 0
    rest: int = 0
    release: int = 0
    names: tuple[str, ...] = ()
    """Of the train's line and type, as the track's `pair_headways` have them."""


class FixedTrain(NamedTuple):
    """One that turns holds its station tracks from its first call's `arrival` until its last call's `departure`."""

    name: str
    calls: tuple[Call, ...]
    legs: tuple[Leg, ...]
    line: str = ""
    is_ring: bool = False
    """Whether it comes to its first station from its last but one, as another train."""


class Closure(NamedTuple):
    """No slot is on the closed track after `start` and before `end`."""

    start: int
    end: int
    section: int | None = None
    """A position in the railway's `tracks`; or None, where tracks of a `station` are closed."""
    station: int | None = None
    track: int | None = None
    """None for all. A station's count from 1. Track 1 of a section leads from `first` to `second`, and track 2 back."""
    row: str = ""


@dataclass(frozen=True)
class Railway:
    name: str
    stations: tuple[Station, ...]
    tracks: tuple[Track, ...]
    timings: Mapping[str, tuple[tuple[Timing, Timing], ...]]
    """By train type, for each track: from `first` to `second`, and back. The first type is the default."""
    trains: tuple[FixedTrain, ...] = ()
    units_per_minute: int = 1
    crossing_time: int = 1
    """From one train leaving a single track to an opposite one entering it."""
    clearance: int = 1
    """From one train leaving a station track to the next one entering it; from 1 up."""
    closures: tuple[Closure, ...] = ()

    def clock(self, time: int) -> str:
        return Clock(self.units_per_minute).time_of_day(time)


class Request(NamedTuple):
    """Stations and type are names, which the railway may not know."""

    train: str
    origin: str
    destination: str
    earliest: int
    latest: int
    """With `earliest`, the window for leaving."""
    arrive_by: int | None = None
    type: str | None = None
    via: tuple[str, ...] = ()
    weight: Rational = 1


class Slot(NamedTuple):
    request: Request
    calls: tuple[Call, ...]
    tracks: tuple[int, ...]
    """From each call to the next."""

    @property
    def travel_time(self) -> int:
        return self.calls[-1].arrival - self.calls[0].departure


class Rejection(NamedTuple):
    request: Request
    cause: Literal["request", "closure", "timetable", "slots", "limit"]
    """It could not run on an empty railway; a closure, fixed trains or other slots are in its way; or the run ended."""
    reason: str
    in_the_way: tuple[str, ...] = ()
    """The names of the trains and closures."""


@dataclass(frozen=True, repr=False)
class Assignment(Figures):
    """What `assign_slots` has found and proved. Slots and rejections are in the order of the requests.

    :ivar status: `optimal` if both the weight and the travel time are proved best, and else `feasible`.
    :ivar slots: each with its `request` and its `calls`. A call has `station`, `arrival`, `departure` and `track`.
    :ivar rejected: each with its `request`, a `cause`, a `reason` in words, and the names of the trains `in_the_way`.
    :ivar weight: of the trains that have a slot. Without weights, it is their number.
    :ivar upper_bound: a proved weight that no assignment can exceed.
    :ivar travel_time: of all slots together, in minutes.
    :ivar railway: its `stations`, which a call's `station` indexes; the timetable's `trains`; the `closures`; and
        `clock(time)`, which writes a time of day. Times are whole units from midnight, `units_per_minute` to the
        minute.
    :ivar seconds: how long the call took.
    :ivar interrupted: whether Ctrl-C or SIGTERM ended the run.
    """

    status: Literal["optimal", "feasible"]
    railway: Railway
    slots: tuple[Slot, ...]
    rejected: tuple[Rejection, ...]
    upper_bound: Rational
    seconds: float
    interrupted: bool = False

    def __repr__(self) -> str:
        counts = f"{len(self.slots):,} of {len(self.slots) + len(self.rejected):,} trains"
        return f"<Assignment: {self.status}, {counts}, {self.seconds:.1f} s{', interrupted' * self.interrupted}>"

    @property
    def weight(self) -> Rational:
        return sum(slot.request.weight for slot in self.slots)

    @property
    def travel_time(self) -> float:
        """Of all slots, in minutes."""
        return sum(slot.travel_time for slot in self.slots) / self.railway.units_per_minute

    def _figures(self) -> Mapping[str, object]:
        return {
            "status": self.status,
            "requested": len(self.slots) + len(self.rejected),
            "assigned": len(self.slots),
            **self._attributes("weight", "upper_bound"),
            "travel_time": round(self.travel_time, 2),
            **self._attributes("seconds", "interrupted"),
            "rejected": [
                {"train": request.train, "cause": cause, "reason": reason, "in_the_way": in_the_way}
                for request, cause, reason, in_the_way in self.rejected
            ],
        }
