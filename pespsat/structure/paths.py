"""Paths and cycles of the drives and waits of an instance whose activities have types."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from pespsat.instance import Instance
from pespsat.roles import ON_BOARD
from pespsat.values import Id


@dataclass(frozen=True)
class ActivityPath:
    """By positions in the instance. Activity i leads from event i to event i + 1."""

    events: list[int]
    activities: list[int]

    @property
    def is_closed(self) -> bool:
        return self.events[0] == self.events[-1]


def follow(instance: Instance, activities: Iterable[int]) -> list[ActivityPath]:
    """Split the activities into paths and cycles, each activity once. Where paths split or join, one goes on."""
    tails, heads = instance.arrays.tails.tolist(), instance.arrays.heads.tolist()
    leaving: defaultdict[int, list[int]] = defaultdict(list)
    for activity in activities:
        leaving[tails[activity]].append(activity)
    entered = {heads[activity] for onward in leaving.values() for activity in onward}
    paths = []
    for start in sorted(leaving, key=lambda event: (event in entered, instance.events[event].role == "arrival", event)):
        while leaving[start]:
            path = ActivityPath([start], [])
            while onward := leaving[path.events[-1]]:
                path.activities.append(onward.pop())
                path.events.append(heads[path.activities[-1]])
            paths.append(path)
    return paths


def turn_arcs(instance: Instance) -> list[tuple[int, int]]:
    """The turns that the instance lacks, each from a path's last event to the first of its return, by position."""
    directions: defaultdict[tuple[Id, int | None], list[ActivityPath]] = defaultdict(list)
    for path in follow(instance, (index for index, item in enumerate(instance.activities) if item.role in ON_BOARD)):
        first = instance.events[path.events[0]]
        if first.line is not None and not path.is_closed:
            directions[first.line, first.repetition].append(path)
    present = set(zip(instance.arrays.tails.tolist(), instance.arrays.heads.tolist(), strict=True))
    pairs = [pair for pair in directions.values() if len(pair) == 2]
    turns = [(there.events[-1], back.events[0]) for pair in pairs for there, back in (pair, pair[::-1])]
    return [turn for turn in turns if turn not in present]
