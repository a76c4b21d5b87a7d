"""How long it takes to change from one stop to another."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import product

from pespsat.planning.gtfs.files.feed import Feed
from pespsat.planning.gtfs.files.records import Stop
from pespsat.planning.gtfs.files.transfers import IMPOSSIBLE, MINIMUM_TIME

CHANGE_SECONDS = 120
WALK_METRES = 100
"""Longer walks count only where the feed states them: a straight line may cross a river or the tracks."""
METRES_PER_SECOND = 1.2
METRES_PER_DEGREE = 111_200


def change_times(feed: Feed, stops: Collection[str]) -> dict[tuple[str, str], int]:
    """Seconds, by pair of these stops. A row for routes counts only where there is none for all; the longest then."""
    at_station = defaultdict(list)
    for stop in stops:
        at_station[feed.stops[stop].station].append(stop)
    pairs = [pair for own in at_station.values() for pair in product(own, repeat=2)]
    times = {
        (one, other): _walk(feed.stops[one], feed.stops[other])
        for one, other in [*pairs, *_neighbours([feed.stops[stop] for stop in stops])]
    }
    rows = [row for row in feed.transfers.rows if not (row.from_trip or row.to_trip)]
    for row in sorted(
        rows,
        key=lambda row: (
            not (row.from_route or row.to_route),
            sum(end not in at_station for end in row[:2]),
            row[3] or 0,
        ),
    ):
        is_general = not (row.from_route or row.to_route)
        starts, ends = (at_station.get(end) or [end] * (end in stops) for end in row[:2])
        for one, other in product(starts, ends):
            if row.type == IMPOSSIBLE and is_general:
                times.pop((one, other), None)
            elif row.type == MINIMUM_TIME and row.seconds is not None:
                times[one, other] = row.seconds
            elif row.type != IMPOSSIBLE:
                times.setdefault((one, other), _walk(feed.stops[one], feed.stops[other]))
    return times


def _walk(one: Stop, other: Stop) -> int:
    return max(CHANGE_SECONDS, math.ceil(_metres(one, other) / METRES_PER_SECOND))


def _metres(one: Stop, other: Stop) -> float:
    if one.latitude is None or one.longitude is None or other.latitude is None or other.longitude is None:
        return 0
    east = (one.longitude - other.longitude) * math.cos(math.radians(one.latitude))
    return METRES_PER_DEGREE * math.hypot(one.latitude - other.latitude, east)


def _neighbours(stops: list[Stop]) -> Iterator[tuple[str, str]]:
    """Those within a walk of each other."""
    north = max((abs(stop.latitude or 0) for stop in stops), default=0)
    height = WALK_METRES / METRES_PER_DEGREE
    width = height / max(math.cos(math.radians(north)), 0.1)
    cells = defaultdict(list)
    for stop in stops:
        if stop.latitude is not None and stop.longitude is not None:
            cells[stop.latitude // height, stop.longitude // width].append(stop)
    for (row, column), own in cells.items():
        near = [
            stop for up, right in product((-1, 0, 1), repeat=2) for stop in cells.get((row + up, column + right), ())
        ]
        yield from ((one.id, other.id) for one, other in product(own, near) if _metres(one, other) <= WALK_METRES)
