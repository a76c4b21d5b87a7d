"""Corridors: sequences of stations along the tracks, either the busiest or one between given stations."""

import heapq
import math
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import combinations, pairwise

import networkx as nx

from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.diagrams.drawn_service import DrawnService
from pespsat.diagrams.ordering.turns import StationPair, StationSequence, station_pair, track_loads, triples
from pespsat.errors import InputError
from pespsat.railway.trains import Train

_MOST_STATIONS = 40
_MOST_MINUTES = 210


def running_times(trains: Sequence[Train]) -> dict[StationPair, float]:
    """The mean for each pair of stations that trains link directly."""
    totals: Counter[StationPair] = Counter()
    for train in trains:
        for start, end in pairwise(train.calls):
            totals[station_pair(start.station, end.station)] += end.arrival - start.departure
    return {ends: totals[ends] / load for ends, load in track_loads([train.stations for train in trains]).items()}


def corridor_through(service: DrawnPeriod, trains: Sequence[Train], stations: Sequence[int]) -> list[int]:
    """The way of the stopping trains from each station to the next."""
    graph: nx.Graph[int] = nx.empty_graph(stations)
    # Squaring makes two short legs cheaper than the express leg that skips the station between them.
    graph.add_weighted_edges_from((*ends, (1 + time) ** 2) for ends, time in running_times(trains).items())
    rows = [stations[0]]
    for first, second in pairwise(stations):
        try:
            rows += nx.shortest_path(graph, first, second, weight="weight")[1:]
        except nx.NetworkXNoPath:
            names = f"{service.station_names[first]} and {service.station_names[second]}"
            raise InputError(f"no trains of the chosen lines link {names}; choose other stations or lines") from None
    if len(rows) < 2:
        raise InputError("a corridor needs two different stations; give them as FROM,TO or FROM,VIA,...,TO")
    return rows


class BusiestCorridors:
    """Yields corridors until each track is on one: each time that with the most train runs not yet shown."""

    def __init__(self, service: DrawnService, trains: Sequence[Train]) -> None:
        self._trains = trains
        clock = service.clock
        self._longest = _MOST_MINUTES * (clock.units_per_minute if clock.is_in_minutes else clock.period // 60)
        self._times = running_times(trains)
        self._tracks = nx.Graph(list(self._times))
        self._run_through = triples([train.stations for train in trains])
        self._unseen: Counter[StationPair] = Counter()
        for train in trains:
            for leg in pairwise(train.stations):
                self._unseen[station_pair(*leg)] += clock.period // service.period_of(train)

    def __iter__(self) -> Iterator[list[int]]:
        ways: dict[tuple[int, ...], Train] = {}
        for train in self._trains:
            ways.setdefault(tuple(min(train.stations, train.stations[::-1])), train)
        stretches = dict.fromkeys(stretch for train in ways.values() for stretch in self._stretches(train))
        # Scores only fall, so one that is out of date need not be renewed until it leads.
        queue = [(-math.inf, index, stretch) for index, stretch in enumerate(stretches)]
        while self._unseen:
            bound, index, stretch = heapq.heappop(queue)
            if (score := -sum(self._unseen[ends] for ends in self._newly_shown(stretch))) > bound:
                heapq.heappush(queue, (score, index, stretch))
                continue
            rows = self._extended(self._extended(self._trimmed(stretch)[::-1])[::-1])
            for ends in self._newly_shown(rows):
                del self._unseen[ends]
            yield rows

    def _stretches(self, train: Train) -> Iterator[tuple[int, ...]]:
        """From each station, as far as is short enough to read and takes no track twice."""
        route, arrivals = train.stations, [call.arrival for call in train.calls]
        for first, call in enumerate(train.calls):
            end = max(first + 2, min(first + _MOST_STATIONS, bisect(arrivals, call.departure + self._longest)))
            tracks = [station_pair(*leg) for leg in pairwise(route[first:end])]
            end = next((first + 1 + leg for leg, ends in enumerate(tracks) if ends in tracks[:leg]), end)
            yield tuple(route[first:end])
            if end >= len(route):
                return

    def _newly_shown(self, stations: StationSequence) -> list[StationPair]:
        return [ends for ends in combinations(sorted(set(stations)), 2) if ends in self._unseen]

    def _trimmed(self, stretch: StationSequence) -> list[int]:
        needed = {station for ends in self._newly_shown(stretch) for station in ends}
        rows = [row for row, station in enumerate(stretch) if station in needed]
        return list(stretch[rows[0] : rows[-1] + 1])

    def _extended(self, rows: list[int]) -> list[int]:
        """Where lines are short and overlap, the corridor goes on as other trains do, or as the only track does."""
        while len(rows) < _MOST_STATIONS and rows[0] != rows[-1]:
            before, end = rows[-2:]
            time_left = self._longest - sum(self._times[station_pair(*leg)] for leg in pairwise(rows))
            onward = {
                station: self._unseen[station_pair(end, station)]
                for station in self._tracks[end]
                if station not in rows
                and self._times[station_pair(end, station)] <= time_left
                and (
                    len(self._tracks[end]) == 2
                    or (min(before, station), end, max(before, station)) in self._run_through
                )
            }
            if not any(onward.values()):
                break
            rows.append(max(onward, key=onward.__getitem__))
        return rows
