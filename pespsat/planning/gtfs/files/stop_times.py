"""`stop_times.txt` as a stream, of which the wanted trips are kept as arrays. Its rows may come in any order."""

from array import array
from collections.abc import Container, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.errors import TooLargeError
from pespsat.formats.leftovers import listed, notify
from pespsat.planning.gtfs.files.archive import Archive
from pespsat.planning.gtfs.files.table import Block, FeedTable, Memo, bad_value
from pespsat.planning.gtfs.files.values import to_code, to_count, to_optional_seconds

MOST_CALLS = 100_000_000
NO_BOARDING, NO_ALIGHTING, ON_DEMAND, REPEATS_SEQUENCE = 1, 2, 4, 8
UNTIMED = np.iinfo(np.int32).min
_REQUIRED = ("trip_id", "stop_sequence", "stop_id", "arrival_time", "departure_time")
_UNWANTED = -1
_CALLS_AT_ONCE = 1 << 18


class TripCalls(NamedTuple):
    trip: str
    start: int
    """The time of the first call that has one."""
    calls: NDArray[np.int32]
    """A row for each call: the stop's number, arrival and departure from `start` or UNTIMED, and flags."""
    sequences: NDArray[np.uint32]


class StopTimes:
    """`stops` has the ids of the stops by their numbers."""

    def __init__(self, archive: Archive, wanted: Container[str], known: Container[str]) -> None:
        self._table = FeedTable(archive, "stop_times.txt", *_REQUIRED)
        self._trips: dict[str, int] = {}
        self._wanted, self._known = wanted, known
        self._unknown: dict[str, None] = {}
        stops: dict[str, int] = {}
        self._stop_numbers = Memo(lambda stop: stops.setdefault(stop, len(stops)))
        self._counts, self._seconds = Memo(to_count), Memo(to_optional_seconds)
        self._is_none, self._is_given = Memo(lambda text: int(to_code(text) == 1)), Memo(lambda text: int(text != ""))
        # Trip, sequence, stop, arrival, departure and flags. These grow in place, so memory is never needed twice.
        self._kept = [array(kind) for kind in "iIiiib"]
        for block in self._table.blocks():
            self._keep(block)
        self.stops = list(stops)
        if self._unknown:
            notify(self._table.place, None, f"ignoring the rows of {listed(self._unknown)}, which trips.txt lacks")

    def _trip_number(self, trip: str) -> int:
        if trip and trip not in self._known:
            self._unknown[trip] = None
        return self._trips.setdefault(trip, len(self._trips)) if trip in self._wanted else _UNWANTED

    def _keep(self, block: Block) -> None:
        names, codes = block.coded("trip_id")
        numbered = np.fromiter(map(self._trip_number, map(str.strip, names)), np.int64, len(names))
        rows = np.flatnonzero(numbered[codes] != _UNWANTED)
        if not len(rows):
            return

        def numbers(name: str, memo: Memo[int]) -> NDArray[np.int64]:
            texts, codes = block.coded(name, rows)
            try:
                return np.fromiter(map(memo.__getitem__, texts), np.int64, len(texts))[codes]
            except ValueError:
                for row, code in zip(rows.tolist(), codes, strict=True):
                    try:
                        memo[texts[code]]
                    except ValueError as cure:
                        self._table.fail(block.line_of(row), bad_value(name, texts[code], cure))
                raise

        arrivals, departures = numbers("arrival_time", self._seconds), numbers("departure_time", self._seconds)
        columns = (
            numbered[codes[rows]],
            numbers("stop_sequence", self._counts),
            numbers("stop_id", self._stop_numbers),
            np.where(arrivals < 0, departures, arrivals),
            np.where(departures < 0, arrivals, departures),
            NO_BOARDING * numbers("pickup_type", self._is_none)
            + NO_ALIGHTING * numbers("drop_off_type", self._is_none)
            + ON_DEMAND * numbers("start_pickup_drop_off_window", self._is_given),
        )
        for kept, column in zip(self._kept, columns, strict=True):
            kept.frombytes(column.astype(kept.typecode).tobytes())
        if len(self._kept[0]) > MOST_CALLS:
            cause = f"has more than the limit of {MOST_CALLS:,} rows for the date and the day before"
            raise TooLargeError(f"{self._table.place}: {cause}; cut the feed down to a region or an agency")

    def by_trip(self) -> Iterator[TripCalls]:
        trips, sequences, *columns = (np.frombuffer(kept, kept.typecode) for kept in self._kept)
        is_sorted = ((trips[1:] > trips[:-1]) | ((trips[1:] == trips[:-1]) & (sequences[1:] >= sequences[:-1]))).all()
        order = None if is_sorted else np.lexsort((sequences, trips))
        borders = np.concatenate([[0], np.bincount(trips).cumsum()])
        names = list(self._trips)
        batches = np.unique([*np.searchsorted(borders, range(0, len(trips), _CALLS_AT_ONCE)), len(names)])
        for first, last in pairwise(batches.tolist()):
            rows = slice(borders[first], borders[last]) if order is None else order[borders[first] : borders[last]]
            calls = np.stack([column[rows] for column in columns], axis=1)
            numbers = sequences[rows]
            repeats = (np.diff(numbers) == 0) & (np.diff(trips[rows]) == 0)
            calls[1:, 3] |= REPEATS_SEQUENCE * repeats
            own = borders[first : last + 1] - borders[first]
            starts = _count_from_start(calls, own)
            for name, start, (begin, end) in zip(names[first:last], starts, pairwise(own.tolist()), strict=True):
                yield TripCalls(name, start, calls[begin:end], numbers[begin:end])


def _count_from_start(calls: NDArray[np.int32], borders: NDArray[np.int64]) -> list[int]:
    is_timed = calls[:, 2] >= 0
    first_timed = np.minimum.reduceat(np.where(is_timed, np.arange(len(calls)), len(calls) - 1), borders[:-1])
    starts = calls[first_timed, 2]
    calls[:, 1:3] -= np.repeat(starts, np.diff(borders))[:, None]
    calls[~is_timed, 1:3] = UNTIMED
    return list(starts.tolist())
