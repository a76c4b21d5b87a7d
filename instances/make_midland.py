"""Writes midland.txt: lines between invented stations, and their network weighted by a gravity model's passengers.

Run `python instances/make_midland.py [FILE]`. The same seed gives the same file.
"""

import itertools
import logging
import math
import random
import sys
import tempfile
from pathlib import Path

import networkx as nx

import pespsat

STATIONS, LINES, SEED = 110, 22, 0


def tracks(rng: random.Random) -> nx.Graph:
    """Stations at random places, joined by a shortest tree and to their two nearest neighbours."""
    places = [(100 * rng.random(), 100 * rng.random()) for _ in range(STATIONS)]
    pairs = nx.Graph()
    pairs.add_weighted_edges_from(
        (a, b, math.dist(places[a], places[b])) for a, b in itertools.combinations(range(STATIONS), 2)
    )
    network = nx.minimum_spanning_tree(pairs)
    for station in range(STATIONS):
        nearest = sorted(pairs[station], key=lambda other: pairs[station][other]["weight"])[:2]
        network.add_weighted_edges_from((station, other, pairs[station][other]["weight"]) for other in nearest)
    return network


def routes(network: nx.Graph, rng: random.Random) -> list[list[int]]:
    """Of some shortest paths, each time the one with most stations that have no line yet."""
    chosen: list[list[int]] = []
    while len(chosen) < LINES:
        served = set(itertools.chain(*chosen))
        ends = ((int(STATIONS * rng.random()), int(STATIONS * rng.random())) for _ in range(200))
        paths = [path for pair in ends if 8 <= len(path := nx.shortest_path(network, *pair, weight="weight")) <= 13]
        chosen.append(max(paths, key=lambda path: len(set(path) - served)))
    return chosen


def midland() -> pespsat.Instance:
    rng = random.Random(SEED)
    network = tracks(rng)
    lines, rows = routes(network, rng), ["line;station;run;run_max;dwell;dwell_max"]
    for number, route in enumerate(lines, 1):
        rows.append(f"L{number};S{route[0]};;;;")
        for before, station in itertools.pairwise(route):
            run = 2 + round(0.6 * network[before][station]["weight"])
            rows.append(f"L{number};S{station};{run};{run + 1};" + (";" if station == route[-1] else "1;4"))
    size = {station: 1 + 20 * rng.random() ** 3 for station in sorted(set(itertools.chain(*lines)))}
    distance = dict(nx.shortest_path_length(network, weight="weight"))
    demand = [
        f"S{a};S{b};{round(40 * size[a] * size[b] / (20 + distance[a][b]))}" for a, b in itertools.permutations(size, 2)
    ]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "Lines.csv").write_text("\n".join(rows))
        Path(folder, "Demand.csv").write_text("\n".join(demand))
        built = pespsat.read(folder)
    used = [item[:5] for item in built.activities if item.weight or item.upper - item.lower < built.period - 1]
    return pespsat.Instance.from_activities(used, built.period)


if __name__ == "__main__":
    logging.basicConfig()
    pespsat.write(midland(), sys.argv[1] if len(sys.argv) > 1 else Path(__file__).with_name("midland.txt"))
