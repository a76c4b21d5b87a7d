"""The occurrences of an instance's events within one period."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pespsat.clock import Clock
from pespsat.constraints import Windows
from pespsat.errors import TooLargeError
from pespsat.instance import Instance
from pespsat.railway.names import CallName, names_by_event
from pespsat.timetable import Timetable
from pespsat.values import Id, Ints

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

MAX_EVENTS = 2_000_000
"""In all periods of a day."""


def require_room(events: int) -> None:
    if events > MAX_EVENTS:
        raise TooLargeError(f"a day has {events:,} events, past the limit of {MAX_EVENTS:,}; take fewer periods")


def spread_out(counts: Ints) -> tuple[Ints, Ints]:
    """Each position as often as it counts, and beside it 0, 1, 2, ..."""
    owners = np.repeat(np.arange(len(counts)), counts)
    return owners, np.arange(len(owners)) - (np.cumsum(counts) - counts)[owners]


def without_repeats(values: Ints) -> list[Ints]:
    """The positions, in groups that have no value twice; NumPy updates a repeated index only once."""
    order = np.argsort(values, kind="stable")
    ranks = spread_out(np.unique(values, return_counts=True)[1])[1]
    return np.split(order[np.argsort(ranks, kind="stable")], np.cumsum(np.bincount(ranks))[:-1])


class Nodes:
    """A node is one occurrence. Unless events have periods of their own, it has the position of its event."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.units = Clock.of(instance).units_per_minute
        """In a minute."""
        self.positions: dict[Id, int] = {event.id: position for position, event in enumerate(instance.events)}
        self.counts = instance.period // instance.arrays.periods
        require_room(int(self.counts.sum()))
        self.firsts = np.cumsum(self.counts) - self.counts
        """With `counts`, each event's nodes."""
        self.events, self.copies = spread_out(self.counts)
        reached = {activity.to_event for activity in instance.activities if activity.role == "drive"}
        arriving = [
            event.role == "arrival" or (event.role is None and event.id in reached) for event in instance.events
        ]
        self.is_arrival: Flags = np.array(arriving, np.bool_)[self.events]

    def __len__(self) -> int:
        return len(self.events)

    @cached_property
    def is_counted(self) -> Flags:
        """The arrivals of which delay and punctuality are stated: those where passengers alight, if there are any."""
        operating = [event.role is not None and event.passenger_role is None for event in self.instance.events]
        public = self.is_arrival & ~np.array(operating, np.bool_)[self.events]
        return public if public.any() else self.is_arrival

    @cached_property
    def supplements(self) -> Ints:
        """By activity, the part of its lower bound that a late train can make up."""
        described = (item for item in self.instance.constraints if isinstance(item, Windows) and not item.binds)
        least = {gap[:2]: gap.lower for item in described if item.type == "supplement" for gap in item.all_gaps}
        supplements = np.zeros(len(self.instance.activities), np.int64)
        for position, item in enumerate(self.instance.activities if least else ()):
            if item.role == "drive" and 0 <= least.get(item[:2], item.lower) < item.lower:
                supplements[position] = item.lower - least[item[:2]]
        return supplements

    def of(self, events: Ints) -> tuple[Ints, Ints]:
        """All nodes of the events, and before them which of the events each belongs to."""
        owners, copies = spread_out(self.counts[events])
        return owners, self.firsts[events[owners]] + copies

    def times(self, event_times: Ints) -> Ints:
        return event_times[self.events] + self.copies * self.instance.arrays.periods[self.events]

    def timetable(self, times: Ints) -> Timetable:
        """From the times of the nodes."""
        return dict(zip(self.positions, times[self.firsts].tolist(), strict=True))

    def at(self, times: Ints, events: Ints, when: Ints) -> Ints:
        """The node of each event at a time. If it has none then, that of another train of its line."""
        nodes, found = self.first_from(times, events, when)
        if len(others := np.flatnonzero(found != when)):
            nodes[others] = self.first_train_from(times, events[others], when[others])[0]
        return nodes

    def first_from(self, times: Ints, events: Ints, earliest: Ints) -> tuple[Ints, Ints]:
        """The node and the time of each event's first occurrence from a time on, which may be past the period."""
        periods = self.instance.arrays.periods[events]
        found = earliest + (times[self.firsts[events]] - earliest) % periods
        return self.firsts[events] + found % self.instance.period // periods, found

    def first_train_from(self, times: Ints, events: Ints, earliest: Ints) -> tuple[Ints, Ints]:
        """As `first_from`, but of any of the trains that `sync` activities space."""
        nodes, found = self.first_from(times, self.spaced[events], earliest[:, None])
        best = np.arange(len(events)), found.argmin(axis=1)
        return nodes[best], found[best]

    def name_of(self, node: int) -> CallName:
        return self.call_names[int(self.events[node])]

    @cached_property
    def call_names(self) -> dict[int, CallName]:
        """By the position of an event."""
        return {self.positions[event]: name for event, name in names_by_event(self.instance).items()}

    @cached_property
    def spaced(self) -> Ints:
        """A row for each event, with the same event of its line's other trains; short rows repeat one."""
        events = self.instance.events
        groups = [[own] for own in range(len(events))]
        for item in (item for item in self.instance.activities if item.role == "sync"):
            tail, head = (self.positions[end] for end in item[:2])
            if events[tail].stop == events[head].stop and groups[tail] is not groups[head]:
                fewer, more = sorted((groups[tail], groups[head]), key=len)
                more += fewer
                for event in fewer:
                    groups[event] = more
        width = max(map(len, groups))
        return np.array([group + group[:1] * (width - len(group)) for group in groups], np.int64)
