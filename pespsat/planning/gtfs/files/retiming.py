"""A feed written back with new times. Each row that needs no change keeps its bytes and its place."""

import functools
import itertools
import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator, Sequence

from pespsat.errors import InputError
from pespsat.formats.compression import FilePath
from pespsat.formats.leftovers import listed, notify
from pespsat.formats.protection import require_other_than
from pespsat.planning.gtfs.files.archive import Archive, new_archive
from pespsat.planning.gtfs.files.calendar import ADDED, EXCEPTION_COLUMNS, REMOVED, WEEKS_COLUMNS, date_text
from pespsat.planning.gtfs.files.day import Day
from pespsat.planning.gtfs.files.editing import Edit, Row, edited
from pespsat.planning.gtfs.files.table import LONGEST_ROW, FeedTable, Memo
from pespsat.planning.gtfs.files.transfers import END_COLUMNS
from pespsat.planning.gtfs.files.values import NO_TIME, time_text, to_count, to_optional_seconds
from pespsat.planning.gtfs.files.versions import NewTimes, Version, Versions

_LARGE_BYTES = 1 << 28  # Copies of trips may make such a file pass 2 GiB.
_UNREAD = ("attributions.txt", "translations.txt")  # A fault in these must not cost the result.


def write_retimed(path: FilePath, day: Day, times: NewTimes) -> None:
    """`times` has the arrivals and departures of runs, one for each call. They hold on the dates like the day's."""
    archive = day.feed.archive
    require_other_than(path, archive.path)
    versions = Versions(day, times)
    edits = _Edits(day, versions).by_file() if versions.of else {}
    edits = {name: edit for name, edit in edits.items() if name not in _UNREAD or _is_well_formed(archive, name)}
    with new_archive(path) as new:
        for name in dict.fromkeys([*archive.sizes, *(name for name, edit in edits.items() if edit.added)]):
            pieces = edited(FeedTable(archive, name), edits[name]) if name in edits else _copied(archive, name)
            new.add(name, pieces, archive.sizes.get(name, 0) > _LARGE_BYTES)
    if any(len(own) > 1 for own in versions.of.values()):
        others = (name for name in archive.sizes if name.endswith(".txt") and name not in edits)
        if naming := [name for name in others if _names_trips(archive, name)]:
            notify(path, None, f"{listed(naming)} is copied as it was, so it lacks the copies of trips for other dates")


def _copied(archive: Archive, name: str) -> Iterator[bytes]:
    with archive.open(name) as file:
        yield from iter(lambda: file.read(1 << 20), b"")


def _is_well_formed(archive: Archive, name: str) -> bool:
    try:
        for block in FeedTable(archive, name).blocks():
            block.column("trip_id")
    except InputError:
        return False
    return True


def _names_trips(archive: Archive, name: str) -> bool:
    with archive.open(name) as file:
        return bool(re.search(rb"trip_id|record_id", file.readline(LONGEST_ROW)))


