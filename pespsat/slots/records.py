"""A railway and its fixed trains as the records of the compiled search, which problem.hpp describes."""

import bisect
import itertools
from collections import defaultdict
from collections.abc import Iterator

from pespsat.infrastructure import Timing
from pespsat.railway.claims import kinds_for, usable_tracks
from pespsat.railway.separations import Blocking, crossing_moves, pair_headway, slot_blocking
from pespsat.railway.service import Service
from pespsat.railway.trains import Train
from pespsat.slots.views import closures_in_units
from pespsat.traffic import Closure

IN_STATION = -1
"""In place of the arc of a use. The two movements of a junction have the next two lower numbers."""
_CLOSED = -4
"""In place of the arc of a closure's use of a section."""
TIMING_FIELDS = len(Timing._fields) + 2
_NONE = -1
_SPARE_TRACKS = 256
"""Of a station's tracks that no fixed train uses, slots are given only so many."""


class RailwayRecords:
    """Each list holds the fields of its records in a row. Lanes are those of arcs, station tracks, then junctions."""

    def __init__(self, service: Service, first_owner: int) -> None:
        self._infrastructure = infrastructure = service.infrastructure
        self._closures = closures = closures_in_units(service)
        self._diverting = [closure for closure in closures if closure.section is not None and closure.track]
        self._shared = {closure.section for closure in self._diverting}
        self._first_lanes = list(itertools.accumulate([2 * len(infrastructure.sections), *_track_counts(service)]))
        self._first_junction_lanes = list(
            itertools.accumulate(
                (len(station.junctions) for station in infrastructure.stations.values()), initial=self._first_lanes[-1]
            )
        )
        self._ends = [
            ends
            for first, second, *_ in infrastructure.sections.values()
            for ends in ((first, second), (second, first))
        ]
        self.stations = [
            field
            for (first, end), station in zip(
                itertools.pairwise(self._first_lanes), infrastructure.stations.values(), strict=True
            )
            for field in (first, end - first, bool(station.platforms), not station.tracks)
        ]
        self.arcs = [field for arc, ends in enumerate(self._ends) for field in (*ends, self._lane(arc))]
        self.timings: list[int] = []
        self.pair_headways: list[int] = []
        self.admissions: list[int] = []
        self.crossings: list[int] = []
        self._timings_at: dict[tuple[Blocking, int | None], int] = {}
        self._add_slot_timings()
        self._add_moves()
        self.fixed = [
            field for owner, train in enumerate(service.trains, first_owner) for field in self._uses(train, owner)
        ]
        for owner, closure in enumerate(closures, first_owner + len(service.trains)):
            self.fixed += self._closed_lanes(closure, owner)
        self.diversions = [field for closure in self._diverting for field in (_closed_arc(closure), *closure[:2])]

    def station_of(self, lane: int) -> int:
        """Of a station track or a junction."""
        firsts = self._first_lanes if lane < self._first_lanes[-1] else self._first_junction_lanes
        return bisect.bisect_right(firsts, lane) - 1

    def _lane(self, arc: int) -> int:
        is_shared = self._infrastructure.sections[arc // 2].single or arc // 2 in self._shared
        return arc - arc % 2 if is_shared else arc

    def _closed_lanes(self, closure: Closure, owner: int) -> Iterator[int]:
        start, end, section, station, track, _ = closure
        if station is not None:
            # The search keeps the clearance to every use of a station track, but a closure needs none.
            lanes, clearance = range(*self._first_lanes[station : station + 2]), self._infrastructure.clearance
            for lane in lanes[track - 1 : track] if track else lanes:
                yield from (lane, IN_STATION, owner, start + clearance, end - clearance, 0)
            return
        assert section is not None
        if track is None:
            for lane in {self._lane(2 * section), self._lane(2 * section + 1)}:
                yield from (lane, _CLOSED, owner, start, end, 0)
            return
        # A train that meets a closure of each of the two tracks, at whatever times, has none that it could take.
        for other in self._diverting:
            if other.section == section and other.track != track and other.start <= start:
                yield from (2 * section, _CLOSED, owner, start, min(end, other.end), 0)

    def _add_slot_timings(self) -> None:
        sections = self._infrastructure.sections
        for number, (name, timings) in enumerate(self._infrastructure.timings.items()):
            for arc, timing in enumerate(itertools.chain.from_iterable(timings.values())):
                has_pairs = sections[arc // 2].pair_headways
                self.timings += (
                    *timing,
                    number,
                    self._add_pairs(arc, slot_blocking(timing, name)) if has_pairs else _NONE,
                )

    def _add_pairs(self, arc: int, train: Blocking) -> int:
        first, section, origin = len(self.pair_headways), self._infrastructure.sections[arc // 2], self._ends[arc][0]
        for name, timings in self._infrastructure.timings.items():
            slot = slot_blocking(timings[arc // 2][arc % 2], name)
            rows = (pair_headway(section, origin, *pair) for pair in ((train, slot), (slot, train)))
            self.pair_headways += (row.least if row else 0 for row in rows)
        return first

    def _timing_at(self, blocking: Blocking, arc: int | None = None) -> int:
        """For a fixed train or a junction. Those that are alike share a record."""
        if arc is not None and not self._infrastructure.sections[arc // 2].pair_headways:
            arc = None
        if (blocking, arc) not in self._timings_at:
            self._timings_at[blocking, arc] = len(self.timings) // TIMING_FIELDS
            timing = Timing(
                0, blocking.headway, blocking.approach, 0, 0, blocking.block, blocking.rest, blocking.release
            )
            self.timings += (*timing, _NONE, _NONE if arc is None else self._add_pairs(arc, blocking))
        return self._timings_at[blocking, arc]

    def _add_moves(self) -> None:
        """A slot has no line, and nobody boards its train."""
        neighbours: dict[int, list[tuple[int, int | None]]] = defaultdict(lambda: [(_NONE, None)])
        stations = self._infrastructure.stations
        for arc, (tail, head) in enumerate(self._ends):
            if stations[tail].platforms or stations[tail].junctions:
                neighbours[tail].append((arc, head))
        for station, choices in neighbours.items():
            for (back, origin), (leaves, goal) in itertools.islice(itertools.product(choices, repeat=2), 1, None):
                came = _NONE if origin is None else back ^ 1
                for track in usable_tracks(stations[station], origin, goal, [None], kinds_for(has_passengers=False)):
                    self.admissions += (came, leaves, track - 1)
                for crossing in self._crossings(station, origin, goal):
                    self.crossings += (came, leaves, *crossing)

    def _crossings(self, station: int, origin: int | None, goal: int | None) -> Iterator[tuple[int, int, int]]:
        """Lane, movement and timing of those made on leaving for `goal`; or without one, on arriving."""
        junctions = self._infrastructure.stations[station].junctions
        for lane, junction in enumerate(junctions, self._first_junction_lanes[station]):
            for side, leaves in crossing_moves(junction, origin, goal):
                if leaves == (goal is not None):
                    least = junction.least_back if side else junction.least
                    yield lane, IN_STATION - 1 - side, self._timing_at(Blocking(least))

    def _uses(self, train: Train, owner: int) -> Iterator[int]:
        stations, sections, calls = self._infrastructure.stations, self._infrastructure.sections, train.calls
        for station, arrival, departure, track, *_ in calls:
            if track is not None and stations[station].tracks:
                yield from (self._first_lanes[station] + track - 1, IN_STATION, owner, arrival, departure, 0)
        origin = calls[-2].station if train.is_ring else None
        for (here, there), section, blocking in zip(
            itertools.pairwise(calls), train.sections, train.blocking, strict=True
        ):
            arc = 2 * section + (here.station != sections[section].first)
            yield from (self._lane(arc), arc, owner, here.departure, there.arrival, self._timing_at(blocking, arc))
            if stations[here.station].junctions:
                for lane, movement, timing in self._crossings(here.station, origin, there.station):
                    yield from (lane, movement, owner, here.departure, here.departure, timing)
            if stations[there.station].junctions:
                for lane, movement, timing in self._crossings(there.station, here.station, None):
                    yield from (lane, movement, owner, there.arrival, there.arrival, timing)
            origin = here.station


def _closed_arc(closure: Closure) -> int:
    assert closure.section is not None and closure.track
    return 2 * closure.section + closure.track - 1


def _track_counts(service: Service) -> list[int]:
    """A station that does not count its tracks needs a lane only to be closed."""
    closed = {closure.station for closure in service.closures}
    stations = service.infrastructure.stations
    used = {number: len(station.platforms) for number, station in stations.items()}
    for call in (call for train in service.trains for call in train.pattern):
        used[call.station] = max(used[call.station], call.track or 0)
    return [
        min(station.tracks or int(number in closed), used[number] + _SPARE_TRACKS)
        for number, station in stations.items()
    ]
