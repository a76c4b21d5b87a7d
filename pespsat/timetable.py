"""Timetables: a time for each event id, and the same by position for the solvers."""

from collections.abc import Iterable, Mapping
from os import PathLike
from typing import Any, Protocol, cast, runtime_checkable

import numpy as np

from pespsat.errors import InputError
from pespsat.instance import Instance
from pespsat.values import Id, Ints, to_whole

Timetable = dict[Id, int]


@runtime_checkable
class HasTimetable(Protocol):
    """A result of `solve` or `robust`."""

    @property
    def timetable(self) -> Timetable | None: ...


TimetableLike = Mapping[Any, int] | HasTimetable | str | PathLike[str]


class FilledIn(Timetable):
    """A timetable in which the times of some events are our guesses."""

    guessed: frozenset[Id] = frozenset()


def validated(instance: Instance, timetable: Mapping[Any, int]) -> Timetable:
    """The timetable in the instance's order, if it gives exactly the instance's events a time within the period."""
    if not isinstance(timetable, Mapping):
        raise InputError(f"a timetable maps event ids to times; got {type(timetable).__name__}")
    missing = [event.id for event in instance.events if event.id not in timetable]
    if missing:
        covered = f"{len(instance.events) - len(missing)} of {len(instance.events)} events"
        raise InputError(f"the timetable covers only {covered}; give a time to event {missing[0]} and any others")
    ordered = {event.id: timetable[event.id] for event in instance.events}
    for event, time in timetable.items():
        if event not in ordered:
            raise InputError(f"the timetable has event {event}, which the instance lacks; is it for another instance?")
        if type(time) is not int:
            ordered[event] = time = to_whole(time, f"the time of event {event}")
        if not 0 <= time < instance.period:
            raise InputError(f"event {event} has time {time}, outside 0..{instance.period - 1}; is the period right?")
    return ordered


def to_times(instance: Instance, timetable: Mapping[Any, int]) -> Ints:
    return np.array(list(validated(instance, timetable).values()), dtype=np.int64) % instance.arrays.periods


def from_times(instance: Instance, times: Ints) -> Timetable:
    """Puts a `clock` event, which stands for the start of the period in a plan with fixed times, at 0."""
    clock = next((position for position, event in enumerate(instance.events) if event.type == "clock"), None)
    if clock is not None:
        times = times - times[clock]
    within_period = (times % instance.arrays.periods).tolist()
    return {event.id: time for event, time in zip(instance.events, within_period, strict=True)}


def timetable_of(given: object, instance: Instance) -> Timetable:
    """The times of a result, or those of anything else that maps the instance's events to times."""
    if isinstance(given, HasTimetable) and not isinstance(given, Iterable):
        if given.timetable is None:
            raise InputError(f"{given!r} has no timetable; go on only where its `timetable` is not None")
        given = given.timetable
    if isinstance(given, str | PathLike):
        raise InputError(f"give the timetable itself, not the path {given}; pespsat.read_timetable reads one")
    if not hasattr(given, "items"):
        cure = "give a mapping from event id to time, or a result of solve or robust"
        raise InputError(f"a timetable is needed, not {type(given).__name__}; {cure}")
    times = validated(instance, cast("Mapping[Any, int]", given))
    return given if isinstance(given, FilledIn) else times
