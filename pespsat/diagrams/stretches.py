"""The stretches that several lines share, and the longest gap between the trains on each."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from pespsat.diagrams.drawn_period import DrawnPeriod
from pespsat.railway.service import Passage

_Direction = tuple[int, int]


class Interval(NamedTuple):
    """From one train that leaves or passes a station to the next."""

    length: int
    station: int
    start: int
    hourly: bool


class SharedStretch(NamedTuple):
    """Stations that the same trains run through, in one direction."""

    stations: list[int]
    lines: list[int]
    trains: int
    """In a period."""
    longest: Interval


def shared_stretches(service: DrawnPeriod) -> Iterator[SharedStretch]:
    legs: defaultdict[_Direction, list[Passage]] = defaultdict(list)
    onward: defaultdict[_Direction, set[_Direction | None]] = defaultdict(set)
    for train_legs in service.legs.values():
        for leg, following in zip_longest(train_legs, train_legs[1:]):
            legs[_direction(leg)].append(leg)
            onward[_direction(leg)].add(following and _direction(following))
    continued = {
        way: after
        for way, (after, *others) in onward.items()
        if after and not others and len(legs[after]) == len(legs[way])
    }
    inner = set(continued.values())
    for first, shared in legs.items():
        lines = service.lines_of(leg.train for leg in shared)
        if first in inner or len(lines) < 2:
            continue
        ways = [first]
        while ways[-1] in continued:
            ways.append(continued[ways[-1]])
        longest = max((_longest_interval(service, legs[way]) for way in ways), key=lambda interval: interval.length)
        yield SharedStretch([first[0], *(end for _, end in ways)], lines, len(_departures(service, shared)), longest)


def _direction(leg: Passage) -> _Direction:
    return leg.origin, leg.to_call.station


def _departures(service: DrawnPeriod, legs: list[Passage]) -> list[int]:
    """Coupled trains leave together, and count once."""
    return sorted({time for leg in legs for time in service.occurrences(leg.from_call.last_event)})


def _longest_interval(service: DrawnPeriod, legs: list[Passage]) -> Interval:
    times, clock = _departures(service, legs), service.clock
    lengths = {start: end - start for start, end in zip(times, [*times[1:], times[0] + clock.period], strict=True)}
    start = max(lengths, key=lengths.__getitem__)
    hourly = clock.hourly_minutes({time for time in times if lengths[time] == lengths[start]})
    return Interval(lengths[start], legs[0].origin, start, start % clock.hour in hourly)
