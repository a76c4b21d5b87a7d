"""Lays a feed's trips onto a railway's sections."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import networkx as nx

from pespsat.infrastructure import Infrastructure, Key, Section
from pespsat.planning.gtfs.files.records import Course
from pespsat.slots.feeds.guessed_map import GuessedMap, passing_times
from pespsat.slots.feeds.trips import FeedTrips, Visit

_OTHER_LINE = 1.5
"""A trip takes another line if its way between two stations is so many times as long as the feed's shortest."""
_LONG_WAY_ROUND = 2.5
"""It does too if the railway's own way is so many times as long as the trip's."""
_USUAL_SPEED = 100


class Stand(NamedTuple):
    """As a `Visit`, at a station of the railway."""

    station: Key
    arrival: float
    departure: float
    came_by: Key | None
    """The section; None where the train comes onto the railway."""


class Laid(NamedTuple):
    pieces: list[list[Stand]]
    """One for each time that the trip is on the railway."""
    outside: list[str]
    """The feed's stations that it visits before, between and after those."""
    gaps: list[tuple[Key, Key]]
    """The stations between which it leaves the railway and comes back."""


class Laying:
    """`stations` has the railway's station for each of the feed's that it knows. Trips take a section's first way."""

    def __init__(
        self, trips: FeedTrips, guessed: GuessedMap, infrastructure: Infrastructure, stations: Mapping[str, Key]
    ) -> None:
        self._trips, self._guessed, self._stations = trips, guessed, stations
        self._in_feed = {key: station for station, key in stations.items()}
        self._graph: nx.Graph[Key] = nx.Graph()
        for key, section in infrastructure.sections.items():
            if not self._graph.has_edge(section.first, section.second):
                self._graph.add_edge(section.first, section.second, section=key, weight=self._minutes(section))
        self._laid: dict[Course, Laid] = {}
        self._paths: dict[tuple[Key, Key], list[Key]] = {}
        self.halts: set[str] = set()
        """The feed's stations that the trips so far visit between two of the railway's, and so lie on its sections."""

    def of(self, course: Course) -> Laid:
        if course not in self._laid:
            self._laid[course] = self._lay(self._with_passes(self._trips.visits(course)))
        return self._laid[course]

    def passages(self, course: Course) -> dict[Key, list[tuple[Stand, Stand]]]:
        """By section."""
        passages = defaultdict(list)
        for here, there in (pair for piece in self.of(course).pieces for pair in pairwise(piece)):
            passages[there.came_by].append((here, there))
        return passages

    def _minutes(self, section: Section) -> float:
        """Roughly. They choose an express's route, and share its time among the sections."""
        if section.slot_run:
            return float(section.slot_run)
        if section.km:
            return float(60 * section.km / (section.speed or _USUAL_SPEED))
        ends = [self._in_feed.get(end, "") for end in (section.first, section.second)]
        graph, path = self._guessed.graph, self._guessed.path(*ends)
        return float(nx.path_weight(graph, path, "seconds")) / 60 if nx.is_path(graph, path) else 1

    def _with_passes(self, visits: Sequence[Visit]) -> list[Visit]:
        """An express may come onto the railway without a stop. Between two of its stations, the railway knows best."""
        fuller = [visits[0]]
        for here, there in pairwise(visits):
            if here.station not in self._stations or there.station not in self._stations:
                fuller += self._guessed.passes(here, there)
            fuller.append(there)
        return fuller

    def _lay(self, visits: Sequence[Visit]) -> Laid:
        laid, last = Laid([], [], []), None
        for position, visit in enumerate(visits):
            if visit.station not in self._stations:
                continue
            stand = Stand(self._stations[visit.station], visit.arrival, visit.departure, None)
            between = [own.station for own in visits[0 if last is None else last + 1 : position]]
            if last is not None and (onward := self._onward(visits[last : position + 1])):
                laid.pieces[-1].extend(onward)
                self.halts.update(between)
            else:
                laid.gaps.extend((piece[-1].station, stand.station) for piece in laid.pieces[-1:])
                laid.pieces.append([stand])
                laid.outside.extend(between)
            last = position
        laid.outside.extend(visit.station for visit in visits[0 if last is None else last + 1 :])
        return laid

    def _onward(self, visits: Sequence[Visit]) -> list[Stand]:
        """After the first of the visits and up to the last; none if the trip takes a line that the railway lacks."""
        here, there = visits[0], visits[-1]
        path = self._path(self._stations[here.station], self._stations[there.station])
        if len(path) < 2 or self._takes_another_line([visit.station for visit in visits], path):
            return []
        edges = [self._graph.edges[ends] for ends in pairwise(path)]
        times = [(time, time) for time in passing_times(here, there, [edge["weight"] for edge in edges])]
        return [
            Stand(station, *both, edge["section"])
            for station, both, edge in zip(path[1:], [*times, (there.arrival, there.departure)], edges, strict=True)
        ]

    def _path(self, origin: Key, goal: Key) -> list[Key]:
        if self._graph.has_edge(origin, goal):
            return [origin, goal]
        if (origin, goal) not in self._paths:
            try:
                self._paths[origin, goal] = nx.bidirectional_dijkstra(self._graph, origin, goal)[1]
            except nx.NetworkXNoPath:
                self._paths[origin, goal] = []
        return self._paths[origin, goal]

    def _takes_another_line(self, visited: list[str], path: list[Key]) -> bool:
        guessed = self._guessed
        if not guessed.has_places:
            return False
        shortest = guessed.metres(guessed.path(visited[0], visited[-1]))
        inner = (self._in_feed[station] for station in path[1:-1] if station in self._in_feed)
        own, by_railway = guessed.metres(visited), guessed.metres([visited[0], *inner, visited[-1]])
        return own > _OTHER_LINE * max(shortest, by_railway) or by_railway > _LONG_WAY_ROUND * max(shortest, own)
