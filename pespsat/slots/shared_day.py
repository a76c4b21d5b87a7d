"""A day on which a plan's trains and some slots pass delay to each other."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pespsat.delays.model import Model
from pespsat.delays.network import ArcRow, Arcs, Kind
from pespsat.delays.nodes import Floats
from pespsat.delays.propagation import Propagation
from pespsat.delays.stations import Stay, stays_by_station, successions
from pespsat.delays.sweep import Sweep
from pespsat.plan import LinePlan
from pespsat.planning.draft import Draft
from pespsat.slots.reading import Network
from pespsat.traffic import Railway, Slot, Timing
from pespsat.values import Id, Ints

_NEVER = 2**40
"""As a period, longer than any day."""


class _Passage(NamedTuple):
    """A train on a track, with the nodes at which it enters and leaves."""

    entry: int
    exit: int
    first: int
    last: int
    origin: int
    headway: int
    approach: int


class _Graph(NamedTuple):
    tails: Ints
    heads: Ints
    duration: Ints
    crossings: Ints
    kinds: Ints
    buffers: Floats


class Traffic(NamedTuple):
    """Its sweep takes draws for the plan's places, period by period, and then for each slot's start and runs."""

    sweep: Sweep
    harming: Ints
    """Arcs into the plan's trains that a slot has brought about."""
    culprits: Ints
    """For each of them, the position of that slot."""


class _Extension:
    """What the slots add, one after another."""

    def __init__(self, railway: Railway, nodes: int, places: int) -> None:
        self._railway, self._places = railway, places
        self.owners = [-1] * nodes
        """By node, the position of its slot."""
        self.starts: dict[int, int] = {}
        """The place of each slot's first node."""
        self.rows: list[ArcRow] = []
        self.passages: dict[int, list[_Passage]] = defaultdict(list)
        self.stays: dict[int, list[Stay]] = defaultdict(list)

    def add(self, number: int, slot: Slot) -> None:
        self.starts[len(self.owners)] = self._places
        stays = []
        for station, arrival, departure, _ in slot.calls:
            first, stands = len(self.owners), departure > arrival
            self.owners += [number] * (1 + stands)
            self.rows += [(first, first + 1, 0, departure - arrival, Kind.WAIT, -1)] * stands
            stays.append(Stay(first, first + stands, arrival, departure))
            if self._railway.stations[station].tracks:
                self.stays[station].append(stays[-1])
        legs = zip(slot.tracks, slot.calls, pairwise(stays), least_timings(self._railway, slot), strict=False)
        for place, (track, call, (here, there), timing) in enumerate(legs, self._places + 1):
            self.rows.append((here.last, there.first, timing.run, there.start - here.end, Kind.DRIVE, place))
            ends = here.end, there.start, here.last, there.first
            self.passages[track].append(_Passage(*ends, call.station, timing.headway, timing.approach))
        self._places += len(slot.calls)


def least_timings(railway: Railway, slot: Slot) -> Iterator[Timing]:
    """By leg. `run` includes starting and stopping where the slot stands."""
    timings = railway.timings[slot.request.type or next(iter(railway.timings))]
    stands = [True, *(call.departure > call.arrival for call in slot.calls[1:-1]), True]
    for track, call, (starts, stops) in zip(slot.tracks, slot.calls, pairwise(stands), strict=False):
        timing = timings[track][call.station != railway.tracks[track].first]
        yield timing._replace(run=timing.run + timing.starting * starts + timing.stopping * stops)


