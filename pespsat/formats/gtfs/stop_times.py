"""`stop_times.txt` as a stream, of which the wanted trips are kept as arrays. Its rows may come in any order."""

from array import array
from collections.abc import Callable, Container, Iterator, Sequence
from itertools import compress, pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pespsat.errors import TooLargeError
from pespsat.formats.gtfs.archive import Archive
from pespsat.formats.gtfs.table import Block, Memo, Table, bad_value
from pespsat.formats.gtfs.values import to_code, to_count, to_optional_seconds
from pespsat.formats.leftovers import listed, notify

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
        self._table = Table(archive, "stop_times.txt", *_REQUIRED)
        self._trips: dict[str, int] = {}
        self._unknown: list[str] = []
        stops: dict[str, int] = {}
        self._trip_numbers = Memo(lambda trip: self._trip_number(trip, wanted, known))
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

    def _trip_number(self, trip: str, wanted: Container[str], known: Container[str]) -> int:
        if trip and trip not in known:
            self._unknown.append(trip)
        return self._trips.setdefault(trip, len(self._trips)) if trip in wanted else _UNWANTED

    def _keep(self, block: Block) -> None:
        trips = _converted(self._trip_numbers.__getitem__, block.column("trip_id"))
        is_wanted = trips != _UNWANTED
        if not is_wanted.any():
            return
        mask = None if is_wanted.all() else is_wanted.tolist()

        def numbers(name: str, memo: Memo[int]) -> NDArray[np.int64]:
            if name not in self._table.columns:
                return np.zeros(np.count_nonzero(is_wanted), np.int64)
            texts = list(compress(block.column(name), mask)) if mask else block.column(name)
            try:
                return _converted(memo.__getitem__, texts)
            except ValueError as cure:
                row = next(row for row, text in enumerate(texts) if text not in memo)
                self._table.fail(block.line_of(np.flatnonzero(is_wanted)[row]), bad_value(name, texts[row], cure))

        arrivals, departures = numbers("arrival_time", self._seconds), numbers("departure_time", self._seconds)
        columns = (
            trips[is_wanted],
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


def _converted(convert: Callable[[str], int], texts: Sequence[str]) -> NDArray[np.int64]:
    return np.fromiter(map(convert, texts), np.int64, len(texts))


def _count_from_start(calls: NDArray[np.int32], borders: NDArray[np.int64]) -> list[int]:
    is_timed = calls[:, 2] >= 0
    first_timed = np.minimum.reduceat(np.where(is_timed, np.arange(len(calls)), len(calls) - 1), borders[:-1])
    starts = calls[first_timed, 2]
    calls[:, 1:3] -= np.repeat(starts, np.diff(borders))[:, None]
    calls[~is_timed, 1:3] = UNTIMED
    return list(starts.tolist())
