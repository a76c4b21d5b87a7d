"""Occupancy after UIC 406: how much of the time a section's trains need when they are pushed together."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from pespsat.infrastructure import Infrastructure
from pespsat.railway.separations import lane, separations
from pespsat.railway.service import Passage
from pespsat.slots.room import Passages


class Stretch(NamedTuple):
    """Stations between which the same trains run in the same order."""

    stations: tuple[str, ...]
    single: bool
    trains: int
    """That enter it during the hours; on single track, from both ends."""
    occupancy: float
    """The share of the hours that they need."""
    way: str = ""
    """Where stations have several between them, each is a stretch of its own."""

    def figures(self) -> dict[str, object]:
        return {name: value for name, value in self._asdict().items() if name != "way" or value}


Section = Stretch
"""The name under which released pickles know it."""


def stretches(
    infrastructure: Infrastructure, passages: Passages, route: Sequence[int], start: int, end: int
) -> Iterator[Stretch]:
    """Along the route, in its direction."""
    sections, ways = infrastructure.sections, defaultdict(list)
    for number, section in sections.items():
        ways[frozenset((section.first, section.second))].append(number)

    def along(number: int, station: int) -> list[Passage]:
        section = sections[number]
        return [item for item in passages.get(number, ()) if lane(section, item.origin) == lane(section, station)]

    legs = [{number: along(number, ends[0]) for number in ways[frozenset(ends)]} for ends in pairwise(route)]

    def is_cut(at: int) -> bool:
        """Where trains begin, end, join, leave or overtake, and where they could cross."""
        before, after = (
            [
                (sections[number].way, sections[number].single, [item.train for item in run])
                for number, run in leg.items()
            ]
            for leg in legs[at - 1 : at + 1]
        )
        can_cross = (
            any(sections[number].single for number in legs[at]) and infrastructure.stations[route[at]].tracks != 1
        )
        return before != after or can_cross

    for first, last in pairwise([0, *filter(is_cut, range(1, len(legs))), len(legs)]):
        names = tuple(infrastructure.stations[station].name for station in route[first : last + 1])
        for number, *runs in zip(legs[first], *(leg.values() for leg in legs[first:last]), strict=True):
            # Coupled trains have the same times, and count once.
            by_times = {tuple((*item.times, item.origin) for item in train): train for train in zip(*runs, strict=True)}
            trains = [train for train in by_times.values() if start <= min(item.entry for item in train) < end]
            occupancy = _time_needed(infrastructure, trains) / (end - start)
            yield Stretch(names, sections[number].single, len(trains), occupancy, sections[number].way)


def _time_needed(infrastructure: Infrastructure, trains: Sequence[Sequence[Passage]]) -> int:
    """Pushes each train up to all before it, twice over; and measures from the last train to its repetition.

    Of the trains that run alike, only the latest can be in the way.
    """
    numbers: dict[Hashable, int] = {}
    kinds = [
        numbers.setdefault(
            tuple((item.entry - train[0].entry, item.exit - item.entry, item.origin, item.blocking) for item in train),
            len(numbers),
        )
        for train in trains
    ]
    examples = dict(zip(kinds, trains, strict=True))
    gaps = {
        (one, other): _least_gap(infrastructure, examples[one], examples[other])
        for one in examples
        for other in examples
    }
    latest: dict[int, int] = {}
    entries = []
    for kind in kinds * 2:
        latest[kind] = max((entry + gaps[other, kind] for other, entry in latest.items()), default=0)
        entries.append(latest[kind])
    return entries[-1] - entries[len(kinds) - 1] if kinds else 0


def _least_gap(infrastructure: Infrastructure, leader: Sequence[Passage], follower: Sequence[Passage]) -> int:
    """Between their entries into the section's first track, if both keep their running and waiting times.

    Lines keep their headways to each other, and not the signal blocks that they keep to slots.
    """
    leader = [item._replace(blocking=item.blocking._replace(block=0)) for item in leader]
    excess = (
        behind.times[rule.behind] - ahead.times[rule.ahead] - rule.least
        for ahead, behind in zip(leader, follower, strict=True)
        for rule in separations(infrastructure, infrastructure.sections[ahead.section], ahead, behind)
    )
    return follower[0].entry - leader[0].entry - min(excess)
