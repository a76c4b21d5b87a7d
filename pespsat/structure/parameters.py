"""Components, diameter and vertex cover number of an undirected graph, given as lists of neighbours."""

import math
from collections.abc import Sequence

import numpy as np

from pespsat.runtime.budget import Budget
from pespsat.structure.widths import Bounds
from pespsat.values import Ints

Neighbours = Sequence[Sequence[int]]


def distances_from(neighbours: Neighbours, source: int) -> dict[int, int]:
    distance = {source: 0}
    reached = [source]
    for vertex in reached:
        for other in neighbours[vertex]:
            if other not in distance:
                distance[other] = distance[vertex] + 1
                reached.append(other)
    return distance


def components(neighbours: Neighbours) -> list[list[int]]:
    found: list[list[int]] = []
    seen: set[int] = set()
    for vertex in range(len(neighbours)):
        if vertex not in seen:
            found.append(list(distances_from(neighbours, vertex)))
            seen.update(found[-1])
    return found


def count_components(num_vertices: int, tails: Ints, heads: Ints) -> int:
    """Far quicker than listing them: all at once, each root joins a lesser one that an edge leads to."""
    roots = np.arange(num_vertices)
    while not np.array_equal(one := roots[tails], other := roots[heads]):
        np.minimum.at(roots, np.maximum(one, other), np.minimum(one, other))
        while not np.array_equal(roots, higher := roots[roots]):
            roots = higher
    return int((roots == np.arange(num_vertices)).sum())


def diameter(neighbours: Neighbours, budget: Budget) -> int | None:
    """The greatest of any component, or None if time runs out.

    Each search bounds the eccentricity of all vertices, so a few searches usually settle it.
    """
    longest = 0
    for members in components(neighbours):
        at_least, at_most = np.zeros(len(members)), np.full(len(members), len(members) - 1)
        from_centre = False
        while at_most.max() > longest:
            if budget.expired:
                return None
            source = np.where(at_least < at_most, at_least, np.inf).argmin() if from_centre else at_most.argmax()
            distance = distances_from(neighbours, members[source])
            away = np.array([distance[member] for member in members])
            eccentricity = int(away.max())
            longest = max(longest, eccentricity)
            at_least = np.maximum(at_least, np.maximum(away, eccentricity - away))
            at_most = np.minimum(at_most, eccentricity + away)
            from_centre = not from_centre
    return longest


def vertex_cover(neighbours: Neighbours, budget: Budget) -> Bounds:
    """By the integer program, as far as the budget allows."""
    import highspy

    size = len(neighbours)
    ends = [end for vertex in range(size) for other in neighbours[vertex] if vertex < other for end in (vertex, other)]
    if not ends:
        return Bounds(0, 0)
    rows = len(ends) // 2
    solver = highspy.Highs()
    for option, value in (("output_flag", False), ("mip_rel_gap", 0.0), ("time_limit", budget.remaining)):
        solver.setOptionValue(option, value)
    solver.addVariables(size, lb=0, ub=1, obj=1, type=highspy.HighsVarType.kInteger)
    starts, columns = np.arange(0, len(ends), 2, dtype=np.int32), np.array(ends, dtype=np.int32)
    solver.addRows(rows, np.ones(rows), np.full(rows, np.inf), len(ends), starts, columns, np.ones(len(ends)))
    solver.run()
    info = solver.getInfo()
    solved = info.primal_solution_status == highspy.SolutionStatus.kSolutionStatusFeasible
    lower = math.ceil(max(1.0, info.mip_dual_bound) - 1e-4)
    return Bounds(lower, round(info.objective_function_value) if solved else size - 1)
