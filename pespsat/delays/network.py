"""The arcs along which delay can pass under one timetable."""

from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pespsat.delays.nodes import Flags, Floats, Nodes
from pespsat.errors import InputError
from pespsat.instance import Ints
from pespsat.structure.naming import Names


class Kind(IntEnum):
    """Where two arcs ask for the same delay, the earlier kind counts as its cause."""

    DRIVE = 0
    WAIT = 1
    TURN = 2
    COUPLE = 3
    CROSSING = 4
    HEADWAY = 5
    STATION = 6
    CONNECTION = 7
    CHANGE = 8


class Arcs(NamedTuple):
    tails: Ints
    heads: Ints
    minimum: Ints
    duration: Ints
    kinds: Ints
    activities: Ints

    @classmethod
    def of(cls, rows: list[tuple[int, int, int, int, int, int]]) -> "Arcs":
        return cls(*np.array(rows, np.int64).reshape(-1, 6).T)

    def where(self, kept: Flags) -> "Arcs":
        return Arcs(*(column[kept] for column in self))


@dataclass(frozen=True, eq=False)
class DelayNetwork:
    """Copy n of an arc's tail is joined to copy n + `crossings` of its head. Times are in the instance's units."""

    nodes: Nodes
    times: Ints
    tails: Ints
    heads: Ints
    minimum: Ints
    duration: Ints
    """As planned."""
    kinds: Ints
    activities: Ints
    """The position of the activity that the arc stems from, or -1."""

    @cached_property
    def crossings(self) -> Ints:
        return (self.times[self.tails] + self.duration) // self.nodes.instance.period

    @cached_property
    def buffers(self) -> Floats:
        """In minutes."""
        return (self.duration - self.minimum) / self.nodes.units

    @cached_property
    def is_transfer(self) -> Flags:
        return self.kinds >= Kind.CONNECTION

    def holding(self, max_wait: float) -> Ints:
        """The arcs that can make their head late."""
        return np.flatnonzero(~self.is_transfer | (max_wait > 0))

    def leaders(self, arcs: Ints) -> Ints:
        """For each node the first that the arcs tie it to by a circuit without duration, as coupled trains are."""
        leaders = np.arange(len(self.nodes))
        instant = arcs[self.duration[arcs] == 0]
        while len(instant) > len(inner := instant[np.isin(self.tails[instant], self.heads[instant])]):
            instant = inner
        if not len(instant):
            return leaders
        import networkx as nx

        graph = nx.DiGraph(zip(self.tails[instant].tolist(), self.heads[instant].tolist(), strict=True))
        for group in nx.strongly_connected_components(graph):
            leaders[list(group)] = min(group)
        within = instant[leaders[self.tails[instant]] == leaders[self.heads[instant]]]
        for arc in within[self.kinds[within] <= Kind.TURN]:
            instance = self.nodes.instance
            where = Names(instance).activity(instance.activities[self.activities[arc]])
            raise InputError(
                f"{where} lies on a circuit that takes no time, so it waits for itself; give it a duration"
            )
        return leaders
