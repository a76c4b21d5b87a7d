"""A feed from nothing: one agency, whose trips run on every date of a range."""

import datetime
import itertools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from pespsat.formats.compression import FilePath
from pespsat.planning.gtfs.files.archive import new_archive
from pespsat.planning.gtfs.files.calendar import WEEKS_COLUMNS, date_text
from pespsat.planning.gtfs.files.records import FeedRoute, Stop, Transfer, TripRun
from pespsat.planning.gtfs.files.table import cell_text
from pespsat.planning.gtfs.files.values import time_text

AGENCY, SERVICE = "1", "daily"
_SHORT_NAME = 12
_ROWS_AT_ONCE = 10_000


class Publisher(NamedTuple):
    name: str
    url: str
    timezone: str
    first_date: datetime.date
    last_date: datetime.date


def write_new_feed(
    path: FilePath,
    publisher: Publisher,
    stops: Sequence[Stop],
    routes: Sequence[FeedRoute],
    runs: Sequence[TripRun],
    transfers: Sequence[Transfer],
) -> None:
    dates = [date_text(date.toordinal()) for date in (publisher.first_date, publisher.last_date)]
    tables: Mapping[str, tuple[str, Iterable[Sequence[object]]]] = {
        "agency": ("agency_id agency_name agency_url agency_timezone", [(AGENCY, *publisher[:3])]),
        "stops": (
            "stop_id stop_name stop_lat stop_lon",
            [(stop.id, stop.name, f"{stop.latitude:.6f}", f"{stop.longitude:.6f}") for stop in stops],
        ),
        "routes": (
            "route_id agency_id route_short_name route_long_name route_type",
            [(route.id, route.agency, *_short_and_long(route.name), route.type) for route in routes],
        ),
        "trips": (
            "trip_id route_id service_id block_id direction_id trip_headsign",
            [run.trip for run in runs],
        ),
        "stop_times": ("trip_id arrival_time departure_time stop_id stop_sequence", _calls(runs)),
        "calendar": (" ".join(WEEKS_COLUMNS), [(SERVICE, *[1] * 7, *dates)]),
        "transfers": ("from_stop_id to_stop_id transfer_type min_transfer_time", [row[:4] for row in transfers]),
    }
    with new_archive(path) as archive:
        for name, (columns, rows) in tables.items():
            archive.add(f"{name}.txt", _pieces(itertools.chain([columns.split()], rows)))


def _short_and_long(name: str) -> tuple[str, str]:
    return (name, "") if len(name) <= _SHORT_NAME else ("", name)


def _calls(runs: Sequence[TripRun]) -> Iterator[tuple[object, ...]]:
    for run in runs:
        calls = zip(run.course.arrivals, run.course.departures, run.course.stops, strict=True)
        for sequence, (arrival, departure, stop) in enumerate(calls, 1):
            yield run.trip.id, time_text(run.start + arrival), time_text(run.start + departure), stop, sequence


def _pieces(rows: Iterator[Sequence[object]]) -> Iterator[bytes]:
    """A feed's cells may not hold tabs or line breaks."""
    lines = (",".join("" if cell is None else cell_text(" ".join(str(cell).split())) for cell in row) for row in rows)
    while text := "\n".join(itertools.islice(lines, _ROWS_AT_ONCE)):
        yield f"{text}\n".encode(errors="replace")
