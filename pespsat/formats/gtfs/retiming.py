"""A feed written back with new times. Each row that needs no change keeps its bytes and its place."""

import itertools
from collections import defaultdict
from collections.abc import Iterator

from pespsat.formats.atomic import require_other_than
from pespsat.formats.compression import FilePath
from pespsat.formats.gtfs.archive import Archive, new_archive
from pespsat.formats.gtfs.calendar import ADDED, REMOVED, WEEKDAYS, date_text
from pespsat.formats.gtfs.day import Day
from pespsat.formats.gtfs.editing import Edit, Row, edited
from pespsat.formats.gtfs.stop_times import stop_times_table
from pespsat.formats.gtfs.table import Memo, Table
from pespsat.formats.gtfs.values import time_text, to_count, to_seconds
from pespsat.formats.gtfs.versions import NewTimes, Version, Versions
from pespsat.formats.leftovers import listed, notify

_LARGE_BYTES = 1 << 28  # Copies of trips may make such a file pass 2 GiB.


def write_retimed(path: FilePath, day: Day, times: NewTimes) -> None:
    """`times` has the arrivals and departures of runs, one for each call. They hold on the dates like the day's."""
    archive = day.feed.archive
    require_other_than(path, archive.path)
    versions = Versions(day, times)
    edits = _Edits(day, versions).by_file() if versions.of else {}
    with new_archive(path) as new:
        for name in dict.fromkeys([*archive.sizes, *(name for name, edit in edits.items() if edit.added)]):
            pieces = edited(Table(archive, name), edits[name]) if name in edits else _copied(archive, name)
            new.add(name, pieces, archive.sizes.get(name, 0) > _LARGE_BYTES)
    if any(len(own) > 1 for own in versions.of.values()):
        others = (name for name in archive.sizes if name.endswith(".txt") and name not in edits)
        if naming := [name for name in others if _names_trips(archive, name)]:
            notify(path, None, f"{listed(naming)} is copied as it was, so it lacks the copies of trips for other dates")


def _copied(archive: Archive, name: str) -> Iterator[bytes]:
    with archive.open(name) as file:
        yield from iter(lambda: file.read(1 << 20), b"")


def _names_trips(archive: Archive, name: str) -> bool:
    with archive.open(name) as file:
        return b"trip_id" in file.readline(1 << 16)


