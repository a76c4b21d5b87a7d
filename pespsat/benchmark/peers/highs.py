"""HiGHS, on the cycle model: a spanning forest of least span, and the bounds of Odijk (1996) on each cycle's offset."""

import math
from typing import Any, NamedTuple

import highspy
import networkx as nx
import numpy as np

from pespsat.benchmark.peers.answer import PeerAnswer, matters, objective_weights
from pespsat.errors import InputError
from pespsat.instance import Instance
from pespsat.objectives import VIOLATION_OBJECTIVES
from pespsat.runtime.budget import Budget

_Coefficients = dict[int, int]
"""A coefficient for each column."""


class _SlackArc(NamedTuple):
    """Its slack is the column with its own position."""

    tail: int
    head: int
    modulus: int
    lower: int
    span: int
    weight: float


class _Time(NamedTuple):
    constant: int
    terms: _Coefficients


class _HighsModel:
    def __init__(self) -> None:
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.upper: list[int] = []

    def add_column(self, lower: int, upper: int, cost: float = 0, integer: bool = False) -> int:
        self.highs.addCol(cost, lower, upper, 0, np.zeros(0, np.int32), np.zeros(0))
        if integer:
            self.highs.changeColIntegrality(len(self.upper), highspy.HighsVarType.kInteger)
        self.upper.append(upper)
        return len(self.upper) - 1

    def add_row(self, lower: float, upper: float, terms: _Coefficients) -> None:
        columns, factors = np.array(list(terms), np.int32), np.array(list(terms.values()), np.float64)
        self.highs.addRow(lower, upper, len(terms), columns, factors)


def solve_instance(
    instance: Instance, objective: str, answer: PeerAnswer, budget: Budget, seed: int, workers: int
) -> None:
    if instance.binding:
        raise InputError("highs has no model for rules, station tracks and other constraints; choose cp-sat")
    model, times = _build(instance, objective)

    def keep(values: Any) -> None:
        # Rounding all times alike keeps every whole bound on a difference; the odd threshold avoids halves.
        exact = (constant + sum(sign * values[column] for column, sign in terms.items()) for constant, terms in times)
        answer.solution = [math.floor(time + 0.382) for time in exact]

    highs = model.highs
    options = {"time_limit": budget.remaining, "threads": workers, "random_seed": seed % 2**31, "mip_rel_gap": 0.0}
    for name, value in (options | {"parallel": "on" if workers > 1 else "off"}).items():
        highs.setOptionValue(name, value)
    highs.cbMipImprovingSolution.subscribe(lambda event: keep(list(event.data_out.mip_solution)))
    highs.cbMipInterrupt.subscribe(lambda event: setattr(answer, "lower_bound", event.data_out.mip_dual_bound))
    highs.run()
    status, statuses = highs.getModelStatus(), highspy.HighsModelStatus
    if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible or status == statuses.kModelEmpty:
        keep(list(highs.getSolution().col_value))
    answer.finished = status in (statuses.kOptimal, statuses.kInfeasible, statuses.kModelEmpty)


def _build(instance: Instance, objective: str) -> tuple[_HighsModel, list[_Time]]:
    arrays = instance.arrays
    columns = (arrays.tails, arrays.heads, arrays.moduli, arrays.lower % arrays.moduli, arrays.spans)
    arcs = list(map(_SlackArc, *(column.tolist() for column in columns), objective_weights(instance, objective)))
    arcs = [arc for arc in arcs if matters(objective, arc.weight, arc.span == arc.modulus - 1)]
    soft = objective in VIOLATION_OBJECTIVES
    model = _HighsModel()
    for arc in arcs:
        model.add_column(0, arc.modulus - 1 if soft else arc.span, 0 if soft else arc.weight)
    for index, arc in enumerate(arcs if soft else ()):
        violated = model.add_column(0, 1, arc.weight, integer=True)
        model.add_row(-math.inf, arc.span, {index: 1, violated: arc.span + 1 - arc.modulus})
    periods = arrays.periods.tolist()
    forest = _spanning_forest(arcs, periods)
    times = _times_along(forest, arcs, periods, model)
    in_forest = set(nx.get_edge_attributes(forest, "index").values())
    for index, arc in enumerate(arcs):
        if index not in in_forest:
            _close_cycle(model, index, arc, times)
    return model, times


def _spanning_forest(arcs: list[_SlackArc], periods: list[int]) -> "nx.Graph[int]":
    """An arc needs no offset if shifting the two trees that it joins, by whole periods, can take the offset up."""
    forest: nx.Graph[int] = nx.empty_graph(len(periods))
    trees = nx.utils.UnionFind(range(len(periods)))
    repeat = list(periods)
    for index, arc in sorted(enumerate(arcs), key=lambda item: (-item[1].modulus, item[1].span, -item[1].weight)):
        one, other = trees[arc.tail], trees[arc.head]
        if one != other and math.gcd(repeat[one], repeat[other]) == arc.modulus:
            trees.union(one, other)
            repeat[trees[one]] = math.lcm(repeat[one], repeat[other])
            forest.add_edge(arc.tail, arc.head, index=index)
    return forest


def _times_along(forest: "nx.Graph[int]", arcs: list[_SlackArc], periods: list[int], model: _HighsModel) -> list[_Time]:
    times = [_Time(0, {})] * len(periods)
    network = nx.Graph([arc[:2] for arc in arcs])
    anchors = {min(component) for component in nx.connected_components(network)}
    for tree in nx.connected_components(forest):
        root = min(tree)
        if root in network and root not in anchors:
            times[root] = _Time(0, {model.add_column(0, math.lcm(*(periods[event] for event in tree)) - 1): 1})
        for parent, child in nx.bfs_edges(forest, root):
            index = forest.edges[parent, child]["index"]
            sign = 1 if arcs[index].head == child else -1
            constant, terms = times[parent]
            times[child] = _Time(constant + sign * arcs[index].lower, terms | {index: sign})
    return times


def _close_cycle(model: _HighsModel, index: int, arc: _SlackArc, times: list[_Time]) -> None:
    """Adds `time[tail] + lower + slack - time[head] = modulus * offset`."""
    tail, head = times[arc.tail], times[arc.head]
    terms = {column: sign for column, sign in tail.terms.items() if column not in head.terms} | {index: 1}
    terms |= {column: -sign for column, sign in head.terms.items() if column not in tail.terms}
    constant = tail.constant + arc.lower - head.constant
    least = constant - sum(model.upper[column] for column, sign in terms.items() if sign < 0)
    greatest = constant + sum(model.upper[column] for column, sign in terms.items() if sign > 0)
    lowest = -(-least // arc.modulus)
    offset = model.add_column(lowest, max(lowest, greatest // arc.modulus), integer=True)
    model.add_row(-constant, -constant, terms | {offset: -arc.modulus})
