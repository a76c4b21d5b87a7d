"""The calls of a trip as a `Course`, and what is wrong with them."""

import hashlib
from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from pespsat.planning.gtfs.files.records import Course, Stop
from pespsat.planning.gtfs.files.stations import in_space
from pespsat.planning.gtfs.files.stop_times import NO_ALIGHTING, NO_BOARDING, ON_DEMAND, REPEATS_SEQUENCE, UNTIMED
from pespsat.planning.gtfs.files.values import DAY

_Item = TypeVar("_Item")
_NOWHERE = (np.nan,) * 3


class Courses:
    """Makes each course, list of stops or flags, and time only once: a national feed repeats them a lot."""

    def __init__(self, stops: Sequence[str], places: Mapping[str, Stop]) -> None:
        self._stops, self._places = np.array(stops, object), places
        self._seconds = np.arange(DAY).astype(object)
        self._known: dict[bytes, tuple[Course, str | None] | None] = {}
        self._by_times: dict[tuple[bytes, tuple[int, ...]], tuple[Course, str | None]] = {}
        self._parts: dict[tuple[type, bytes], tuple[Any, ...]] = {}

    @cached_property
    def _points(self) -> NDArray[np.float64]:
        """By a stop's number."""
        stops = map(self._places.get, self._stops)
        return np.array([in_space(stop) if stop and stop.latitude is not None else _NOWHERE for stop in stops])

    def of(self, calls: NDArray[np.int32], distances: NDArray[np.float32] | None) -> tuple[Course, str | None] | None:
        """With its fault, if any. None if no call has both a stop and a time."""
        key = hashlib.blake2b(calls, digest_size=16).digest()  # type: ignore[arg-type]
        with_distances = (
            key if distances is None else key + hashlib.blake2b(distances.tobytes(), digest_size=16).digest()
        )
        if with_distances not in self._known:
            made = self._made(calls, distances)
            if made and distances is not None:  # Other distances may well give the same times.
                made = self._by_times.setdefault((key, made[0].arrivals), made)
            self._known[with_distances] = made
        return self._known[with_distances]

    def _made(
        self, calls: NDArray[np.int32], distances: NDArray[np.float32] | None
    ) -> tuple[Course, str | None] | None:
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
        filled = times[::2], times[1::2]
        if not timed.all():
            measures = [] if distances is None else [np.diff(np.where(np.isfinite(distances), distances, np.nan))]
            measures.append(np.linalg.norm(np.diff(self._points[calls[:, 0]], axis=0), axis=1))
            filled = _interpolated(times, timed, measures)
        arrivals, departures = map(self._times, filled)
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


def _interpolated(
    times: NDArray[np.int32], timed: NDArray[np.bool_], measures: Sequence[NDArray[Any]]
) -> tuple[NDArray[Any], NDArray[Any]]:
    """The calls without times share the time between two with times by their distances, or else evenly.

    :param times: the arrival and departure of each timed call.
    :param measures: each has the distance from every call to the next. The first that fits a stretch holds for it.
    """
    places = np.flatnonzero(timed)
    arrivals, departures = np.full((2, len(timed)), times[-1], np.int32)
    arrivals[timed], departures[timed] = times[::2], times[1::2]
    for start, end in (ends for ends in pairwise(places.tolist()) if ends[1] > ends[0] + 1):
        known = (measure[start:end] for measure in measures)
        steps = next((own for own in known if own.min() >= 0 and 0 < own.sum() < np.inf), np.ones(end - start))
        reached = steps.cumsum(dtype=np.float64)
        passing = departures[start] + (arrivals[end] - departures[start]) * reached[:-1] / reached[-1]
        arrivals[start + 1 : end] = departures[start + 1 : end] = passing.round()
    arrivals[: places[0] + 1] = departures[: places[0]] = 0 if places[0] else times[0]
    return arrivals, departures
