"""Lines and stations from the bounds alone, after Masing, Lindner and Ebert (2023), section 5.1.

Tight activities form paths that drive and wait by turns. A line is a path and its mirror image, and a station is a
class of events tied by waits, transfers and mirroring.
"""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

from pespsat.instance import Activity, Event, Instance
from pespsat.roles import ON_BOARD
from pespsat.structure.paths import ActivityPath, follow
from pespsat.values import Rational

_TwoWayLine = tuple[ActivityPath, ActivityPath]
_PathBounds = tuple[tuple[int, int], ...]

_MOST_ALIKE = 200
"""With more paths of the same times, pairing them would be slow, and guesswork."""


def with_recovered_lines(instance: Instance) -> Instance:
    """The same network with types, stops and lines filled in; the instance itself where nothing can be added."""
    if any(event.stop is not None for event in instance.events):
        return _typed_by_events(instance)
    kinds = [
        _kind(item, modulus) for item, modulus in zip(instance.activities, instance.arrays.moduli.tolist(), strict=True)
    ]
    paths = follow(instance, (index for index, kind in enumerate(kinds) if kind in ON_BOARD))
    visited = sorted(event for path in paths for event in path.events)
    if not paths or visited != list(range(len(instance.events))) or any(len(path.events) % 2 for path in paths):
        return instance
    return _Recovery(instance, kinds, paths).labelled() or instance


def _kind(activity: Activity, modulus: int) -> str:
    """Drives and waits look alike until their paths are known."""
    if activity.role:
        return activity.role
    span = activity.upper - activity.lower
    if span >= modulus - 1:
        return "change"
    return "headway" if 2 * span >= modulus or activity.upper == 0 else "drive"


def _typed_by_events(instance: Instance) -> Instance:
    """Tell drives, waits and transfers from their events, for a file that describes events but not activities."""
    if any(activity.type for activity in instance.activities):
        return instance
    events = {event.id: event for event in instance.events}
    typed = (
        item._replace(type=_kind_between(events[item.from_event], events[item.to_event]))
        for item in instance.activities
    )
    return replace(instance, activities=tuple(typed), plan=None)


def _kind_between(tail: Event, head: Event) -> str | None:
    same_train = (tail.line, tail.direction, tail.repetition) == (head.line, head.direction, head.repetition)
    if (tail.role, head.role) == ("departure", "arrival") and same_train and tail.stop != head.stop:
        return "drive"
    if (tail.role, head.role) == ("arrival", "departure") and tail.stop == head.stop:
        return "wait" if same_train else "turn" if tail.line == head.line else "change"
    return None


class _Recovery:
    def __init__(self, instance: Instance, kinds: list[str], paths: list[ActivityPath]) -> None:
        from networkx.utils import UnionFind

        self.instance, self.kinds, self.paths = instance, kinds, paths
        self.ends = list(zip(instance.arrays.tails.tolist(), instance.arrays.heads.tolist(), strict=True))
        self.changes = {ends for ends, kind in zip(self.ends, kinds, strict=True) if kind in ("change", "turn")}
        self.stations: UnionFind[int] = UnionFind()
        for ends in itertools.chain(
            self.changes, (self.ends[wait] for path in paths for wait in path.activities[1::2])
        ):
            self.stations.union(*ends)

    def labelled(self) -> Instance | None:
        departures = {event for path in self.paths for event in path.events[::2]}
        if any(tail in departures or head not in departures for tail, head in self.changes):
            return None
        lines = self._lines()
        if not lines or any(self._together(*self.ends[drive]) for path in self.paths for drive in path.activities[::2]):
            return None
        lines.sort(key=lambda line: (-len(line[0].events), self._bounds(line[0]), self._weights(line[0])))
        return replace(self.instance, events=self._events(lines), activities=self._activities(lines), plan=None)

    def _bounds(self, path: ActivityPath) -> _PathBounds:
        return tuple(self.instance.activities[index][2:4] for index in path.activities)

    def _weights(self, path: ActivityPath) -> list[Rational]:
        return [self.instance.activities[index].weight for index in path.activities]

    def _together(self, first: int, second: int) -> bool:
        return self.stations[first] == self.stations[second]

    def _lines(self) -> list[_TwoWayLine] | None:
        """Lines whose times are unique come first: their stations help to tell the others apart."""
        alike: defaultdict[_PathBounds, list[ActivityPath]] = defaultdict(list)
        for path in sorted(self.paths, key=lambda path: (self._bounds(path), self._weights(path))):
            alike[min(self._bounds(path), self._bounds(path)[::-1])].append(path)
        if max(map(len, alike.values())) > _MOST_ALIKE:
            return None
        lines = []
        for group in sorted(alike.values(), key=len):
            paired = list(self._pairs(group))
            if 2 * len(paired) < len(group):
                return None
            for there, back in paired:
                for ends in zip(there.events, reversed(back.events), strict=True):
                    self.stations.union(*ends)
            lines += paired
        return lines

    def _pairs(self, group: list[ActivityPath]) -> Iterator[_TwoWayLine]:
        bounds = [self._bounds(path) for path in group]
        mirrored = [(a, b) for a, b in itertools.combinations(range(len(group)), 2) if bounds[a] == bounds[b][::-1]]
        taken: set[int] = set()
        for first, second in sorted(mirrored, key=lambda pair: self._misfit(group[pair[0]], group[pair[1]])):
            if taken.isdisjoint((first, second)):
                taken.update((first, second))
                yield group[first], group[second]

    def _misfit(self, there: ActivityPath, back: ActivityPath) -> tuple[bool, int, Rational]:
        """A line's directions turn into each other, share their stations, and carry similar loads."""
        turns = {(there.events[-1], back.events[0]), (back.events[-1], there.events[0])}
        apart = sum(not self._together(*ends) for ends in zip(there.events, reversed(back.events), strict=True))
        loads = zip(self._weights(there), reversed(self._weights(back)), strict=True)
        return not turns <= self.changes, apart, sum(max(pair) - min(pair) for pair in loads)

    def _events(self, lines: list[_TwoWayLine]) -> tuple[Event, ...]:
        events = list(self.instance.events)
        stops: dict[int, int] = {}
        for number, line in enumerate(lines, 1):
            for direction, path in zip("><", line, strict=True):
                for kind, event in zip(itertools.cycle(("departure", "arrival")), path.events):
                    stop = stops.setdefault(self.stations[event], len(stops) + 1)
                    events[event] = events[event]._replace(type=kind, stop=stop, line=number, direction=direction)
        return tuple(events)

    def _activities(self, lines: list[_TwoWayLine]) -> tuple[Activity, ...]:
        turns = {(there.events[-1], back.events[0]) for line in lines for there, back in (line, line[::-1])}
        waits = {wait for path in self.paths for wait in path.activities[1::2]}
        kinds = (
            "wait" if index in waits else "turn" if kind == "change" and self.ends[index] in turns else kind
            for index, kind in enumerate(self.kinds)
        )
        return tuple(item._replace(type=kind) for item, kind in zip(self.instance.activities, kinds, strict=True))
