"""Which stations of a feed are neighbours, and so which ones an express passes. A feed does not say."""

import math
from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

import networkx as nx

from pespsat.planning.gtfs.files.feed import Feed
from pespsat.planning.gtfs.files.stations import metres_between
from pespsat.slots.feeds.trips import Visit

# A run without a stop follows shorter runs if those are together at most so many times as long.
_DETOUR = 1.4
_WINDING_DETOUR = 3
"""On a winding line, where the shorter runs also take at most `_DETOUR` times as much time."""
_DETOUR_IN_TIME = 2
"""Without coordinates. A train that stops everywhere may take twice as long."""


class GuessedMap:
    """A greedy spanner of the runs between two stops: shortest first, each is a section unless others make it up."""

    def __init__(self, feed: Feed, trips: Iterable[Sequence[Visit]]) -> None:
        seconds: dict[tuple[str, str], float] = {}
        for here, there in (pair for visits in trips for pair in pairwise(visits)):
            ends = (there.station, here.station)
            ends = ends if ends in seconds else (here.station, there.station)
            seconds[ends] = min(max(1, there.arrival - here.departure), seconds.get(ends, math.inf))
        self._stations = feed.stations
        self.has_places = all(feed.stations[end].latitude is not None for ends in seconds for end in ends)
        lengths = {ends: self.metres(ends) if self.has_places else time for ends, time in seconds.items()}
        self.graph: nx.Graph[str] = nx.Graph()
        self.graph.add_nodes_from(end for ends in seconds for end in ends)
        for ends in sorted(lengths, key=lengths.__getitem__):
            if not self._is_made_up(ends, lengths[ends], seconds[ends]):
                self.graph.add_edge(*ends, weight=lengths[ends], seconds=seconds[ends])
        self.sections = [ends for ends in seconds if self.graph.has_edge(*ends)]
        """In the order of the trips."""
        self._paths: dict[tuple[str, str], list[str]] = {}

    def metres(self, stations: Iterable[str]) -> float:
        """In straight lines from each to the next."""
        return sum(metres_between(self._stations[one], self._stations[other]) for one, other in pairwise(stations))

    def path(self, origin: str, goal: str) -> list[str]:
        """Just the two where the map does not link them."""
        if (origin, goal) not in self._paths:
            try:
                is_direct = self.graph.has_edge(origin, goal)
                path = [origin, goal] if is_direct else nx.bidirectional_dijkstra(self.graph, origin, goal)[1]
            except (nx.NetworkXNoPath, nx.NodeNotFound):
                path = [origin, goal]
            self._paths[origin, goal] = path
        return self._paths[origin, goal]

    def passes(self, here: Visit, there: Visit) -> list[Visit]:
        if len(path := self.path(here.station, there.station)) == 2:
            return []
        times = passing_times(here, there, [self.graph.edges[ends]["seconds"] for ends in pairwise(path)])
        return [Visit(station, time, time) for station, time in zip(path[1:-1], times, strict=True)]

    def _is_made_up(self, ends: tuple[str, str], length: float, seconds: float) -> bool:
        most = length * (_WINDING_DETOUR if self.has_places else _DETOUR_IN_TIME)
        try:
            around, path = nx.single_source_dijkstra(self.graph, *ends, cutoff=most)
        except nx.NetworkXNoPath:
            return False
        is_as_quick = nx.path_weight(self.graph, path, "seconds") <= _DETOUR * seconds
        return not self.has_places or around <= _DETOUR * length or is_as_quick


def passing_times(here: Visit, there: Visit, shares: Sequence[float]) -> list[float]:
    """At the stations between, if the sections from one to the next take these shares of the time."""
    *reached, whole = accumulate(shares)
    return [here.departure + (there.arrival - here.departure) * part / whole for part in reached]
