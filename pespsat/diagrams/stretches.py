"""The stretches that several lines share, and the longest gap between the trains on each."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from pespsat.diagrams.trips import Leg, Service

_Way = tuple[int, int]


class Interval(NamedTuple):
    """From one train that leaves or passes a station to the next."""

    length: int
    station: int
    start: int
    hourly: bool


class Stretch(NamedTuple):
    """Stations that the same trains run through, in one direction."""

    stations: list[int]
    lines: list[int]
    trains: int
    """In a period."""
    longest: Interval


def shared_stretches(service: Service) -> Iterator[Stretch]:
    legs: defaultdict[_Way, list[Leg]] = defaultdict(list)
    onward: defaultdict[_Way, set[_Way | None]] = defaultdict(set)
    for trip in service.trips:
        for leg, following in zip_longest(trip.legs, trip.legs[1:]):
            legs[_way(leg)].append(leg)
            onward[_way(leg)].add(following and _way(following))
    continued = {
        way: after
        for way, (after, *others) in onward.items()
        if after and not others and len(legs[after]) == len(legs[way])
    }
    inner = set(continued.values())
    for first, own in legs.items():
        lines = sorted({leg.trip.line for leg in own})
        if first in inner or len(lines) < 2:
            continue
        ways = [first]
        while ways[-1] in continued:
            ways.append(continued[ways[-1]])
        longest = max((_longest_interval(service, legs[way]) for way in ways), key=lambda interval: interval.length)
        yield Stretch([first[0], *(end for _, end in ways)], lines, len(_departures(service, own)), longest)


def _way(leg: Leg) -> _Way:
    return leg.start.station, leg.end.station


def _departures(service: Service, legs: list[Leg]) -> list[int]:
    """Coupled trains leave together, and count once."""
    return sorted({time for leg in legs for time in service.occurrences(leg.start.last)})


def _longest_interval(service: Service, legs: list[Leg]) -> Interval:
    times, clock = _departures(service, legs), service.clock
    lengths = {start: end - start for start, end in zip(times, [*times[1:], times[0] + clock.period], strict=True)}
    start = max(lengths, key=lengths.__getitem__)
    hourly = clock.hourly_minutes({time for time in times if lengths[time] == lengths[start]})
    return Interval(lengths[start], legs[0].start.station, start, start % clock.hour in hourly)
