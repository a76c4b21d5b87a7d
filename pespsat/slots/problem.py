"""A railway and its requests as the numbers that the compiled search takes; problem.hpp describes them."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pespsat._native import slots as native
from pespsat.errors import TooLargeError
from pespsat.infrastructure import Timing
from pespsat.railway.service import Service
from pespsat.slots.records import TIMING_FIELDS, RailwayRecords
from pespsat.traffic import Call, Request, Slot

Numbers = NDArray[np.int64]

MAX_DISTANCES = 500_000_000
MAX_TIME = 2**30
_MAX_WEIGHT = 2**40


class SlotProblem:
    """The requests must have passed `screen`."""

    def __init__(self, service: Service, requests: Sequence[Request]) -> None:
        self.service, self.requests = service, requests
        self.infrastructure = infrastructure = service.infrastructure
        self.unit, self.weights = _whole_weights(requests)
        self.records = records = RailwayRecords(service, len(requests))
        timings, pair_headways = _flat(records.timings).reshape(-1, TIMING_FIELDS), _flat(records.pair_headways)
        timings_of_slots = timings[: 2 * len(infrastructure.sections) * len(infrastructure.timings)]
        self.timings = timings_of_slots.reshape(len(infrastructure.timings), -1, TIMING_FIELDS)
        """By type and arc, the fields of `Timing` and two more."""
        longest = max(timings[:, : len(Timing._fields)].max(initial=0), pair_headways.max(initial=0))

        types = {name: number for number, name in enumerate(infrastructure.timings)}
        numbers = {station.name: number for number, station in infrastructure.stations.items()}
        self.types = _flat(0 if request.type is None else types[request.type] for request in requests)
        self.windows = _flat(time for request in requests for time in _times(request)).reshape(-1, 3)
        routes = [
            [numbers[name] for name, _ in itertools.groupby((request.origin, *request.via, request.destination))]
            for request in requests
        ]
        sizes, targets = _flat(len(route) - 1 for route in routes), _flat(stop for way in routes for stop in way[1:])
        self._require_room(np.repeat(self.types, sizes), targets, int(longest))
        firsts: dict[tuple[object, ...], int] = {}
        self.first_equal = _flat(firsts.setdefault(request[1:], index) for index, request in enumerate(requests))
        """For each request, the first that differs from it only in its name."""

        self._counts_tracks = np.array([bool(station.tracks) for station in infrastructure.stations.values()])
        origins = _flat(route[0] for route in routes)
        self.compiled = native.Problem(
            _flat(records.stations),
            _flat(records.arcs),
            timings.ravel(),
            pair_headways,
            _flat(records.admissions),
            _flat(records.crossings),
            _flat(records.diversions),
            _flat(records.fixed),
            np.column_stack([self.types, self.weights, self.windows, origins, sizes.cumsum() - sizes, sizes]).ravel(),
            targets,
            infrastructure.crossing_time,
            infrastructure.clearance,
        )

    @cached_property
    def all_open(self) -> native.Problem:
        """The compiled problem without the closures."""
        if not self.service.closures:
            return self.compiled
        return SlotProblem(replace(self.service, closures=()), self.requests).compiled

    def slots(self, found: native.Slots) -> dict[int, Slot]:
        """By the request's position."""
        stations, arrivals, departures, tracks, arcs = found.calls().reshape(-1, 5).T
        numbers = [track or None for track in ((tracks + 1) * self._counts_tracks[stations]).tolist()]
        calls = list(map(Call, stations.tolist(), arrivals.tolist(), departures.tolist(), numbers))
        ways, ends = (arcs // 2).tolist(), (np.flatnonzero(arcs < 0) + 1).tolist()
        return {
            index: Slot(self.requests[index], tuple(calls[start:end]), tuple(ways[start : end - 1]))
            for index, (start, end) in zip(found.requests().tolist(), itertools.pairwise([0, *ends]), strict=True)
        }

    def _require_room(self, types: Numbers, targets: Numbers, longest: int) -> None:
        stations = len(self.infrastructure.stations)
        if (tables := len(np.unique(types * stations + targets))) * stations > MAX_DISTANCES:
            size = f"{tables:,} pairs of type and destination on {stations:,} stations"
            raise TooLargeError(f"{size} are past the limit of {MAX_DISTANCES:,} for their product; split the network")
        if max(longest, self.infrastructure.crossing_time, self.infrastructure.clearance) > MAX_TIME:
            limit = MAX_TIME // self.infrastructure.units_per_minute
            raise TooLargeError(f"a running time or headway is past the limit of {limit:,} min; check the tracks")


def _flat(numbers: Iterable[int]) -> Numbers:
    try:
        return np.fromiter(numbers, np.int64)
    except OverflowError:
        raise TooLargeError("a time is far too large; check the tracks") from None


def _times(request: Request) -> tuple[int, int, int]:
    return request.earliest, request.latest, native.NEVER if request.arrive_by is None else request.arrive_by


def _whole_weights(requests: Sequence[Request]) -> tuple[Fraction, Numbers]:
    """Rounded up where they would not fit otherwise, so that a bound on them is one on the true weights."""
    distinct = {request.weight for request in requests}
    denominator = math.lcm(*(weight.denominator for weight in distinct))
    unit = Fraction(math.gcd(*(int(weight * denominator) for weight in distinct)) or 1, denominator)
    unit *= sum(request.weight for request in requests) // (unit * _MAX_WEIGHT) + 1
    whole = {weight: math.ceil(weight / unit) for weight in distinct}
    return unit, _flat(whole[request.weight] for request in requests)
