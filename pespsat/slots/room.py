"""How many slots each track could take by itself, and the narrowest cut through those numbers."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, pairwise, product, repeat
from typing import Any, NamedTuple

import networkx as nx

from pespsat.infrastructure import Infrastructure, Section
from pespsat.railway.claims import kinds_for, usable_tracks
from pespsat.railway.separations import NEVER, Blocking, Spacing, slot_blocking, spacing
from pespsat.railway.service import Passage
from pespsat.traffic import Closure

Direction = tuple[int, int]
"""Of a track: the station where a train enters it, and the one where it leaves."""
Passages = Mapping[Hashable, list[Passage]]
Times = tuple[int, int]
"""A train's entry into a track, and its exit."""
MAX_SLOTS = 20_000


class Journey:
    """From one station to another, for trains that leave from `first` to `last`.

    With several `types`, it is that of a train which is nowhere worse than any of them, and so can stand in for each.
    """

    def __init__(
        self,
        infrastructure: Infrastructure,
        types: Sequence[str],
        ends: Direction,
        first: int,
        last: int,
        closures: Sequence[Closure] = (),
    ) -> None:
        self._closures = closures
        self._infrastructure, self._types, self.ends, self.first, self.last = infrastructure, types, ends, first, last
        origin, destination = ends
        runs: dict[Direction, dict[int, int]] = defaultdict(dict)
        for number, (one, other, *_) in infrastructure.sections.items():
            for side, (start, end) in enumerate(((one, other), (other, one))):
                runs[start, end][number] = min(
                    timing.run + timing.starting * (start == origin) + timing.stopping * (end == destination)
                    for timing in (infrastructure.timings[name][number][side] for name in types)
                )
        self._graph: nx.DiGraph[int] = nx.DiGraph()
        for direction, by_way in runs.items():
            self._graph.add_edge(*direction, weight=min(by_way.values()), runs=by_way)
        self._from_origin = nx.single_source_dijkstra_path_length(self._graph, origin)
        self._to_destination = nx.single_source_dijkstra_path_length(self._graph.reverse(copy=False), destination)
        self.quickest_route = self._route() if self.is_linked else []
        """Empty if the stations' tracks admit slots on no route."""

    @property
    def is_linked(self) -> bool:
        return self.ends[1] in self._from_origin

    @property
    def arrive_by(self) -> int:
        """When the last train would, undisturbed. Without this, any number could queue before a bottleneck."""
        return self.last + int(nx.path_weight(self._graph, self.quickest_route, "weight"))

    def rooms(self, passages: Passages, arrive_by: int) -> dict[Direction, int]:
        """For the ways between each two stations that the trains can reach, in each direction."""
        return {
            direction: sum(self._lane(direction, way, passages, arrive_by).room() for way in ways)
            for direction, ways in self._reachable()
        }

    def rooms_with(self, back: "Journey", passages: Passages, arrive_by: int, back_by: int) -> dict[Direction, int]:
        """As `rooms`, for its trains and those of the journey `back` together, of which some run each way."""
        rooms, bridges = {}, self._bridges()
        for (start, end), ways in self._reachable():
            rooms[start, end] = 0
            for way in ways:
                lanes = (
                    self._lane((start, end), way, passages, arrive_by),
                    back._lane((end, start), way, passages, back_by),
                )
                if self._infrastructure.sections[way].single or self._has_one_track(way, max(arrive_by, back_by)):
                    is_only_way = (start, end) in bridges
                    rooms[start, end] += _shared_room(lanes, self._infrastructure.crossing_time, is_only_way)
                else:
                    rooms[start, end] += sum(lane.room() for lane in lanes)
        return rooms

    def room_in_a_row(self, passages: Passages, arrive_by: int) -> int | None:
        """Of the tracks that every route takes, if there are any: the k-th train reaches one only after the last.

        None too where they take more than could ever be asked for.
        """
        at, exits = self.ends[0], None
        for start, end in self._bridges():
            between = int(self._from_origin[start] - self._from_origin[at])
            ready = None if exits is None else [time + between for time in exits]
            (way,) = self._graph.edges[start, end]["runs"]
            times = chain.from_iterable(self._lane((start, end), way, passages, arrive_by).exits(ready))
            at, exits = end, list(islice(times, MAX_SLOTS + 1))
        return None if exits is None or len(exits) > MAX_SLOTS else len(exits)

    def _has_one_track(self, way: int, until: int) -> bool:
        """Whether one of its two is closed for all the time in which the trains run."""
        return any(it.section == way and it.start <= self.first and it.end >= until for it in self._closures)

    def _reachable(self) -> Iterator[tuple[Direction, Iterable[int]]]:
        return ((ends, self._graph.edges[ends]["runs"]) for ends in self._graph.edges if ends[0] in self._from_origin)

    def _bridges(self) -> list[Direction]:
        """The tracks that every route takes, in their order."""
        bridges = set[object](nx.bridges(self._graph.to_undirected(as_view=True)))
        on_route = (ends for ends in pairwise(self.quickest_route) if ends in bridges or ends[::-1] in bridges)
        return [ends for ends in on_route if len(self._graph.edges[ends]["runs"]) == 1]

    def _route(self) -> list[int]:
        """A station with named tracks may have none for some pairs of neighbours, so the search is then over tracks."""
        stations, graph, (origin, destination) = self._infrastructure.stations, self._graph, self.ends
        if not any(station.platforms for station in stations.values()):
            return list(nx.dijkstra_path(graph, origin, destination))
        moves: nx.DiGraph[Any] = nx.DiGraph()
        moves.add_nodes_from([(None, origin), (destination, None)])
        for station in graph:
            befores, afters = ([None] if station == end else list(graph[station]) for end in self.ends)
            for before, after in (pair for pair in product(befores, afters) if pair[0] != pair[1]):
                here = stations[station]
                if not here.platforms or usable_tracks(here, before, after, [None], kinds_for(has_passengers=False)):
                    run = 0 if after is None else graph.edges[station, after]["weight"]
                    moves.add_edge((before, station), (station, after), weight=run)
        try:
            return [station for _, station in nx.dijkstra_path(moves, (None, origin), (destination, None))[:-1]]
        except nx.NetworkXNoPath:
            return []

    def _lane(self, direction: Direction, way: int, passages: Passages, arrive_by: int) -> "_Lane":
        (start, end), infrastructure = direction, self._infrastructure
        section = infrastructure.sections[way]
        slots = [slot_blocking(infrastructure.timings[name][way][start != section.first], name) for name in self._types]
        obstacles = list(_obstacles(section, start, slots, passages.get(way, ()), infrastructure.crossing_time))
        obstacles += _closed_times(way, direction, self._closures)
        if not section.single:
            obstacles += _diverted(section, way, start, passages, self._closures, infrastructure.crossing_time)
        last_exit = arrive_by - int(self._to_destination[end])
        return _Lane(
            self._graph.edges[direction]["runs"][way],
            _least_spacing(section, slots, slots, start),
            (self.first + int(self._from_origin[start]), self.first + int(self._from_origin[end])),
            (self.last if start == self.ends[0] and len(self._graph[start]) == 1 else last_exit, last_exit),
            obstacles,
        )


