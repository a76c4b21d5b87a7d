"""For forward bases (Masing, Lindner and Ebert, 2023): added arcs, and the cycles along the ends of lines."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import networkx as nx

from pespsat.instance import Activity, Instance
from pespsat.roles import ON_BOARD
from pespsat.structure.cycles import ArcCycle
from pespsat.structure.lines import with_recovered_lines
from pespsat.structure.paths import turn_arcs
from pespsat.values import Id


def with_forward_basis(instance: Instance) -> Instance:
    """With its lines recovered and, if it has no forward basis, free activities of weight 0 after its own."""
    instance = with_recovered_lines(instance)
    if _missing_arcs(instance):
        instance = _with_free_arcs(instance, turn_arcs(instance), "turn")
        instance = _with_free_arcs(instance, _missing_arcs(instance), "link")
    return instance


def _with_free_arcs(instance: Instance, arcs: list[tuple[int, int]], kind: str) -> Instance:
    added = tuple(
        Activity(instance.events[tail].id, instance.events[head].id, 0, instance.period - 1, 0, (kind, number), kind)
        for number, (tail, head) in enumerate(arcs, len(instance.activities))
    )
    return replace(instance, activities=instance.activities + added, plan=None) if added else instance


def _missing_arcs(instance: Instance) -> list[tuple[int, int]]:
    """Arcs that make each 2-edge-connected component strongly connected: a ring through its sources and sinks."""
    arcs = list(zip(instance.arrays.tails.tolist(), instance.arrays.heads.tolist(), strict=True))
    leader = {node: min(part) for part in nx.strongly_connected_components(nx.DiGraph(arcs)) for node in part}
    between = [(leader[tail], leader[head]) for tail, head in arcs if leader[tail] != leader[head]]
    bridges: set[frozenset[int]] = set(map(frozenset, nx.bridges(nx.MultiGraph(between))))
    acyclic = nx.DiGraph([arc for arc in between if frozenset(arc) not in bridges])
    missing: list[tuple[int, int]] = []
    for part in nx.weakly_connected_components(acyclic):
        sinks = [node for node in sorted(part) if not acyclic.out_degree(node)]
        sources = [node for node in sorted(part) if not acyclic.in_degree(node)]
        missing += nx.utils.pairwise(sinks + sources)
    return missing


class _End(NamedTuple):
    """A line's way from a departure, over its terminus, back to the same stop."""

    arcs: list[int]
    arrival: int


def end_cycles(instance: Instance) -> Iterator[ArcCycle]:
    """The cycles of up to three ends at one stop, and those of four on two lines; the fewest transfers first."""
    tails, heads = instance.arrays.tails.tolist(), instance.arrays.heads.tolist()
    onward = {tails[arc]: arc for arc, item in enumerate(instance.activities) if item.role in (*ON_BOARD, "turn")}
    ends = {event: end for event in onward if (end := _end_from(instance, event, onward, heads))}
    links: defaultdict[int, list[int]] = defaultdict(list)
    for arc, item in enumerate(instance.activities):
        if heads[arc] in ends and (item.role == "change" or onward.get(tails[arc]) == arc):
            links[tails[arc]].append(arc)

    def close(first: int, last: int, arcs: list[int], room: int, transfers: int) -> Iterator[ArcCycle]:
        for link in links[ends[last].arrival]:
            left = transfers - (instance.activities[link].role == "change")
            if heads[link] == first and left == 0:
                yield [*arcs, *ends[last].arcs, link]
            elif heads[link] > first and left >= 0 and room > 1:
                yield from close(first, heads[link], [*arcs, *ends[last].arcs, link], room - 1, left)

    for transfers, most_ends in enumerate((2, 3, 4, 3)):
        for first in ends:
            yield from (arcs for arcs in close(first, first, [], most_ends, transfers) if len(set(arcs)) == len(arcs))


def _end_from(instance: Instance, departure: int, onward: dict[int, int], heads: list[int]) -> _End | None:
    stop: Id | None = instance.events[departure].stop
    if stop is None or instance.events[departure].role != "departure":
        return None
    arcs: dict[int, None] = {}
    event = departure
    while event in onward and onward[event] not in arcs:
        arcs[onward[event]] = None
        event = heads[onward[event]]
        if instance.events[event].stop == stop and instance.events[event].role == "arrival":
            return _End(list(arcs), event)
    return None
