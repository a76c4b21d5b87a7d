"""The table of requests."""

import re
from fractions import Fraction
from typing import NamedTuple

from pespsat.formats.header import Layout
from pespsat.formats.table import Table, TableLike, to_table
from pespsat.planning.tables.line_rows import names_in
from pespsat.planning.tables.places import Spellings, require_rows, required_names
from pespsat.railway.day_times import times_of_day
from pespsat.traffic import Request
from pespsat.values import MAX_WEIGHT, Rational

REQUESTS = Layout(
    "a table of requests",
    {
        "train": "train_name train_number train_id",
        "origin": "from",
        "destination": "to",
        "earliest": "earliest_departure",
        "latest": "latest_departure",
        "arrive_by": "latest_arrival",
        "type": "train_type",
        "via": "",
        "weight": "",
        "note": "notes comment remark",
    },
    ("train", "origin", "destination", "earliest", "latest"),
    ragged=True,
    loosely={"train": "name id request"},
)


Requests = TableLike


class RequestRow(NamedTuple):
    """As `traffic.Request`, with times in minutes."""

    train: str
    origin: str
    destination: str
    times: tuple[Fraction | None, ...]
    type: str | None
    via: tuple[str, ...]
    weight: Rational

    def request(self, units: int) -> Request:
        earliest, latest, arrive_by = (None if time is None else int(time * units) for time in self.times)
        return Request(*self[:3], earliest or 0, latest or 0, arrive_by, self.type, self.via, self.weight)


def requests_table(requests: Requests) -> Table:
    example = '{"train": "G 1", "origin": "A", "destination": "B", "earliest": "6:00", "latest": "7:30"}'
    return to_table(requests, REQUESTS, "the requests", example)


def requests_in(table: Table, stations: Spellings, types: Spellings) -> list[RequestRow]:
    """Names that the railway does not know stay as they are, so that only their requests are rejected."""
    require_rows(table, "request")
    trains = required_names(table, "train")
    table.require_unique("train", trains)
    weights = table.optional_numbers("weight")
    table.require_range("weight", weights, 0, MAX_WEIGHT)
    times = [times_of_day(table, name, name != "arrive_by") for name in ("earliest", "latest", "arrive_by")]
    columns = (
        trains,
        map(stations, required_names(table, "origin")),
        map(stations, required_names(table, "destination")),
        zip(*times, strict=True),
        (name and types(name) for name in names_in(table, "type")),
        (station_list(text, stations) if text else () for text in names_in(table, "via")),
        (1 if weight is None else weight for weight in weights),
    )
    return [RequestRow(*cells) for cells in zip(*columns, strict=True)]


def station_list(text: str, stations: Spellings) -> tuple[str, ...]:
    """Names with commas, bars or `>` between. A known name may itself hold one of those."""
    parts, names = re.split(r"([,;|>])", text), []
    while parts:
        end = next((end for end in range(min(len(parts), 9), 1, -2) if "".join(parts[:end]) in stations), 1)
        names.append(stations("".join(parts[:end]).strip()))
        del parts[: end + 1]
    return tuple(filter(None, names))
