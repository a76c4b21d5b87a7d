"""The tables of an event-activity network: events, activities, demand and names."""

import re
from collections.abc import Collection, Sequence

from pespsat.formats.header import Layout
from pespsat.formats.leftovers import listed, look_alikes
from pespsat.formats.table import Table
from pespsat.formats.units import AMOUNT, Unit
from pespsat.instance import MAX_PERIOD, Activity, Demand, Event
from pespsat.values import MAX_BOUND, MAX_WEIGHT, Id

_ACTIVITY_COLUMNS = {
    "id": "index activity activity_id activity_index arc arc_id",
    "type": "activity_type kind",
    "from": "from_event from_event_id from_id tail tail_event tail_event_id source source_event start_event",
    "to": "to_event to_event_id to_id head head_event head_event_id target target_event end_event",
    "lower bound": "lower lb l min minimum min_time min_duration",
    "upper bound": "upper ub u max maximum max_time max_duration",
    "weight": "weights w passengers customers",
    "modulus": "",
}
_ACTIVITY_REQUIRED = ("from", "to", "lower bound", "upper bound")
_TYPED = ("id", "type", *_ACTIVITY_REQUIRED)

ACTIVITIES = Layout(
    "a table of activities", _ACTIVITY_COLUMNS, _ACTIVITY_REQUIRED, [_TYPED, (*_TYPED, "weight")], numbered=True
)
PESPLIB = Layout(
    "a PESPlib file",
    _ACTIVITY_COLUMNS,
    _ACTIVITY_REQUIRED,
    [("id", *_ACTIVITY_REQUIRED, "weight"), (*_TYPED, "weight")],
    banner=r"\d+ \d+ \d+|period\D{1,12}\d+",
    numbered=True,
    alternative="a line plan needs line, station, run",
)
EVENTS = Layout(
    "a table of events",
    {
        "event": "id index event_id event_index",
        "type": "event_type",
        "stop": "stop_id station station_id",
        "line": "line_id",
        "passengers": "",
        "direction": "line_direction",
        "repetition": "line_freq_repetition line_repetition",
        "period": "event_period",
    },
    ("event",),
    [
        ("event", "type", "stop", "line", "direction", "repetition"),
        ("event", "type", "stop", "line", "passengers", "direction", "repetition"),
        ("event", "type", "stop", "line", "passengers"),
    ],
    numbered=True,
)
DEMAND = Layout(
    "an origin-destination table",
    {
        "origin": "from left_stop left_stop_id origin_id origin_stop from_station",
        "destination": "to right_stop right_stop_id destination_id destination_stop to_station",
        "passengers": "customers demand trips",
    },
    ("origin", "destination", "passengers"),
    [("origin", "destination", "passengers")],
    loosely={"origin": "from_stop origin_station start", "destination": "to_stop destination_station end"}
    | {"passengers": "passenger pax riders travellers travelers volume flow count"},
    numbered=True,
)
STOP_NAMES = Layout(
    "a table of stops",
    {"stop": "id stop_id", "short name": "", "name": "long_name stop_name", "x": "x_coord x_coordinate"}
    | {"y": "y_coord y_coordinate"},
    ("stop", "name"),
    [("stop", "short name", "name", "x", "y"), ("stop", "name")],
)
LINE_NAMES = Layout(
    "a table of line names", {"line": "line_id", "name": "line_name"}, ("line", "name"), [("line", "name")]
)


def events_of(table: Table, period: int, unit: Unit) -> tuple[Event, ...]:
    ids = table.ids("event")
    _require_one_kind(table, "event", ids)
    table.require_unique("event", ids)
    periods: list[int | None] = (
        list(table.wholes("period", unit))
        if "period" in table and not table.literal
        else table.optional_wholes("period", unit)
    )
    table.require_range("period", periods, 1, MAX_PERIOD)
    for row, own in enumerate(periods):
        if own and period % own:
            table.fail(row, f"event {ids[row]} has period {own}; the instance's period {period} must be a multiple")
    stops, lines, repetitions = (
        table.optional_ids("stop"),
        table.optional_ids("line"),
        table.optional_wholes("repetition"),
    )
    for what, names in (("stop", stops), ("line", lines)):
        table.note_look_alikes(what, names, look_alikes((name for name in names if isinstance(name, str)), r"[\s.]"))
    return tuple(map(Event, ids, _types(table), stops, lines, table.optional_texts("direction"), repetitions, periods))


