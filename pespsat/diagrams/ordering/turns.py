"""Routes, the turns that an order of their stations gives them, and the contraction of chains."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import pairwise

StationSequence = Sequence[int]
"""The stations that a train visits, numbered from 0; none follows itself."""
Triple = tuple[int, int, int]
StationPair = tuple[int, int]


def station_pair(first: int, second: int) -> StationPair:
    return (first, second) if first < second else (second, first)


def track_loads(routes: Sequence[StationSequence]) -> Counter[StationPair]:
    """The location graph: how often each pair of stations is travelled, in either direction."""
    return Counter(station_pair(*leg) for route in routes for leg in pairwise(route))


def stations_of(routes: Sequence[StationSequence]) -> list[int]:
    return list(dict.fromkeys(station for route in routes for station in route))


def triples(routes: Sequence[StationSequence]) -> Counter[Triple]:
    """Three stations in a row. Reversals are left out: they turn in every order."""
    in_a_row = (triple for route in routes for triple in zip(route, route[1:], route[2:], strict=False))
    return Counter((min(a, c), b, max(a, c)) for a, b, c in in_a_row if a != c)


def count_turns(routes: Sequence[StationSequence], order: Sequence[int]) -> int:
    level = {station: index for index, station in enumerate(order)}
    return sum(count for (a, b, c), count in triples(routes).items() if (level[a] < level[b]) != (level[b] < level[c]))


class ChainContraction:
    """Takes out each station that all its trains cross between the same two others; the fewest turns stay the same."""

    def __init__(self, routes: Sequence[StationSequence]) -> None:
        neighbours: defaultdict[int, set[int]] = defaultdict(set)
        for first, second in track_loads(routes):
            neighbours[first].add(second)
            neighbours[second].add(first)
        kept = {end for route in routes for end in (route[0], route[-1])}
        kept |= {b for route in routes for a, b, c in zip(route, route[1:], route[2:], strict=False) if a == c}
        self._removed: dict[int, StationPair] = {}
        for station, around in neighbours.items():
            if station in kept or len(around) != 2:
                continue
            first, second = around
            if second not in neighbours[first]:  # Else a train round the triangle would become a reversal.
                self._removed[station] = first, second
                neighbours[first] ^= {station, second}
                neighbours[second] ^= {station, first}
        self.routes = [[station for station in route if station not in self._removed] for route in routes]

    def restore(self, order: Sequence[int]) -> list[int]:
        restored = list(order)
        for station, ends in reversed(self._removed.items()):
            restored.insert(max(map(restored.index, ends)), station)
        return restored
