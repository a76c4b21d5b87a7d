"""A railway and its requests as the numbers that the compiled search takes; problem.hpp describes them."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pespsat._native import slots as native
from pespsat.errors import TooLargeError
from pespsat.traffic import Call, Railway, Request, Slot

Numbers = NDArray[np.int64]

MAX_DISTANCES = 500_000_000
MAX_TIME = 2**30
_MAX_WEIGHT = 2**40
_SPARE_TRACKS = 256
"""Of a station's tracks that no fixed train uses, slots are given only so many."""


class Problem:
    """The requests must have passed `screen`."""

    def __init__(self, railway: Railway, requests: Sequence[Request]) -> None:
        self.railway, self.requests = railway, requests
        self.unit, self.weights = _whole_weights(requests)
        self._first_lanes = [2 * len(railway.tracks), *_track_counts(railway)]
        self._first_lanes = list(itertools.accumulate(self._first_lanes))
        self.timings = _flat(field for own in railway.timings.values() for ways in own for way in ways for field in way)
        self.timings = self.timings.reshape(len(railway.timings), 2 * len(railway.tracks), 5)

        types = {name: number for number, name in enumerate(railway.timings)}
        numbers = {station.name: number for number, station in enumerate(railway.stations)}
        self.types = _flat(0 if request.type is None else types[request.type] for request in requests)
        self.windows = _flat(time for request in requests for time in _times(request)).reshape(-1, 3)
        routes = [
            [numbers[name] for name, _ in itertools.groupby((request.origin, *request.via, request.destination))]
            for request in requests
        ]
        sizes, targets = _flat(len(route) - 1 for route in routes), _flat(stop for way in routes for stop in way[1:])
        self._require_room(np.repeat(self.types, sizes), targets)
        firsts: dict[tuple[object, ...], int] = {}
        self.first_equal = _flat(firsts.setdefault(request[1:], index) for index, request in enumerate(requests))
        """For each request, the first that differs from it only in its name."""

        origins = _flat(route[0] for route in routes)
        self.compiled = native.Problem(
            _flat(field for first, end in itertools.pairwise(self._first_lanes) for field in (first, end - first)),
            _flat(self._arcs()),
            self.timings.ravel(),
            _flat(self._fixed_uses()),
            np.column_stack([self.types, self.weights, self.windows, origins, sizes.cumsum() - sizes, sizes]).ravel(),
            targets,
            railway.crossing_time,
            railway.clearance,
        )

    def slots(self, found: native.Slots) -> dict[int, Slot]:
        """By the request's position."""
        stations, arrivals, departures, tracks, arcs = found.calls().reshape(-1, 5).T
        numbers = [track or None for track in (tracks + 1).tolist()]
        calls = list(map(Call, stations.tolist(), arrivals.tolist(), departures.tolist(), numbers))
        ways, ends = (arcs // 2).tolist(), (np.flatnonzero(arcs < 0) + 1).tolist()
        return {
            index: Slot(self.requests[index], tuple(calls[start:end]), tuple(ways[start : end - 1]))
            for index, (start, end) in zip(found.requests().tolist(), itertools.pairwise([0, *ends]), strict=True)
        }

    def station_of(self, lane: int) -> int:
        return int(np.searchsorted(self._first_lanes, lane, "right")) - 1

    def _require_room(self, types: Numbers, targets: Numbers) -> None:
        stations = len(self.railway.stations)
        if (tables := len(np.unique(types * stations + targets))) * stations > MAX_DISTANCES:
            size = f"{tables:,} pairs of type and destination on {stations:,} stations"
            raise TooLargeError(f"{size} are past the limit of {MAX_DISTANCES:,} for their product; split the network")
        if max(self.timings.max(initial=0), self.railway.crossing_time, self.railway.clearance) > MAX_TIME:
            limit = MAX_TIME // self.railway.units_per_minute
            raise TooLargeError(f"a running time or headway is past the limit of {limit:,} min; check the tracks")

    def _lane(self, arc: int) -> int:
        return arc - arc % 2 if self.railway.tracks[arc // 2].single else arc

    def _arcs(self) -> Iterator[int]:
        for number, (first, second, _) in enumerate(self.railway.tracks):
            yield from (first, second, self._lane(2 * number), second, first, self._lane(2 * number + 1))

    def _fixed_uses(self) -> Iterator[int]:
        for owner, train in enumerate(self.railway.trains, len(self.requests)):
            for station, arrival, departure, track in train.calls:
                if track is not None and self.railway.stations[station].tracks:
                    yield from (self._first_lanes[station] + track - 1, -1, owner, arrival, departure, 0, 0)
            for (here, there), leg in zip(itertools.pairwise(train.calls), train.legs, strict=True):
                arc = 2 * leg.track + (here.station != self.railway.tracks[leg.track].first)
                yield from (self._lane(arc), arc, owner, here.departure, there.arrival, leg.headway, leg.approach)


def _flat(numbers: Iterable[int]) -> Numbers:
    try:
        return np.fromiter(numbers, np.int64)
    except OverflowError:
        raise TooLargeError("a time is far too large; check the tracks") from None


def _times(request: Request) -> tuple[int, int, int]:
    return request.earliest, request.latest, native.NEVER if request.arrive_by is None else request.arrive_by


def _track_counts(railway: Railway) -> list[int]:
    used = [0] * len(railway.stations)
    for train in railway.trains:
        for call in train.calls:
            used[call.station] = max(used[call.station], call.track or 0)
    return [
        min(station.tracks or 0, most + _SPARE_TRACKS) for station, most in zip(railway.stations, used, strict=True)
    ]


def _whole_weights(requests: Sequence[Request]) -> tuple[Fraction, Numbers]:
    """Rounded up where they would not fit otherwise, so that a bound on them is one on the true weights."""
    distinct = {request.weight for request in requests}
    denominator = math.lcm(*(weight.denominator for weight in distinct))
    unit = Fraction(math.gcd(*(int(weight * denominator) for weight in distinct)) or 1, denominator)
    unit *= sum(request.weight for request in requests) // (unit * _MAX_WEIGHT) + 1
    whole = {weight: math.ceil(weight / unit) for weight in distinct}
    return unit, _flat(whole[request.weight] for request in requests)
