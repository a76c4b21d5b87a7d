"""Occupancy after UIC 406: how much of the time a section's trains need when they are pushed together."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

from pespsat.slots.room import Passage
from pespsat.traffic import Railway


class Section(NamedTuple):
    """Stations between which the same trains run in the same order."""

    stations: tuple[str, ...]
    single: bool
    trains: int
    """That enter it during the hours; on single track, from both ends."""
    occupancy: float
    """The share of the hours that they need."""


def sections(
    railway: Railway, passages: Mapping[int, list[Passage]], route: Sequence[int], start: int, end: int
) -> Iterator[Section]:
    """Along the route, in its direction."""
    numbers = {frozenset(track[:2]): number for number, track in enumerate(railway.tracks)}
    tracks = [numbers[frozenset(ends)] for ends in pairwise(route)]
    single = [railway.tracks[track].single for track in tracks]
    runs = [
        [passage for passage in passages.get(track, ()) if is_single or passage.origin == station]
        for track, station, is_single in zip(tracks, route, single, strict=False)
    ]

    def is_cut(at: int) -> bool:
        """Where trains begin, end, join, leave or overtake, and where they could cross."""
        before, after = ([passage.train for passage in runs[leg]] for leg in (at - 1, at))
        can_cross = single[at] and railway.stations[route[at]].tracks != 1
        return before != after or single[at - 1] != single[at] or can_cross

    for first, last in pairwise([0, *filter(is_cut, range(1, len(tracks))), len(tracks)]):
        # Coupled trains have the same times, and count once.
        by_times = {tuple(passage[:3] for passage in own): own for own in zip(*runs[first:last], strict=True)}
        trains = [own for own in by_times.values() if start <= min(passage.entry for passage in own) < end]
        needed = sum(_least_gap(*pair, railway.crossing_time) for pair in pairwise([*trains, *trains[:1]]))
        names = tuple(railway.stations[station].name for station in route[first : last + 1])
        yield Section(names, single[first], len(trains), needed / (end - start))


def _least_gap(leader: Sequence[Passage], follower: Sequence[Passage], crossing_time: int) -> int:
    """Between their entries into the section's first track, if both keep their running and waiting times."""
    excess = (
        min(behind.entry - ahead.entry, behind.exit - ahead.exit) - ahead.headway - behind.approach
        if ahead.origin == behind.origin
        else behind.entry - ahead.exit - crossing_time
        for ahead, behind in zip(leader, follower, strict=True)
    )
    return follower[0].entry - leader[0].entry - min(excess)
