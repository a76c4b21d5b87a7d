"""The fewest turns, by an integer program whose transitivity is added only where a solution breaks it.

Only the direction of each track matters to the turns, so there is a variable for each track rather than for each pair
of stations, and transitivity says that no cycle of tracks runs downward all the way round.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import highspy
import networkx as nx
from highspy.highs import highs_linear_expression

from pespsat.diagrams.ordering.turns import StationSequence, station_pair, stations_of, track_loads, triples


def order_by_integer_program(routes: Sequence[StationSequence]) -> list[int]:
    counts = triples(routes)
    if not counts:
        return stations_of(routes)
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("mip_rel_gap", 0.0)
    tracks = {ends: solver.addBinary() for ends in track_loads(routes)}

    def down(first: int, second: int) -> highs_linear_expression:
        return highs_linear_expression(tracks[first, second] if first < second else 1 - tracks[second, first])

    turns = {triple: solver.addBinary(obj=count) for triple, count in counts.items()}
    for (a, b, c), turn in turns.items():
        solver.addConstr(turn >= down(a, b) - down(b, c))
        solver.addConstr(turn >= down(b, c) - down(a, b))
    solver.addConstr(next(iter(tracks.values())) == 1)  # An order and its reverse are as good.

    while True:
        solver.run()
        assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
        values = solver.getSolution().col_value
        downward: nx.DiGraph[int] = nx.empty_graph(stations_of(routes), nx.DiGraph)
        downward.add_edges_from(ends if values[x.index] > 0.5 else ends[::-1] for ends, x in tracks.items())
        if nx.is_directed_acyclic_graph(downward):
            return list(nx.topological_sort(downward))
        for cycle in _short_cycles(downward):
            solver.addConstr(1 <= solver.qsum(down(*leg) for leg in pairwise(cycle)) <= len(cycle) - 2)


def _short_cycles(downward: "nx.DiGraph[int]") -> Iterator[list[int]]:
    """The shortest cycle through each track that is on one; each ends with its first station."""
    seen = set()
    for stations in nx.strongly_connected_components(downward):
        component = nx.DiGraph(downward.subgraph(stations))
        for first, second in component.edges:
            cycle = [first, *nx.shortest_path(component, second, first)]
            if (tracks := frozenset(station_pair(*leg) for leg in pairwise(cycle))) not in seen:
                seen.add(tracks)
                yield cycle