class _Edits:
    def __init__(self, day: Day, versions: Versions) -> None:
        self._feed, self._versions = day.feed, versions
        self._of = versions.of
        self._frequencies_done: set[str] = set()
        self._sequences: dict[str, list[int]] = defaultdict(list)
        self._counts, self._seconds = Memo(to_count), Memo(to_seconds)

    def by_file(self) -> dict[str, Edit]:
        copied = {trip for trip, versions in self._of.items() if len(versions) > 1}
        self._read_sequences()
        return {
            "stop_times.txt": Edit(["trip_id"], self._of, self._stop_time),
            "trips.txt": Edit(["trip_id"], self._of, self._trip),
            "frequencies.txt": Edit(["trip_id"], self._of, self._frequency),
            "transfers.txt": Edit(["from_trip_id", "to_trip_id"], copied, self._transfer),
            "attributions.txt": Edit(["trip_id"], copied, self._attribution),
            "translations.txt": Edit(["record_id"], copied, self._translation),
            "calendar.txt": Edit(added=list(self._weeks())),
            "calendar_dates.txt": Edit(added=list(self._exceptions())),
        }

    def _read_sequences(self) -> None:
        """Rows come in any order, so a call's place in its trip is known only after all of them."""
        for block in stop_times_table(self._feed.archive).blocks():
            for trip, sequence in zip(
                map(str.strip, block.column("trip_id")), block.column("stop_sequence"), strict=True
            ):
                if trip in self._of:
                    self._sequences[trip].append(self._counts[sequence])
        for sequences in self._sequences.values():
            sequences.sort()

    def _stop_time(self, row: Row) -> Iterator[Row]:
        trip = row["trip_id"].strip()
        call = self._sequences[trip].index(self._counts[row["stop_sequence"]])
        for version in self._of[trip]:
            new = _as(version, row, trip)
            if version.times and (times := version.times[call]):
                for column, time in zip(("arrival_time", "departure_time"), times, strict=True):
                    if self._seconds[row[column]] != time if row[column].strip() else times[0] != times[1]:
                        new[column] = time_text(time)
            yield new

    def _trip(self, row: Row) -> Iterator[Row]:
        trip = self._feed.trips[row["trip_id"].strip()]
        for version in self._of[trip.id]:
            new = _as(version, row, trip.id)
            if version.service != trip.service:
                new["service_id"] = version.service
            if version.block != trip.block:
                new["block_id"] = version.block
            yield new

    def _frequency(self, row: Row) -> Iterator[Row]:
        """A trip's first row gives way to all its new ones."""
        trip = row["trip_id"].strip()
        if trip not in self._frequencies_done:
            self._frequencies_done.add(trip)
            for version in self._of[trip]:
                for start, end, headway, exact in version.frequencies:
                    times = {"start_time": time_text(start), "end_time": time_text(end)}
                    yield _as(version, row, trip) | times | {"headway_secs": str(headway), "exact_times": str(+exact)}

    def _transfer(self, row: Row) -> Iterator[Row]:
        """For each pair of versions that can meet."""
        trips = [row.get(column, "").strip() for column in ("from_trip_id", "to_trip_id")]
        if not all(trip in self._of for trip in trips):
            column, trip = ("from_trip_id", trips[0]) if trips[0] in self._of else ("to_trip_id", trips[1])
            yield from (_as(version, row, trip, column) for version in self._of[trip])
            return
        arriving, leaving = (self._versions.runs[trip] for trip in trips)
        is_overnight = leaving[-1].start + leaving[-1].course.arrivals[-1] < arriving[0].start
        are_both_split = all(self._versions.is_for_other_dates(self._of[trip][-1], trip) for trip in trips)
        for pair in itertools.product(*(self._of[trip] for trip in trips)):
            dates = set(map(self._versions.is_for_other_dates, pair, trips))
            if len(dates) == 1 or is_overnight or not are_both_split:
                yield _as(pair[1], _as(pair[0], row, trips[0], "from_trip_id"), trips[1], "to_trip_id")

    def _attribution(self, row: Row) -> Iterator[Row]:
        yield row
        for version in self._of[row["trip_id"].strip()][1:]:
            name = row.get("attribution_id", "").strip()
            yield row | {"trip_id": version.id, "attribution_id": name and f"{name}-{version.id}"}

    def _translation(self, row: Row) -> Iterator[Row]:
        yield row
        if row.get("table_name", "").strip() in ("trips", "stop_times"):
            yield from (row | {"record_id": version.id} for version in self._of[row["record_id"].strip()][1:])

    def _weeks(self) -> Iterator[Row]:
        for old, new in self._versions.other_services.items():
            for weekdays, first, last in sorted(self._feed.calendar.services[old].weeks):
                flags = {day: str(+flag) for day, flag in zip(WEEKDAYS, weekdays, strict=True)}
                yield {"service_id": new, **flags, "start_date": date_text(first), "end_date": date_text(last)}

    def _exceptions(self) -> Iterator[Row]:
        dates = set(self._versions.dates)
        exceptions = [(self._versions.service, dates, ADDED)] if self._versions.other_services else []
        for old, new in self._versions.other_services.items():
            service = self._feed.calendar.services[old]
            added = set(service.added) - dates
            weekly = {date for date in dates if any(weeks.has(date) for weeks in service.weeks)}
            exceptions += [(new, added, ADDED), (new, weekly.union(service.removed) - added, REMOVED)]
        texts: dict[int, str] = {}
        for name, own, kind in exceptions:
            for date in sorted(own):
                text = texts.get(date) or texts.setdefault(date, date_text(date))
                yield {"service_id": name, "date": text, "exception_type": kind}


def _as(version: Version, row: Row, trip: str, column: str = "trip_id") -> Row:
    return row.copy() if version.id == trip else row | {column: version.id}
