"""A railway and its requests as the numbers that the compiled search takes; problem.hpp describes them."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray

from pespsat._native import slots as native
from pespsat.errors import TooLargeError
from pespsat.infrastructure import Timing
from pespsat.railway.service import Service
from pespsat.traffic import Call, Request, Slot

Numbers = NDArray[np.int64]

MAX_DISTANCES = 500_000_000
MAX_TIME = 2**30
_MAX_WEIGHT = 2**40
_SPARE_TRACKS = 256
"""Of a station's tracks that no fixed train uses, slots are given only so many."""


class SlotProblem:
    """The requests must have passed `screen`."""

    def __init__(self, service: Service, requests: Sequence[Request]) -> None:
        self.service, self.requests = service, requests
        self.infrastructure = infrastructure = service.infrastructure
        self.unit, self.weights = _whole_weights(requests)
        self._first_lanes = [2 * len(infrastructure.sections), *_track_counts(service)]
        self._first_lanes = list(itertools.accumulate(self._first_lanes))
        by_type = infrastructure.timings.values()
        self.timings = _flat(field for timings in by_type for both in timings.values() for way in both for field in way)
        self.timings = self.timings.reshape(len(by_type), 2 * len(infrastructure.sections), len(Timing._fields))

        types = {name: number for number, name in enumerate(infrastructure.timings)}
        numbers = {station.name: number for number, station in infrastructure.stations.items()}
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
            infrastructure.crossing_time,
            infrastructure.clearance,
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
        stations = len(self.infrastructure.stations)
        if (tables := len(np.unique(types * stations + targets))) * stations > MAX_DISTANCES:
            size = f"{tables:,} pairs of type and destination on {stations:,} stations"
            raise TooLargeError(f"{size} are past the limit of {MAX_DISTANCES:,} for their product; split the network")
        if (
            max(self.timings.max(initial=0), self.infrastructure.crossing_time, self.infrastructure.clearance)
            > MAX_TIME
        ):
            limit = MAX_TIME // self.infrastructure.units_per_minute
            raise TooLargeError(f"a running time or headway is past the limit of {limit:,} min; check the tracks")

    def _lane(self, arc: int) -> int:
        return arc - arc % 2 if self.infrastructure.sections[arc // 2].single else arc

    def _arcs(self) -> Iterator[int]:
        for number, (first, second, *_) in self.infrastructure.sections.items():
            yield from (first, second, self._lane(2 * number), second, first, self._lane(2 * number + 1))

    def _fixed_uses(self) -> Iterator[int]:
        stations, sections = self.infrastructure.stations, self.infrastructure.sections
        for owner, train in enumerate(self.service.trains, len(self.requests)):
            calls = train.calls
            for station, arrival, departure, track, *_ in calls:
                if track is not None and stations[station].tracks:
                    yield from (self._first_lanes[station] + track - 1, -1, owner, arrival, departure, 0, 0)
            legs = zip(itertools.pairwise(calls), train.sections, train.blocking, strict=True)
            for (here, there), section, (headway, approach, *_) in legs:
                arc = 2 * section + (here.station != sections[section].first)
                yield from (self._lane(arc), arc, owner, here.departure, there.arrival, headway, approach)


def _flat(numbers: Iterable[int]) -> Numbers:
    try:
        return np.fromiter(numbers, np.int64)
    except OverflowError:
        raise TooLargeError("a time is far too large; check the tracks") from None


def _times(request: Request) -> tuple[int, int, int]:
    return request.earliest, request.latest, native.NEVER if request.arrive_by is None else request.arrive_by


def _track_counts(service: Service) -> list[int]:
    stations = service.infrastructure.stations
    used = dict.fromkeys(stations, 0)
    for call in (call for train in service.trains for call in train.pattern):
        used[call.station] = max(used[call.station], call.track or 0)
    return [min(station.tracks or 0, used[number] + _SPARE_TRACKS) for number, station in stations.items()]


def _whole_weights(requests: Sequence[Request]) -> tuple[Fraction, Numbers]:
    """Rounded up where they would not fit otherwise, so that a bound on them is one on the true weights."""
    distinct = {request.weight for request in requests}
    denominator = math.lcm(*(weight.denominator for weight in distinct))
    unit = Fraction(math.gcd(*(int(weight * denominator) for weight in distinct)) or 1, denominator)
    unit *= sum(request.weight for request in requests) // (unit * _MAX_WEIGHT) + 1
    whole = {weight: math.ceil(weight / unit) for weight in distinct}
    return unit, _flat(whole[request.weight] for request in requests)
