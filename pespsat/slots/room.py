"""How many slots each track could take by itself, and the narrowest cut through those numbers."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, repeat
from typing import NamedTuple

import networkx as nx

from pespsat.traffic import Railway, Timing

Direction = tuple[int, int]
"""Of a track: the station where a train enters it, and the one where it leaves."""
Timings = Sequence[tuple[Timing, Timing]]


class Passage(NamedTuple):
    """A fixed train on a track."""

    entry: int
    exit: int
    origin: int
    train: int
    headway: int
    approach: int


def passages_by_track(railway: Railway) -> defaultdict[int, list[Passage]]:
    """In the order of their entries."""
    found: defaultdict[int, list[Passage]] = defaultdict(list)
    for number, train in enumerate(railway.trains):
        for start, end, leg in zip(train.calls, train.calls[1:], train.legs, strict=False):
            found[leg.track].append(Passage(start.departure, end.arrival, start.station, number, *leg[1:]))
    for passages in found.values():
        passages.sort()
    return found


class Journey:
    """From one station to another, for trains that leave from `first` to `last`."""

    def __init__(self, railway: Railway, timings: Timings, ends: Direction, first: int, last: int) -> None:
        self.railway, self.ends, self.first, self.last = railway, ends, first, last
        origin, destination = ends
        self._graph: nx.DiGraph[int] = nx.DiGraph()
        for number, (track, both) in enumerate(zip(railway.tracks, timings, strict=True)):
            for (start, end), timing in zip((track[:2], track[1::-1]), both, strict=True):
                time = timing.run + timing.starting * (start == origin) + timing.stopping * (end == destination)
                self._graph.add_edge(start, end, weight=time, track=number, timing=timing)
        self._from_origin = nx.single_source_dijkstra_path_length(self._graph, origin)
        self._to_destination = nx.single_source_dijkstra_path_length(self._graph.reverse(copy=False), destination)

    @property
    def is_possible(self) -> bool:
        return self.ends[1] in self._from_origin

    @property
    def arrive_by(self) -> int:
        """When the last train would, undisturbed. Without this, any number could queue before a bottleneck."""
        return self.last + int(self._from_origin[self.ends[1]])

    def quickest_route(self) -> list[int]:
        return list(nx.dijkstra_path(self._graph, *self.ends))

    def rooms(self, passages: Mapping[int, list[Passage]], arrive_by: int) -> dict[Direction, int]:
        """For each track that the trains can reach, in each direction."""
        return {
            (start, end): len(self._exits((start, end), repeat(self.first), passages, arrive_by))
            for start, end in self._graph.edges
            if start in self._from_origin
        }

    def room_in_a_row(self, passages: Mapping[int, list[Passage]], arrive_by: int) -> int | None:
        """Of the tracks that every route takes, if there are any: the k-th train reaches one only after the last."""
        bridges = set[object](nx.bridges(self._graph.to_undirected(as_view=True)))
        at, exits = self.ends[0], None
        for start, end in (
            ends for ends in pairwise(self.quickest_route()) if ends in bridges or ends[::-1] in bridges
        ):
            between = int(self._from_origin[start] - self._from_origin[at])
            ready = repeat(self.first) if exits is None else [time + between for time in exits]
            at, exits = end, self._exits((start, end), ready, passages, arrive_by)
        return None if exits is None else len(exits)

    def _exits(
        self, direction: Direction, ready: Iterable[int], passages: Mapping[int, list[Passage]], arrive_by: int
    ) -> list[int]:
        """Equal trains keep their order, so it is best for each to go as early as it can, once it is `ready`."""
        (start, end), edge = direction, self._graph.edges[direction]
        timing: Timing = edge["timing"]
        obstacles = list(_obstacles(self.railway, edge["track"], start, timing, passages))
        by_entry, by_exit = (sorted(obstacles, key=lambda item: -item.ahead[side]) for side in (0, 1))
        entry, leaving = (self.first + int(self._from_origin[station]) for station in direction)
        last_exit = arrive_by - int(self._to_destination[end])
        last_entry = self.last if start == self.ends[0] and len(self._graph[start]) == 1 else last_exit
        exits, gap = [], timing.headway + timing.approach
        for time in ready:
            behind: tuple[int, int] | None = (time, time)
            while behind:
                entry = max(entry, behind[0])
                leaving = max(leaving, behind[1], entry + timing.run)
                if by_entry and entry > by_entry[-1].ahead[0]:
                    behind = by_entry.pop().behind
                else:
                    behind = by_exit.pop().behind if by_exit and leaving > by_exit[-1].ahead[1] else None
            if entry > last_entry or leaving > last_exit:
                break
            exits.append(leaving)
            entry, leaving = entry + gap, leaving + gap
        return exits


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

    ahead: tuple[int, int]
    """The latest entry and exit."""
    behind: tuple[int, int]
    """The earliest."""


def _obstacles(
    railway: Railway, track: int, start: int, timing: Timing, passages: Mapping[int, list[Passage]]
) -> Iterator[_Obstacle]:
    for other in passages.get(track, ()):
        if other.origin == start:
            before, after = timing.headway + other.approach, other.headway + timing.approach
            yield _Obstacle((other.entry - before, other.exit - before), (other.entry + after, other.exit + after))
        elif railway.tracks[track].single:
            ahead, behind = other.entry - railway.crossing_time, other.exit + railway.crossing_time
            yield _Obstacle((ahead, ahead), (behind, behind))
