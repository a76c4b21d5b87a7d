"""The calls of a trip as a `Course`, and what is wrong with them."""

import hashlib
from collections.abc import Sequence
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pespsat.planning.gtfs.files.records import Course
from pespsat.planning.gtfs.files.stop_times import NO_ALIGHTING, NO_BOARDING, ON_DEMAND, REPEATS_SEQUENCE, UNTIMED
from pespsat.planning.gtfs.files.values import DAY

_Item = TypeVar("_Item")


class Courses:
    """Makes each course, list of stops or flags, and time only once: a national feed repeats them a lot."""

    def __init__(self, stops: Sequence[str]) -> None:
        self._stops = np.array(stops, object)
        self._seconds = np.arange(DAY).astype(object)
        self._known: dict[bytes, tuple[Course, str | None] | None] = {}
        self._parts: dict[tuple[type, bytes], tuple[Any, ...]] = {}

    def of(self, calls: NDArray[np.int32]) -> tuple[Course, str | None] | None:
        """With its fault, if any. None if no call has both a stop and a time."""
        key = hashlib.blake2b(calls, digest_size=16).digest()  # type: ignore[arg-type]
        if key not in self._known:
            self._known[key] = self._made(calls)
        return self._known[key]

    def _made(self, calls: NDArray[np.int32]) -> tuple[Course, str | None] | None:
        fault = None
        flags = np.bitwise_or.reduce(calls[:, 3])
        timed = calls[:, 1] != UNTIMED
        if flags & ON_DEMAND:
            fault = "calls on demand"
            calls, timed = calls[timed], timed[timed]
        if not timed.any():
            return None
        if flags & REPEATS_SEQUENCE:
            fault = "a stop_sequence that repeats"
        if len(calls) == 1:
            fault = fault or "only one call"
        if not (timed[0] and timed[-1]):
            fault = "no time at the first or last call"
        times = calls[timed, 1:3].ravel()
        if (times[1:] < times[:-1]).any():
            fault = "times that go backwards"
            times = _rising(times)
        arrivals, departures = map(self._times, _interpolated(times, timed))
        course = Course(
            self._part(str, calls[:, 0], self._stops),
            arrivals,
            arrivals if departures == arrivals else departures,
            self._part(bool, timed),
            self._part(bool, calls[:, 3] & NO_BOARDING == 0),
            self._part(bool, calls[:, 3] & NO_ALIGHTING == 0),
        )
        return course, fault

    def _times(self, times: NDArray[Any]) -> tuple[int, ...]:
        return tuple((self._seconds[times] if times[0] >= 0 and times[-1] < DAY else times).tolist())

    def _part(self, kind: type[_Item], values: NDArray[Any], names: NDArray[Any] | None = None) -> tuple[_Item, ...]:
        key = kind, values.tobytes()
        if key not in self._parts:
            self._parts[key] = tuple((values if names is None else names[values]).tolist())
        return self._parts[key]


def _rising(times: NDArray[np.int32]) -> NDArray[np.int32]:
    """A great fall is a clock that starts again at midnight."""
    mended = times + DAY * np.concatenate([[0], (np.diff(times) < -DAY // 2).cumsum()])
    mended[:2] = min(mended[0] - mended[1], 0), 0
    return np.maximum.accumulate(mended).astype(np.int32)


def _interpolated(times: NDArray[np.int32], timed: NDArray[np.bool_]) -> tuple[NDArray[Any], NDArray[Any]]:
    """`times` are the arrival and departure of each timed call. The others share the time between them evenly."""
    if len(times) == 2 * len(timed):
        return times[::2], times[1::2]
    places = np.flatnonzero(timed).repeat(2)
    arrivals = np.interp(np.arange(len(timed)), places, times).round().astype(np.int32)
    departures = arrivals.copy()
    arrivals[timed], departures[timed] = times[::2], times[1::2]
    arrivals[: places[0] + 1] = departures[: places[0]] = 0 if places[0] else times[0]
    return arrivals, departures
