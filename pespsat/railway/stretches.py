"""The stretches that several lines share, and the longest gap between the trains on each."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import zip_longest
from typing import NamedTuple

from pespsat.clock import Clock
from pespsat.infrastructure import Key
from pespsat.railway.service import Passage, passages_of
from pespsat.railway.trains import Train

_Hop = tuple[Key, Key]
"""From one station to the next."""


class Interval(NamedTuple):
    """From one train that leaves or passes a station to the next."""

    length: int
    station: Key
    start: int
    hourly: bool


class SharedStretch(NamedTuple):
    """Stations that the same trains run through, in one direction."""

    stations: list[Key]
    trains: list[Train]
    departures: int
    """In a period."""
    longest: Interval


def shared_stretches(trains: Iterable[Train], clock: Clock) -> Iterator[SharedStretch]:
    passages: defaultdict[_Hop, list[Passage]] = defaultdict(list)
    onward: defaultdict[_Hop, set[_Hop | None]] = defaultdict(set)
    for journey in map(passages_of, trains):
        for passage, following in zip_longest(journey, journey[1:]):
            passages[_hop(passage)].append(passage)
            onward[_hop(passage)].add(following and _hop(following))
    continued = {
        hop: after
        for hop, (after, *others) in onward.items()
        if after and not others and len(passages[after]) == len(passages[hop])
    }
    inner = set(continued.values())
    for first, shared in passages.items():
        if first in inner or len({passage.train.line for passage in shared}) < 2:
            continue
        hops = [first]
        while hops[-1] in continued:
            hops.append(continued[hops[-1]])
        longest = max((_longest_interval(passages[hop], clock) for hop in hops), key=lambda interval: interval.length)
        stations = [first[0], *(end for _, end in hops)]
        yield SharedStretch(stations, [passage.train for passage in shared], len(_departures(shared, clock)), longest)


def _hop(passage: Passage) -> _Hop:
    return passage.origin, passage.to_call.station


def _departures(passages: list[Passage], clock: Clock) -> list[int]:
    """Coupled trains leave together, and count once."""
    times: set[int] = set()
    for passage in passages:
        period = passage.train.period or clock.period
        times.update(range(passage.entry % period, clock.period, period))
    return sorted(times)


def _longest_interval(passages: list[Passage], clock: Clock) -> Interval:
    times = _departures(passages, clock)
    lengths = {start: end - start for start, end in zip(times, [*times[1:], times[0] + clock.period], strict=True)}
    start = max(lengths, key=lengths.__getitem__)
    hourly = clock.hourly_minutes({time for time in times if lengths[time] == lengths[start]})
    return Interval(lengths[start], passages[0].origin, start, start % clock.hour in hourly)