def activities_of(table: Table, events: Sequence[Event] | None, unit: Unit) -> tuple[Activity, ...]:
    """Without `events`, the activities themselves say which events there are."""
    ids = table.ids("id") if "id" in table else range(1, len(table) + 1)
    _require_one_kind(table, "activity", ids)
    table.require_unique("activity", ids)
    tails, heads = table.ids("from"), table.ids("to")
    if events is None and str in {*map(type, tails), *map(type, heads)}:
        _require_one_kind(table, "event", tails + heads)
        named = (end for end in tails + heads if isinstance(end, str) and len(end) > 3)
        table.note_look_alikes("event", tails + heads, look_alikes(named, r"[\s.]"))
    elif events is not None:
        for ends in (tails, heads):
            table.require_known("event", ends, (event.id for event in events), "the table of events")
    lower, upper = table.wholes("lower bound", unit), table.wholes("upper bound", unit)
    table.require_range("lower bound", lower, -MAX_BOUND, MAX_BOUND)
    table.require_range("upper bound", upper, -MAX_BOUND, MAX_BOUND)
    for row in (row for row, (least, most) in enumerate(zip(lower, upper, strict=True)) if most < least):
        table.fail(row, f"the upper bound {upper[row]} is below the lower bound {lower[row]}; correct one of them")
    weights = table.numbers("weight", AMOUNT) if "weight" in table else [1] * len(table)
    table.require_range("weight", weights, 0, MAX_WEIGHT)
    return tuple(map(Activity, tails, heads, lower, upper, weights, ids, _types(table)))


def demand_of(table: Table, origins: Sequence[Id], destinations: Sequence[Id]) -> tuple[Demand, ...]:
    """The rows with passengers, given the stop ids that their first two columns stand for."""
    passengers = table.numbers("passengers", AMOUNT)
    table.require_range("passengers", passengers, 0, MAX_WEIGHT)
    first: dict[tuple[Id, Id], int] = {}
    for row, pair in enumerate(zip(origins, destinations, strict=True)):
        if passengers[row] and first.setdefault(pair, row) != row:
            table.notify(row, f"this pair of stops is also on line {table.lines[first[pair]]}; both rows count")
            break
    return tuple(
        demand for demand in map(Demand, origins, destinations, passengers) if demand.passengers or table.literal
    )


def demand_by_id(table: Table, stops: Collection[Id]) -> tuple[Demand, ...]:
    origins, destinations = table.ids("origin"), table.ids("destination")
    demand = demand_of(table, origins, destinations)
    if table.literal:
        return demand
    # Public data sets number stops that no line serves; an unknown name is a slip of the hand.
    unserved = {stop for stop in {*origins, *destinations} if stop not in stops and isinstance(stop, int)}
    for ends in (origins, destinations):
        table.require_known("stop", ends, {*stops, *unserved}, "the network")
    for row, pair in enumerate(zip(origins, destinations, strict=True) if unserved else ()):
        if unserved.intersection(pair):
            table.notify(row, f"stop {min(unserved.intersection(pair))} is not in the network; is the id right?")
            break
    return demand


def names_of(table: Table | None, key: str) -> dict[Id, str]:
    if table is None:
        return {}
    ids = table.ids(key)
    table.require_unique(key, ids)
    names = zip(ids, table.optional_texts("name"), table.optional_texts("short name"), strict=True)
    return {item: text for item, name, short in names if (text := name or short)}


def name_unknown_types(table: Table, items: Sequence[Event | Activity], known: Collection[str]) -> None:
    """For a network with demand, whose passengers go by the types."""
    rows = {item.type or "": row for row, item in reversed(list(enumerate(items))) if item.role not in known}
    if rows:
        cause = f"passengers cannot use the unknown type {listed(sorted(rows), known)}"
        table.notify(min(rows.values()), f"{cause}; the known ones are {', '.join(known)}")


def _types(table: Table) -> list[str | None]:
    types = table.optional_texts("type")
    if table.literal:
        return types
    for kind in set(types):
        if kind and kind.lstrip("-").isdigit():
            table.fail(types.index(kind), f"the type is {kind}, not a word such as drive; name the columns in a header")
    return [kind and kind.lower() for kind in types]


def are_of_one_kind(ids: Sequence[Id]) -> bool:
    return _first_odd_id(ids) is None


def _first_odd_id(ids: Sequence[Id]) -> int | None:
    """Among numbers, a name is a slip of the hand, and would silently become an id of its own."""
    names = [index for index, value in enumerate(ids) if isinstance(value, str)]
    numeric = (index for index in names if re.fullmatch(r"[-+\d.,]+", str(ids[index])))
    return next(numeric, names[0] if 0 < len(names) < len(ids) else None)


def _require_one_kind(table: Table, what: str, ids: Sequence[Id]) -> None:
    if not table.literal and (index := _first_odd_id(ids)) is not None:
        table.fail(
            index % len(table), f"the {what} id is {ids[index]!r}; use whole numbers for all ids, or names for all"
        )
