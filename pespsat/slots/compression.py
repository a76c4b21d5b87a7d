"""Occupancy after UIC 406: how much of the time a section's trains need when they are pushed together."""

from collections.abc import Iterator, Sequence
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


Section = Stretch
"""The name under which released pickles know it."""


def stretches(
    infrastructure: Infrastructure, passages: Passages, route: Sequence[int], start: int, end: int
) -> Iterator[Stretch]:
    """Along the route, in its direction."""
    numbers = {frozenset((item.first, item.second)): number for number, item in infrastructure.sections.items()}
    tracks = [numbers[frozenset(ends)] for ends in pairwise(route)]
    sections = [infrastructure.sections[track] for track in tracks]
    single = [section.single for section in sections]
    runs = [
        [passage for passage in passages.get(track, ()) if lane(section, passage.origin) == lane(section, station)]
        for track, section, station in zip(tracks, sections, route, strict=False)
    ]

    def is_cut(at: int) -> bool:
        """Where trains begin, end, join, leave or overtake, and where they could cross."""
        before, after = ([passage.train for passage in runs[leg]] for leg in (at - 1, at))
        can_cross = single[at] and infrastructure.stations[route[at]].tracks != 1
        return before != after or single[at - 1] != single[at] or can_cross

    for first, last in pairwise([0, *filter(is_cut, range(1, len(tracks))), len(tracks)]):
        # Coupled trains have the same times, and count once.
        by_times = {
            tuple((*passage.times, passage.origin) for passage in way): way
            for way in zip(*runs[first:last], strict=True)
        }
        trains = [way for way in by_times.values() if start <= min(passage.entry for passage in way) < end]
        needed = sum(_least_gap(infrastructure, *pair) for pair in pairwise([*trains, *trains[:1]]))
        names = tuple(infrastructure.stations[station].name for station in route[first : last + 1])
        yield Stretch(names, single[first], len(trains), needed / (end - start))


def _least_gap(infrastructure: Infrastructure, leader: Sequence[Passage], follower: Sequence[Passage]) -> int:
    """Between their entries into the section's first track, if both keep their running and waiting times."""
    excess = (
        behind.times[rule.behind] - ahead.times[rule.ahead] - rule.least
        for ahead, behind in zip(leader, follower, strict=True)
        for rule in separations(infrastructure, infrastructure.sections[ahead.section], ahead, behind)
    )
    return follower[0].entry - leader[0].entry - min(excess)
