"""Exact reductions of a network of cost tables: the least cost stays the same, and the times can be restored.

- Loops become a constant, parallel edges merge, and edges that cost nothing vanish.
- An event that lies a fixed time from a neighbour is contracted into it.
- An event with two neighbours becomes an edge between them.
- An event goes if some time is free whatever its neighbours do, as it always is with one neighbour.
"""

from collections import deque
from collections.abc import Container, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from pespsat.encodings.differences import FORBIDDEN, Table, best_difference
from pespsat.runtime.budget import Budget, OutOfTimeError
from pespsat.values import Ints

Origin = int | tuple["Origin", "Origin"]
"""The position of an activity, or the two origins that an edge was made from."""

_ROUNDING = 1e-9


class Edge(NamedTuple):
    tail: int
    head: int
    table: Table
    origin: Origin

    def reversed(self) -> "Edge":
        return Edge(self.head, self.tail, self.table.reversed(), self.origin)


def activities_in(origins: Iterable[Origin]) -> list[int]:
    found, seen, stack = set(), set(), list(origins)
    while stack:
        origin = stack.pop()
        if isinstance(origin, int):
            found.add(origin)
        elif id(origin) not in seen:
            seen.add(id(origin))
            stack.extend(origin)
    return sorted(found)


class Reduction:
    """What is left of a network once no rule applies, but to the events `kept`.

    Raises OutOfTimeError when the budget ends.
    """

    def __init__(self, edges: Iterable[Edge], budget: Budget, kept: Container[int] = ()) -> None:
        self.constant = 0
        """The cost that every timetable has on top of that of the edges left."""
        self.clash: Origin | None = None
        """If the rules alone prove that there is no timetable, the origin of the contradiction."""
        self._around: dict[int, dict[int, Edge]] = {}
        self._removed: list[tuple[int, list[Edge]]] = []
        for edge in edges:
            self._add(edge)
            if budget.expired:
                raise OutOfTimeError
        self._remove_events(budget, kept)
        left = () if self.clash is not None else self._around.items()
        self.edges = [edge for event, around in left for edge in around.values() if edge.tail == event]

    def restore(self, times: Ints, target: Ints | None = None) -> Ints:
        """Give the removed events their best times, from those of the events left. Ties go the way of `target`."""
        time = times.tolist()
        wish = time.copy() if target is None else target.tolist()
        for event, edges in reversed(self._removed):
            if edges:
                # Follow the neighbour that binds most, so that a line which must move moves as a whole.
                anchor = max(edges, key=lambda edge: edge.table.costly_share).tail
                tables = [edge.table.shifted(time[edge.tail]) for edge in edges]
                time[event] = best_difference(tables, wish[event] + time[anchor] - wish[anchor])
        return np.array(time, dtype=np.int64)

    def _add(self, edge: Edge) -> None:
        tail, head, table, origin = edge
        if tail == head:
            self._charge(0 if table.free & 1 else int(table.costs[0]), origin)
            return
        at_tail, at_head = self._around.setdefault(tail, {}), self._around.setdefault(head, {})
        if (parallel := at_tail.pop(head, None)) is not None:
            del at_head[tail]
            table = table.beside(parallel.table if parallel.tail == tail else parallel.table.reversed())
            origin = (origin, parallel.origin)
        least, table = table.split_least()
        self._charge(least, origin)
        if least < FORBIDDEN and table.costly_share:
            at_tail[head] = at_head[tail] = Edge(tail, head, table, origin)

    def _charge(self, cost: int, origin: Origin) -> None:
        if cost < FORBIDDEN:
            self.constant += cost
        elif self.clash is None:
            self.clash = origin

    def _remove_events(self, budget: Budget, kept: Container[int]) -> None:
        waiting = deque(sorted(self._around))
        queued = set(waiting)
        while waiting and self.clash is None:
            if budget.expired:
                raise OutOfTimeError
            event = waiting.popleft()
            queued.remove(event)
            neighbours = list(self._around[event])
            if event not in kept and self._try_removing(event):
                waiting.extend(neighbour for neighbour in neighbours if neighbour not in queued)
                queued.update(neighbours)

    def _try_removing(self, event: int) -> bool:
        around = self._around[event]
        if sum(edge.table.costly_share for edge in around.values()) < 1 - _ROUNDING:
            self._removed.append((event, list(self._detach(event))))
            return True
        anchor = next(iter(around)) if len(around) == 2 else self._fixed_neighbour(event)
        if anchor is None:
            return False
        inward = list(self._detach(event))
        first = next(edge for edge in inward if edge.tail == anchor)
        for edge in inward:
            if edge is not first:
                self._add(Edge(anchor, edge.tail, first.table.then(edge.table.reversed()), (first.origin, edge.origin)))
        self._removed.append((event, inward if len(inward) == 2 else [first]))
        return True

    def _fixed_neighbour(self, event: int) -> int | None:
        """A neighbour whose time settles all that matters of this event's."""
        around = self._around[event]
        for neighbour, (_, _, table, _) in around.items():
            if table.is_fixed and all(table.modulus % edge.table.modulus == 0 for edge in around.values()):
                return neighbour
        return None

    def _detach(self, event: int) -> Iterator[Edge]:
        """Remove the event, and yield its edges, turned towards it."""
        for neighbour, edge in self._around.pop(event).items():
            del self._around[neighbour][event]
            yield edge if edge.head == event else edge.reversed()