def narrowest_cut(rooms: Mapping[Direction, int], ends: Direction, order: Sequence[Direction]) -> list[Direction]:
    """Every route crosses one of these tracks. Of cuts with equal room, one with tracks early in `order`."""
    rank = {direction: number for number, direction in enumerate(order)}
    scale = (len(rank) + 1) * len(rooms) + 1
    graph: nx.DiGraph[int] = nx.DiGraph()
    for direction, room in rooms.items():
        graph.add_edge(*direction, capacity=room * scale + 1 + rank.get(direction, len(rank)))
    _, (near, _) = nx.minimum_cut(graph, *ends)
    return [(start, end) for start, end in rooms if start in near and end not in near]


class _Obstacle(NamedTuple):
    """A slot is ahead of it at both ends of the track, or behind it at both."""

    ahead: Times
    """The latest."""
    behind: Times
    """The earliest."""


class _Lane:
    """One direction of a track. Equal trains keep their order, so it is best for each to go as early as it can.

    It is asked for ever later trains, and forgets the obstacles that they have passed.
    """

    def __init__(self, run: int, least: Spacing, first: Times, last: Times, obstacles: list[_Obstacle]) -> None:
        self._run, self._least, self.first, self._last, self._obstacles = run, least, first, last, obstacles
        self._by_entry, self._by_exit = (sorted(obstacles, key=lambda item: -item.ahead[side]) for side in (0, 1))
        self._passed = first

    def anew(self) -> "_Lane":
        return _Lane(self._run, self._least, self.first, self._last, self._obstacles)

    def earliest(self, times: Times) -> Times | None:
        """The first passage from these times on; None if it would be too late."""
        (entry, leaving), by_entry, by_exit = self._passed, self._by_entry, self._by_exit
        behind: Times | None = times
        while behind:
            entry = max(entry, behind[0])
            leaving = max(leaving, behind[1], entry + self._run)
            if by_entry and entry > by_entry[-1].ahead[0]:
                behind = by_entry.pop().behind
            else:
                behind = by_exit.pop().behind if by_exit and leaving > by_exit[-1].ahead[1] else None
        self._passed = entry, leaving
        return self._passed if entry <= self._last[0] and leaving <= self._last[1] else None

    def following(self, times: Times) -> Times:
        entry, leaving = _behind(times, self._least)
        return entry, max(leaving, entry + self._run)

    def room(self) -> int:
        return sum(map(len, self.exits(None)))

    def exits(self, ready: list[int] | None) -> Iterator[range]:
        """Of the trains that are `ready` at these times. Without, any number of trains wait from the start."""
        free = self.first
        for time in repeat(free[0]) if ready is None else ready:
            if (times := self.earliest((max(time, free[0]), free[1]))) is None:
                return
            (entry, leaving), free = times, self.following(times)
            gap, count = free[1] - leaving, 1
            if ready is None and free[0] - entry == gap:  # As many follow at once as fit before the next obstacle.
                latest_entry = min([self._last[0], *(obstacle.ahead[0] for obstacle in self._by_entry[-1:])])
                latest_exit = min([self._last[1], *(obstacle.ahead[1] for obstacle in self._by_exit[-1:])])
                count += min(latest_entry - entry, latest_exit - leaving) // gap
                free = entry + count * gap, leaving + count * gap
            yield range(leaving, leaving + count * gap, gap)


