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
from pespsat.instance import Id, Ints
from pespsat.planning.plan import LinePlan
from pespsat.planning.trains import Draft
from pespsat.slots.reading import Network
from pespsat.traffic import Slot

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
    """Its sweep takes draws for the plan's places, period by period, and then for those of the slots."""

    sweep: Sweep
    owners: Ints
    """By node, the position of its slot; -1 for the plan's trains."""
    means: Floats
    """Of the slots' places, in minutes."""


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

    def traffic(self, slots: Sequence[Slot], share: float, late_start: float) -> Traffic:
        """A slot loses `share` of each least running time, and starts `late_start` minutes late, both on average."""
        railway, units = self._railway, self._railway.units_per_minute
        passages = defaultdict(list, {track: list(own) for track, own in self._passages.items()})
        stays = {station: list(own) for station, own in self._stays.items()}
        rows: list[ArcRow] = []
        owners, node_places, means = [-1] * self.size, self._node_places.tolist(), list[float]()
        for number, slot in enumerate(slots):
            timings = railway.timings[slot.request.type or next(iter(railway.timings))]
            ends = []
            for call in slot.calls:
                first, stands = len(owners), call.departure > call.arrival
                owners += [number] * (1 + stands)
                ends.append((first, first + stands))
                rows += [(first, first + 1, 0, call.departure - call.arrival, Kind.WAIT, -1)] * stands
                if railway.stations[call.station].tracks:
                    stays.setdefault(call.station, []).append([Stay(*ends[-1], call.arrival, call.departure)])
            node_places += [self._places + len(means)] + [-1] * (len(owners) - len(node_places) - 1)
            means.append(late_start)
            for at, (track, (here, there)) in enumerate(zip(slot.tracks, pairwise(slot.calls), strict=True)):
                run, headway, approach, starting, stopping = timings[track][here.station != railway.tracks[track].first]
                run += starting * (at == 0 or here.departure > here.arrival)
                run += stopping * (at + 1 == len(slot.tracks) or there.departure > there.arrival)
                tail, head = ends[at][1], ends[at + 1][0]
                rows.append((tail, head, run, there.arrival - here.departure, Kind.DRIVE, self._places + len(means)))
                means.append(share * run / units)
                passages[track].append(
                    _Passage(here.departure, there.arrival, tail, head, here.station, headway, approach)
                )
        for track in {track for slot in slots for track in slot.tracks}:
            rows += self._on_track(sorted(passages[track]), railway.tracks[track].single)
        for station, groups in stays.items():
            found = successions(groups, railway.stations[station].tracks or 0, railway.clearance, _NEVER)
            rows += (row for row in found if row[3] < _NEVER // 2)
        tails, heads, minimum, duration, kinds, places = map(
            np.concatenate, zip(self._arcs, Arcs.of(rows), strict=True)
        )
        graph = _Graph(tails, heads, duration, np.zeros_like(tails), kinds, (duration - minimum) / units)
        return Traffic(Sweep(graph, self._max_wait, places, np.array(node_places)), np.array(owners), np.array(means))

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
