"""The greedy heuristic: direct the tracks route by route, the busiest first, and never close a cycle."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

import networkx as nx

from pespsat.diagrams.ordering.turns import StationPair, StationSequence, station_pair, track_loads


def greedy_order(routes: Sequence[StationSequence]) -> list[int]:
    loads = track_loads(routes)
    downward: nx.DiGraph[int] = nx.DiGraph()
    distinct = dict.fromkeys(min(tuple(route), tuple(route)[::-1]) for route in routes)
    for route in sorted(distinct, key=lambda route: -sum(loads[station_pair(*leg)] for leg in pairwise(route))):
        agreement = sum(downward.has_edge(a, b) - downward.has_edge(b, a) for a, b in pairwise(route))
        _insert(downward, route if agreement >= 0 else route[::-1], loads)
    return list(nx.topological_sort(downward))


def _insert(downward: "nx.DiGraph[int]", route: StationSequence, loads: Counter[StationPair]) -> None:
    """Add the route in stretches that touch the graph at their ends only."""
    stretch = [route[0]]
    for index, station in enumerate(route[1:], 2):
        if station in stretch:
            _insert_stretch(downward, stretch, loads)
            stretch = stretch[-1:]
        stretch.append(station)
        if station in downward or index == len(route):
            _insert_stretch(downward, stretch, loads)
            stretch = [station]
    downward.add_nodes_from(route)


def _insert_stretch(downward: "nx.DiGraph[int]", stretch: list[int], loads: Counter[StationPair]) -> None:
    legs = [(a, b) for a, b in pairwise(stretch) if not downward.has_edge(b, a)]
    first, last = stretch[0], stretch[-1]
    if legs and first in downward and last in downward and nx.has_path(downward, last, first):
        lightest = min(range(len(legs)), key=lambda index: loads[station_pair(*legs[index])])
        legs[lightest] = legs[lightest][::-1]
    downward.add_edges_from(legs)
