"""The runs of trains through an instance whose activities have types."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from pespsat.instance import Instance
from pespsat.roles import ON_BOARD
from pespsat.values import Id


@dataclass(frozen=True)
class Train:
    """One direction of one line, by positions in the instance. Activity i leads from event i to event i + 1."""

    events: list[int]
    activities: list[int]

    @property
    def is_ring(self) -> bool:
        return self.events[0] == self.events[-1]


def trains(instance: Instance) -> list[Train]:
    return follow(instance, (index for index, item in enumerate(instance.activities) if item.role in ON_BOARD))


def follow(instance: Instance, activities: Iterable[int]) -> list[Train]:
    """Split the activities into paths and rings, each activity once. Where trains split or join, one goes on."""
    tails, heads = instance.arrays.tails.tolist(), instance.arrays.heads.tolist()
    leaving: defaultdict[int, list[int]] = defaultdict(list)
    for activity in activities:
        leaving[tails[activity]].append(activity)
    entered = {heads[activity] for onward in leaving.values() for activity in onward}
    found = []
    for start in sorted(leaving, key=lambda event: (event in entered, instance.events[event].role == "arrival", event)):
        while leaving[start]:
            train = Train([start], [])
            while onward := leaving[train.events[-1]]:
                train.activities.append(onward.pop())
                train.events.append(heads[train.activities[-1]])
            found.append(train)
    return found


def turn_arcs(instance: Instance) -> list[tuple[int, int]]:
    """The turns that the instance lacks, each from a train's last event to the first of its return, by position."""
    directions: defaultdict[tuple[Id, int | None], list[Train]] = defaultdict(list)
    for train in trains(instance):
        first = instance.events[train.events[0]]
        if first.line is not None and not train.is_ring:
            directions[first.line, first.repetition].append(train)
    present = set(zip(instance.arrays.tails.tolist(), instance.arrays.heads.tolist(), strict=True))
    pairs = [pair for pair in directions.values() if len(pair) == 2]
    turns = [(there.events[-1], back.events[0]) for pair in pairs for there, back in (pair, pair[::-1])]
    return [turn for turn in turns if turn not in present]