class SharedDay:
    """Times are in the railway's unit. Its first `size` nodes are the plan's, period by period."""

    def __init__(self, model: Model, plan: LinePlan, network: Network, first_period: int) -> None:
        self._railway, nodes = network.railway, model.nodes
        scale = network.railway.units_per_minute // plan.units_per_minute
        timetable: dict[Id, int] = {event.id: 0 for event in model.instance.events}
        stations, legs = {}, {}
        for train, fixed in zip(Draft(plan).trains, network.trains, strict=True):
            ends = zip(train.departures, train.arrivals, pairwise(fixed.calls), fixed.legs, strict=True)
            for departure, arrival, (here, there), leg in ends:
                for event, time, call in ((departure, here.departure, here), (arrival, there.arrival, there)):
                    timetable[event], stations[nodes.positions[event]] = time // scale % plan.period, call.station
                legs[nodes.positions[departure]] = leg
        periodic = Propagation(model, model.network(timetable))
        graph, count = periodic.network, len(nodes)
        self.size = model.periods * count
        self.times = (graph.times * scale + network.period * (first_period + np.arange(model.periods))[:, None]).ravel()
        self.is_arrival = np.tile(nodes.is_arrival, model.periods)

        # Who waits for whose station track depends on the slots.
        kept = periodic.holding[graph.kinds[periodic.holding] != Kind.STATION]
        periods, arcs = np.nonzero(np.arange(model.periods)[:, None] + graph.crossings[kept] < model.periods)
        arcs, places = kept[arcs], len(model.places.nodes)
        tails, heads = (
            periods * count + graph.tails[arcs],
            (periods + graph.crossings[arcs]) * count + graph.heads[arcs],
        )
        rows = np.where(periodic.arc_places[arcs] < 0, -1, periods * places + periodic.arc_places[arcs])
        # The last column holds the places here.
        self._arcs = Arcs(
            tails, heads, scale * graph.minimum[arcs], scale * graph.duration[arcs], graph.kinds[arcs], rows
        )
        shifted = periodic.node_places + places * np.arange(model.periods)[:, None]
        self._node_places = np.where(periodic.node_places < 0, -1, shifted).ravel()
        self._places, self._max_wait = model.periods * places, model.max_wait

        self._passages: dict[int, list[_Passage]] = defaultdict(list)
        times, drives = self.times.tolist(), self._arcs.where(self._arcs.kinds == Kind.DRIVE)
        for tail, head in zip(drives.tails.tolist(), drives.heads.tolist(), strict=True):
            track, *gaps = legs[tail % count]
            self._passages[track].append(_Passage(times[tail], times[head], tail, head, stations[tail % count], *gaps))
        turns = (graph.kinds == Kind.TURN) | (graph.kinds == Kind.WAIT)
        by_station = stays_by_station(nodes, graph.times, graph.tails[turns], graph.heads[turns], graph.duration[turns])
        self._stays = {
            stations[groups[0][0].first]: list(self._rolled_out(groups, count, plan.period)) for _, groups in by_station
        }

    def _rolled_out(self, groups: list[list[Stay]], count: int, period: int) -> Iterator[list[Stay]]:
        """Those that lie wholly within the day."""
        for group in groups:
            for shift in range(self.size // count):
                ends = [
                    ((shift + own.start // period) * count + own.first, (shift + own.end // period) * count + own.last)
                    for own in group
                ]
                if all(first >= 0 and last < self.size for first, last in ends):
                    yield [Stay(first, last, int(self.times[first]), int(self.times[last])) for first, last in ends]

    def traffic(self, slots: Sequence[Slot]) -> Traffic:
        railway, added = self._railway, _Extension(self._railway, self.size, self._places)
        for number, slot in enumerate(slots):
            added.add(number, slot)
        rows, owners, harming = added.rows, added.owners, []
        for track, passages in added.passages.items():
            rows += self._on_track(sorted(self._passages[track] + passages), railway.tracks[track].single)
        for station in self._stays.keys() | added.stays.keys():
            guests = added.stays[station]
            groups = [*self._stays.get(station, ()), *([stay] for stay in guests)]
            for row in successions(groups, railway.stations[station].tracks or 0, railway.clearance, _NEVER):
                if row[3] > _NEVER // 2:
                    continue
                if max(row[:2]) < self.size:  # But for the slots that are there, another track would be free.
                    left, comes = self.times[row[0]], self.times[row[1]]
                    harming += [
                        (len(rows), owners[own.first]) for own in guests if own.start <= comes and own.end >= left
                    ]
                rows.append(row)
        harming += [(at, owners[tail]) for at, (tail, head, *_) in enumerate(rows) if head < self.size <= tail]
        arcs, culprits = np.array(harming, np.int64).reshape(-1, 2).T
        tails, heads, minimum, duration, kinds, places = map(
            np.concatenate, zip(self._arcs, Arcs.of(rows), strict=True)
        )
        node_places = np.append(self._node_places, np.full(len(owners) - self.size, -1))
        node_places[list(added.starts)] = list(added.starts.values())
        graph = _Graph(tails, heads, duration, 0 * tails, kinds, (duration - minimum) / railway.units_per_minute)
        return Traffic(Sweep(graph, self._max_wait, places, node_places), arcs + len(self._arcs.tails), culprits)

    def _on_track(self, passages: list[_Passage], single: bool) -> Iterator[ArcRow]:
        """Between neighbours in time. The plan's trains have their arcs to each other already."""
        lanes = defaultdict(list)
        for passage in passages:
            lanes[single or passage.origin].append(passage)
        for ahead, behind in (pair for lane in lanes.values() for pair in pairwise(lane)):
            if max(ahead.first, behind.first) < self.size:
                continue
            if ahead.origin == behind.origin:
                least = ahead.headway + behind.approach
                yield ahead.first, behind.first, least, behind.entry - ahead.entry, Kind.HEADWAY, -1
                yield ahead.last, behind.last, least, behind.exit - ahead.exit, Kind.HEADWAY, -1
            else:
                yield (
                    ahead.last,
                    behind.first,
                    self._railway.crossing_time,
                    behind.entry - ahead.exit,
                    Kind.CROSSING,
                    -1,
                )
