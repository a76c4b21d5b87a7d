"""How many slots each track could take by itself, and the narrowest cut through those numbers."""

from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice, pairwise, repeat
from typing import NamedTuple

import networkx as nx

from pespsat.infrastructure import Infrastructure, Section, Timing
from pespsat.railway.separations import Blocking, headway, separations
from pespsat.railway.service import Passage

Direction = tuple[int, int]
"""Of a track: the station where a train enters it, and the one where it leaves."""
Timings = Mapping[Hashable, tuple[Timing, Timing]]
Passages = Mapping[Hashable, list[Passage]]
MAX_SLOTS = 20_000


class Journey:
    """From one station to another, for trains that leave from `first` to `last`."""

    def __init__(
        self, infrastructure: Infrastructure, timings: Timings, ends: Direction, first: int, last: int
    ) -> None:
        self._infrastructure, self.ends, self.first, self.last = infrastructure, ends, first, last
        origin, destination = ends
        self._graph: nx.DiGraph[int] = nx.DiGraph()
        for number, (one, other, *_) in infrastructure.sections.items():
            for (start, end), timing in zip(((one, other), (other, one)), timings[number], strict=True):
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

    def rooms(self, passages: Passages, arrive_by: int) -> dict[Direction, int]:
        """For each track that the trains can reach, in each direction."""
        return {
            (start, end): sum(map(len, self._exits((start, end), None, passages, arrive_by)))
            for start, end in self._graph.edges
            if start in self._from_origin
        }

    def room_in_a_row(self, passages: Passages, arrive_by: int) -> int | None:
        """Of the tracks that every route takes, if there are any: the k-th train reaches one only after the last.

        None too where they take more than could ever be asked for.
        """
        bridges = set[object](nx.bridges(self._graph.to_undirected(as_view=True)))
        at, exits = self.ends[0], None
        for start, end in (
            ends for ends in pairwise(self.quickest_route()) if ends in bridges or ends[::-1] in bridges
        ):
            between = int(self._from_origin[start] - self._from_origin[at])
            ready = None if exits is None else [time + between for time in exits]
            times = chain.from_iterable(self._exits((start, end), ready, passages, arrive_by))
            at, exits = end, list(islice(times, MAX_SLOTS + 1))
        return None if exits is None or len(exits) > MAX_SLOTS else len(exits)

    def _exits(
        self, direction: Direction, ready: list[int] | None, passages: Passages, arrive_by: int
    ) -> Iterator[range]:
        """Equal trains keep their order, so it is best for each to go as early as it can, once it is `ready`.

        Without `ready`, any number of trains wait from the start.
        """
        (start, end), edge = direction, self._graph.edges[direction]
        timing: Timing = edge["timing"]
        section, slot = (
            self._infrastructure.sections[edge["track"]],
            _SlotMove(start, Blocking(timing.headway, timing.approach)),
        )
        obstacles = list(_obstacles(self._infrastructure, section, slot, passages.get(edge["track"], ())))
        by_entry, by_exit = (sorted(obstacles, key=lambda item: -item.ahead[side]) for side in (0, 1))
        entry, leaving = (self.first + int(self._from_origin[station]) for station in direction)
        last_exit = arrive_by - int(self._to_destination[end])
        last_entry = self.last if start == self.ends[0] and len(self._graph[start]) == 1 else last_exit
        gap = headway(section, slot.blocking, slot.blocking)
        for time in repeat(self.first) if ready is None else ready:
            behind: tuple[int, int] | None = (time, time)
            while behind:
                entry = max(entry, behind[0])
                leaving = max(leaving, behind[1], entry + timing.run)
                if by_entry and entry > by_entry[-1].ahead[0]:
                    behind = by_entry.pop().behind
                else:
                    behind = by_exit.pop().behind if by_exit and leaving > by_exit[-1].ahead[1] else None
            if entry > last_entry or leaving > last_exit:
                return
            count = 1
            if ready is None:  # As many follow at once as fit before the next obstacle.
                latest_entry = min([last_entry, *(obstacle.ahead[0] for obstacle in by_entry[-1:])])
                latest_exit = min([last_exit, *(obstacle.ahead[1] for obstacle in by_exit[-1:])])
                count += min(latest_entry - entry, latest_exit - leaving) // gap
            yield range(leaving, leaving + count * gap, gap)
            entry, leaving = entry + count * gap, leaving + count * gap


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


class _SlotMove(NamedTuple):
    origin: int
    blocking: Blocking


def _obstacles(
    infrastructure: Infrastructure, section: Section, slot: _SlotMove, passages: Iterable[Passage]
) -> Iterator[_Obstacle]:
    """A crossing is one separation, which bounds both ends of the slot's passage."""
    for other in passages:
        ahead = [other.times[rule.behind] - rule.least for rule in separations(infrastructure, section, slot, other)]
        behind = [other.times[rule.ahead] + rule.least for rule in separations(infrastructure, section, other, slot)]
        if ahead:
            yield _Obstacle((ahead[0], ahead[-1]), (behind[0], behind[-1]))
