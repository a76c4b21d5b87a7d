"""The table of stations."""

import re

from pespsat.formats.cells import PLAIN_SIGNS
from pespsat.formats.header import Layout
from pespsat.formats.table import Table

STATIONS = Layout(
    "a table of stations",
    {
        "station": "station_name stop name",
        "change_time": "transfer_time",
        "tracks": "",
        "loop": "passing_loop",
        "latitude": "lat stop_lat",
        "longitude": "lon lng long stop_lon",
        "note": "notes",
    },
    ("station",),
    ragged=True,
    loosely={"station": "stop_name", "change_time": "min_change_time min_transfer_time", "note": "comment remark"}
    | {"tracks": "platforms station_tracks"},
)
_MAX_TRACKS = 1000
_DEGREES = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def track_counts(stations: Table) -> list[int | None]:
    counts, loops = stations.optional_wholes("tracks"), stations.optional_flags("loop")
    stations.require_range("tracks", counts, 1, _MAX_TRACKS)
    for row, (count, loop) in enumerate(zip(counts, loops, strict=True)):
        if count is not None and loop == (count == 1):
            stations.fail(row, f"a station with {count} track{'s has a' if count > 1 else ' has no'} loop; correct one")
    return [1 if loop is False else count for count, loop in zip(counts, loops, strict=True)]


def coordinates(stations: Table) -> list[tuple[float, float] | None]:
    """Degrees have no thousands, so a comma can only be the decimal mark."""
    columns = []
    for name, most in (("latitude", 90), ("longitude", 180)):
        texts = [text and text.translate(PLAIN_SIGNS).replace(",", ".") for text in stations.optional_texts(name)]
        for row, text in enumerate(texts):
            if text and not (_DEGREES.fullmatch(text) and abs(float(text)) <= most):
                stations.fail(row, f"the {name} is {text[:40]!r}; give degrees from -{most} to {most}, as in 47.1736")
        columns.append([float(text) if text else None for text in texts])
    places = list(zip(*columns, strict=True))
    for row in (row for row, place in enumerate(places) if place.count(None) == 1):
        stations.fail(row, "has only one of latitude and longitude; fill in the other")
    return [None if north is None or east is None else (north, east) for north, east in places]