class _Edits:
    """Each method for a row yields the changes that make the rows in its place."""

    def __init__(self, day: Day, versions: Versions) -> None:
        self._feed, self._sequences, self._versions, self._of = day.feed, day.sequences, versions, versions.of
        self._usable_transfers = {row[:2] + row[4:] for row in day.feed.transfers.rows}
        self._frequencies_done: set[str] = set()
        self._counts, self._seconds = Memo(to_count), Memo(to_optional_seconds)
        self._time_text = functools.cache(time_text)

    def by_file(self) -> dict[str, Edit]:
        copied = {trip for trip, versions in self._of.items() if len(versions) > 1}
        return {
            "stop_times.txt": Edit(["trip_id"], self._of, self._stop_time),
            "trips.txt": Edit(["trip_id"], self._of, self._trip),
            "frequencies.txt": Edit(["trip_id"], self._of, self._frequency),
            "transfers.txt": Edit(["from_trip_id", "to_trip_id"], copied, self._transfer),
            "attributions.txt": Edit(["trip_id"], copied, self._attribution),
            "translations.txt": Edit(["record_id"], copied, self._translation),
            "calendar.txt": Edit(added=_by_column(WEEKS_COLUMNS, self._weeks())),
            "calendar_dates.txt": Edit(added=_by_column(EXCEPTION_COLUMNS, self._exceptions())),
        }

    def _stop_time(self, row: Row) -> Iterator[Row]:
        """A time that is left out stays so while it equals the other."""
        trip = row["trip_id"]
        call = bisect_left(self._sequences[trip], self._counts[row["stop_sequence"]])
        for version in self._of[trip]:
            changes = _renamed(version, trip)
            if version.times and (times := version.times[call]):
                for column, time in (("arrival_time", times[0]), ("departure_time", times[1])):
                    if (old := self._seconds[row[column]]) != time and (old != NO_TIME or times[0] != times[1]):
                        changes[column] = self._time_text(time)
            yield changes

    def _trip(self, row: Row) -> Iterator[Row]:
        trip = self._feed.trips[row["trip_id"]]
        for version in self._of[trip.id]:
            changes = _renamed(version, trip.id)
            if version.service != trip.service:
                changes["service_id"] = version.service
            if version.block != trip.block:
                changes["block_id"] = version.block
            yield changes

    def _frequency(self, row: Row) -> Iterator[Row]:
        """A trip's first row gives way to all its new ones."""
        trip = row["trip_id"]
        if trip not in self._frequencies_done:
            self._frequencies_done.add(trip)
            for version in self._of[trip]:
                for start, end, headway, exact in version.frequencies:
                    times = {"start_time": time_text(start), "end_time": time_text(end), "headway_secs": str(headway)}
                    yield _renamed(version, trip) | times | {"exact_times": str(+exact)}

    def _transfer(self, row: Row) -> Iterator[Row]:
        """For each pair of versions that can meet. A row that could not be used is not repeated."""
        ends = tuple(row.get(column, "") for column in END_COLUMNS)
        if ends not in self._usable_transfers:
            yield {}
            return
        trips = ends[4:]
        if not all(trip in self._of for trip in trips):
            column, trip = ("from_trip_id", trips[0]) if trips[0] in self._of else ("to_trip_id", trips[1])
            yield from (_renamed(version, trip, column) for version in self._of[trip])
            return
        arriving, leaving = (self._versions.runs[trip] for trip in trips)
        is_overnight = leaving[-1].start + leaving[-1].course.arrivals[-1] < arriving[0].start
        are_both_split = all(self._versions.is_for_other_dates(self._of[trip][-1], trip) for trip in trips)
        for pair in itertools.product(*(self._of[trip] for trip in trips)):
            dates = set(map(self._versions.is_for_other_dates, pair, trips))
            if len(dates) == 1 or is_overnight or not are_both_split:
                yield _renamed(pair[0], trips[0], "from_trip_id") | _renamed(pair[1], trips[1], "to_trip_id")

    def _attribution(self, row: Row) -> Iterator[Row]:
        yield {}
        name = row.get("attribution_id", "")
        for version in self._of[row["trip_id"]][1:]:
            yield {"trip_id": version.id} | ({"attribution_id": f"{name}-{version.id}"} if name else {})

    def _translation(self, row: Row) -> Iterator[Row]:
        yield {}
        if row.get("table_name", "") in ("trips", "stop_times"):
            yield from ({"record_id": version.id} for version in self._of[row["record_id"]][1:])

    def _weeks(self) -> Iterator[Sequence[str]]:
        for old, new in self._versions.other_services.items():
            for weekdays, first, last in sorted(self._feed.calendar.services[old].weeks):
                yield new, *(str(+flag) for flag in weekdays), date_text(first), date_text(last)

    def _exceptions(self) -> Iterator[Sequence[str]]:
        dates, text = set(self._versions.dates), functools.cache(date_text)
        exceptions = [(self._versions.service, dates, ADDED)] if self._versions.other_services else []
        for old, new in self._versions.other_services.items():
            service = self._feed.calendar.services[old]
            added = set(service.added) - dates
            weekly = {date for date in dates if any(weeks.has(date) for weeks in service.weeks)}
            exceptions += [(new, added, ADDED), (new, weekly.union(service.removed) - added, REMOVED)]
        return ((name, text(date), kind) for name, own, kind in exceptions for date in sorted(own))


def _renamed(version: Version, trip: str, column: str = "trip_id") -> dict[str, str]:
    return {} if version.id == trip else {column: version.id}


def _by_column(names: Sequence[str], rows: Iterable[Sequence[str]]) -> dict[str, Sequence[str]]:
    return dict(zip(names, zip(*rows, strict=True), strict=False))