def _shared_room(lanes: tuple[_Lane, _Lane], crossing_time: int, needs_both: bool) -> int:
    """At most so many trains take a single track; with `needs_both`, if some run in each direction.

    For each number of trains, this keeps the earliest times of the last one: by its direction, and by whether an
    opposite train came before it.
    """
    states = {(side, has_changed): lanes[side].anew() for side in (0, 1) for has_changed in (False, True)}
    free, room = {(side, False): lanes[side].first for side in (0, 1)}, 0
    for count in range(1, MAX_SLOTS + 1):
        offers: dict[tuple[int, bool], list[Times]] = defaultdict(list)
        for (side, has_changed), start in free.items():
            if times := states[side, has_changed].earliest(start):
                room = count if has_changed or not needs_both else room
                offers[side, has_changed].append(lanes[side].following(times))
                offers[1 - side, True].append((times[1] + crossing_time, times[1] + crossing_time))
        if not offers:
            return room
        free = {state: (min(some)[0], min(times[1] for times in some)) for state, some in offers.items()}
    return sum(lane.room() for lane in lanes)


def _behind(times: Times, least: Spacing) -> Times:
    entry, leaving = times[0] + least.entry, times[1] + least.exit
    return entry if least.cleared is None else max(entry, times[1] + least.cleared), leaving


def _least_spacing(section: Section, ahead: Sequence[Blocking], behind: Sequence[Blocking], origin: int) -> Spacing:
    """What any of the one keeps to any of the other."""
    entries, exits, cleared = zip(*(spacing(section, *pair, origin) for pair in product(ahead, behind)), strict=True)
    return Spacing(min(entries), min(exits), None if None in cleared else min(cleared))


def _obstacles(
    section: Section, origin: int, slots: Sequence[Blocking], passages: Iterable[Passage], crossing_time: int
) -> Iterator[_Obstacle]:
    spacings: dict[Blocking, tuple[Spacing, Spacing]] = {}
    for other in passages:
        if other.origin == origin:
            if (train := other.blocking) not in spacings:
                spacings[train] = (
                    _least_spacing(section, slots, [train], origin),
                    _least_spacing(section, [train], slots, origin),
                )
            before, after = spacings[train]
            leaving = other.exit - before.exit
            if before.cleared is not None:
                leaving = min(leaving, other.entry - before.cleared)
            yield _Obstacle((other.entry - before.entry, leaving), _behind(other.times, after))
        elif section.single:
            latest, earliest = other.entry - crossing_time, other.exit + crossing_time
            yield _Obstacle((latest, latest), (earliest, earliest))


def _closed_times(way: int, direction: Direction, closures: Sequence[Closure]) -> Iterator[_Obstacle]:
    """Those of the whole section, and of the whole stations at its ends."""
    for start, end, closed_way, station, track, _ in closures:
        if track is None and closed_way == way:
            yield _Obstacle((start, start), (end, end))
        elif track is None and station == direction[0]:
            yield _Obstacle((start, NEVER), (end, end))
        elif track is None and station == direction[1]:
            yield _Obstacle((NEVER, start), (-NEVER, end))


def _diverted(
    section: Section, way: int, origin: int, passages: Passages, closures: Sequence[Closure], crossing_time: int
) -> Iterator[_Obstacle]:
    """The opposite trains of a double track, where they or the slots must leave their own track for the other."""
    own_track = 1 if origin == section.first else 2
    for closure in (closure for closure in closures if closure.section == way and closure.track):
        for other in (other for other in passages.get(way, ()) if other.origin != origin):
            latest, earliest = other.entry - crossing_time, other.exit + crossing_time
            if closure.track == own_track:
                latest, earliest = max(latest, closure.start), min(earliest, closure.end)
            elif other.exit <= closure.start or other.entry >= closure.end:
                continue
            yield _Obstacle((latest, latest), (earliest, earliest))
